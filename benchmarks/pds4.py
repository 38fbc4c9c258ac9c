"""Times `read_pds4` beside pds4_tools on a simulated table of each kind.

    python benchmarks/pds4.py [MEGABYTES]

Needs the `bench` extra. Each time is the median of five, after imports, with the file in the page
cache. Exits 1 if a target is missed or the two readers disagree.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pds4_tools
from pds3 import ASCII_COLUMNS, BINARY_COLUMNS, DISTINCT_ROWS, ascii_rows, binary_rows
from run import with_range

from ionlake import read_pds4

REPEATS = 5
TARGET = 3
TYPES = {
    "TIME": "ASCII_Date_Time_YMD",
    "CHARACTER": "ASCII_String",
    "ASCII_INTEGER": "ASCII_Integer",
    "ASCII_REAL": "ASCII_Real",
    ">u4": "UnsignedMSB4",
    ">i2": "SignedMSB2",
    "<i4": "SignedLSB4",
    ">f4": "IEEE754MSBSingle",
    ">f8": "IEEE754MSBDouble",
    "<f8": "IEEE754LSBDouble",
}


def tags(**values) -> str:
    return "".join(f"<{tag}>{value}</{tag}>" for tag, value in values.items())


def write_product(folder: Path, kind: str, megabytes: float) -> Path:
    """The rows of the PDS3 benchmark, as a Character, Delimited or Binary table."""
    rng = np.random.default_rng(0)
    if kind == "Binary":
        block, gap = binary_rows(rng), 0
        columns = [(dtype, np.dtype(dtype).itemsize) for _, dtype in BINARY_COLUMNS]
    else:
        block, gap, columns = ascii_rows(rng), 1, ASCII_COLUMNS
    if kind == "Delimited":
        block = block.replace(b" ", b"")
    blocks = max(round(megabytes * 1e6 / len(block)), 1)
    (folder / "table.dat").write_bytes(block * blocks)

    table = tags(offset=0, records=blocks * DISTINCT_ROWS)
    record, start = tags(fields=len(columns), groups=0), 1
    if kind != "Binary":
        table += tags(record_delimiter="Carriage-Return Line-Feed")
    if kind == "Delimited":
        table += tags(parsing_standard_id="PDS DSV 1", field_delimiter="Comma")
    else:
        record += tags(record_length=len(block) // DISTINCT_ROWS)
    for number, (data_type, size) in enumerate(columns):
        place = "" if kind == "Delimited" else tags(field_location=start, field_length=size)
        field = tags(name=f"C{number}", data_type=TYPES[data_type]) + place
        record += tags(**{f"Field_{kind}": field})
        start += size + gap
    table = tags(**{f"Table_{kind}": table + tags(**{f"Record_{kind}": record})})
    area = tags(File_Area_Observational=tags(File=tags(file_name="table.dat")) + table)
    root = '<Product_Observational xmlns="http://pds.nasa.gov/pds4/pds/v1">'
    (label := folder / "table.xml").write_text(f"{root}{area}</Product_Observational>")
    return label


def compare(folder: Path, kind: str, megabytes: float) -> bool:
    label = write_product(folder, kind, megabytes)
    readers = (
        lambda: read_pds4(label)["TABLE_0"],
        lambda: pds4_tools.read(str(label), quiet=True)[0].data,
    )
    times, results = np.empty((REPEATS, 2, 2)), [None, None]
    for repeat, index in np.ndindex(REPEATS, 2):  # in turn, so that a busy moment slows both
        results[index] = None
        start = np.array([time.perf_counter(), time.process_time()])
        results[index] = readers[index]()
        times[repeat, index] = np.array([time.perf_counter(), time.process_time()]) - start
    (ours, our_cpu), (theirs, their_cpu) = np.median(times, axis=0)
    table, peer = results
    numbers = table.column_names[0 if kind == "Binary" else 2 :]
    agree = all(np.array_equal(table[name], peer[name]) for name in numbers)
    print(
        f"{kind} {megabytes:g} MB: ionlake {with_range(times[:, 0, 0], 3)}, "
        f"pds4_tools {with_range(times[:, 1, 0])}: "
        f"{theirs / ours:.1f} times as fast (target {TARGET}; {their_cpu / our_cpu:.1f} by CPU "
        f"time); values {'agree' if agree else 'DIFFER'}",
        flush=True,
    )
    return agree and theirs / ours >= TARGET


if __name__ == "__main__":
    size = float(sys.argv[1]) if len(sys.argv) > 1 else 100
    with tempfile.TemporaryDirectory() as scratch:
        met = [compare(Path(scratch), kind, size) for kind in ("Character", "Delimited", "Binary")]
    sys.exit(0 if all(met) else 1)
