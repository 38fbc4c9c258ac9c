"""The methods of `Lake` that hand a result to other tools."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from ionlake.api.base import PathLike, log
from ionlake.api.origins import Origins
from ionlake.errors import QueryError, UsageError

if TYPE_CHECKING:
    from astropy.table import Table
    from duckdb import DuckDBPyRelation
    from xarray import Dataset

    from ionlake.sql.output import Rows
    from ionlake.sql.results import Notes


class Exporting(Origins):
    """Results as files, and as the tables of other libraries."""

    def export(
        self,
        query: "str | DuckDBPyRelation",
        output: PathLike | IO[bytes],
        format: str | None = None,
        *,
        max_rows: int = 500,
        width: int | None = None,
    ) -> str:
        """Writes a result to a file, which is replaced only if all goes well.

        All formats but CSV, JSON and "table" carry the columns' units and the result's origin.

        Args:
            query: SQL, or a result of `sql` or of an analysis.
            output: A path outside the lake, or a file open for writing bytes.
            format: "csv", "json", "parquet", "netcdf", "cdf", "fits", "votable", "ecsv", "latex"
                or "table". Else by the file's suffix; .txt, .dat and no suffix are CSV.
            max_rows: The most rows of a "table". The other formats are always complete.
            width: The most characters on a line of a "table".

        Returns:
            A note if rows were left out or there are none, else an empty string.

        Raises:
            UsageError: ionlake does not write this format, or needs its `export` extra for it.

        Examples:
            >>> lake.export("from mean_spectrum('T5')", "t5.csv")
            ''
        """
        from ionlake.sql import formats
        from ionlake.sql.output import replacing, rows_as_table
        from ionlake.sql.overview import no_rows_hint
        from ionlake.terminal import on_interrupt

        path = Path(output) if isinstance(output, str | os.PathLike) else None
        format = self.check_export(path, format)
        with ExitStack() as stack:
            rows, notes = stack.enter_context(self._rows(query))
            stack.enter_context(on_interrupt(notes.session.interrupt))
            if isinstance(output, str | os.PathLike):
                output = stack.enter_context(replacing(Path(output)))
            if format == "table":
                table, count = rows_as_table(rows, max_rows, width)
                output.write(f"{table}\n".encode())
            else:
                count = formats.write(format, rows, notes, output)
            output.flush()
            if format == "table" and count > max_rows:
                return f"Only the first {max_rows:,} rows; see --max-rows, or --format csv for all."
            hint = no_rows_hint(notes.session) if isinstance(query, str) and not count else ""
            return f"No rows. {hint}" if hint else ""

    def to_xarray(self, query: "str | DuckDBPyRelation") -> "Dataset":
        """Gives a result as an xarray Dataset, with its units, meanings and origin as attributes.

        Args:
            query: SQL, or a result of `sql` or of an analysis.

        Returns:
            A variable for each column, along the dimension `row`. Times are UTC without a zone.

        Raises:
            UsageError: The `export` extra is not installed.

        Examples:
            >>> lake.to_xarray("from mean_spectrum('T5')").mean_density_cm3.units
            'cm^-3'
        """
        from ionlake.sql.formats import require

        require("to_xarray", "xarray")
        from ionlake.sql.exports import arrays, netcdf

        with self._rows(query) as (rows, notes):
            return netcdf.dataset(arrays.arrays_of(rows, notes), notes.attributes())

    def to_astropy(self, query: "str | DuckDBPyRelation") -> "Table":
        """Gives a result as an astropy Table, with units, descriptions and its origin in `meta`.

        Args:
            query: SQL, or a result of `sql` or of an analysis.

        Returns:
            A table whose nulls are masked and whose times are `Time`.

        Raises:
            UsageError: The `export` extra is not installed.

        Examples:
            >>> lake.to_astropy("from mean_spectrum('T5')").meta["simulated"]
            'yes'
        """
        from ionlake.sql.formats import require

        require("to_astropy", "astropy")
        from ionlake.sql.exports import arrays, astropy_tables

        with self._rows(query) as (rows, notes):
            return astropy_tables.table(arrays.arrays_of(rows, notes), notes.attributes())

    def check_export(self, output: PathLike | None, format: str | None = None) -> str:
        """Checks that `export` could write this file, before a long computation.

        Args:
            output: As for `export`; None for a file that is already open.
            format: As for `export`.

        Returns:
            The format that would be written.

        Raises:
            UsageError: ionlake does not write this format, or needs its `export` extra for it.
            LakeError: The path is inside the lake.

        Examples:
            >>> lake.check_export("t5.parquet")
            'parquet'
        """
        from ionlake.sql.formats import chosen_format

        path = None if output is None else Path(output)
        format = chosen_format(path, format)
        if path:
            self._refuse_inside(path)
        return format

    @contextmanager
    def _rows(self, query: Any) -> "Iterator[tuple[Rows, Notes]]":
        """The rows of a query or a result, and what is known about them."""
        import duckdb

        from ionlake.sql.output import rows_of
        from ionlake.sql.results import arrow_result, notes_of, query_notes

        if isinstance(query, str):
            with self._session() as session, session.skipping_files(query):
                notes = query_notes(
                    session, query, None, lambda: self._origin(session, query, [(query, None)])()
                )
                yield rows_of(session, query), notes
            return
        if not hasattr(query, "to_arrow_table"):
            raise UsageError(f"give SQL or a result of `sql`, not a {type(query).__name__}")
        known = notes_of(query)
        if known is None:
            log.warning(
                "this relation is not a result as ionlake returned it, so its units and origin "
                "are not known; to keep them, filter and compute in the query"
            )
            with self._session(warn_stale=False) as session:
                query = arrow_result(session, query.to_arrow_table(), (), None)
            known = notes_of(query)
        assert known is not None
        try:
            yield lambda shape: shape(query), known
        except duckdb.Error as error:
            raise QueryError(str(error)) from None
