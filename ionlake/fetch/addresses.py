"""The table of the archives' URLs, and functions that join and split URLs."""

import os
import re
import tomllib
from collections.abc import Iterable
from pathlib import Path
from urllib.parse import quote, unquote, urlsplit, urlunsplit
from urllib.request import url2pathname

import platformdirs

from ionlake.errors import FetchError, InputError
from ionlake.fetch.archive import ROOTS, Archive

_SAFE_IN_A_NAME = "!$&'()*+,;=:@"


def address_table(archives: Iterable[Archive], mirror: str | None = None) -> dict[str, str]:
    """The URL of every archive folder by name, after the user's overrides and the mirror."""
    folders = {name: place for archive in archives for name, place in archive.folders.items()}
    own = _overrides([*ROOTS, *folders])
    mirror = mirror or os.environ.get("IONLAKE_MIRROR")
    roots = {name: mirror or own.get(name, default) for name, default in ROOTS.items()}

    def address(place: str) -> str:
        root, _, below = place.partition("/")
        if root not in roots:
            return _folder_address(place)
        return child(_folder_address(roots[root]), below).removesuffix("/") + "/"

    return {name: address(own.get(name, place)) for name, place in folders.items()}


def _overrides(known: list[str]) -> dict[str, str]:
    """The rows of the user's addresses.toml."""
    given = os.environ.get("IONLAKE_ADDRESSES")
    path = Path(given or platformdirs.user_config_path("ionlake", False) / "addresses.toml")
    path = path.expanduser()
    if not given and not path.exists():
        return {}
    from ionlake.ingest.text.decoding import decoded, narrowed

    try:
        rows = tomllib.loads(decoded(narrowed(path.read_bytes())).removeprefix("\ufeff"))
    except OSError as error:
        raise InputError(path, error.strerror or "it cannot be read") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(path, f"it is not TOML: {error}") from None
    for name, place in rows.items():
        if name not in known:
            raise InputError(path, f"{name} is not one of {', '.join(known)}")
        if not isinstance(place, str) or not place.strip():
            raise InputError(path, f"{name} must be a URL or a folder, in quotes")
    return rows


def _folder_address(place: str) -> str:
    """An http(s) URL or a local folder, as a URL that ends in a slash."""
    if re.match(r"(?i)\s*(?!file:)\w\w+://", place):
        return without_query(tidied(place)).removesuffix("/") + "/"
    folder = local_path(place) or Path(place).expanduser()
    if not folder.is_dir():
        raise FetchError(f"the mirror {place} is neither a folder nor an http(s) URL")
    return folder.resolve().as_uri().removesuffix("/") + "/"


def tidied(typed: str) -> str:
    """The one spelling of an http(s) URL: no fragment, no `..`, each name escaped one way."""
    try:
        parts = urlsplit(typed.strip())
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable:
        raise FetchError(f"{typed} is not an http or https URL")
    names: list[str] = []
    for name in (unquote(each, errors="surrogateescape") for each in parts.path.split("/")):
        if name == "..":
            del names[-1:]
        elif name not in ("", "."):
            names.append(name)
    slash = "/" if names and parts.path.endswith("/") else ""
    login, at, host = parts.netloc.rpartition("@")
    path = "/" + "/".join(map(_escaped, names)) + slash
    return urlunsplit((parts.scheme, login + at + host.lower(), path, parts.query, ""))


def _escaped(name: str) -> str:
    return quote(name, safe=_SAFE_IN_A_NAME, errors="surrogateescape")


def child(folder: str, name: str) -> str:
    """The URL of a file in a folder; of a folder, if `name` ends in a slash."""
    return folder + "/".join(map(_escaped, name.split("/")))


def parent(address: str) -> str:
    """The folder that holds it. A server's root is its own parent."""
    parts = urlsplit(address)
    above = parts.path.removesuffix("/").rpartition("/")[0]
    return f"{parts.scheme}://{parts.netloc}{above}/"


def name_of(address: str) -> str:
    """The last name in its path, unescaped."""
    return unquote(urlsplit(address).path.rpartition("/")[2], errors="surrogateescape")


def server_of(address: str) -> str:
    """Its scheme, host and port."""
    parts = urlsplit(address)
    return f"{parts.scheme}://{parts.netloc}"


def without_query(address: str) -> str:
    return address.partition("?")[0]


def local_path(address: str) -> Path | None:
    """The local path of a `file:` URL; None for any other."""
    return Path(url2pathname(address[5:])) if address.startswith("file:") else None
