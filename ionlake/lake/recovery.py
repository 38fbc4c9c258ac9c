"""A catalog made anew from the footers of the lake's files."""

import logging
from collections import defaultdict
from dataclasses import replace
from typing import Any

from ionlake.lake.catalog import Catalog, Dependencies
from ionlake.lake.columns import Table
from ionlake.lake.footer import read_footer
from ionlake.lake.layout import Layout, file_path
from ionlake.lake.records import FileRecord, ProductRecord
from ionlake.lake.writer import content_digest

_log = logging.getLogger("ionlake")


def catalog_from_footers(layout: Layout, dependencies: Dependencies) -> Catalog:
    footers = defaultdict(list)
    for folder in layout.table_folders():
        for path in layout.files_in(folder):
            footer = read_footer(layout.root / path) if path.endswith(".parquet") else None
            if footer and footer["file"]["path"] == path:
                del footer["calibration"]
                footers[footer["product"]["name"]].append(footer)
            elif path.endswith(".parquet"):
                _log.warning("%s has no footer that belongs here; it is left out", path)
    catalog = Catalog.empty()
    for found in footers.values():
        _add_product(catalog, layout, found)
    for product in catalog.products():
        catalog.check_inputs(product, dependencies)
    catalog.db.commit()
    return catalog


def _add_product(catalog: Catalog, layout: Layout, footers: list[dict[str, Any]]) -> None:
    newest = max(footers, key=lambda footer: footer["file"]["part"])
    product = ProductRecord.from_json(newest["product"])
    # Files that the footers promise are recorded even if absent or of another edition, so that
    # `verify` reports them and no query takes half a product for the whole.
    files = {path: FileRecord(path, product.name) for f in footers for path in f["siblings"]}
    last = FileRecord(**newest["file"])
    seen_parts = {footer["file"]["part"] for footer in footers}
    for part in set(range(last.part + (1 if newest["last_part"] else 2))) - seen_parts:
        path = file_path(last.table, last.partition, product.name, part)
        files[path] = FileRecord(path, product.name, part)
    for footer in footers:
        file = FileRecord(**footer["file"])
        if footer["product"]["fingerprint"] != product.fingerprint:
            files[file.path] = FileRecord(file.path, product.name)
            continue
        on_disk = layout.root / file.path
        raw_only = None if file.calibration else memoryview(on_disk.read_bytes())
        content = content_digest(product, raw_only)
        files[file.path] = replace(file, size=on_disk.stat().st_size, content=content)
    layouts = [Table.from_json(footer["layout"]) for footer in footers if footer["layout"]]
    catalog.add(product, list(files.values()), layouts)
