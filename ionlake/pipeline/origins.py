"""Signatures of source files. Only a hint: it spares reading a file that has not changed."""

import json
from collections.abc import Iterable
from pathlib import Path

# Path, size and times of each file. The change time moves even if a tool restores the other.
Signature = list[tuple[str, int, int, int]]


def signature_of(paths: Iterable[Path]) -> Signature:
    """The signature of these files as they are now."""
    stats = ((str(path), path.stat()) for path in dict.fromkeys(paths))
    return [(path, stat.st_size, stat.st_mtime_ns, stat.st_ctime_ns) for path, stat in stats]


def untouched_files(saved_signature: str) -> list[str]:
    """The files of a signature saved as JSON, if none of them has changed; else none."""
    try:
        signature = [tuple(entry) for entry in json.loads(saved_signature)]
        paths = [entry[0] for entry in signature]
        return paths if signature_of(map(Path, paths)) == signature else []
    except (OSError, ValueError, TypeError, LookupError):
        return []
