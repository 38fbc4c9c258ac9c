"""Looks up what `decide` needs to know of a staged product and of the lake."""

from collections import Counter
from collections.abc import Mapping
from itertools import combinations
from pathlib import Path

import polars as pl

from ionlake.instruments import fixed_tables
from ionlake.lake.commit import Staged
from ionlake.lake.records import FileRecord, ProductRecord, main_rows
from ionlake.pipeline.decide import Offer, Rival
from ionlake.pipeline.run import Run
from ionlake.pipeline.tasks import Receipt


def offer_of(path: Path, receipt: Receipt) -> Offer:
    """The facts about what a worker read from `path`."""
    staged = receipt.staged
    keys = _measurement_keys(staged)
    repeated = sum(
        _shared(staged.paths[one.path], staged.paths[other.path], keys[one])
        for one, other in combinations(keys, 2)
        if one.part != other.part and one.table == other.table and one.touches(other.span)
    )
    rows = main_rows(staged.files)
    return Offer(path, staged.product, rows, main_rows(keys), repeated, not receipt.known)


def rivals_of(run: Run, path: Path, staged: Staged, taken: Mapping[str, Path]) -> list[Rival]:
    """The products of the lake that bear on it. `taken` has those that this run has seen."""
    catalog, new = run.catalog, staged.product
    alike, from_here = catalog.products_like(new), (catalog.origin(path) or [""])[0]
    for twin in alike:
        relabelled = twin.name != from_here and _under_other_standard(twin, new)
        if (twin.fingerprint == new.fingerprint or relabelled) and run.is_current(twin):
            return [Rival(twin, current=True)]
    shared: Counter[str] = Counter()
    damage = {}
    for file, key in _measurement_keys(staged).items():
        for other in catalog.files_touching(file.table, file.span):
            held = run.committer.locate(other)
            try:
                shared[other.product] += _shared(held, staged.paths[file.path], key)
            except (OSError, pl.exceptions.PolarsError, pl.exceptions.PanicException) as error:
                damage[other.product] = f"{held} cannot be read ({error}); run `ionlake verify`"
    names = dict.fromkeys([*(product.name for product in alike), *+shared, *damage, from_here])
    return [
        Rival(
            product,
            rows=main_rows(catalog.files_of(name)),
            shared=shared[name],
            damage=damage.get(name, ""),
            same_place=name == from_here,
            taken_from=taken.get(name),
        )
        for name in names
        if name and (product := catalog.product(name))
    ]


def _under_other_standard(held: ProductRecord, new: ProductRecord) -> bool:
    """Whether these are one product's bytes, from a PDS3 volume and from a PDS4 bundle."""
    same = (held.instrument, held.sha256) == (new.instrument, new.sha256)
    return same and {held.standard, new.standard} == {"PDS3", "PDS4"}


def _measurement_keys(staged: Staged) -> dict[FileRecord, list[str]]:
    """The staged files whose table has a measurement key, with that key."""
    tables = fixed_tables() | staged.layouts
    keys = {file: list(tables[file.table].measurement_key) for file in staged.files}
    return {file: key for file, key in keys.items() if key}


def _shared(first: Path, second: Path, key: list[str]) -> int:
    """How many rows of the first file have their key in the second."""
    with first.open("rb") as one, second.open("rb") as other:
        keys, others = pl.read_parquet(one, columns=key), pl.read_parquet(other, columns=key)
    return keys.join(others, on=key, how="semi", nulls_equal=True).height
