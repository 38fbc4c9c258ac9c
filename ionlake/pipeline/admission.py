"""Decides what a newly read product replaces, and refuses one that would be counted twice."""

from collections import Counter
from contextlib import nullcontext, suppress
from itertools import combinations
from pathlib import Path

import polars as pl

from ionlake.errors import InputError
from ionlake.lake.columns import Table
from ionlake.lake.commit import Staged, Writer
from ionlake.lake.records import FileRecord, ProductRecord, main_rows, span_of
from ionlake.pipeline.instruments import fixed_tables
from ionlake.pipeline.origins import product_from


class RepeatedMeasurements(InputError):
    """A later file of the same run may still replace the product that stands in the way."""


def predecessor(writer: Writer, staged: Staged, path: Path) -> tuple[ProductRecord | None, int]:
    """The product that `staged` is another edition of, and how many of its rows `staged` lacks."""
    catalog, new = writer.catalog, staged.product
    old = catalog.product("fingerprint = ?", new.fingerprint)
    if old is None and new.identity is not None:
        old = catalog.product("instrument = ? AND identity = ?", new.instrument, new.identity)
    if old is None:  # the same bytes in the same place, under a label corrected beyond recognition
        old = catalog.product("name = ?", product_from(catalog, path))
        old = old if old and old.sha256 == new.sha256 else None
    if old and old.version > new.version:
        return old, 0
    tables = fixed_tables() | staged.layouts
    keyed = [file for file in staged.files if tables[file.table].measurement_key]
    _refuse_inner_repeats(staged, keyed, tables, path)
    repeats = _repeats(writer, staged, keyed, tables, replaced=old.name if old else None)
    if old is None and new.identity is None:
        old = _revised(writer, new, path, repeats, keyed)
    for name, count in repeats.items():
        if (old is None or name != old.name) and (other := catalog.product("name = ?", name)):
            raise RepeatedMeasurements(
                path,
                f"{count:,} of its measurements are already in the lake, from {other.source} "
                f"(product {name}); to swap them, run `ionlake remove {name}` first",
            )
    held = main_rows(catalog.files_of(old.name)) if old else 0
    return old, max(0, held - (repeats[old.name] if old and keyed else main_rows(staged.files)))


def _revised(
    writer: Writer, new: ProductRecord, path: Path, repeats: Counter[str], keyed: list[FileRecord]
) -> ProductRecord | None:
    """A name alone proves nothing. A file revises its namesake if it lies where that one lay and
    mostly shares its measurements, or if it holds all of that one's measurements."""
    catalog = writer.catalog
    from_here = product_from(catalog, path)
    for name in repeats if keyed else filter(None, [from_here]):
        old = catalog.product("name = ? AND instrument = ?", name, new.instrument)
        if old is None or old.identity is not None:
            continue
        held = main_rows(catalog.files_of(name))
        mostly_shared = 2 * repeats[name] >= min(held, main_rows(keyed))
        if (name == from_here and mostly_shared) or (
            old.stem == new.stem and repeats[name] >= held
        ):
            return old
    return None


def free_name(writer: Writer, new: ProductRecord, old: ProductRecord | None) -> str:
    """Letter case does not tell names apart, since it does not on every file system."""
    holder = writer.catalog.product("folded_name = ?", new.stem.casefold())
    if old and old.stem.casefold() == new.stem.casefold():
        return old.name
    return f"{new.stem}_{new.fingerprint[:8]}" if holder else new.stem


def _repeats(
    writer: Writer,
    staged: Staged,
    keyed: list[FileRecord],
    tables: dict[str, Table],
    replaced: str | None,
) -> Counter[str]:
    """For each product in the lake, how many of its measurements `staged` also has."""
    repeats: Counter[str] = Counter()
    for file in keyed:
        span = span_of([file])
        for other in writer.catalog.files_touching(file.table, span) if span else ():
            writer.settle(other.product)
            pair = writer.layout.root / other.path, staged.paths[file.path]
            # Damage to the product that is being replaced must not stop its repair.
            with suppress(InputError) if other.product == replaced else nullcontext():
                repeats[other.product] += _shared(*pair, tables[file.table])
    return +repeats


def _refuse_inner_repeats(
    staged: Staged, keyed: list[FileRecord], tables: dict[str, Table], path: Path
) -> None:
    for one, other in combinations(keyed, 2):
        if one.part != other.part and one.table == other.table and one.touches(span_of([other])):
            count = _shared(staged.paths[one.path], staged.paths[other.path], tables[one.table])
            if count:
                raise InputError(path, f"it holds at least {count:,} measurements twice")


def _shared(first: Path, second: Path, table: Table) -> int:
    key = list(table.measurement_key)

    def keys(path: Path) -> pl.DataFrame:
        try:
            with path.open("rb") as file:
                return pl.read_parquet(file, columns=key)
        except (OSError, pl.exceptions.PolarsError) as error:
            raise InputError(path, f"cannot be read ({error}); run `ionlake verify`") from None

    return keys(first).join(keys(second), on=key, how="semi", nulls_equal=True).height
