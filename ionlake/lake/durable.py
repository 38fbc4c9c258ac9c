"""Writes that survive a power cut."""

import os
from pathlib import Path


def write_synced(path: Path, content: bytes | memoryview) -> None:
    with path.open("xb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())


def sync_folder(folder: Path) -> None:
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def unique_name() -> str:
    return os.urandom(12).hex()


def write_atomically(path: Path, content: bytes, scratch: Path) -> None:
    draft = scratch / f"{unique_name()}.draft"
    try:
        write_synced(draft, content)
        draft.replace(path)
    finally:
        draft.unlink(missing_ok=True)
    sync_folder(path.parent)
