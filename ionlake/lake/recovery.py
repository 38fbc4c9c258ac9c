"""A catalog made anew from the footers of the lake's files."""

import logging
from collections import defaultdict
from dataclasses import replace
from typing import Any

from ionlake.lake.catalog import Catalog
from ionlake.lake.columns import Table
from ionlake.lake.folder import LakeFolder, file_path
from ionlake.lake.footer import content_digest, read_footer
from ionlake.lake.records import FileRecord, ProductRecord

_log = logging.getLogger("ionlake")


def catalog_from_footers(folder: LakeFolder) -> Catalog:
    """A catalog in memory of every file whose footer says that it belongs where it is."""
    footers, settings = defaultdict(list), {}
    for table in folder.table_folders():
        for path in folder.files_in(table):
            footer = read_footer(folder.root / path) if path.endswith(".parquet") else None
            if footer and footer["file"]["path"] == path:
                used = footer.pop("calibration")
                if used and footer["format"] > 1:
                    settings[footer["file"]["calibration"]] = used
                footers[footer["product"]["name"]].append(footer)
            elif path.endswith(".parquet"):
                _log.warning("%s has no footer that belongs here; it is left out", path)
    catalog = Catalog.empty()
    for found in footers.values():
        _add_product(catalog, folder, found, settings)
    for product in catalog.products():
        catalog.check_inputs(product)
    catalog.commit()
    return catalog


def _add_product(
    catalog: Catalog, folder: LakeFolder, footers: list[dict[str, Any]], settings: dict[str, Any]
) -> None:
    newest = max(footers, key=lambda footer: footer["file"]["part"])
    product = ProductRecord.from_json(newest["product"])
    # Files that the footers promise are recorded even if absent or of another edition, so that
    # `verify` reports them and no query takes half a product for the whole.
    files = {path: FileRecord(path, product.name) for f in footers for path in f["siblings"]}
    last = FileRecord.from_json(newest["file"])
    seen_parts = {footer["file"]["part"] for footer in footers}
    for part in set(range(last.part + (1 if newest["last_part"] else 2))) - seen_parts:
        path = file_path(last.table, last.partition, product.name, part)
        files[path] = FileRecord(path, product.name, part)
    for footer in footers:
        file = FileRecord.from_json(footer["file"])
        if footer["product"]["fingerprint"] != product.fingerprint:
            files[file.path] = FileRecord(file.path, product.name)
            continue
        on_disk = folder.root / file.path
        raw_only = None if file.calibration else memoryview(on_disk.read_bytes())
        content = content_digest(product, raw_only)
        files[file.path] = replace(file, size=on_disk.stat().st_size, content=content)
    layouts = [Table.from_json(footer["layout"]) for footer in footers if footer["layout"]]
    used = {
        f.calibration: settings[f.calibration] for f in files.values() if f.calibration in settings
    }
    catalog.add(product, list(files.values()), layouts, used)
