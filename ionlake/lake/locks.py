"""The four locks by which readers and the writer share a lake.

- `writer` is held for a whole run.
- `commit` is held alone while files move, and shared while a reader looks at what is there.
- `files` is shared by readers for as long as they read. Only a commit that replaces or deletes
  something takes it, so adding never waits for a reader.
- `queue` keeps new readers out for a moment, so that such a commit gets its turn.
"""

import logging
import os
import platform
import threading
import time
from collections import Counter
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ionlake.errors import LakeError
from ionlake.lake.durable import unique_name
from ionlake.lake.folder import LakeFolder
from ionlake.locks import try_lock

_log = logging.getLogger("ionlake")
_QUIET_WAIT_S = 2.0
_reading: Counter[tuple[int, Path]] = Counter()  # open readers by thread and lake


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_reading.clear)


class ReadersInTheWayError(LakeError):
    """Files could not be replaced, as queries or connections were still reading them."""


@contextmanager
def _locked(
    path: Path, alone: bool, holder: Callable[[], str], quiet_s: float = _QUIET_WAIT_S
) -> Iterator[None]:
    """Waits for the lock, and after a quiet while says for whom."""
    for patience_s in (quiet_s, float("inf")):
        with try_lock(path, alone, patience_s) as held:
            if held:
                yield
                return
        _log.warning("waiting for %s", holder())


def _this_process(job: str) -> str:
    return f"{job}, process {os.getpid()} on {platform.node()}"


@contextmanager
def writer_lock(folder: LakeFolder, job: str) -> Iterator[None]:
    """Waits until no other process or thread writes to the lake."""
    note = folder.private / "writer.txt"  # not in the lock file, which Windows lets nobody read

    def holder() -> str:
        with suppress(OSError):
            return f"{note.read_text('utf-8', 'replace')}, which holds {folder.root}"
        return f"another writer, which holds {folder.root}"

    with _locked(folder.private / "writer.lock", True, holder, quiet_s=0.1):
        for name in ("queue", "files", "commit"):
            (folder.private / f"{name}.lock").open("ab").close()
        with suppress(OSError):  # only a courtesy to whoever waits
            note.write_text(_this_process(job), "utf-8")
        try:
            yield
        finally:
            with suppress(OSError):
                note.unlink()


@contextmanager
def moving_files(folder: LakeFolder, *, only_adding: bool) -> Iterator[None]:
    """A block in which the writer may move files. Unless it only adds, there are no readers."""
    with ExitStack() as held:
        if not only_adding:
            held.enter_context(_without_readers(folder))
        held.enter_context(
            _locked(folder.private / "commit.lock", True, lambda: "a query to start")
        )
        yield


@contextmanager
def _without_readers(folder: LakeFolder) -> Iterator[None]:
    """Waits for the lake's readers to finish, for at most `folder.wait_s`."""
    own_reader = _reading[threading.get_ident(), folder.root]
    deadline, told = time.monotonic() + (0 if own_reader else folder.wait_s), False
    while True:
        patience_s = min(_QUIET_WAIT_S, deadline - time.monotonic())
        with (
            _locked(folder.private / "queue.lock", True, lambda: "a query to start"),
            try_lock(folder.private / "files.lock", True, patience_s) as held,
        ):
            if held:
                yield
                return
        if own_reader:
            raise ReadersInTheWayError(
                f"{folder.root}: leave the `with lake.connect()` block before you replace or remove"
            )
        readers = " and ".join(open_connections(folder)) or "running queries"
        if time.monotonic() >= deadline:
            raise ReadersInTheWayError(
                f"{folder.root}: gave up replacing files after waiting {folder.wait_s:g} s for "
                f"{readers}. Nothing is lost; run it again, or wait longer with $IONLAKE_WAIT_S"
            )
        if not told:
            _log.warning("waiting up to %g s for %s on %s", folder.wait_s, readers, folder.root)
            told = True
        time.sleep(0.05)  # lets the readers in that have queued meanwhile


@contextmanager
def reading_files(folder: LakeFolder) -> Iterator[Callable[[], None]]:
    """A block in which no file is replaced. None is added until the given function is called.

    It writes nothing, so it works on a read-only lake.
    """

    def shared(name: str, stack: ExitStack) -> None:
        with suppress(FileNotFoundError, NotADirectoryError):  # no writer has been here yet
            path = folder.private / f"{name}.lock"
            stack.enter_context(_locked(path, False, lambda: f"a commit to {folder.root}"))

    key = (threading.get_ident(), folder.root)
    with ExitStack() as held, ExitStack() as looking:
        with ExitStack() as queue:
            if not _reading[key]:  # a commit in the queue would be waiting for this very thread
                shared("queue", queue)
            shared("files", held)
        shared("commit", looking)
        _reading[key] += 1
        try:
            yield looking.close
        finally:
            _reading[key] = max(0, _reading[key] - 1)


@contextmanager
def announced_connection(folder: LakeFolder) -> Iterator[None]:
    """Leaves this process's name for a writer that has to wait, if the lake can be written."""
    note = folder.private / f"{unique_name()}.connection"
    with ExitStack() as held:
        with suppress(OSError):
            note.write_text(_this_process("an open connection"), "utf-8")
            held.callback(note.unlink, missing_ok=True)
            held.enter_context(try_lock(note, False, _QUIET_WAIT_S))
        yield


def open_connections(folder: LakeFolder) -> Iterator[str]:
    """The announced connections that are still open. The notes of dead ones are deleted."""
    for note in folder.private.glob("*.connection"):
        with suppress(OSError):
            text = note.read_text("utf-8", "replace")
            with try_lock(note, True, 0) as abandoned:
                pass
            if abandoned:
                note.unlink()
            else:
                yield text
