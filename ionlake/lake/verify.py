"""Checks the lake against its own records."""

import io
import shlex
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass

from ionlake.definitions.columns import Table
from ionlake.lake.footer import intact_checksum
from ionlake.lake.records import FileRecord
from ionlake.lake.snapshot import Snapshot
from ionlake.lake.stored import Member, StoredFile, lineage, read_stored, recency

_REBUILD = "run `ionlake rebuild`"


@dataclass(frozen=True)
class Finding:
    """One problem that `Lake.verify` found.

    Attributes:
        path: Where it is, relative to the lake.
        problem: What is wrong.
        mend: What to do about it.
    """

    path: str
    problem: str
    mend: str

    def __str__(self) -> str:
        return f"{self.path}: {self.problem}. To repair it, {self.mend}."


def findings(
    lake: Snapshot, tables: Mapping[str, Table], progress: Callable[[int, int], None] | None
) -> list[Finding]:
    """All that is wrong. Of a table that is not in `tables`, the schema is not checked."""
    lake.catalog.check_records()
    found = list(_catalog_findings(lake))
    files = lake.catalog.stored_files()
    for done, file in enumerate(files, 1):
        if problem := _file_problem(lake, file, tables.get(file.table)):
            found.append(Finding(file.path, problem, _mend(lake, file)))
        if progress:
            progress(done, len(files))
    unsound = {finding.path for finding in found}
    found += _repeats(lake, tables)
    return [*found, *_strays(lake, {file.path for file in files}, unsound, tables)]


def _mend(lake: Snapshot, file: FileRecord) -> str:
    """What to do about a missing or damaged file."""
    if product := lake.catalog.product(file.product):
        return (
            f"ingest {product.source} again, restore the file from a copy, "
            f"or run `ionlake remove {shlex.quote(file.product)}`"
        )
    members = lake.catalog.members_of(file.path)
    return (
        f"restore it from a copy, or ingest its {len(members):,} products again "
        f"({members[0].product} to {members[-1].product})"
    )


def _catalog_findings(lake: Snapshot) -> Iterator[Finding]:
    """A lost or damaged catalog, and the files of a commit that was cut short."""
    where = lake.folder.catalog.relative_to(lake.folder.root).as_posix()
    if lake.catalog_problem:
        yield Finding(where, f"the catalog is {lake.catalog_problem}", _REBUILD)
    elif not lake.catalog.has_sound_pages():
        yield Finding(where, "the catalog is damaged", f"delete it and {_REBUILD}")
    for path, staged in lake.pending.items():
        if path in lake.unmoved or (staged is None and (lake.folder.root / path).exists()):
            yield Finding(path, "a commit was cut short, which only outside readers see", _REBUILD)


def _file_problem(lake: Snapshot, file: FileRecord, table: Table | None) -> str | None:
    """What is wrong with a file's checksum, row count or schema; None if nothing is."""
    import polars as pl

    from ionlake.definitions.types import polars_schema

    try:
        content = (lake.folder.root / lake.locate(file.path)).read_bytes()
    except FileNotFoundError:
        return "the file is missing"
    except OSError as error:
        return f"the file cannot be read ({error.strerror})"
    problems = [] if intact_checksum(content) == file.checksum else ["its checksum does not match"]
    try:
        scan = pl.scan_parquet(io.BytesIO(content))
        schema, rows = scan.collect_schema(), scan.select(pl.len()).collect().item()
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError):
        return "; ".join([*problems, "it is not readable Parquet"])
    if rows != file.rows:
        problems.append(f"it has {rows} rows, not {file.rows}")
    columns = table.as_of(file.format).stored_columns if table else ()
    if columns and list(schema.items()) != list(polars_schema(columns).items()):
        problems.append(f"its schema is not that of table {file.table}")
    return "; ".join(problems) or None


def _repeats(lake: Snapshot, tables: Mapping[str, Table]) -> Iterator[Finding]:
    """Pairs of products whose rows every query would count twice."""
    from ionlake.lake.repeats import shared_measurements

    files, root = lake.catalog.files(), lake.folder.root
    shared = shared_measurements(files, tables, lambda path: root / lake.locate(path))
    for (first, second), count in shared.items():
        file = lake.catalog.files_of(first)[0]
        problem = f"products {first} and {second} hold the same {count:,} measurements"
        yield Finding(file.pack or file.path, problem, "run `ionlake remove` on one of the two")


def _strays(
    lake: Snapshot, known: set[str], unsound: set[str], tables: Iterable[str]
) -> Iterator[Finding]:
    """Files that outside readers would take for data, but the catalog does not list."""
    known = known | set(lake.pending)
    for path in lake.on_disk:
        # A user's own folder of notes beside the tables misleads no reader.
        if path not in known and (path.partition("/")[0] in tables or path.endswith(".parquet")):
            problem = "a stray file, which outside readers would take for data"
            stray = read_stored(lake.folder, path)
            if stray and (count := _newer_products(lake, stray, unsound)):
                problem += f"; for {count:,} of its products it is the newest or only copy"
                advice = (
                    f"keep it, delete .ionlake/catalog.sqlite and {_REBUILD}, then verify again"
                )
            elif stray and (names := _other_editions(lake, stray)):
                problem += (
                    f"; it differs from the lake in {', '.join(names)} and may be the right "
                    "edition, so do not delete it"
                )
                advice = "move it out of the lake"
            else:
                problem += "; the lake has its products, or newer ones" if stray else ""
                advice = "move it out of the lake"
            yield Finding(path, problem, advice)


def _other_editions(lake: Snapshot, stray: StoredFile) -> list[str]:
    """The stray file's products that count as older only because that file is.

    That proves little: packing makes a young file of old products, and so does a plain copy.
    """
    return sorted(
        {
            held.name
            for _, product, _ in stray.members
            for held in lake.catalog.products_like(product)
            if (lineage(held), held.version) == (lineage(product), product.version)
            and held.fingerprint != product.fingerprint
        }
    )


def _newer_products(lake: Snapshot, stray: StoredFile, unsound: set[str]) -> int:
    """How many of the stray file's products the lake lacks, or has only damaged or older."""

    def is_superseded(member: Member) -> bool:
        for held in lake.catalog.products_like(member.product):
            if lineage(held) != lineage(member.product) and held.name != member.product.name:
                continue
            files = lake.catalog.files_of(held.name)
            paths = {file.pack or file.path for file in files}
            if not paths or paths & unsound:
                return False
            written = max((lake.folder.root / lake.locate(p)).stat().st_mtime_ns for p in paths)
            same = held.fingerprint == member.product.fingerprint
            return same or recency(held, written) >= recency(member.product, stray.modified_ns)
        return False

    return sum(not is_superseded(member) for member in stray.members)
