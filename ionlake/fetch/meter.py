"""Counts downloaded bytes for a progress bar."""

import threading
import time
from collections.abc import Callable

_UPDATE_S = 0.1


class Meter:
    """Bytes so far, of a total in which each item not yet begun counts as an average one.

    Listings give no exact sizes, and asking for each would double the requests.
    """

    def __init__(self, show: Callable[[int, int], None] | None = None) -> None:
        self.received = 0  # in this run
        self._show, self._shown_at = show, 0.0
        self._lock = threading.Lock()
        self._files: dict[str, tuple[int, int]] = {}  # bytes so far, and the size
        self._done = self._known = self._waiting = self._begun = 0

    def expect(self, items: int) -> None:
        self._waiting += items

    def begin(self, downloads: bool) -> None:
        """One of the expected items has had its turn, or is about to."""
        with self._lock:
            self._waiting -= 1
            self._begun += downloads

    def count(self, address: str, chunk: int, done: int, size: int | None) -> None:
        """A chunk has arrived, after which the file has `done` bytes."""
        with self._lock:
            done_before, size_before = self._files.get(address, (0, 0))
            self._files[address] = done, size or done
            self.received += chunk
            self._done += done - done_before
            self._known += (size or done) - size_before
            if self._show and (done == size or time.monotonic() - self._shown_at > _UPDATE_S):
                self._shown_at = time.monotonic()
                self._show(
                    self._done, self._known + self._known * self._waiting // (self._begun or 1)
                )
