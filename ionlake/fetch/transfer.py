"""One download: into a part file, resumed after a break, and renamed only when it is whole."""

import errno
import os
import re
import shutil
from datetime import timedelta
from pathlib import Path

import httpx

from ionlake.fetch.addresses import name_of
from ionlake.fetch.body import decompressed, is_compressed, marks_its_end
from ionlake.fetch.cache import Cache
from ionlake.fetch.meter import Meter
from ionlake.fetch.web import Missing, Setback, Web, http_date
from ionlake.ingest.text.file_kind import is_web_page

_CONTENT_RANGE = re.compile(r"bytes (\d+)-(\d+)/(\d+)")
_PAGE_START_BYTES = 4096
_WHOLE_FILE = (200, 203)  # 203 is how a proxy says that it passed the reply on
# A file changed just before it was sent could change again under the same date (RFC 7232, 2.2.2).
_SETTLED = timedelta(seconds=60)


class Transfer:
    """The download of one URL. `within` is a folder that no redirect may leave."""

    def __init__(self, web: Web, cache: Cache, address: str, within: str, meter: Meter) -> None:
        self._web, self._cache, self._meter = web, cache, meter
        self._address, self._within = address, within
        self._part = cache.state("part", address)
        self._furthest = self._have()
        self._unconfirmed: int | None = None  # the length of a reply that did not mark its end

    def run(self) -> None:
        """Puts the whole file in its place in the cache."""
        self._part.parent.mkdir(parents=True, exist_ok=True)
        try:
            self._web.persist(self._address, self._attempt)
            target = self._cache.path(self._address)
            target.parent.mkdir(parents=True, exist_ok=True)
            self._part.replace(target)
        except (OSError, Missing):
            self._discard()  # on a full disk, the lake may need the room
            raise
        self._cache.forget(self._address, "edition", "doubted")

    def _attempt(self) -> None:
        have = self._have()
        validator, whole = self._cache.recall("edition", self._address) or (None, None)
        # Without a validator the rest could be of another edition. It is then asked for only to
        # learn whether there is any.
        asks_for_rest = have and (validator or have == self._unconfirmed)
        headers = {"Range": f"bytes={have}-"} if asks_for_rest else {}
        if headers and validator:
            headers["If-Range"] = validator
        with self._web.request("GET", self._address, headers, self._within) as reply:
            start, size = _start_and_size(reply)
            ends_here = reply.headers.get("Content-Range") in (None, f"bytes */{have}")
            if reply.status_code == 416 and ends_here and have in (whole, self._unconfirmed):
                return
            continues = start == have and whole in (None, size) and not is_compressed(reply)
            if start == 0:
                self._discard()
                if not is_compressed(reply):
                    self._cache.remember("edition", self._address, [_validator(reply), size])
            elif not (continues and validator and validator == _validator(reply)):
                self._discard()
                self._unconfirmed = None
                raise Setback("the server did not send the rest of the same file")
            self._receive(reply, start, size)
        self._check_whole(reply, size)

    def _receive(self, reply: httpx.Response, have: int, size: int | None) -> None:
        """Appends the reply's body to the part file."""
        if size and shutil.disk_usage(self._part.parent).free < size - have:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        # Some servers call a .gz file a compressed reply; its bytes are wanted as they are.
        as_sent = name_of(self._address).lower().endswith(".gz")
        with self._part.open("ab") as file:
            try:
                for chunk in reply.iter_raw() if as_sent else decompressed(reply):
                    self._web.pause()
                    have += file.write(chunk)
                    file.flush()  # what has come survives Ctrl-C
                    self._meter.count(self._address, len(chunk), have, size)
            except httpx.RequestError as error:
                raise self._setback(self._web.cause_of(error), have) from None
            os.fsync(file.fileno())  # or a power cut could leave a short file under the real name

    def _check_whole(self, reply: httpx.Response, size: int | None) -> None:
        if _is_error_page(self._part, reply):
            page = "the server sent a web page in place of the file"
            raise Missing(f"{self._address}: {page}; check the URL in a browser")
        have = self._have()
        if size is not None and have != size:
            raise self._setback(f"the server sent {have:,} of {size:,} bytes", have)
        if size is None and not marks_its_end(reply) and have != self._unconfirmed:
            # A cut would look just like this end, so a second reply must agree.
            self._unconfirmed = have
            raise self._setback("the server does not say where the file ends", have)

    def _setback(self, cause: str, have: int) -> Setback:
        gained, self._furthest = have > self._furthest, max(have, self._furthest)
        return Setback(cause, gained)

    def _have(self) -> int:
        return self._part.stat().st_size if self._part.exists() else 0

    def _discard(self) -> None:
        self._cache.forget(self._address, "part", "edition")


def stated_size(reply: httpx.Response) -> int | None:
    """The size of the whole file, if the reply gives it."""
    return _start_and_size(reply)[1]


def _start_and_size(reply: httpx.Response) -> tuple[int, int | None]:
    """Where in the file the body starts (-1 if that is unclear), and the file's size."""
    if reply.status_code not in _WHOLE_FILE:
        found = _CONTENT_RANGE.fullmatch(reply.headers.get("Content-Range", ""))
        return (int(found[1]), int(found[3])) if found else (-1, None)
    length = reply.headers.get("Content-Length", "")
    return 0, int(length) if length.isdecimal() and not is_compressed(reply) else None


def _validator(reply: httpx.Response) -> str | None:
    """What is sure to change when a byte of the file does: a strong ETag, else an old date."""
    found: str = reply.headers.get("ETag", "")
    if not found:
        found = reply.headers.get("Last-Modified", "")
        changed, sent = http_date(found), http_date(reply.headers.get("Date", ""))
        if not changed or not sent or sent - changed < _SETTLED:
            return None
    return found if found.isascii() and not found.upper().startswith("W/") else None


def _is_error_page(path: Path, reply: httpx.Response) -> bool:
    with path.open("rb") as file:
        start = file.read(_PAGE_START_BYTES)
    says_html = reply.headers.get("Content-Type", "").lower().startswith("text/html")
    starts_with_tag = re.match(rb"\s*<(?!\?xml|Product_)", start) is not None
    return is_web_page(start) or (says_html and starts_with_tag)
