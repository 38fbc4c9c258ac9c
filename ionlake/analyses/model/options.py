"""What a user gives to the model, and what is assumed of the rest."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from os import PathLike

from ionlake.errors import UsageError

# Our choices for Titan near 1,100 km, for what a flyby does not measure.
ASSUMED_OVER_N2 = {"H2": 4e-3, "HCN": 2e-4, "C2H2": 3e-4, "C2H4": 4e-4, "C2H6": 5e-5}
ASSUMED_NEUTRAL_K, ASSUMED_ELECTRON_K = 150.0, 600.0

# Wide enough for any study, and narrow enough to catch a wrong unit or a fill value.
RANGES = {
    "f107": (50, 500),
    "neutral_temperature_k": (50, 1000),
    "electron_temperature_k": (50, 100_000),
    "sza_deg": (0, 180),
    "sun_distance_au": (0.1, 100),
    "max_good_mass": (1, 1000),
}


@dataclass(frozen=True)
class Options:
    """The options of `model`. A number out of its range is refused."""

    f107: float | str | None = None
    gas: Mapping[str, float] | Sequence[str] | str | None = None
    neutrals: str | PathLike[str] | None = None
    neutral_temperature_k: float | None = None
    electron_temperature_k: float | None = None
    sza_deg: float | None = None
    sun_distance_au: float | None = None
    max_good_mass: float | None = None

    def __post_init__(self) -> None:
        for name, (lowest, highest) in RANGES.items():
            value = getattr(self, name)
            if value is not None and not (name == "f107" and str(value).strip()[:1].isalpha()):
                object.__setattr__(self, name, _number(name, value, lowest, highest))

    def mixing_ratios(self, known: Collection[str]) -> dict[str, float]:
        """The ratios to N2 that `gas` gives, each for one of the `known` gases."""
        if isinstance(self.gas, Mapping):
            pairs: list[tuple[str, object]] = list(self.gas.items())
        else:
            words = [self.gas] if isinstance(self.gas, str) else self.gas or []
            pairs = [each.partition("=")[::2] for word in words for each in word.split(",")]
        spellings, ratios = {name.upper(): name for name in known}, {}
        for typed, value in pairs:
            name = spellings.get(typed.strip().upper())
            if name == "N2":
                raise UsageError("gas gives ratios to N2; give N2 itself in the file `neutrals`")
            if name is None:
                raise UsageError(f"no ion reacts with the gas {typed!r}; see the view `reactions`")
            if name in ratios:
                raise UsageError(f"the gas {name} is given twice")
            ratios[name] = _number(f"the ratio to N2, as in {name}=2e-4,", value, 0, 1)
        return ratios


def _number(name: str, value: object, lowest: float, highest: float) -> float:
    try:
        if lowest <= (number := float(str(value))) <= highest:
            return number
    except ValueError:
        pass
    raise UsageError(f"{name} must be a number from {lowest:g} to {highest:,g}, not {value!r}")
