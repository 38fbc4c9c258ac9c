"""Jupiter's composition by Niemann et al. 1998, Table 1, as the archive's RATIOS.TAB has it."""

from typing import NamedTuple


class Published(NamedTuple):
    """A ratio, and where we measure it: at an inlet, between two pressures in bar if given."""

    ratio: str
    value: float
    error: float | None = None
    upper_limit: bool = False
    inlet: int | None = None
    bars: tuple[float, float] | None = None


_DEEP = (15.0, 23.0)

# The table gives one pressure for a value. The range about it is our choice.
PUBLISHED = (
    Published("He/H2", 0.157, 0.030, inlet=1),
    Published("He/H2", 0.157, 0.030, inlet=2),
    Published("CH4/H2", 2.10e-3, 0.4e-3, inlet=2),
    Published("13C/12C", 0.0108, 0.0005, inlet=1),
    Published("3He/4He", 1.66e-4, 0.05e-4),
    Published("(D+3He)/H", 4.3e-5, 1.6e-5, inlet=1),
    Published("D/H", 2.6e-5, 0.7e-5, inlet=1),
    Published("129Xe/Xe", 0.259, 0.013),
    Published("132Xe/Xe", 0.277, 0.014),
    Published("20Ne/H2", 3e-5, upper_limit=True, inlet=1),
    Published("36Ar/H2", 10.5e-6, upper_limit=True, inlet=1),
    Published("84Kr/H2", 3.7e-9, upper_limit=True, inlet=1),
    Published("132Xe/H2", 4.5e-10, upper_limit=True, inlet=1),
    Published("H2O/H2 at 3.6 bar", 8e-7, None, True, 1, (3.0, 4.2)),
    Published("H2O/H2 at 12 bar", 5.6e-5, 2.5e-5, True, 2, (11.0, 13.0)),
    Published("H2O/H2 at 19 bar", 6e-4, 3e-4, True, 2, (18.0, 20.0)),
    Published("NH3/H2 beyond 15 bar", 2.3e-3, None, True, 2, _DEEP),
    Published("H2S/H2 at 3.6 bar", 1e-6, None, True, 1, (3.0, 4.2)),
    Published("H2S/H2 at 8.7 bar", 7e-6, None, False, 2, (8.2, 9.2)),
    Published("H2S/H2 beyond 16 bar", 7.7e-5, 0.5e-5, False, 2, _DEEP),
    Published("PH3/H2 beyond 16 bar", 6e-6, None, True, 2, _DEEP),
)
