"""The methods of `Lake` that only read it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from copy import deepcopy
from typing import TYPE_CHECKING, Any

from ionlake.api.base import PathLike
from ionlake.api.citing import Citing
from ionlake.lake.locks import announced_connection
from ionlake.pipeline.stale import stale_products

if TYPE_CHECKING:
    from duckdb import DuckDBPyConnection, DuckDBPyRelation


class Asking(Citing):
    """Queries and descriptions."""

    def sql(self, query: str, params: Any = None) -> "DuckDBPyRelation":
        """Runs a query. The whole result is computed at once, so no later write can disturb it.

        Args:
            query: SQL in DuckDB's dialect. Of several statements, the last gives the result.
            params: A list of values for the query's `?` marks, or a dictionary for its `$names`.

        Returns:
            A DuckDB relation: `.df()` gives pandas, `.pl()` polars and `.fetchall()` tuples.

        Raises:
            QueryError: The query is wrong.

        Examples:
            >>> lake.sql("select target from flybys where flyby = ?", ["T5"]).fetchall()
            [('TITAN',)]
        """
        from ionlake.sql.results import noted, query_notes

        with self._session() as session:
            result = session.result(query, params)
            params = deepcopy(params)  # the caller may go on to change them
            asked = query if params is None else f"{query}\n-- parameters: {params!r}"
            origin = self._origin(session, asked, [(query, params)])
            return noted(result, query_notes(session, query, params, origin))

    def describe(
        self, view: str | None = None, *, all: bool = False, width: int | None = None
    ) -> str:
        """Lists the views and macros, or the columns of one with their units and meanings.

        Args:
            view: The view or macro to explain.
            all: List the internal views too.
            width: The most characters on a line.

        Returns:
            The text that `ionlake describe` prints.

        Examples:
            >>> "density_cm3" in lake.describe("altitude_profile")
            True
        """
        from ionlake.sql.overview import view_text, views_text

        with self._session(warn_stale=False) as session:
            return view_text(session, view, width) if view else views_text(session, all, width)

    def status(self, *, width: int | None = None) -> str:
        """Says what the lake holds, and what is stale or missing.

        Args:
            width: The most characters on a line.

        Returns:
            The text that `ionlake status` prints.

        Examples:
            >>> "inms" in lake.status()
            True
        """
        from ionlake.pipeline.compact import known_tables, planned_packs
        from ionlake.sql.overview import status_text

        with self._session(warn_stale=False) as session:
            lake = session.snapshot
            groups = planned_packs(lake.catalog, known_tables(lake.catalog))
            return status_text(
                session,
                stale_products(lake.catalog, self._calibrations(lake)),
                sum(map(len, groups)),
                width,
            )

    @contextmanager
    def connect(self) -> Iterator["DuckDBPyConnection"]:
        """Opens a DuckDB connection, to stream a result or to join a data frame of your own.

        It sees the lake as it was when the `with` block began. Others can add products meanwhile,
        but whoever replaces one waits for the block to end. Its relations end with the block.

        Yields:
            The connection, with every view and macro.

        Examples:
            >>> with lake.connect() as connection:
            ...     ions = connection.table("inms").filter("good").select("ion_density_cm3")
            ...     rows = sum(batch.num_rows for batch in ions.to_arrow_reader())
        """
        with (
            self._session(guarded=False) as session,
            announced_connection(self._folder),
            session.connection as connection,
        ):
            session.create(session.definitions)
            connection.execute("SET python_enable_replacements = true")
            yield connection

    def views(self, root: PathLike | None = None) -> str:
        """Writes out the views and macros, for DuckDB without ionlake.

        Args:
            root: The path by which that DuckDB will find the lake. Else the lake's own.

        Returns:
            A SQL script.

        Examples:
            >>> from pathlib import Path
            >>> _ = Path("views.sql").write_text(lake.views(root="/data/lake"), encoding="utf-8")
        """
        from ionlake.sql.script import views_script

        with self._session() as session:
            return views_script(session, os.fspath(root or self.path.as_posix()))
