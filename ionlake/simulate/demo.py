"""The simulated archive of `demo`, with a folder for each instrument."""

import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def simulated_archive(
    writers: Mapping[str, Callable[[Path], None] | None], keep_in: Path | None = None
) -> Iterator[Path]:
    """A folder with each instrument's demo files; a temporary one unless one is given."""
    with tempfile.TemporaryDirectory(prefix="ionlake-demo-") as scratch:
        folder = keep_in or Path(scratch)
        for name, write in writers.items():
            if write:
                (folder / name).mkdir(parents=True, exist_ok=True)
                write(folder / name)
        yield folder
