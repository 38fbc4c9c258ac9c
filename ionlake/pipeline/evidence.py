"""Looks up what `decide` needs to know of a staged product and of the lake."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from itertools import combinations
from pathlib import Path

import polars as pl

from ionlake.definitions.columns import TIME, Table
from ionlake.instruments import INSTRUMENTS, fixed_tables
from ionlake.lake.commit import Staged
from ionlake.lake.reader import read_columns
from ionlake.lake.records import ALL_TIME, FileRecord, ProductRecord, main_rows
from ionlake.pipeline.decide import Add, Decision, Offer, Replace, Rival
from ionlake.pipeline.run import Run
from ionlake.pipeline.tasks import Receipt


def offer_of(path: Path, receipt: Receipt) -> Offer:
    """The facts about what a worker read from `path`."""
    staged = receipt.staged
    keyed = _keyed_files(staged)
    repeated = sum(
        len(_shared(keyed[one], (one, staged.paths[one.path]), (other, staged.paths[other.path])))
        for one, other in combinations(keyed, 2)
        if one.part != other.part and one.table == other.table and one.touches(other.span)
    )
    rows = main_rows(staged.files)
    return Offer(
        path, staged.product, rows, main_rows(keyed), repeated, not receipt.known, receipt.formerly
    )


def rivals_of(run: Run, path: Path, receipt: Receipt, taken: Mapping[str, Path]) -> list[Rival]:
    """The lake's products that bear on a staged one. `taken` has those that this run has seen."""
    catalog, staged, new = run.catalog, receipt.staged, receipt.staged.product
    alike, from_here = catalog.products_like(new), (catalog.origin(path) or [""])[0]
    for twin in alike:
        relabelled = twin.name != from_here and _under_other_standard(twin, new)
        if (twin.fingerprint == new.fingerprint or relabelled) and run.is_current(twin):
            return [Rival(twin, current=True)]
    for mark in sorted(receipt.formerly):
        alike += catalog.products_marked(new.instrument, mark)
    shared: Counter[str] = Counter()
    damage, most = {}, INSTRUMENTS[new.instrument].seam_rows
    seams: defaultdict[str, set[int]] = defaultdict(set)
    for file, table in _keyed_files(staged).items():
        for other in catalog.files_touching(file.table, file.span):
            held = run.committer.locate(other)
            try:
                keys = _shared(table, (other, held), (file, staged.paths[file.path]))
                shared[other.product] += len(keys)
                if 0 < len(keys) <= most and keys.columns == [TIME.name]:
                    seams[other.product].update(keys.to_series().dt.epoch("us"))
            except (OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
                damage[other.product] = f"{held} cannot be read ({error}); run `ionlake verify`"
    names = dict.fromkeys([*(product.name for product in alike), *+shared, *damage, from_here])
    return [
        Rival(
            product,
            rows=main_rows(files),
            packed=any(file.pack for file in files),
            shared=shared[name],
            damage=damage.get(name, ""),
            same_place=name == from_here,
            taken_from=taken.get(name),
            seam=frozenset(seams[name] if shared[name] <= most else ()),
        )
        for name in names
        if name and (product := catalog.product(name))
        for files in [catalog.files_of(name)]
    ]


def layout_conflict(run: Run, staged: Staged, decision: Decision) -> str:
    """Why the file cannot join the others of a user's series; empty if it can.

    Files of other columns or units would be joined by name, and could repeat times unnoticed.
    """
    replaced = decision.old.name if isinstance(decision, Replace) else None
    for held in run.catalog.layouts().values() if isinstance(decision, Add | Replace) else ():
        if held.group == run.given_name and held.name not in staged.layouts:
            files = run.catalog.files_touching(held.name, ALL_TIME)
            if others := sorted({file.product for file in files} - {replaced or ""}):
                columns = (f"{c.name} [{c.unit}]" if c.unit else c.name for c in held.raw_columns)
                return (
                    f"its columns, their types or their units differ from those of {held.group} "
                    f"({', '.join(columns)}); choose another name, or remove {others[0]} first"
                )
    return ""


def _under_other_standard(held: ProductRecord, new: ProductRecord) -> bool:
    """Whether these are one product's bytes, from a PDS3 volume and from a PDS4 bundle."""
    same = (held.instrument, held.sha256) == (new.instrument, new.sha256)
    return same and {held.standard, new.standard} == {"PDS3", "PDS4"}


def _keyed_files(staged: Staged) -> dict[FileRecord, Table]:
    """The staged files whose table has a measurement key, with that table."""
    tables = fixed_tables() | staged.layouts
    return {file: tables[file.table] for file in staged.files if tables[file.table].measurement_key}


def _shared(table: Table, *pair: tuple[FileRecord, Path]) -> pl.DataFrame:
    """The keys of the first file's rows that the second has too. Each is (record, path)."""
    keys = []
    for file, path in pair:
        with path.open("rb") as holder:
            keys.append(read_columns(holder, file, table, table.measurement_key))
    return keys[0].join(keys[1], on=table.measurement_key, how="semi", nulls_equal=True)
