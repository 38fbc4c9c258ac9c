"""The raw layouts (EPPS EDR specification, 8.9 and 8.11-8.13), for labels that came alone."""

import re
from dataclasses import replace

from ionlake.ingest.pds3 import Label, odl

# Name, bytes of one value, values. All are big-endian and unsigned.
_CLOCK = (("MET", 4, 1), ("FIPS_SCANTYPE", 2, 1))
_EVENT = ("PRIORITY_DECIMATION", "STEP_NUM", "X", "Y", "TIME_OF_FLIGHT", "WEDGE", "STRIP", "ZIGZAG")
_RATES = ("START_RATE", "STOP_RATE", "VALID_EVT_RATE", "PROTON_RATE", "EVT_PROC_RATE")
_COUNTERS = tuple((name, 4, 64) for name in _RATES)
_SPECTRA = [f"{name}_{n}" for name in ("ENERGY_SPECTRA", "HEAVY_ION_DIST") for n in range(1, 6)]
_LAYOUTS = {
    "FIPS_PHA": (*_CLOCK, *((name, 4, 1) for name in _EVENT)),
    "FIPS_SCAN": (*_CLOCK, *_COUNTERS),
    "FIPS_MED": (*_CLOCK, ("PROTON_V_DIST210", 4, 64), *_COUNTERS),
    "FIPS_HI": (
        *(*_CLOCK, ("MASS_DIST_HIST", 4, 128)),
        *((name, 4, 64) for name in (*_SPECTRA, "PROTON_V_DIST0")),
        *_COUNTERS,
    ),
}
_POINTER = re.compile(rf'\^STRUCTURE\s*=\s*"?({"|".join(_LAYOUTS)})\.FMT"?', re.IGNORECASE)


def with_published_format(label: Label) -> Label:
    """The label with the columns written in, if it names a standard format file of that size."""
    pointer = _POINTER.search(label.text)
    if pointer is None:
        return label
    columns, start = [], 1
    for name, size, items in _LAYOUTS[pointer[1].upper()]:
        repeated = f"ITEMS = {items}\nITEM_BYTES = {size}\n" if items > 1 else ""
        columns.append(
            f"OBJECT = COLUMN\nNAME = {name}\nDATA_TYPE = MSB_UNSIGNED_INTEGER\n"
            f"START_BYTE = {start}\nBYTES = {size * items}\n{repeated}END_OBJECT = COLUMN\n"
        )
        start += size * items
    if not re.search(rf"\bROW_BYTES\s*=\s*{start - 1}\b", label.text):
        return label
    text = label.text.replace(pointer[0], "".join(columns))
    return replace(label, root=odl.parse(text, label.path).root)
