"""Which columns hold a plasma measurement, and in what unit."""

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import polars as pl


@dataclass(frozen=True)
class Quantity:
    stored_as: str
    unit: str
    names: str  # a pattern
    divisors: Mapping[str, float]  # that give `unit`, by a spelling that `unit_key` has reduced
    unit_may_be_assumed: bool
    # Our choice: far beyond anything Cassini met, and inside the usual fills.
    lowest: float
    highest: float


POTENTIAL = Quantity(
    "rpws_potential_v",
    "V",
    r"(spacecraft|sc|s_c)_pot(ential)?|u_?sc",
    {"v": 1, "volt": 1, "volts": 1, "mv": 1e3, "millivolt": 1e3, "millivolts": 1e3},
    unit_may_be_assumed=True,
    lowest=-98,
    highest=98,
)
WIND = Quantity(
    "wind_km_s",
    "km/s",
    r"(along_?track_)?(ion_)?wind(_along_?track)?",
    {"kms": 1, "kms1": 1, "kmsec": 1, "ms": 1e3, "ms1": 1e3, "msec": 1e3},
    unit_may_be_assumed=False,  # m/s and km/s are both in use
    lowest=-998,
    highest=998,
)
ELECTRON_DENSITY = Quantity(
    "electron_density_cm3",
    "cm^-3",
    r"electron_(number_)?density|n_?e",
    {"cm3": 1, "cc": 1, "m3": 1e6},
    unit_may_be_assumed=True,
    lowest=0,
    highest=99_998,
)
CAPS_POTENTIAL = "caps_potential_v"

_INSTRUMENT = r"(?:rpws_lp|rpws|lp|caps_ibs|caps|ibs)"
_UNIT_ENDINGS = r"v|mv|volts?|kv|k?m_?s(?:_1|ec)?|k?m_per_s|cm_s|(?:per_)?(?:c?m_?3|cc)"
_TIME_NAMES = ("time", "utc", "time_utc", "utc_time", "scet", "scet_utc", "sclk", "datetime")
_OTHER_TIME_NAMES = ("date_time", "timestamp", "time_stamp", "epoch", "begin_time", "date")


class Match(NamedTuple):
    quantity: Quantity
    instrument: str  # as the name gives it, or ''
    unit: str  # likewise


def match_column(name: str) -> Match | None:
    """`caps_potential_v`, `SPACECRAFT_POTENTIAL`, `ne_m3`: instrument and unit are optional."""
    name = re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")
    for quantity in (POTENTIAL, WIND, ELECTRON_DENSITY):
        names = quantity.names + ("|potential" if quantity is POTENTIAL else "")
        found = re.fullmatch(
            rf"(?:(?P<before>{_INSTRUMENT})_)?(?P<name>{names})(?:_(?P<after>{_INSTRUMENT}))?"
            rf"(?:_(?P<unit>{_UNIT_ENDINGS}))?",
            name,
        )
        if found:
            instrument, unit = found["before"] or found["after"] or "", found["unit"] or ""
            if found["name"] != "potential" or instrument or unit:
                return Match(quantity, instrument, unit)
    return None


def is_plasma_header(names: Sequence[str]) -> bool:
    return time_column(names) is not None and any(map(match_column, names))


def time_column(names: Iterable[str]) -> str | None:
    given = set(names)
    return next((name for name in (*_TIME_NAMES, *_OTHER_TIME_NAMES) if name in given), None)


def unit_key(unit: str) -> str:
    """One spelling for cm^-3, CM**-3, 1/cm3 and 'per cubic centimeter'; '' for no unit."""
    key = unit.lower().replace("\u00b3", "3").replace("\u00b9", "1")
    if key.strip() in ("n/a", "none", "unk", "null"):
        return ""
    key = re.sub(r"^\s*(1|#|counts?|electrons?|el|particles?)\s*(/|per\b|(?=c?m))", "", key)
    for word, short in (("kilo", "k"), ("centi", "c"), ("met(er|re)s?", "m"), ("seconds?", "s")):
        key = re.sub(word, short, key)
    return re.sub(r"^cubic(\w+)", r"\g<1>3", re.sub(r"per|[^a-z0-9]", "", key))


def named_instruments(text: str) -> set[str]:
    """Which of 'rpws' and 'caps' a name, title or description mentions."""
    words = set(re.findall("[a-z]+", text.lower()))
    spellings = {"rpws": {"rpws", "langmuir", "lp"}, "caps": {"caps", "ibs"}}
    return {instrument for instrument, spelt in spellings.items() if words & spelt}


def is_fill(written: pl.Series, quantity: Quantity, divisor: float) -> pl.Series:
    """Values that cannot be measurements, for tables that do not declare their fills."""
    fill = ~written.is_between(quantity.lowest * divisor, quantity.highest * divisor)
    if quantity is not ELECTRON_DENSITY:  # -999 m/s and -9999 mV are within the range
        large = written.filter(written.abs() >= 999)
        nines = large.filter(large.abs().cast(pl.String).str.contains(r"^9{3,}\.(0|9+)$"))
        fill |= written.is_in(nines.unique().to_list())
    return fill.fill_null(False)
