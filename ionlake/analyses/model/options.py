"""The checks of what a user gives to the model."""

from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress

from ionlake.errors import UsageError

Gases = Mapping[str, float] | Sequence[str] | str | None

# Wide enough for any study, and narrow enough to catch a wrong unit or a fill value.
RANGES = {
    "f107": (50, 500),
    "neutral_temperature_k": (50, 1000),
    "electron_temperature_k": (50, 100_000),
    "sza_deg": (0, 180),
    "sun_distance_au": (0.1, 100),
}


def given_numbers(**options: object) -> dict[str, float]:
    """The options that were given. A number out of its range is refused."""
    given = {name: value for name, value in options.items() if value is not None}
    return {name: _number(name, value, *RANGES[name]) for name, value in given.items()}


def given_ratios(gas: Gases, reacting: Collection[str]) -> dict[str, float]:
    """The ratios to N2 that the option `gas` gives."""
    if isinstance(gas, Mapping):
        gas = [f"{name}={ratio}" for name, ratio in gas.items()]
    spellings, ratios = {name.upper(): name for name in reacting}, {}
    for word in [gas] if isinstance(gas, str) else gas or []:
        typed, _, ratio = word.partition("=")
        name = spellings.get(typed.strip().upper())
        if name is None:
            raise UsageError(f"no ion reacts with the gas {typed!r}; see the view `reactions`")
        if name == "N2":
            raise UsageError("gas gives ratios to N2; give N2 itself in the file `neutrals`")
        if name in ratios:
            raise UsageError(f"the gas {name} is given twice")
        ratios[name] = _number(f"the ratio to N2, as in {name}=2e-4,", ratio, 0, 1)
    return ratios


def _number(name: str, value: object, lowest: float, highest: float) -> float:
    with suppress(ValueError):
        if lowest <= (number := float(str(value))) <= highest:
            return number
    raise UsageError(f"{name} must be a number from {lowest:g} to {highest:,g}, not {value!r}")
