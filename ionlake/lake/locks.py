"""Kernel locks, which end with their process, so a dead holder blocks nobody.

`writer` is held for a whole run. `files` is shared by queries and taken alone for the moment in
which a commit moves files. `queue` makes new queries wait behind such a commit.
"""

import fcntl
import logging
import os
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ionlake.errors import LakeError
from ionlake.lake.folder import LakeFolder

_log = logging.getLogger("ionlake")
_QUIET_WAIT_S = 2.0
_reading: Counter[tuple[int, Path]] = Counter()


@contextmanager
def _locked(
    path: Path, alone: bool, waiting_for: Callable[[], str], quiet_s: float = _QUIET_WAIT_S
) -> Iterator[int]:
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT if alone else os.O_RDONLY, 0o666)
    mode = fcntl.LOCK_EX if alone else fcntl.LOCK_SH
    try:
        deadline = time.monotonic() + quiet_s
        while not _try_lock(descriptor, mode, path):
            if time.monotonic() >= deadline:
                _log.warning("waiting for %s", waiting_for())
                fcntl.flock(descriptor, mode)
                break
            time.sleep(0.002)
        yield descriptor
    finally:
        os.close(descriptor)


def _try_lock(descriptor: int, mode: int, path: Path) -> bool:
    try:
        fcntl.flock(descriptor, mode | fcntl.LOCK_NB)
    except BlockingIOError:
        return False
    except OSError as error:
        raise LakeError(f"{path}: this file system gives no locks ({error.strerror})") from None
    return True


@contextmanager
def writer_lock(folder: LakeFolder, job: str) -> Iterator[None]:
    if _reading[threading.get_ident(), folder.root]:
        raise LakeError(f"{folder.root}: leave the `with lake.connect()` block before you write")
    path = folder.private / "writer.lock"

    def holder() -> str:
        return f"{path.read_text(errors='replace') or 'another writer'}, which holds {folder.root}"

    with _locked(path, True, holder, quiet_s=0.1) as descriptor:
        for name in ("queue.lock", "files.lock"):
            os.close(os.open(folder.private / name, os.O_RDONLY | os.O_CREAT, 0o666))
        os.ftruncate(descriptor, 0)
        with suppress(OSError):  # only a courtesy to whoever waits
            os.write(descriptor, f"{job}, process {os.getpid()} on {os.uname().nodename}".encode())
        try:
            yield
        finally:
            os.ftruncate(descriptor, 0)


@contextmanager
def moving_files(folder: LakeFolder) -> Iterator[None]:
    def queries() -> str:
        return f"running queries on {folder.root}"

    with (
        _locked(folder.private / "queue.lock", True, queries),
        _locked(folder.private / "files.lock", True, queries),
    ):
        yield


@contextmanager
def reading_files(folder: LakeFolder) -> Iterator[None]:
    """Writes nothing, so it works on a read-only lake."""

    def commit() -> str:
        return f"a commit to {folder.root}"

    key = (threading.get_ident(), folder.root)
    with ExitStack() as held:
        # Queueing again inside our own lock would deadlock with a waiting commit.
        if not _reading[key] and (folder.private / "files.lock").exists():
            with ExitStack() as queue:
                with suppress(FileNotFoundError):
                    queue.enter_context(_locked(folder.private / "queue.lock", False, commit))
                held.enter_context(_locked(folder.private / "files.lock", False, commit))
        _reading[key] += 1
        try:
            yield
        finally:
            _reading[key] -= 1
