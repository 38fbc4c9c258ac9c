"""Reads ranges of bytes from a web server, with the downloader's retries and messages."""

import re
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from typing import TypeVar
from urllib.parse import urlsplit

import httpx

from ionlake.errors import FetchError
from ionlake.fetch.addresses import child
from ionlake.fetch.body import decompressed, marks_its_end
from ionlake.fetch.options import DEFAULT_TIMEOUT_S
from ionlake.fetch.web import Missing, Setback, Web

Result = TypeVar("Result")
Sink = Callable[[int, bytes], None]  # takes each part of a file, after its offset

# These are our own choices.
_CONNECTIONS = 24
_POLL_S = 0.05
_AFTER_INTERRUPT_S = 1.0  # for this long, DuckDB's other threads may still begin reads


class IgnoresRanges(Exception):
    """The server sends whole files only."""


class Http:
    """The files below one URL. Threads share it, and it connects anew if used after `close`."""

    def __init__(self, url: str) -> None:
        self._url, self._web = url, _new_web()
        self._connections = threading.BoundedSemaphore(_CONNECTIONS)
        self._interrupted_at = float("-inf")

    def read(
        self, path: str, start: int, stop: int, *, fresh: bool = False, patient: bool = True
    ) -> bytes:
        """These bytes of a file, or fewer if it ends first. An empty `path` is the URL itself.

        Unless they are the file's first, a server without ranges raises IgnoresRanges. `fresh` asks
        proxies not to answer from their caches.
        """
        headers = {"Range": f"bytes={start}-{stop - 1}"}
        headers |= {"Cache-Control": "no-cache"} if fresh else {}

        def received(reply: httpx.Response) -> bytes:
            if reply.status_code == 416:
                return b""
            if reply.status_code != 206:
                if start:
                    raise IgnoresRanges
                return b"".join(_parts(reply, stop))
            sent = re.fullmatch(
                r"bytes (\d+)-(\d+)/(\d+|\*)", reply.headers.get("Content-Range", "")
            )
            if not sent or int(sent[1]) != start:
                raise Setback("the server sent another part than was asked for")
            content = b"".join(_parts(reply, stop - start))
            if len(content) < min(int(sent[2]) + 1, stop) - start:
                raise Setback("the reply was cut short")
            return content

        return self._get(path, headers, received, patient)

    def stream(self, path: str, size: int, sink: Sink) -> None:
        """Downloads a whole file, but no more than `size` bytes of it."""

        def received(reply: httpx.Response) -> None:
            at = 0
            for part in _parts(reply, size):
                sink(at, part)
                at += len(part)
            if at < size and not marks_its_end(reply):
                raise Setback("the reply was cut short")

        self._get(path, {}, received, patient=True)

    def interrupt(self) -> None:
        """Makes the reads that are under way raise KeyboardInterrupt."""
        self._interrupted_at = time.monotonic()

    def close(self) -> None:
        web, self._web = self._web, _new_web()
        web.close()

    def _get(
        self,
        path: str,
        headers: dict[str, str],
        received: Callable[[httpx.Response], Result],
        patient: bool,
    ) -> Result:
        web = self._web
        parts = urlsplit(web.without_login(self._url))
        shown = child(parts._replace(query="").geturl(), path)
        url = f"{shown}?{parts.query}" if parts.query else shown

        def attempt() -> Result:
            with self._connections, web.request("GET", url, headers) as reply:
                return received(reply)

        try:
            return self._interruptibly(lambda: web.persist(shown, attempt, patient))
        except Missing:
            raise FileNotFoundError(shown) from None
        except FetchError as error:  # the query may hold a token
            raise type(error)(str(error).replace(url, shown)) from None

    def _interruptibly(self, call: Callable[[], Result]) -> Result:
        """Calls it in another thread. Ctrl-C cannot wake DuckDB's own from a stalled socket."""
        outcome: Future[Result] = Future()
        since = time.monotonic() - _AFTER_INTERRUPT_S

        def work() -> None:
            try:
                outcome.set_result(call())
            except BaseException as error:
                outcome.set_exception(error)

        threading.Thread(target=work, daemon=True).start()
        while not wait([outcome], _POLL_S).done:
            if self._interrupted_at > since:
                raise KeyboardInterrupt
        return outcome.result()


def _new_web() -> Web:
    return Web(DEFAULT_TIMEOUT_S, advice="check the network and the URL")


def _parts(reply: httpx.Response, most: int) -> Iterator[bytes]:
    """The body, up to that many bytes. Reading it to its end keeps the connection for the next."""
    for part in decompressed(reply):
        yield part[:most]
        most -= len(part)
        if most < 0:
            return
