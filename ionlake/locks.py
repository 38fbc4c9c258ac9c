"""Kernel locks on files. They end with their process, so a dead holder blocks nobody."""

import os
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

import portalocker

from ionlake.errors import LakeError

_POLL_S = 0.002
_open: set[IO[bytes]] = set()


def _leave_to_parent() -> None:
    """A forked child, as in a process pool, would otherwise hold its parent's locks for good."""
    for file in _open:
        file.close()
    _open.clear()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_leave_to_parent)


@contextmanager
def try_lock(path: Path, alone: bool, patience_s: float) -> Iterator[bool]:
    """Holds the lock if it can be had in that time, and says whether it could.

    A lock that is held `alone` excludes all others and creates its file. A shared one does neither.
    """
    mode = portalocker.LOCK_EX if alone else portalocker.LOCK_SH
    deadline, held = time.monotonic() + patience_s, False
    with path.open("ab" if alone else "rb", buffering=0) as file:
        _open.add(file)
        try:
            while not (held := _take(file, mode)) and time.monotonic() < deadline:
                time.sleep(_POLL_S)
            yield held
        finally:
            _open.discard(file)
            if held and not file.closed:
                portalocker.unlock(file)


def _take(file: IO[bytes], mode: portalocker.LockFlags) -> bool:
    """Takes the lock without waiting; False if another holds it."""
    try:
        portalocker.lock(file, mode | portalocker.LOCK_NB)
    except portalocker.AlreadyLocked:
        return False
    except portalocker.LockException as error:
        raise LakeError(f"{file.name}: this file system gives no locks ({error})") from None
    return True
