"""The names in a web page that lists a folder."""

import re
from collections.abc import Sequence
from html.parser import HTMLParser
from pathlib import PurePosixPath
from urllib.parse import unquote, urljoin, urlsplit

from ionlake.errors import FetchError
from ionlake.fetch.addresses import parent, tidied

# An empty listing differs from an error page only by such words.
_LISTING_WORDS = re.compile(r"Index of|Directory listing|Parent Directory", re.IGNORECASE)
_TITLE = re.compile(r"<title>\s*(Index of|Directory listing for)", re.IGNORECASE)


class _Links(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.targets: list[str] = []

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        if tag == "a":
            self.targets += [value for name, value in attrs if name == "href" and value]


def listed_names(page: str, folder: str) -> list[str] | None:
    """What the page links to directly inside `folder`, sorted; None if the page is no listing.

    The name of a folder ends in a slash. Links that lead anywhere else are left out.
    """
    links = _Links()
    links.feed(page.replace("<![", "<!"))  # older Pythons fail on a section that they do not know
    folder = tidied(folder)
    names = {name for link in links.targets if (name := _name_inside(link, folder))}
    return sorted(names) if names or _LISTING_WORDS.search(page) else None


def could_follow(page: str, names: Sequence[str], earlier: Sequence[str]) -> bool:
    """Whether a page with these names could list a folder that held the `earlier` ones.

    A maintenance page may have links too, but not to the folder's kinds of file.
    """

    def kinds(some: Sequence[str]) -> set[str]:
        suffixes = {PurePosixPath(name).suffix.lower() for name in some}
        return {*some, *suffixes} - {"", ".htm", ".html"}

    return bool(not earlier or kinds(names) & kinds(earlier) or (names and _TITLE.search(page)))


def _name_inside(link: str, folder: str) -> str | None:
    try:
        address = tidied(urljoin(folder, link.strip()))
    except (ValueError, FetchError):
        return None
    if urlsplit(address).query or parent(address) != folder:
        return None
    escaped = address.removeprefix(folder)
    name = unquote(escaped.removesuffix("/"), errors="surrogateescape")
    return name + "/" * escaped.endswith("/") if is_plain_name(name) else None


def is_plain_name(name: str) -> bool:
    """Whether it names one thing inside a folder, and not a hidden one."""
    return name.isprintable() and re.fullmatch(r"[^./\\][^/\\]*", name) is not None
