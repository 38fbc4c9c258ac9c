"""Where products were read from. Only a hint: it spares reading a file that has not changed."""

import json
import os
from collections.abc import Iterable
from pathlib import Path

from ionlake.lake.catalog import Catalog

# Path, size and times of each file. The change time moves even if a tool restores the other.
Signature = list[tuple[str, int, int, int]]


def signature_of(paths: Iterable[Path]) -> Signature:
    stats = ((str(path), path.stat()) for path in dict.fromkeys(paths))
    return [(path, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns) for path, stat in stats]


def remember(catalog: Catalog, path: Path, product: str, signature: Signature) -> None:
    catalog.db.execute("DELETE FROM origins WHERE product = ?", (product,))
    catalog.db.execute(
        "INSERT OR REPLACE INTO origins VALUES (?, ?, ?)",
        (os.fsencode(path), product, json.dumps(signature)),
    )


def product_from(catalog: Catalog, path: Path) -> str | None:
    found = catalog.column("SELECT product FROM origins WHERE path = ?", os.fsencode(path))
    return found[0] if found else None


def untouched(catalog: Catalog, path: Path) -> tuple[str, list[str]] | None:
    """The product last read from `path` and all files it took, if none of them has changed."""
    query = "SELECT product, signature FROM origins WHERE path = ?"
    for product, text in catalog.db.execute(query, (os.fsencode(path),)):
        signature = [tuple(entry) for entry in json.loads(text)]
        paths = [entry[0] for entry in signature]
        try:
            if signature_of(map(Path, paths)) == signature:
                return product, paths
        except OSError:
            pass
    return None
