"""One command's downloads: what there is to fetch, and then the files as they arrive."""

from collections.abc import Callable, Container, Iterator, Sequence
from contextlib import closing, contextmanager
from functools import partial

from ionlake.errors import FetchError
from ionlake.fetch.addresses import address_table, tidied
from ionlake.fetch.archive import Archive, Period, Request
from ionlake.fetch.cache import Cache, cache_folder
from ionlake.fetch.folders import items_at
from ionlake.fetch.gather import Gathered, gather
from ionlake.fetch.items import Item
from ionlake.fetch.meter import Meter
from ionlake.fetch.options import DownloadOptions
from ionlake.fetch.remote import Remote
from ionlake.fetch.search import Found, Search
from ionlake.fetch.threads import CONNECTIONS, InOrder
from ionlake.fetch.web import Unreachable, Web

_LARGEST_BATCH = 256
_AHEAD_WHEN_DROPPING = 4 * CONNECTIONS  # items in the cache at once


@contextmanager
def connected(options: DownloadOptions) -> Iterator[Remote]:
    """Access to the archives. Leaving the block stops every download."""
    if not 0 < options.timeout < 1e6:
        raise FetchError("the timeout must be a positive number of seconds")
    web, cache, meter = Web(options.timeout), Cache(cache_folder()), Meter(options.progress)
    remote = Remote(web, cache, meter, refresh=options.refresh, dry_run=options.dry_run)
    with closing(remote.claims), closing(web):
        yield remote


def find_in_archives(
    remote: Remote, archives: Sequence[Archive], request: Request, mirror: str | None
) -> Found:
    """The items that the request asks of each archive."""
    table = address_table(archives, mirror)
    table = {name: remote.web.without_login(address) for name, address in table.items()}

    def search(archive: Archive, period: Period) -> Found:
        optional = bool(archive.accompanies and period.event)
        search = Search(remote, table, period, optional, request.also)
        archive.finder()(search)
        return search.found

    searches = [partial(search, a, period) for a in archives for period in a.periods(request)]
    return _together(remote, searches, at_once=True)


def find_at_addresses(remote: Remote, typed: Sequence[str]) -> Found:
    """The items at the URLs that a user gave."""

    def search(address: str) -> Found:
        return items_at(remote, remote.web.without_login(tidied(address)))

    return _together(remote, [partial(search, address) for address in typed], at_once=False)


def _together(remote: Remote, searches: Sequence[Callable[[], Found]], at_once: bool) -> Found:
    """What all the searches find, each thing once. Raises only if no server could be reached."""

    def attempt(search: Callable[[], Found]) -> Found | FetchError:
        try:
            return search()
        except FetchError as error:
            return error

    results = InOrder(attempt, searches).results() if at_once else [*map(attempt, searches)]
    found = Found()
    for result in results:
        found.add(Found(failures=[str(result)]) if isinstance(result, FetchError) else result)
    unreachable = [result for result in results if isinstance(result, Unreachable)]
    if unreachable and not found.items:
        raise unreachable[0]
    return Found(
        [*dict.fromkeys(found.items)],
        [*dict.fromkeys([*remote.notes, *found.notes])],
        [*dict.fromkeys(found.failures)],
        found.passed_over,
    )


def arrivals(
    remote: Remote, items: Sequence[Item], held: Container[str], dropping: bool
) -> Iterator[list[tuple[Item, Gathered]]]:
    """The items in order, in batches of those that are ready. The later ones go on downloading."""

    def fetch(item: Item) -> Gathered:
        at_hand = any(each in held for each in item.addresses) or remote.at_hand(item.addresses[-1])
        remote.meter.begin(downloads=not at_hand)
        return gather(remote, held, item)

    remote.meter.expect(len(items))
    if dropping:  # half are ingested while the other half download
        return InOrder(fetch, items, _AHEAD_WHEN_DROPPING).batches(_AHEAD_WHEN_DROPPING // 2)
    return InOrder(fetch, items).batches(_LARGEST_BATCH)
