"""Folders and files by URL, from a server through the cache, or from a local mirror."""

import errno
import os
import threading
from collections import defaultdict
from functools import partial
from pathlib import Path

from ionlake.errors import FetchError
from ionlake.fetch.addresses import local_path, server_of, without_query
from ionlake.fetch.body import decompressed
from ionlake.fetch.cache import Cache
from ionlake.fetch.listing import could_follow, is_plain_name, listed_names
from ionlake.fetch.meter import Meter
from ionlake.fetch.sharing import Claims, sole_downloader
from ionlake.fetch.transfer import Transfer, stated_size
from ionlake.fetch.web import Missing, Setback, Unreachable, Web

_LARGEST_LISTING_BYTES = 2**26


class _NoListing(FetchError):
    """Another page, such as a notice of maintenance, came in place of a known folder's listing."""


class Remote:
    """What one run asks of the archives. Threads share it."""

    def __init__(
        self, web: Web, cache: Cache, meter: Meter, *, refresh: bool = False, dry_run: bool = False
    ) -> None:
        self.web, self.cache, self.meter = web, cache, meter
        self.refresh, self.dry_run = refresh, dry_run
        self.claims = Claims(cache)
        self.notes: list[str] = []
        self.downloaded: set[str] = set()
        self._listings: dict[str, list[str] | FetchError | None] = {}
        self._listing_locks: dict[str, threading.Lock] = defaultdict(threading.Lock)
        self._moved: dict[str, str] = {}

    def names(self, folder: str, within: str = "") -> list[str] | None:
        """What a folder holds, with a slash after each folder; None if there is no such folder."""
        with self._listing_locks[folder]:
            if folder not in self._listings:
                try:
                    self._listings[folder] = self._list(folder, within)
                except FetchError as error:
                    self._listings[folder] = error
        if isinstance(found := self._listings[folder], FetchError):
            raise type(found)(*found.args)
        return found

    def moved_to(self, folder: str) -> str:
        """Where the listing of a folder came from, after redirects."""
        return self._moved.get(folder, folder)

    def at_hand(self, address: str) -> Path | None:
        """The whole file, if it needs no download."""
        if path := local_path(address):
            return path if path.is_file() else None
        path = self.cache.path(address)
        stale = self.refresh or self.cache.recall("doubted", address)
        if stale and address not in self.downloaded:
            return None
        return path if os.path.isfile(path) else None  # noqa: PTH113 (Path's raises on a long name)

    def file(self, address: str, within: str = "") -> Path:
        """The whole file, downloaded if need be. No other run deletes it while this one lasts."""
        if not self.dry_run and not local_path(address):
            self.claims.add(address)
        if path := self.at_hand(address):
            return path
        if path := local_path(address):
            raise Missing(f"{path}: no such file")
        try:
            with sole_downloader(self.web, self.cache, address):
                if not self.at_hand(address):
                    Transfer(self.web, self.cache, address, within, self.meter).run()
                    self.downloaded.add(address)
        except Unreachable:
            if self.refresh or not self.cache.path(address).is_file():  # a doubted copy will do
                raise
        except OSError as error:
            advice = "set $IONLAKE_CACHE to another folder"
            if error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
                advice = f"make room, add --drop-downloads or {advice}"
            cause = f"cannot write to the cache {self.cache.root}: {error.strerror}"
            raise self.web.failure(address, cause, f"{advice}, and run the command again") from None
        return self.cache.path(address)

    def size(self, address: str, within: str = "") -> int | None:
        """The file's size in bytes, without downloading it; None if the server does not say."""
        if local_path(address) or self.at_hand(address):
            return self.file(address).stat().st_size

        def ask(method: str) -> int | None:
            with self.web.request(method, address, within=within) as reply:
                return stated_size(reply)

        try:
            return self.web.persist(address, lambda: ask("HEAD"))
        except (Missing, Unreachable):
            raise
        except FetchError:  # not every server knows HEAD; this reply's body is never read
            return self.web.persist(address, lambda: ask("GET"), patient=False)

    def _list(self, folder: str, within: str) -> list[str] | None:
        """The listing as it is now, so that new versions show; failing that, the saved one."""
        if path := local_path(folder):
            return _local_names(path)
        saved = self.cache.recall("listing", folder)
        earlier: list[str] | None = saved["names"] if saved else None
        read = partial(self._read, folder, within, earlier or [], [])
        try:
            names = self.web.persist(folder, read, patient=not saved)
        except Missing:
            names = None
        except FetchError as error:
            if not saved:
                raise
            how = "sent other pages" if isinstance(error, _NoListing) else "did not answer"
            self.notes.append(f"{server_of(folder)} {how}; used an earlier run's listings")
            return earlier
        # A folder that seems to be gone keeps its saved listing, which offline runs need.
        if not self.dry_run and saved != {"names": names} and (names is not None or not earlier):
            self.cache.remember("listing", folder, {"names": names})
        return names

    def _read(
        self, folder: str, within: str, earlier: list[str], unended: list[list[str] | None]
    ) -> list[str] | None:
        """One attempt at a listing. `unended` collects what pages without an end have listed."""
        body = bytearray()
        with self.web.request("GET", folder, within=within) as reply:
            for chunk in decompressed(reply):
                body += chunk
                if len(body) > _LARGEST_LISTING_BYTES:
                    raise FetchError(f"{folder}: the reply is too long to be a folder's listing")
        page = body.decode(errors="replace")
        at = without_query(str(reply.url)).rpartition("/")[0] + "/"
        names = listed_names(page, at)
        if "Content-Length" not in reply.headers and "</html>" not in page.lower():
            if names not in unended:
                unended.append(names)
                raise Setback("the listing is cut short")
            self.notes.append(f"{folder}: its listing may be cut short, so files may be missing")
            names = sorted({*(names or ()), *earlier}) or None
        if not could_follow(page, names or (), earlier):
            raise _NoListing(folder)
        self._moved[folder] = at
        return names


def _local_names(folder: Path) -> list[str] | None:
    try:
        entries = [entry for entry in folder.iterdir() if is_plain_name(entry.name)]
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise FetchError(f"{folder}: {error.strerror}") from None
    return sorted(entry.name + "/" * entry.is_dir() for entry in entries)
