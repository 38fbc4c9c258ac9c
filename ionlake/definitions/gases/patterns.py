"""The peaks that each gas makes in a mass spectrum, relative to its major peak."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

from ionlake.errors import UsageError

LIBRARY_SOURCE = "Stanford Research Systems gas library, in srsinst.rga 0.3.9 (MIT licence)"
# Our choice. Galileo's CH4 fragments are 0.88, 0.59 and 0.45 of the library's.
LIBRARY_UNCERTAINTY = 0.5


@dataclass(frozen=True)
class Pattern:
    """A gas's response at each mass. It is 1 at the major peak."""

    peaks: Mapping[float, float]
    uncertainty: float = LIBRARY_UNCERTAINTY  # relative, of each peak but the major one

    @property
    def major_mass(self) -> float:
        return max(self.peaks, key=self.peaks.__getitem__)


# Name: mean molecular mass in Da, and mass:percent of each peak. We depart from the library in
# three places. It lists mass 12 of HCN twice, and we keep the first. Mass 30 of N2 is the 15N2
# that its mass 29 implies. 36Ar has the doubly charged peak of its Ar.
_LIBRARY = {
    "H2": (2.016, "2:100 1:5"),
    "He": (4.0026, "4:100"),
    "CH4": (16.043, "16:100 15:86 14:16 13:8 1:4 12:2.5 17:1.2"),
    "NH3": (17.031, "17:100 16:80 15:8 14:2 18:0.5"),
    "H2O": (18.015, "18:100 17:24 16:2 20:0.3 19:0.1"),
    "Ne": (20.180, "20:100 22:9.7 21:0.3"),
    "C2H2": (26.038, "26:100 25:20 13:5.5 24:5.5 27:3 12:3 28:0.2 14:0.2"),
    "HCN": (27.025, "27:100 26:17 12:4 28:2 13:2 14:2"),
    "N2": (28.0134, "28:100 14:6 29:0.8 30:0.0016"),
    "CO": (28.010, "28:100 12:5 16:2 29:1 14:1 30:0.2"),
    "C2H4": (28.054, "28:100 27:65 26:62 25:12 14:8 24:3.7 13:3.5 29:2.2 12:2.1"),
    "C2H6": (30.070, "28:100 27:33 30:26 26:23 29:21 25:3 15:3 14:2.5"),
    "H2CO": (30.026, "29:100 30:58 28:24 15:4 14:1 13:1 12:1 31:0.5"),
    "O2": (31.998, "32:100 16:7 34:0.4 33:0.1"),
    "CH3OH": (32.042, "31:100 29:72 32:67 15:41.5 28:12 14:10 30:9 13:5.5 12:3 2:2.4"),
    "PH3": (33.998, "34:100 33:33 31:32 32:13 2:1 15:1"),
    "H2S": (34.081, "34:100 32:44 33:42 1:5 36:4 35:2.5"),
    "36Ar": (35.968, "36:100 18:10"),
    "Ar": (39.948, "40:100 20:10 36:0.3 38:0.1 18:0.1"),
    "C3H4": (40.065, "40:100 39:79 38:29 37:20 36:5 41:4 25:3 26:3"),
    "C3H6": (42.081, "41:100 39:77 42:66 27:42 40:29 26:14 15:8 14:6 25:3.5 13:3"),
    "C3H8": (44.097, "29:100 28:60 27:47 44:27 43:23 39:21 41:14.5 26:12 15:11 42:6"),
    "CO2": (44.01, "44:100 28:11 16:9 12:6 45:1 46:0.5"),
    "SO2": (64.066, "64:100 48:49 32:10 16:5 66:5 50:2 65:1 24:1"),
    "C6H6": (78.114, "78:100 51:22 52:20 50:19 77:15 39:14 79:6.5 76:5.5 74:5 26:5"),
    "Kr": (83.798, "84:100 86:30.5 42:22 83:20.3 82:20.2 43:7 80:4 78:0.6"),
    "Xe": (
        131.29,
        "132:100 129:98.3 131:78.8 134:38.8 136:33 130:15.2 66:15 128:7.1 124:0.4 126:0.3",
    ),
}


def _pattern(text: str) -> Pattern:
    pairs = (peak.split(":") for peak in text.split())
    return Pattern({float(mass): float(percent) / 100 for mass, percent in pairs})


PATTERNS = {name: _pattern(peaks) for name, (_, peaks) in _LIBRARY.items()}
MOLECULAR_MASS_DA = {name: mass for name, (mass, _) in _LIBRARY.items()}
_SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉⁰¹²³⁴⁵⁶⁷⁸⁹", "0123456789" * 2)


def spelled(typed: str, known: Iterable[str] = PATTERNS) -> str:
    """The known gas that was typed in any case or with subscripts; any other name as it is."""
    plain = typed.strip().translate(_SUBSCRIPTS)
    return next((name for name in known if name.lower() == plain.lower()), plain)


def known_gas(typed: str, patterns: Mapping[str, Pattern]) -> str:
    """The name under which `patterns` holds a gas. An unknown gas is refused."""
    name = spelled(str(typed), patterns)
    if name not in patterns:
        raise UsageError(
            f"there is no fragment pattern for {typed!r}; there are patterns for "
            f"{', '.join(patterns)}, and you can add your own"
        )
    return name
