"""How a command downloads."""

from collections.abc import Callable
from dataclasses import dataclass

DEFAULT_MINUTES = 30.0
DEFAULT_TIMEOUT_S = 30.0


@dataclass(frozen=True)
class DownloadOptions:
    """The keywords that `Lake.fetch` and `Lake.ingest` share."""

    dry_run: bool = False
    drop_downloads: bool = False
    refresh: bool = False
    timeout: float = DEFAULT_TIMEOUT_S
    progress: Callable[[int, int], None] | None = None  # bytes so far, and an estimate of all
