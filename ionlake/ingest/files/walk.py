"""Lists the files under the paths that a user gave."""

import os
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path

from ionlake.errors import InputError
from ionlake.ingest import pds4

# Inside a folder these are not even opened. A label that points to one still gets it.
NO_TABLES = {
    *(".fmt", ".cat", ".pdf", ".doc", ".docx", ".htm", ".html", ".md", ".ps", ".eps", ".tex"),
    *(".xsd", ".sch", ".json", ".toml", ".py", ".pro", ".parquet"),
    *(".gif", ".jpg", ".jpeg", ".png", ".tif", ".tiff", ".svg"),
}

# A browser calls a second copy "X.tar (1).gz".
ARCHIVE_NAME = re.compile(r"\.(zip|tar|tgz|tar( ?\(\d+\))?\.(gz|bz2|xz))$", re.IGNORECASE)


@dataclass
class Listing:
    files: list[Path] = field(default_factory=list)
    archives: list[Path] = field(default_factory=list)  # zip and tar files, not among `files`
    named: set[Path] = field(default_factory=set)  # given one by one, so never passed over
    errors: list[InputError] = field(default_factory=list)

    def may_hold_tables(self) -> Iterator[Path]:
        return (f for f in self.files if f.suffix.lower() not in NO_TABLES or f in self.named)

    def data_sizes(self) -> Iterator[int]:
        """The bytes of each file that may hold tables and is not named like a label."""
        for path in self.may_hold_tables():
            if path.suffix.lower() not in (".lbl", *pds4.SUFFIXES):
                with suppress(OSError):  # reported when the file is read
                    yield path.stat().st_size


def list_files(paths: Iterable[Path], avoiding: Path) -> Listing:
    """Every file at or under `paths`. A bundle's or collection's label stands for its folder."""
    listing = Listing()
    seen_folders = {avoiding}
    for given in paths:
        # Links are kept in the last component: a link's own name may be the product's.
        path = given.parent.resolve() / given.name
        if path.is_dir():
            _walk(path.resolve(), listing, seen_folders)
        elif path.is_file() and _lists_products(path):
            _walk(path.parent, listing, seen_folders)
        elif path.is_file():
            listing.files.append(path)
            listing.named.add(path)
        else:
            cause = "it is not a regular file" if path.exists() else "no such file or folder"
            listing.errors.append(InputError(given, cause))
    files = dict.fromkeys(listing.files)
    listing.archives = [path for path in files if ARCHIVE_NAME.search(path.name)]
    listing.files = [path for path in files if not ARCHIVE_NAME.search(path.name)]
    return listing


def _lists_products(path: Path) -> bool:
    with suppress(InputError):  # reported when the file is read
        return path.suffix.lower() in pds4.SUFFIXES and pds4.lists_products(path)
    return False


def _walk(top: Path, listing: Listing, seen_folders: set[Path]) -> None:
    def unreadable(error: OSError) -> None:
        listing.errors.append(InputError(error.filename, error.strerror or "cannot be listed"))

    for parent, folders, names in os.walk(top, onerror=unreadable, followlinks=True):
        folder = Path(parent)
        if folder.resolve() in seen_folders or ".ionlake" in folders:
            folders.clear()
            continue
        seen_folders.add(folder.resolve())
        folders[:] = sorted(name for name in folders if not name.startswith("."))
        for path in (folder / name for name in sorted(names) if not name.startswith(".")):
            if path.is_file():
                listing.files.append(path)
            elif not path.exists():
                listing.errors.append(InputError(path, "it is a link to nothing"))
