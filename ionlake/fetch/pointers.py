"""The files that a label points to, and their URLs."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from ionlake.errors import FetchError, InputError
from ionlake.fetch.addresses import child, name_of, parent
from ionlake.fetch.listing import is_plain_name
from ionlake.fetch.remote import Remote
from ionlake.ingest.labels import read_label
from ionlake.ingest.pds3.block import INCLUDE, Block, members
from ionlake.ingest.pds3.pointers import data_pointers


class Pointers(NamedTuple):
    """File names as a label writes them."""

    data: tuple[str, ...] = ()
    formats: tuple[str, ...] = ()


def pointers_in(path: Path) -> Pointers:
    """Those of a label or format file. A damaged one has none: ingesting it says what is wrong."""
    try:
        root = read_label(path).root
    except InputError:
        return Pointers()
    data = filter(None, (pointer.file_name for pointer in data_pointers(root)))
    return Pointers(tuple(dict.fromkeys(data)), tuple(dict.fromkeys(_format_names(root))))


def _format_names(block: Block) -> Iterator[str]:
    if block.kind == INCLUDE:
        yield from members(block.values["FILE_NAME"])
    for name, value in block.pointers:
        if name.endswith("STRUCTURE"):
            yield from members(value)
    for each in block.children:
        yield from _format_names(each)


def _plain_parts(name: str) -> list[str]:
    """The pointer's folders and file name; only the last, if they would lead up or away."""
    parts = re.split(r"[/\\\]]", name.removesuffix(";1"))
    if all(map(is_plain_name, parts)) and "]" not in name:
        return parts
    return parts[-1:] if is_plain_name(parts[-1]) else []


def data_addresses(remote: Remote, label: str, name: str) -> Iterator[str]:
    """Where a file that the label names may be, likeliest first. Never above the label's folder."""
    parts, folder = _plain_parts(name), parent(label)
    if len(parts) > 1:
        yield from _spellings(folder, "/".join(parts))
    if not parts:
        return
    listed = listing_around(remote, label)
    if listed is None:
        yield from _spellings(folder, parts[-1])
    else:
        wanted = parts[-1].lower()
        yield from (child(folder, n) for n in listed if n.lower() in (wanted, f"{wanted}.gz"))


def format_addresses(remote: Remote, label: str, name: str) -> Iterator[str]:
    """Beside the label, then in a LABEL folder there or above, as PDS3 has it."""
    yield from data_addresses(remote, label, name)
    folder, below = parent(label), None
    while folder != below and (parts := _plain_parts(name)):
        yield from _spellings(folder, f"LABEL/{parts[-1]}")
        folder, below = parent(folder), folder


def listing_around(remote: Remote, address: str) -> list[str] | None:
    """The names in a file's folder; None if the server gives no listing that has the file."""
    try:
        names = remote.names(parent(address))
    except FetchError:
        return None
    return names if names and name_of(address) in names else None


def _spellings(folder: str, name: str) -> list[str]:
    """Labels name files in capitals, which many servers keep in lower case."""
    return [child(folder, each) for each in dict.fromkeys([name, name.lower(), name.upper()])]
