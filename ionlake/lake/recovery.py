"""A catalog made anew from the footers of the lake's files."""

import json
import logging
from collections import defaultdict
from dataclasses import replace
from typing import Any, NamedTuple

from ionlake.definitions.columns import Table
from ionlake.lake.catalog import Catalog
from ionlake.lake.folder import LakeFolder, file_path
from ionlake.lake.footer import content_digest, members_in, read_footer
from ionlake.lake.records import FileRecord, ProductRecord, Repacked

_log = logging.getLogger("ionlake")


class _Found(NamedTuple):
    """One file of a product, with its footer's record."""

    file: FileRecord
    footer: dict[str, Any]


def catalog_from_footers(folder: LakeFolder) -> Catalog:
    """A catalog in memory of every file whose footer says that it belongs where it is."""
    catalog, settings = Catalog.empty(), {}
    found: dict[str, _Found] = {}
    paths = (path for table in folder.table_folders() for path in folder.files_in(table))
    for path in (path for path in paths if path.endswith(".parquet")):
        try:
            pack, files = _files_at(folder, path)
        except ValueError:
            _log.warning("%s has no footer that belongs here; it is left out", path)
            continue
        # Rows that are stored twice, as after restoring a backup over the lake, count once. The
        # file that is left out then shows as a stray.
        twice = [found[each.file.path].file for each in files if each.file.path in found]
        if any(file.pack for file in twice):
            _log.warning("%s repeats rows of a pack; it is left out", path)
            continue
        catalog.repack(Repacked([], pack=pack))
        for file, footer in files:
            if (used := footer.pop("calibration")) and footer["format"] > 1:
                settings[file.calibration] = used
            found[file.path] = _Found(file, footer)
    by_product = defaultdict(list)
    for each in found.values():
        by_product[each.file.product].append(each)
    for files in by_product.values():
        _add_product(catalog, files, settings)
    for product in catalog.products():
        catalog.check_inputs(product)
    catalog.commit()
    return catalog


def _files_at(folder: LakeFolder, path: str) -> tuple[FileRecord | None, list[_Found]]:
    """The pack at `path`, if it is one, and the products' files there. ValueError if neither."""
    on_disk = folder.root / path
    footer = read_footer(on_disk)
    if not footer or footer["file"]["path"] != path:
        raise ValueError(path)
    file = replace(FileRecord.from_json(footer["file"]), size=on_disk.stat().st_size)
    if not file.is_pack:
        raw_only = None if file.calibration else memoryview(on_disk.read_bytes())
        content = content_digest(ProductRecord.from_json(footer["product"]), raw_only)
        return None, [_Found(replace(file, content=content), footer)]
    members = members_in(on_disk.read_bytes())
    footers = [json.loads(member.record) for member in members]
    files = (
        replace(FileRecord.from_json(footer["file"]), content=member.content)
        for footer, member in zip(footers, members, strict=True)
    )
    return file, list(map(_Found, file.holding(files), footers))


def _add_product(catalog: Catalog, found: list[_Found], settings: dict[str, Any]) -> None:
    """Records a product from the footers of its files."""
    last, newest = max(found, key=lambda each: each.file.part)
    product = ProductRecord.from_json(newest["product"])
    # Files that the footers promise are recorded even if absent or of another edition, so that
    # `verify` reports them and no query takes half a product for the whole.
    files = {path: FileRecord(path, product.name) for _, f in found for path in f["siblings"]}
    seen_parts = {file.part for file, _ in found}
    for part in set(range(last.part + (1 if newest["last_part"] else 2))) - seen_parts:
        path = file_path(last.table, last.partition, product.name, part)
        files[path] = FileRecord(path, product.name, part)
    for file, footer in found:
        same_edition = footer["product"]["fingerprint"] == product.fingerprint
        files[file.path] = (
            file if same_edition or file.pack else FileRecord(file.path, product.name)
        )
    layouts = [Table.from_json(footer["layout"]) for _, footer in found if footer["layout"]]
    digests = {file.calibration for file in files.values()} & settings.keys()
    catalog.add(product, list(files.values()), layouts, {each: settings[each] for each in digests})
