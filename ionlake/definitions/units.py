"""Units as PDS labels and released lakes spell them, put as astropy spells them.

Only spellings that can mean one thing are translated. Labels are often in capitals, where MS may
be milliseconds or megasiemens, and a unit that is left out does less harm than a wrong one.
"""

import re
from dataclasses import replace
from functools import cache, lru_cache

from ionlake.definitions.columns import Column

Powers = list[tuple[str, int]]

_SYMBOLS = """
    m km cm mm um nm Angstrom AU s ms us ns min h d yr g mg kg Da K deg_C mol rad mrad deg arcmin
    arcsec sr V uV mV kV A pA nA uA mA Ohm eV keV MeV J erg W mW N Hz kHz MHz GHz Pa hPa kPa bar
    mbar T nT kR count photon chan pixel bit byte DN %
""".split()  # noqa: SIM905
_SAFE_IN_ANY_CASE = "m km cm au kg k v kv ev kev hz khz ghz nt hpa mbar deg sr min dn"
_NAMES = {
    "m": "meter metre",
    "um": "micron",
    "s": "second sec",
    "min": "minute",
    "h": "hour hr",
    "d": "day",
    "yr": "year",
    "g": "gram",
    "Da": "dalton amu",
    "K": "kelvin",
    "deg_C": "celsius degc",
    "mol": "mole",
    "rad": "radian",
    "deg": "degree",
    "arcmin": "arcminute",
    "arcsec": "arcsecond arcsec",
    "sr": "steradian ster",
    "V": "volt",
    "A": "ampere amp",
    "eV": "electronvolt",
    "J": "joule",
    "W": "watt",
    "Hz": "hertz",
    "Pa": "pascal",
    "T": "tesla",
    "count": "count event",
    "chan": "channel",
    "%": "percent",
} | {name: name.lower() for name in ("Angstrom", "Ohm", "bar", "pixel", "bit", "byte", "photon")}
_PREFIXES = {"": "", "pico": "p", "nano": "n", "micro": "u", "milli": "m", "centi": "c"}
_PREFIXES |= {"hecto": "h", "kilo": "k", "mega": "M", "giga": "G"}
_PHRASES = {
    r"(?<!deg)_|(?<=[a-z])-(?=[a-z])": " ",
    r"\bper\b": "/",
    r"\bdeg(ree)?s?[ _](celsius|celcius|c)\b|\bcelsius degrees?": "celsius",
    r"\bdeg(ree)?s?[ _](kelvin|k)\b": "kelvin",
    r"\bdegrees? (north|east)$": "degree",
    r"\belectron volt": "electronvolt",
    r"\barc (?=min|sec)": "arc",
    r"\batomic mass units?": "dalton",
    r"\bsquare (\w+)": r"\1^2",
    r"\bcubic (\w+)": r"\1^3",
    r"(?<=/)\s*S(?![a-z])|\bS(?=(\*\*|\^)?-)": "s",  # anywhere else, it may be siemens
    "[\N{MICRO SIGN}\N{GREEK SMALL LETTER MU}]": "u",
}
# Astropy has no unit for these, so they go into the column's meaning.
_PER_ITEM = r"(?i)\s*(/|\bper\b)\s*(e|z|q|(elementary )?charge|period|step|scan|integration)$"
_NO_UNIT = ("", "n/a", "na", "none", "null", "unk", "unknown", "unitless", "dimensionless", "time")
_TOKEN = r"(?:\*\*|\^)\(-?\d+\)|(?:\*\*|\^)?-?\d+|[A-Za-z_%]+|\S"
_FACTOR = r"[A-Za-z_%]+(\^-?\d+)?"
_PRODUCT = rf"{_FACTOR}( {_FACTOR})*"
_PLAIN = rf"({_PRODUCT}|1(?=/))(/({_FACTOR}|\({_PRODUCT}\)))?"


def standard_unit(text: str) -> str:
    """The unit as astropy spells it, such as km/s for KM/SEC; empty if it is not understood."""
    powers = _powers(text)
    if powers and re.fullmatch(_PLAIN, text) and {*re.findall(r"[A-Za-z_%]+", text)} <= {*_SYMBOLS}:
        return text
    return " ".join(symbol if power == 1 else f"{symbol}^{power}" for symbol, power in powers)


def vo_unit(text: str) -> str:
    """The unit in the syntax of the Virtual Observatory, such as km.s**-1."""
    text = ".".join(s if power == 1 else f"{s}**{power}" for s, power in _powers(text))
    return text.replace("Da", "u")  # astropy takes the standard's Da for another unit than its own


def with_standard_unit(column: Column) -> Column:
    """The column with its standard unit. If that says less, its meaning gains the given one."""
    unit, given = standard_unit(column.unit), column.unit.strip()
    if given.lower() in _NO_UNIT or (unit and not re.search(_PER_ITEM, given)):
        return replace(column, unit=unit)
    return replace(column, unit=unit, meaning=f"{column.meaning} Unit as given: {given}.".lstrip())


@cache
def _symbols_by_name() -> dict[str, str]:
    """The symbol for each spelling, in small letters, whose letter case does not matter."""
    return {s.lower(): s for s in _SYMBOLS if s.lower() in _SAFE_IN_ANY_CASE.split()} | {
        f"{prefix}{name}{plural}": letter + symbol
        for symbol, names in _NAMES.items()
        for name in names.split()
        for prefix, letter in _PREFIXES.items()
        for plural in ("", "s")
        if letter + symbol in _SYMBOLS
    }


@lru_cache(maxsize=1024)
def _powers(text: str) -> Powers:
    """Each symbol of the unit with its power; none if any part is not understood."""
    text = re.sub(_PER_ITEM, "", text.strip())
    if text.lower() in _NO_UNIT or len(text) > 100:
        return []
    for phrase, plain in _PHRASES.items():
        text = re.sub(phrase, plain, text, flags=re.IGNORECASE)
    tokens = [")", *reversed(re.findall(_TOKEN, text))]
    try:
        powers = _group(tokens)
    except LookupError:
        return []
    return [] if tokens else powers


def _group(tokens: list[str]) -> Powers:
    """Takes tokens off the end of the list, up to a closing bracket."""
    powers: Powers = []
    sign, divided = 1, False
    if tokens[-2:] == ["/", "1"]:
        tokens.pop()
    while (token := tokens.pop()) != ")":
        if token == "/":
            sign, divided = -1, True
        elif token not in "*.":
            if divided and sign == 1:
                raise LookupError("a/b c may be a c/b or a/(b c)")
            if token == "(":
                factors = _group(tokens)
            else:
                factors = [(token if token in _SYMBOLS else _symbols_by_name()[token.lower()], 1)]
            if exponent := re.search(r"-?\d+", tokens[-1]):
                sign *= int(exponent[0])
                tokens.pop()
            powers += [(symbol, power * sign) for symbol, power in factors]
            sign = 1
    if sign != 1:
        raise LookupError("nothing follows the slash")
    return powers
