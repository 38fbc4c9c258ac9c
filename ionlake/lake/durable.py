"""Writes that survive a power cut, as far as the system allows."""

import errno
import os
import sys
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

# What Windows and some network file systems answer when asked to sync a folder.
_CANNOT_SYNC = (errno.EINVAL, errno.ENOTSUP, errno.ENOSYS, errno.EBADF, errno.EACCES, errno.EPERM)
# Windows refuses to replace a file that any program has open, such as a virus scanner.
_RETRY_PAUSES_S = (0.05, 0.2, 1, 4) if sys.platform == "win32" else ()
# A virtual machine is slow to supply fresh memory for the file cache, above all the large pages
# that one large write asks for. So we write in pieces, and a large file leaves its cache to the
# next one. A query reads only a few of its columns anyway.
_WRITE_BYTES = 2**16
_UNCACHED_BYTES = 2**22


def write_synced(path: Path, content: bytes | memoryview) -> None:
    """Writes a new file and waits until it is on the disk."""
    with path.open("xb") as file:
        whole = memoryview(content)
        for start in range(0, len(whole), _WRITE_BYTES):
            file.write(whole[start : start + _WRITE_BYTES])
        file.flush()
        _sync(file.fileno())
        if sys.platform == "linux" and len(whole) >= _UNCACHED_BYTES:
            with suppress(OSError):  # it is only advice
                os.posix_fadvise(file.fileno(), 0, 0, os.POSIX_FADV_DONTNEED)


def sync_folder(folder: Path) -> None:
    """Waits until the folder's list of names is on the disk, where that can be asked for."""
    try:
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            _sync(descriptor)
        finally:
            os.close(descriptor)
    except OSError as error:
        if error.errno not in _CANNOT_SYNC:
            raise


def _sync(descriptor: int) -> None:
    if sys.platform == "darwin":  # there, fsync leaves the data in the drive's own cache
        import fcntl

        with suppress(OSError):  # not every file system has it
            fcntl.fcntl(descriptor, fcntl.F_FULLFSYNC)
            return
    os.fsync(descriptor)


def patiently(change: Callable[[], object]) -> None:
    """Replaces or deletes a file, trying again for a while if another program has it open."""
    for pause_s in _RETRY_PAUSES_S:
        with suppress(PermissionError):
            change()
            return
        time.sleep(pause_s)
    change()


def unique_name() -> str:
    return os.urandom(12).hex()


def write_atomically(path: Path, content: bytes, scratch: Path) -> None:
    """Gives `path` this content all at once, by way of a draft in the folder `scratch`."""
    draft = scratch / f"{unique_name()}.draft"
    try:
        write_synced(draft, content)
        patiently(lambda: draft.replace(path))
    finally:
        draft.unlink(missing_ok=True)
    sync_folder(path.parent)
