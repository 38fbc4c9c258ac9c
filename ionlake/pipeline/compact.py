"""`compact`: pack a table's small files into large ones, and take products out of packs again."""

import shutil
from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import suppress
from functools import partial
from typing import TYPE_CHECKING

from ionlake.definitions.columns import Table
from ionlake.errors import IonlakeError
from ionlake.instruments import INSTRUMENTS, fixed_tables
from ionlake.lake.catalog import Catalog
from ionlake.lake.records import FileRecord, Repacked
from ionlake.pipeline.report import fail, warn
from ionlake.pipeline.run import Run

if TYPE_CHECKING:
    from ionlake.lake.packs import PackJob

# Our choices. Opening a larger file costs little beside reading it. A pack's sources are held in
# memory, and it is written again whenever one of its products changes.
_SMALL_BYTES = 4_000_000
_PACK_BYTES = 100_000_000
_PACK_ROWS = 2_000_000
_OPEN_SHARE = 0.25  # a pack this far below its limits takes further files


def known_tables(catalog: Catalog) -> dict[str, Table]:
    """The tables of the instruments that this ionlake knows."""
    owners = catalog.layout_owners()
    own = {name: table for name, table in catalog.layouts().items() if owners[name] in INSTRUMENTS}
    return fixed_tables() | own


def planned_packs(catalog: Catalog, tables: Mapping[str, Table]) -> list[list[FileRecord]]:
    """The groups of files that would each become one pack, in time order."""
    folders: dict[str, list[list[FileRecord]]] = defaultdict(lambda: [[]])
    filled: dict[str, float] = defaultdict(float)
    for file in catalog.stored_files():
        share = max(file.size / _PACK_BYTES, file.rows / _PACK_ROWS)
        small = share < _OPEN_SHARE and (file.is_pack or file.size < _SMALL_BYTES)
        if small and file.table in tables and file.format >= tables[file.table].since:
            if filled[file.folder] + share > 1:
                folders[file.folder].append([])
                filled[file.folder] = 0
            folders[file.folder][-1].append(file)
            filled[file.folder] += share
    return [group for groups in folders.values() for group in groups if len(group) > 1]


def compact(run: Run, folders: Collection[str] | None = None) -> None:
    """Packs the small files of these folders of the lake, or of all."""
    if folders is not None and not folders:
        return
    groups = planned_packs(run.catalog, known_tables(run.catalog))
    chosen = [group for group in groups if folders is None or group[0].folder in folders]
    for job, result in _repacked(run, chosen, frozenset()):
        if isinstance(result, IonlakeError):
            fail(run.report, f"not packed: {result}")
        elif folders is None:
            run.report.packed_files += len(job.sources)
            run.report.packs += 1


def unpack(run: Run, products: Collection[str], *, despite_damage: bool) -> set[str]:
    """Gives these products their own files again, as a pack is never changed in place.

    Returns those that stay in a damaged pack. With `despite_damage` there are none: that pack is
    set aside, and its members count as missing until they are ingested again.
    """
    paths = {file.pack for name in products for file in run.catalog.files_of(name) if file.pack}
    groups = [[pack] for pack in run.catalog.packs() if pack.path in paths] if paths else []
    stuck: set[str] = set()
    for job, result in _repacked(run, groups, frozenset(products)):
        ((pack, members),) = job.sources
        run.unpacked_folders.add(pack.folder)
        if not isinstance(result, IonlakeError):
            continue
        if despite_damage and not run.committer.is_intact(members[0]):
            _set_aside(run, pack, members)
        else:
            fail(run.report, f"not unpacked: {result}")
            stuck |= job.apart
    return stuck


def _repacked(
    run: Run, groups: Iterable[list[FileRecord]], apart: frozenset[str]
) -> Iterator[tuple["PackJob", Repacked | IonlakeError]]:
    """Has each group stored anew, and commits those that succeed."""
    if not (groups := list(groups)):
        return
    from ionlake.lake.packs import PackJob
    from ionlake.pipeline.tasks import pack_task

    tables = fixed_tables() | run.catalog.layouts()
    new_job = partial(PackJob, run.committer.folder.root, run.committer.staging)

    def jobs() -> Iterator[PackJob]:
        for group in groups:
            if group[0].table not in tables:
                raise IonlakeError(f"{group[0].path}: only a later ionlake can change this pack")
            sources = [(f, run.catalog.members_of(f.path) if f.is_pack else [f]) for f in group]
            inside = {file.product for _, files in sources for file in files}
            yield new_job(tables[group[0].table], sources, apart & inside)

    run.total += len(groups)
    for job, result in run.round(pack_task, jobs()):
        if not isinstance(result, IonlakeError):
            run.committer.put_repacked(result)
        yield job, result


def _set_aside(run: Run, pack: FileRecord, members: list[FileRecord]) -> None:
    """Takes a damaged pack out of its table, keeping a copy of what is left of it."""
    kept = run.committer.folder.private / "damaged" / pack.path
    kept.parent.mkdir(parents=True, exist_ok=True)
    with suppress(FileNotFoundError):
        shutil.copyfile(run.committer.folder.root / pack.path, kept)
    run.committer.put_repacked(Repacked([pack.path], [file.unpacked() for file in members]))
    warn(
        run.report,
        f"{pack.path} is missing or damaged, and was set aside in {kept.parent}; of its "
        f"{len(members):,} products, `ionlake verify` lists those that must be ingested again",
    )
