"""The method of `Lake` that asks what a result would be with other settings."""

import shutil
import tempfile
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ionlake.api.base import LakeBase, checked, log
from ionlake.api.origins import Origins, call_text
from ionlake.definitions.columns import Table
from ionlake.definitions.settings_file import with_assignments
from ionlake.errors import InputError, UsageError
from ionlake.pipeline.stale import read_calibrations, stale_products

if TYPE_CHECKING:
    import polars as pl
    from duckdb import DuckDBPyRelation


class Comparing(Origins):
    """`compare`."""

    def compare(
        self,
        query: str,
        settings: Mapping[str, Any] | Iterable[str] | str,
        params: Any = None,
        *,
        on: str | Iterable[str] = (),
    ) -> "DuckDBPyRelation":
        """Runs a query with the lake's settings and with others, and leaves the lake as it is.

        Only the products that the query reads are recomputed, in a temporary folder. A warning
        says how many measurements entered or left `good`, since that alone can move a mean.

        Args:
            query: As for `sql`.
            settings: The changes, as `{"instrument.key": value}` or as `"instrument.key=value"`.
            params: As for `sql`.
            on: The columns that identify a row. Else the first columns that do.

        Returns:
            A result like that of `sql`. Each other column `x` is followed by `x_new`. A number
            also gets `x_ratio`, new over old, and `x_ratio_same_rows`, which is that ratio
            without the measurements that entered or left `good`.

        Examples:
            >>> query = "select avg(ion_density_cm3) as n from inms where good and flyby = 'T32'"
            >>> lake.compare(query, {"inms.potential_shift_v": -0.2}).columns
            ['n', 'n_new', 'n_ratio', 'n_ratio_same_rows']
        """
        from ionlake.published.clone import clone
        from ionlake.published.selection import with_inputs
        from ionlake.sql.results import arrow_result, query_notes
        from ionlake.sql.side_by_side import pairing_columns, side_by_side

        changes = [settings] if isinstance(settings, str) else settings
        changes = dict(changes) if isinstance(changes, Mapping) else list(changes)
        if not changes:
            raise UsageError("give a setting to change, as INSTRUMENT.KEY=VALUE")
        with self._session(warn_stale=False) as session, tempfile.TemporaryDirectory() as scratch:
            old_text = self._settings_text(session.snapshot)
            new_text = with_assignments(old_text, changes)
            try:
                read_calibrations(self._folder.calibration, session.snapshot.catalog, new_text)
            except InputError as error:
                raise UsageError(error.cause) from None
            names = session.result(query, params).columns
            asked = call_text("compare", [query, changes], {"params": params} if params else {})
            origin = self._origin(session, asked, [(query, params)])()
            about = query_notes(session, query, params, lambda: origin).about(names)
            old, new = trials = [_Trial(Path(scratch, name)) for name in ("old", "new")]
            read = {each.product for each in origin.products if each.calibration is not None}
            needed = with_inputs(session.snapshot.catalog, [p.product for p in origin.products])
            clone(session.snapshot, needed, old_text, old._folder)
            old.recompute(read, old_text)
            shutil.copytree(old.path, new.path)
            new.recompute(read, new_text)
            results = [trial.answer(query, params, {}) for trial in trials]
            moved = _moved_rows(old, new)
            same = [trial.answer(query, params, moved) for trial in trials] if moved else results
            keys = pairing_columns(results[0], results[1], [on] if isinstance(on, str) else [*on])
            rows, columns = side_by_side(results, same, keys, about)
            _describe_changes(rows, [name for name in names if name not in keys], keys)
            fresh = tuple(replace(each, stale=False) for each in origin.products)
            origin = replace(origin, products=fresh)
            return arrow_result(session, rows.to_arrow(), columns, lambda: origin)


class _Trial(LakeBase):
    """A temporary lake of the products that one query reads."""

    def recompute(self, products: Collection[str], settings: str) -> None:
        """Brings these products up to date with the settings. Those that only feed them stay."""
        from ionlake.pipeline.rebuild import rebuild_and_compare

        self._folder.calibration.write_text(settings, encoding="utf-8")
        with self._running("compare") as run:
            rebuild_and_compare(
                run, stale_products(run.catalog, run.calibrations).keys() & products
            )
        checked(run.report, check=True)

    def answer(
        self, query: str, params: Any, left_out: Mapping[Table, "pl.DataFrame"]
    ) -> "pl.DataFrame":
        """The query's result when the tables lack the rows that have these keys."""
        with self._session(warn_stale=False) as session:
            for table, keys in left_out.items():
                hidden = f"_left_out_{table.name}"
                session.connection.from_arrow(keys.to_arrow()).create(hidden)
                view = session.definitions[table.name]
                head, _, rows = view.sql().removesuffix(";").partition(" AS ")
                sql = (
                    f"{head} AS FROM ({rows}) ANTI JOIN {hidden} USING ({', '.join(keys.columns)});"
                )
                session.definitions.add(replace(view, sql=sql.__str__), view.instrument)
            answer: pl.DataFrame = session.query(query, params).pl()  # type: ignore[union-attr]
            return answer


def _moved_rows(old: _Trial, new: _Trial) -> dict[Table, "pl.DataFrame"]:
    """The keys of the measurements that are good in only one of the lakes, by table."""
    from ionlake.instruments import fixed_tables

    moved = {}
    for table in fixed_tables().values():
        if table.measurement_key and table.has_good:
            keys = list(table.measurement_key)
            query = f"SELECT {', '.join(keys)} FROM {table.name} WHERE good"
            before, after = (lake.answer(query, None, {}) for lake in (old, new))
            left, entered = before.join(after, keys, "anti"), after.join(before, keys, "anti")
            if left.height or entered.height:
                moved[table] = left.vstack(entered)
            if before.height or after.height:
                (log.warning if table in moved else log.info)(
                    f"the products read had {before.height:,} good rows in {table.name}; "
                    f"{entered.height:,} entered `good` and {left.height:,} left it"
                )
    return moved


def _describe_changes(rows: "pl.DataFrame", values: list[str], keys: list[str]) -> None:
    """Says how the rows were paired, how many changed their verdict, and if nothing changed."""
    from ionlake.sql.side_by_side import are_alike

    if keys:
        log.info("rows are paired by %s; --on names other columns.", ", ".join(keys))
    if "good" in values and rows["good"].dtype.to_python() is bool:
        before, after = (rows[name].fill_null(False) for name in ("good", "good_new"))
        counts = (
            f"{(after & ~before).sum():,} entered `good` and {(before & ~after).sum():,} left it"
        )
        (log.info if before.equals(after) else log.warning)("of the result's rows, %s", counts)
    if all(are_alike(rows[name], rows[f"{name}_new"]) for name in values):
        log.warning(
            "these settings change nothing in this result. That need not mean that it is "
            "insensitive to them: `from calibration` says where each one applies"
        )
