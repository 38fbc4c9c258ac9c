"""Kernel locks on files. They end with their process, so a dead holder blocks nobody."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO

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
    deadline, held = time.monotonic() + patience_s, False
    with path.open("ab" if alone else "rb", buffering=0) as file:
        _open.add(file)
        try:
            while not (held := _take(file, alone)) and time.monotonic() < deadline:
                time.sleep(_POLL_S)
            yield held
        finally:
            _open.discard(file)
            if held and not file.closed:
                _release(file)


def _no_locks(file: IO[bytes], error: Exception) -> LakeError:
    return LakeError(f"{file.name}: this file system gives no locks ({error})")


# `_take` takes the lock without waiting, and returns False if another holds it.
if sys.platform == "win32":
    import portalocker

    def _take(file: IO[bytes], alone: bool) -> bool:
        mode = portalocker.LOCK_EX if alone else portalocker.LOCK_SH
        try:
            portalocker.lock(file, mode | portalocker.LOCK_NB)
        except portalocker.AlreadyLocked:
            return False
        except portalocker.LockException as error:
            raise _no_locks(file, error) from None
        return True

    def _release(file: IO[bytes]) -> None:
        portalocker.unlock(file)

else:
    # portalocker would make this same call, but importing it adds a tenth to a short query.
    import fcntl

    def _take(file: IO[bytes], alone: bool) -> bool:
        try:
            fcntl.flock(file, (fcntl.LOCK_EX if alone else fcntl.LOCK_SH) | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            return False
        except OSError as error:
            raise _no_locks(file, error) from None
        return True

    def _release(file: IO[bytes]) -> None:
        fcntl.flock(file, fcntl.LOCK_UN)
