"""The cache folder. Whole files lie as they do on their servers; all else is in `.state`."""

import json
import os
import re
import uuid
from contextlib import suppress
from hashlib import sha256
from pathlib import Path
from typing import Any, Literal
from urllib.parse import unquote, urlsplit

import platformdirs

Kind = Literal["listing", "part", "edition", "doubted", "ingested"]

# Characters that some file system refuses or reads as a path, and dots that it would drop or obey.
_UNSAFE = re.compile(r'[\x00-\x1f<>:"/\\|?*%\ud800-\udfff]|^\.|[. ]$')
_LOCK_DIGITS = 3  # URLs share 4,096 lock files, since a lock file cannot safely be deleted


def cache_folder() -> Path:
    """$IONLAKE_CACHE, else the user's cache folder."""
    folder = os.environ.get("IONLAKE_CACHE") or platformdirs.user_cache_path("ionlake", False)
    return Path(folder).expanduser().resolve()


class Cache:
    """Where the file of a URL goes, and small notes about URLs."""

    def __init__(self, root: Path) -> None:
        self.root = root

    def path(self, address: str) -> Path:
        """The place of the whole file, which is inside the cache whatever the URL."""
        names = (unquote(n, errors="surrogateescape") for n in urlsplit(address).path.split("/"))
        return self.server_folder(address).joinpath(*(_safe(name) for name in names if name))

    def server_folder(self, address: str) -> Path:
        """The folder that stands for the server's root. Each query string has its own."""
        parts = urlsplit(address)
        query = f"_{digest(parts.query)[:12]}" if parts.query else ""
        return self.root / _safe(parts.netloc.replace(":", "_") + query)

    def state(self, kind: Kind, address: str) -> Path:
        return self.root / ".state" / kind / digest(address)

    def lock_file(self, address: str) -> Path:
        return self.root / ".state" / "lock" / digest(address)[:_LOCK_DIGITS]

    def recall(self, kind: Kind, address: str) -> Any:
        """What `remember` saved; None if nothing, or if it is damaged."""
        try:
            return json.loads(self.state(kind, address).read_bytes())
        except (OSError, ValueError):
            return None

    def remember(self, kind: Kind, address: str, value: object) -> None:
        """Saves a note if it can: without one, some work is merely done again."""
        path = self.state(kind, address)
        draft = path.with_suffix(f".{uuid.uuid4().hex}")
        with suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            try:
                draft.write_text(json.dumps(value), encoding="ascii")
                draft.replace(path)
            finally:
                draft.unlink(missing_ok=True)

    def forget(self, address: str, *kinds: Kind) -> None:
        for kind in kinds:
            with suppress(OSError):
                self.state(kind, address).unlink()


def digest(text: str) -> str:
    """A file name that stands for any text."""
    return sha256(text.encode(errors="surrogateescape")).hexdigest()


def _safe(name: str) -> str:
    return _UNSAFE.sub(lambda found: f"%{ord(found[0]):02X}", name)
