"""Joins reads of neighbouring bytes into one request.

DuckDB asks for the columns of a row group from several threads at once, in ranges that touch or
overlap. Each read waits a moment for such neighbours.
"""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from dataclasses import dataclass, field

# Our choices. Both cost far less than another request over the internet.
_LINGER_S = 0.01
_GAP_BYTES = 4096


@dataclass(eq=False)
class _Read:
    path: str
    start: int
    stop: int
    outcome: Future[bytes] = field(default_factory=Future)


class Gatherer:
    """Calls `fetch(path, start, stop)` once for each cluster of reads."""

    def __init__(self, fetch: Callable[[str, int, int], bytes]) -> None:
        self._fetch, self._lock = fetch, threading.Lock()
        self._waiting: list[_Read] = []
        self._sent: list[_Read] = []

    def read(self, path: str, start: int, stop: int) -> bytes:
        own = _Read(path, start, stop)
        with self._lock:
            covering = (
                r for r in self._sent if r.path == path and r.start <= start < stop <= r.stop
            )
            if not (request := next(covering, None)):
                self._waiting.append(own)
        if request:
            return request.outcome.result()[start - request.start : stop - request.start]
        time.sleep(_LINGER_S)
        self._send_with_neighbours(own)
        return own.outcome.result()

    def _send_with_neighbours(self, own: _Read) -> None:
        """Fetches this read and those near it, unless another thread has taken it along."""
        with self._lock:
            if own not in self._waiting:
                return
            request, cluster = _Read(own.path, own.start, own.stop), list[_Read]()
            while near := [read for read in self._waiting if _are_near(read, request)]:
                cluster += near
                self._waiting = [read for read in self._waiting if read not in near]
                request.start = min(read.start for read in cluster)
                request.stop = max(read.stop for read in cluster)
            self._sent.append(request)
        try:
            content = self._fetch(request.path, request.start, request.stop)
        except BaseException as error:
            for read in (request, *cluster):
                read.outcome.set_exception(error)
        else:
            for read in (request, *cluster):
                read.outcome.set_result(
                    content[read.start - request.start : read.stop - request.start]
                )
        with self._lock:
            self._sent.remove(request)


def _are_near(one: _Read, other: _Read) -> bool:
    gap = max(one.start, other.start) - min(one.stop, other.stop)
    return one.path == other.path and gap <= _GAP_BYTES
