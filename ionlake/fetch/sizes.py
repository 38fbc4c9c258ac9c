"""A dry run: the files that fetching would bring, and their sizes."""

import tempfile
from collections.abc import Iterable, Iterator, Sequence
from functools import cache
from pathlib import Path

from ionlake.errors import FetchError
from ionlake.fetch.addresses import child, name_of, parent
from ionlake.fetch.cache import Cache
from ionlake.fetch.gather import labels_beside
from ionlake.fetch.items import Item
from ionlake.fetch.meter import Meter
from ionlake.fetch.pointers import data_addresses, format_addresses, listing_around, pointers_in
from ionlake.fetch.remote import Remote
from ionlake.fetch.threads import InOrder
from ionlake.fetch.web import Refused


def sizes(remote: Remote, items: Sequence[Item]) -> dict[str, int | FetchError | None]:
    """The size of each file that fetching would bring, by URL; None where it is not told."""
    size = cache(remote.size)  # many items share a format file

    def of_item(item: Item) -> dict[str, int | FetchError | None]:
        found: dict[str, int | FetchError | None] = {}
        try:
            for places in _companions(remote, item):
                for address in places:
                    try:
                        found[address] = size(address, item.within)
                        break
                    except Refused:
                        continue
            for address in item.files or item.labels:
                found[address] = size(address, item.within)
        except FetchError as error:
            found[item.addresses[-1]] = error
        return found

    return {a: size for each in InOrder(of_item, items).results() for a, size in each.items()}


def _companions(remote: Remote, item: Item) -> Iterator[Iterable[str]]:
    """For each file that comes with the item, the places where it may be.

    Only a label that the user named is read. For others, the folder's format files stand in.
    """
    yield from ([label] for label in item.labels)
    first = item.addresses[0]
    if item.named and item.files:
        yield labels_beside(remote, first)
    if item.named and not item.files:
        with tempfile.TemporaryDirectory() as scratch:
            aside = Remote(remote.web, Cache(Path(scratch)), Meter(), dry_run=True)
            pointers = pointers_in(remote.at_hand(first) or aside.file(first))
        yield from (data_addresses(remote, first, name) for name in pointers.data)
        yield from (format_addresses(remote, first, name) for name in pointers.formats)
    elif item.labels and name_of(first).lower().endswith(".lbl"):
        names = listing_around(remote, first) or ()
        yield from ([child(parent(first), n)] for n in names if n.lower().endswith(".fmt"))
