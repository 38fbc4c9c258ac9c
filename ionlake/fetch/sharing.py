"""What keeps the runs that share a cache out of each other's way."""

import shutil
import threading
import uuid
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from ionlake.errors import FetchError, LakeError
from ionlake.fetch.cache import Cache, digest
from ionlake.fetch.web import Web
from ionlake.locks import try_lock

_PATIENCE_S = 10.0  # for a lock that is held only for an instant


@contextmanager
def sole_downloader(web: Web, cache: Cache, address: str) -> Iterator[None]:
    """Keeps other threads and processes from the part file of this URL."""
    path = cache.lock_file(address)
    path.parent.mkdir(parents=True, exist_ok=True)
    while True:
        try:
            with try_lock(path, True, 0) as held:
                if held:
                    yield
                    return
        except LakeError as error:
            raise FetchError(f"{error}; set $IONLAKE_CACHE to another folder") from None
        web.pause(0.02)


class Claims:
    """The files of the cache that one run still needs, which no other run deletes.

    Each run has a folder with an empty file for each claim, and a lock that ends with the run.
    In a cache that cannot be written or locked, nothing is claimed and nothing is deleted.
    """

    def __init__(self, cache: Cache) -> None:
        self._cache = cache
        self._all = cache.root / ".state" / "claims"
        self._own = self._all / uuid.uuid4().hex
        self._threads, self._alive = threading.Lock(), ExitStack()

    def add(self, address: str) -> None:
        """Claims the file. Do this before looking whether it is there."""
        with suppress(OSError, LakeError), self._turn():
            if not self._own.exists():
                for ended in [run for run in self._all.glob("*/") if not _is_running(run)]:
                    shutil.rmtree(ended, ignore_errors=True)
                self._own.mkdir()
                self._alive.enter_context(try_lock(self._own / "running", True, 0))
            (self._own / digest(address)).touch()

    def drop(self, address: str) -> None:
        """Gives up the claim, and deletes the file unless another run has claimed it too."""
        with suppress(OSError, LakeError), self._turn() as held:
            (self._own / digest(address)).unlink(missing_ok=True)
            others = self._all.glob(f"*/{digest(address)}")
            if held and not any(_is_running(claim.parent) for claim in others):
                self._cache.path(address).unlink()

    def close(self) -> None:
        """Gives up every claim."""
        with self._threads:
            self._alive.close()
            shutil.rmtree(self._own, ignore_errors=True)

    @contextmanager
    def _turn(self) -> Iterator[bool]:
        """A block in which no other run claims or deletes; False if the turn never came."""
        self._all.mkdir(parents=True, exist_ok=True)
        with self._threads, try_lock(self._all.with_suffix(".lock"), True, _PATIENCE_S) as held:
            yield held


def _is_running(run: Path) -> bool:
    with suppress(FileNotFoundError), try_lock(run / "running", False, 0) as free:
        return not free
    return False
