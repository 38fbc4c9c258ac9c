"""`demo`: a simulated archive of every instrument, ingested into a lake."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ionlake.instruments import INSTRUMENTS


@contextmanager
def simulated_archive(keep_in: Path | None = None) -> Iterator[Path]:
    """A folder with each instrument's demo files; a temporary one unless one is given."""
    with tempfile.TemporaryDirectory(prefix="ionlake-demo-") as scratch:
        folder = keep_in or Path(scratch)
        for name, each in INSTRUMENTS.items():
            if each.write_demo:
                (folder / name).mkdir(parents=True, exist_ok=True)
                each.write_demo(folder / name)
        yield folder
