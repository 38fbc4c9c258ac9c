"""Finding the files that a label names, in any letter case and never outside its volume."""

import os
import re
from functools import lru_cache
from pathlib import Path

from ionlake.ingest.text.findings import Conflict, excerpt

LARGE_FOLDER_BYTES = 2**14  # a folder's own size; the listing of a larger one is kept


def find_data_file(label_path: Path, name: str) -> Path | None:
    """Beside the label; a name with folders in it may also start at the volume's root."""
    parts = _parts(name)
    found = _find(label_path, label_path.parent, parts)
    if found is None and len(parts) > 1:
        found = _find(label_path, volume_root(label_path), parts)
        return found or _find(label_path, label_path.parent, parts[-1:])
    return found


def find_structure_file(label_path: Path, name: str) -> Path:
    parts = _parts(name)
    if found := find_data_file(label_path, name):
        return found
    searched = [label_path.parent]
    for folder in _ancestors(label_path):
        if (labels := entry(folder, "LABEL")) and labels.is_dir():
            searched.append(labels)
            if found := _find(label_path, labels, parts[-1:], root=folder):
                return found
        if entry(folder, "VOLDESC.CAT"):
            break
    places = " and ".join(map(str, searched))
    if len(searched) == 1:
        places += ", and found no LABEL folder there or above it"
    raise Conflict(f"the structure file {name} is missing; looked in {places}")


def volume_root(label_path: Path) -> Path:
    """The nearest folder with VOLDESC.CAT, else the nearest with LABEL, else the label's own."""
    folders = _ancestors(label_path)
    for mark in ("VOLDESC.CAT", "LABEL"):
        for folder in folders:
            if entry(folder, mark):
                return folder
    return _absolute(label_path).parent


def entry(folder: Path, name: str) -> Path | None:
    """What `folder` holds under this name, whatever its case, blanks or CD-ROM version (;1)."""
    for spelling in (name, name.lower(), name.upper()):
        if os.path.exists(folder / spelling):  # noqa: PTH110 (Path.exists raises on a long name)
            return folder / spelling
    try:
        status = folder.stat()
        listing = _kept_listing if status.st_size > LARGE_FOLDER_BYTES else _listing
        matches = listing(folder, status.st_mtime_ns).get(_folded(name), [])
    except OSError:
        return None
    return folder / matches[0] if len(matches) == 1 else None


def _listing(folder: Path, modified: int) -> dict[str, list[str]]:
    names: dict[str, list[str]] = {}
    for name in os.listdir(folder):  # noqa: PTH208 (no Path per file of a large folder)
        names.setdefault(_folded(name), []).append(name)
    return names


_kept_listing = lru_cache(maxsize=16)(_listing)


def _folded(name: str) -> str:
    return name.casefold().removesuffix(";1").replace(" ", "_")


def _parts(name: str) -> list[str]:
    if vms := re.fullmatch(r"\[\.?([^\]]*)\](.*)", name):
        name = f"{vms[1].replace('.', '/')}/{vms[2]}"
    # An absolute path is taken from the volume's root, not from this machine's.
    return [part for part in re.split(r"[/\\]", name.removesuffix(";1")) if part not in ("", ".")]


def _find(label: Path, folder: Path, parts: list[str], root: Path | None = None) -> Path | None:
    if ".." in parts:
        target = _absolute(folder.joinpath(*parts))
        folder = volume_root(label)
        if not target.is_relative_to(folder):
            raise _outside("/".join(parts), folder)
        parts = list(target.relative_to(folder).parts)
    path = folder
    for part in parts:
        found = entry(path, part) or entry(path, part + ".gz") or entry(path, part + ".txt")
        if found is None:
            return None
        path = found
    if not path.is_file():
        return None
    if root or len(parts) > 1 or path.is_symlink():
        # A label that is itself a link belongs to the volume it leads to as well.
        root, target = root or volume_root(label), path.resolve()
        if not target.is_relative_to(root.resolve()) and not (
            label.is_symlink() and target.is_relative_to(volume_root(label.resolve()))
        ):
            raise _outside("/".join(parts), root)
    return path


def _outside(name: str, root: Path) -> Conflict:
    return Conflict(f"the pointer to {excerpt(name)} leads outside the volume {root}")


def _ancestors(label_path: Path) -> list[Path]:
    return list(_absolute(label_path).parents)[:-1]  # the file system's root is no volume


def _absolute(path: Path) -> Path:
    return Path(os.path.abspath(path))  # noqa: PTH100 (drops '..' without following links)
