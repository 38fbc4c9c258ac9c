"""Checks the lake against its own records."""

import io
import shlex
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass

from ionlake.definitions.columns import Table
from ionlake.lake.footer import intact_checksum, read_footer
from ionlake.lake.records import FileRecord
from ionlake.lake.snapshot import Snapshot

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
        return f"{self.path}: {self.problem}. To mend it, {self.mend}."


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
    return [*found, *_strays(lake, {file.path for file in files}, tables)]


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


def _strays(lake: Snapshot, known: set[str], tables: Iterable[str]) -> Iterator[Finding]:
    """Files that outside readers would take for data, but the catalog does not list."""
    known = known | set(lake.pending)
    for path in lake.on_disk:
        # A user's own folder of notes beside the tables misleads no reader.
        if path not in known and (path.partition("/")[0] in tables or path.endswith(".parquet")):
            problem = "a stray file, which outside readers would take for data"
            mend, footer = "move it out of the lake", read_footer(lake.folder.root / path)
            if footer and footer["file"]["path"] == path:
                mend += f"; or, to take it in, delete .ionlake/catalog.sqlite and {_REBUILD}"
            yield Finding(path, problem, mend)
