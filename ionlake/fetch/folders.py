"""The items at a URL that a user gave: a file, a label, or all under a folder's listing."""

import re
from collections import defaultdict
from contextlib import suppress
from functools import partial
from pathlib import PurePosixPath

from ionlake.errors import FetchError
from ionlake.fetch.addresses import child, name_of, parent, without_query
from ionlake.fetch.items import Item, is_label, labels_by_stem, stem_of
from ionlake.fetch.pointers import pointers_in
from ionlake.fetch.remote import Remote
from ionlake.fetch.search import Found
from ionlake.fetch.threads import InOrder
from ionlake.fetch.web import Missing, Unreachable
from ionlake.ingest.files.walk import NO_TABLES

_DEEPEST = 16
_FILE_NAME = re.compile(r".*\.[a-z]\w{0,4}", re.IGNORECASE)  # a volume's name ends as in V2.0
_STANDS_FOR_ITS_FOLDER = re.compile(r"index\.html?|(bundle|collection).*\.(xml|lblx)")

Ancestors = tuple[list[str], ...]  # the listings of the folders above one


def items_at(remote: Remote, address: str) -> Found:
    """Everything that the URL stands for."""
    if _STANDS_FOR_ITS_FOLDER.fullmatch(name_of(address)):
        address = parent(address)
    if not name_of(address):
        return items_under(remote, without_query(address))
    if not _FILE_NAME.fullmatch(name_of(address)) and "?" not in address:
        try:
            return items_under(remote, f"{address}/")
        except Unreachable:
            raise
        except FetchError:
            pass  # then it is a file with an unusual name
    if is_label(name_of(address)):
        return Found([Item((), (address,), named=True)])
    return Found([Item((address,), named=True)])


def items_under(remote: Remote, top: str, *, confined: bool = True) -> Found:
    """The items in a folder and in the folders below it. No link leads out of it.

    If `confined`, no redirect does either.
    """
    if remote.names(top) is None:
        raise Missing(f"{top}: the server has no listing of such a folder; check it in a browser")
    found, within = Found(), remote.moved_to(top) if confined else ""
    level: dict[str, Ancestors] = {top: ()}
    while level:
        deeper: dict[str, Ancestors] = {}
        listings = InOrder(partial(_listing, remote, within), [*level]).results()
        for (folder, above), names in zip(level.items(), listings, strict=True):
            if isinstance(names, FetchError):
                found.failures.append(str(names))
            elif _runs_in_a_circle(names, above):
                found.notes.append(f"{folder} was left out: it leads back to a folder above")
            else:
                files = [name for name in names if not name.endswith("/")]
                found.add(_items_in(remote, folder, files, within))
                deeper |= {child(folder, n): (*above, names) for n in names if n.endswith("/")}
        level = deeper
    if not found.items and not found.failures:
        found.failures.append(f"{top}: its listing has no file that could hold a table")
    return found


def _listing(remote: Remote, within: str, folder: str) -> list[str] | FetchError:
    try:
        names = remote.names(folder, within)
    except FetchError as error:
        return error
    return Missing(f"{folder}: it is listed, but cannot be opened") if names is None else names


def _runs_in_a_circle(names: list[str], above: Ancestors) -> bool:
    """Whether the listing has recurred too often for chance, as under a link to its own parent."""
    has_folders = any(name.endswith("/") for name in names)
    return len(above) > _DEEPEST or (has_folders and above.count(names) >= 2)


def _items_in(remote: Remote, folder: str, names: list[str], within: str) -> Found:
    """A folder's files, each with the labels of its name. Documents and images are left."""
    labels = labels_by_stem(folder, names)
    data: dict[str, list[str]] = defaultdict(list)
    for name in names:
        if not is_label(name) and PurePosixPath(name.lower()).suffix not in NO_TABLES:
            data[stem_of(name)].append(name)
    paired = {stem_of(n) for n in names if not is_label(n) and not n.lower().endswith(".fmt")}
    lone = [label for stem in labels if stem not in paired for label in labels[stem]]
    # A file with no label of its name may belong to a label with no file of its name.
    claimed: set[str] = set()
    if not remote.dry_run and set(data) - set(labels):
        claimed.update(*InOrder(partial(_claims, remote, within), lone).results())
    items = [Item((), (label,), must_land=False, within=within) for label in lone]
    for stem, files in data.items():
        kept = (child(folder, n) for n in files if stem in labels or n.lower() not in claimed)
        if addresses := tuple(kept):
            items.append(Item(addresses, labels.get(stem, ()), must_land=False, within=within))
    taken = len(lone) + sum(len(files) + len(labels.get(stem, ())) for stem, files in data.items())
    return Found(items, passed_over=len(names) - taken)


def _claims(remote: Remote, within: str, label: str) -> set[str]:
    """The names of the label's data files, in lower case."""
    with suppress(FetchError):  # reported when the label's turn comes
        return {name.lower() for name in pointers_in(remote.file(label, within)).data}
    return set()
