"""`clone`: makes an ordinary lake of some products of another lake, published or not."""

import json
from collections.abc import Collection, Mapping

import polars as pl

from ionlake.definitions.columns import Table
from ionlake.errors import LakeError
from ionlake.instruments import fixed_tables
from ionlake.lake.commit import Staged
from ionlake.lake.durable import write_atomically
from ionlake.lake.folder import LakeFolder
from ionlake.lake.records import main_rows
from ionlake.lake.snapshot import Snapshot
from ionlake.lake.writer import write_file
from ionlake.pipeline.report import Progress, Report, warn
from ionlake.pipeline.run import running
from ionlake.pipeline.stale import read_calibrations, stale_notice, stale_products
from ionlake.published.manifest import check_layout, typed
from ionlake.published.members import Member, in_stored_order, members


def clone(
    source: Snapshot,
    products: Collection[str],
    settings: str,
    target: LakeFolder,
    progress: Progress | None = None,
) -> Report:
    """Writes the products into a lake that has none. One commit adds them all."""
    catalog, layouts = source.catalog, source.catalog.layouts()
    tables = fixed_tables() | layouts
    staged = {p.name: Staged(p) for p in catalog.products() if p.name in products}
    files = in_stored_order(file for file in catalog.files() if file.product in staged)
    paths: dict[str, set[str]] = {}
    for file in files:
        paths.setdefault(file.product, set()).add(file.path)
    with running(target, "clone") as run:
        if run.catalog.instruments():
            raise LakeError(f"{target.root} already holds data; clone into a new folder")
        for done, member in enumerate(members(source, files), 1):
            file, own = member.file, staged[member.file.product]
            _check(member, tables, paths[file.product])
            table, texts = tables[file.table].as_of(file.format), member.footer.as_footer()
            try:
                file, at = write_file(run.committer.staging, table, member.rows, file, texts)
            except (KeyError, pl.exceptions.PolarsError):
                raise LakeError(f"{file.path} lacks the columns of its table") from None
            own.files.append(file.unpacked())
            own.paths[file.path] = at
            own.layouts = layouts
            if used := catalog.settings_behind(file.calibration):
                own.settings[file.calibration] = used
            if progress:
                progress(done, len(files))
        if settings and not target.calibration.exists():  # one that the user has put there stays
            write_atomically(target.calibration, settings.encode(), run.committer.staging)
        for name, own in staged.items():
            run.committer.put(own)
            run.report.added.append(name)
            run.report.rows += main_rows(own.files)
        if stale := stale_products(run.catalog, read_calibrations(target.calibration, run.catalog)):
            warn(run.report, stale_notice(stale))
    return run.report


def _check(member: Member, tables: Mapping[str, Table], product_paths: set[str]) -> None:
    """Refuses a file that is out of place, or whose footer could mislead a later recovery."""
    file = member.file
    try:
        record = json.loads(member.footer.record)
        if record["layout"]:
            check_layout(typed(Table, record["layout"]))
        is_sound = (
            tuple(file.partition) == tables[file.table].partitions
            and record["product"]["name"] == record["file"]["product"] == file.product
            and record["file"]["path"] == file.path
            and "pack" not in record["file"]
            and set(record["siblings"]) <= product_paths
            and isinstance(member.footer.label, str)
        )
    except (ValueError, LookupError, TypeError):
        is_sound = False
    if not is_sound:
        raise LakeError(f"{file.path} is not as ionlake writes it, so this copy is refused")
