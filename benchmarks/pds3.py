"""Times `read_pds3` beside pdr on simulated tables, and the parsing of labels.

    python benchmarks/pds3.py [MEGABYTES]

Needs the `bench` extra. Each time is the median of seven, after imports, with the file in the page
cache. Exits 1 if a target is missed or the two readers disagree.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pdr
from run import with_range

from ionlake.ingest.pds3 import data_files, has_tables, read_label, read_pds3

REPEATS = 7
DISTINCT_ROWS = 20_000
ASCII_COLUMNS = [("TIME", 23), ("CHARACTER", 8)] + [("ASCII_INTEGER", 7), ("ASCII_REAL", 12)] * 4
BINARY_COLUMNS = [
    ("MSB_UNSIGNED_INTEGER", ">u4"),
    ("MSB_INTEGER", ">i2"),
    ("LSB_INTEGER", "<i4"),
    ("IEEE_REAL", ">f4"),
    ("IEEE_REAL", ">f8"),
    ("PC_REAL", "<f8"),
] * 2


def ascii_rows(rng: np.random.Generator) -> bytes:
    lines = []
    for index in range(DISTINCT_ROWS):
        cells = [
            str(np.datetime64("2005-04-16T19:00:00.000") + 34 * index),
            f"MODE_{index % 97:03}",
        ]
        for _ in range(4):
            cells += [f"{rng.integers(10**6):7}", f"{rng.normal(0, 1e4):12.5E}"]
        lines.append(",".join(cells) + "\r\n")
    return "".join(lines).encode()


def binary_rows(rng: np.random.Generator) -> bytes:
    rows = np.zeros(DISTINCT_ROWS, ",".join(dtype for _, dtype in BINARY_COLUMNS))
    for name in rows.dtype.names:
        rows[name] = rng.uniform(0, 30_000, DISTINCT_ROWS)
    return rows.tobytes()


def write_product(folder: Path, form: str, megabytes: float) -> Path:
    rng = np.random.default_rng(0)
    if form == "ASCII":
        block, columns, gap = ascii_rows(rng), ASCII_COLUMNS, 1
    else:
        sizes = [(kind, np.dtype(dtype).itemsize) for kind, dtype in BINARY_COLUMNS]
        block, columns, gap = binary_rows(rng), sizes, 0
    row_bytes = len(block) // DISTINCT_ROWS
    rows = int(megabytes * 1e6 / row_bytes)
    path = folder / f"{form}_{rows}.LBL"
    path.with_suffix(".TAB").write_bytes((block * (rows // DISTINCT_ROWS + 1))[: rows * row_bytes])
    text = (
        f"PDS_VERSION_ID = PDS3\nRECORD_TYPE = FIXED_LENGTH\nRECORD_BYTES = {row_bytes}\n"
        f'FILE_RECORDS = {rows}\n^TABLE = "{path.stem}.TAB"\nOBJECT = TABLE\nROWS = {rows}\n'
        f"INTERCHANGE_FORMAT = {form}\nROW_BYTES = {row_bytes}\nCOLUMNS = {len(columns)}\n"
    )
    start = 1
    for number, (kind, size) in enumerate(columns):
        text += f"OBJECT = COLUMN\nNAME = C{number}\nDATA_TYPE = {kind}\n"
        text += f"START_BYTE = {start}\nBYTES = {size}\nEND_OBJECT = COLUMN\n"
        start += size + gap
    path.write_text(text + "END_OBJECT = TABLE\nEND\n", newline="\r\n")
    return path


def times_of(*works) -> np.ndarray:
    """A row of seconds for each work. They take turns, so that a busy moment slows them all."""
    times = np.empty((REPEATS, len(works)))
    for repeat, index in np.ndindex(times.shape):
        start = time.perf_counter()
        works[index]()
        times[repeat, index] = time.perf_counter() - start
    return times.T


def compare(folder: Path, form: str, megabytes: float, target: float) -> bool:
    large, small = (write_product(folder, form, size) for size in (megabytes, megabytes / 10))
    table, frame = read_pds3(small)["TABLE"], pdr.read(small)["TABLE"]
    agree = all(np.allclose(table[name], frame[name], 1e-14, 0) for name in table.column_names[2:])
    times = times_of(
        lambda: read_pds3(large), lambda: read_pds3(small), lambda: pdr.read(large)["TABLE"]
    )
    ours, tenth, theirs = np.median(times, axis=1)
    print(
        f"{form} {megabytes:g} MB: ionlake {with_range(times[0], 3)}, pdr {with_range(times[2])}: "
        f"{theirs / ours:.1f} times as fast (target {target:g}); ten times the rows take "
        f"{ours / tenth:.1f} times as long (target 11); values {'agree' if agree else 'DIFFER'}"
    )
    return agree and theirs / ours >= target and ours / tenth <= 11


def time_labels(folder: Path) -> None:
    path = write_product(folder, "ASCII", 0.01)

    def discover() -> None:
        for _ in range(1000):
            label = read_label(path)
            has_tables(label), data_files(label)

    statements = read_label(path).text.count("=")
    each_ms = np.median(times_of(discover))
    print(f"a label of {statements} statements, parsed and paired: {each_ms:.2f} ms")


if __name__ == "__main__":
    size = float(sys.argv[1]) if len(sys.argv) > 1 else 100
    with tempfile.TemporaryDirectory() as scratch:
        met = [compare(Path(scratch), "ASCII", size, 3), compare(Path(scratch), "BINARY", size, 1)]
        time_labels(Path(scratch))
    sys.exit(0 if all(met) else 1)
