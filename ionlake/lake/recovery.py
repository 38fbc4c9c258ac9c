"""A catalog made anew from the footers of the lake's files."""

import logging
import os
from collections import defaultdict
from collections.abc import Iterator, Mapping
from typing import Any

from ionlake.definitions.columns import Table
from ionlake.lake.catalog import Catalog
from ionlake.lake.durable import sync_folder
from ionlake.lake.folder import LakeFolder, file_path
from ionlake.lake.footer import checksum_on_disk
from ionlake.lake.records import FileRecord, Repacked
from ionlake.lake.stored import Member, StoredFile, choose_files, read_stored

_log = logging.getLogger("ionlake")


def catalog_from_footers(folder: LakeFolder, tables: Mapping[str, Table] | None = None) -> Catalog:
    """A catalog in memory of the newest edition of every product that the lake's files hold.

    A pack that repeats or predates other files is left out, and `verify` then lists it. Products
    that only such a pack has get files of their own, if a writer passes the `tables` for that.
    Otherwise they are recorded as missing, so that no query passes over them in silence.
    """
    chosen, left_out = choose_files(list(_stored_files(folder)))
    catalog, settings, by_product = Catalog.empty(), {}, defaultdict(list)
    members = [member for file in chosen for member in file.members]
    for file in chosen:
        catalog.repack(Repacked([], pack=file.record if file.record.is_pack else None))
    for file, stranded in left_out:
        _log.warning("%s repeats other files or is older; it is left out", file.record.path)
        if stranded and tables is not None:
            stranded = _with_own_files(folder, tables, file, stranded)
        members += [member._replace(file=member.file.unpacked()) for member in stranded]
    for member in members:
        if (used := member.footer["calibration"]) and member.footer["format"] > 1:
            settings[member.file.calibration] = used
        by_product[member.file.product].append(member)
    for files in by_product.values():
        _add_product(catalog, files, settings)
    for product in catalog.products():
        catalog.check_inputs(product)
    catalog.commit()
    if tables is not None:
        _warn_of_repeats(folder, catalog, {**tables, **catalog.layouts()})
    return catalog


def _warn_of_repeats(folder: LakeFolder, catalog: Catalog, tables: Mapping[str, Table]) -> None:
    from ionlake.lake.repeats import shared_measurements

    for pair in shared_measurements(catalog.files(), tables, folder.root.joinpath):
        _log.warning("products %s and %s share measurements; run `ionlake remove` on one", *pair)


def _stored_files(folder: LakeFolder) -> Iterator[StoredFile]:
    paths = (path for table in folder.table_folders() for path in folder.files_in(table))
    for path in (path for path in paths if path.endswith(".parquet")):
        if file := read_stored(folder, path):
            yield file
        else:
            _log.warning("%s has no footer that belongs here; it is left out", path)


def _with_own_files(
    folder: LakeFolder, tables: Mapping[str, Table], pack: StoredFile, members: list[Member]
) -> list[Member]:
    """Copies these members out of the pack to their own paths, where that can be done."""
    from ionlake.lake.packs import extracted

    layout = members[0].footer["layout"]
    table = Table.from_json(layout) if layout else tables.get(pack.record.table)
    if table is None or checksum_on_disk(folder.root / pack.record.path, remember=False) is None:
        return members
    paths, files = {m.file.path for m in members}, [m.file for m in pack.members]
    own = {}
    for file, staged in extracted(folder.root, folder.staging, table, pack.record, files, paths):
        target, own[file.path] = folder.root / file.path, file
        if target.exists():  # an older edition
            (folder.private / "superseded" / file.folder).mkdir(parents=True, exist_ok=True)
            target.replace(folder.private / "superseded" / file.path)
        # It is as old as its pack, should editions have to be compared again.
        os.utime(staged, ns=(pack.modified_ns, pack.modified_ns))
        staged.replace(target)
    sync_folder(folder.root / pack.record.folder)
    return [member._replace(file=own[member.file.path]) for member in members]


def _add_product(catalog: Catalog, found: list[Member], settings: dict[str, Any]) -> None:
    """Records a product from the footers of its files."""
    last, product, newest = max(found, key=lambda each: each.file.part)
    # Files that the footers promise are recorded even if they are absent, so that
    # `verify` reports them and no query takes half a product for the whole.
    promised = (path for *_, footer in found for path in footer["siblings"])
    files = {path: FileRecord(path, product.name, format=last.format) for path in promised}
    seen_parts = {file.part for file, *_ in found}
    for part in set(range(last.part + (1 if newest["last_part"] else 2))) - seen_parts:
        path = file_path(last.table, last.partition, product.name, part)
        files[path] = FileRecord(path, product.name, part, format=last.format)
    files |= {member.file.path: member.file for member in found}
    layouts = [Table.from_json(footer["layout"]) for *_, footer in found if footer["layout"]]
    digests = {file.calibration for file in files.values()} & settings.keys()
    catalog.add(product, list(files.values()), layouts, {each: settings[each] for each in digests})
