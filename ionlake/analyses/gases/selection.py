"""Which samples a user asked for, and how they are to be binned."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ionlake.errors import FetchError, UsageError
from ionlake.fetch.archive import Period

_PROBES = {"galileo": "gpms", "gpms": "gpms", "jupiter": "gpms", "huygens": "gcms", "gcms": "gcms"}

# These two need the columns `time`, `altitude_km` and `leg`, and `Selection.parameters`.
CHOSEN_SQL = """coalesce(
    _within(altitude_km, $lowest::DOUBLE, $highest::DOUBLE)
    AND _within(epoch(time), $start::DOUBLE, $stop::DOUBLE)
    AND ($leg::VARCHAR IS NULL OR leg = $leg)
    AND ($bin_km::DOUBLE IS NULL OR altitude_km IS NOT NULL), false)"""
BIN_SQL = "coalesce(floor(altitude_km / $bin_km), floor(epoch(time) / $bin_s::DOUBLE), 0)"


@dataclass(frozen=True)
class Selection:
    """The options that `gases`, `isotopes` and their plot share. Wrong ones are refused."""

    what: str
    min_altitude_km: float | None = None
    max_altitude_km: float | None = None
    leg: str | None = None
    bin_km: float | None = None
    bin_s: float | None = None

    def __post_init__(self) -> None:
        if not isinstance(self.what, str) or not self.what.strip():
            raise UsageError("name a flyby, a target, a time range START..END, huygens or galileo")
        if self.leg is not None and self.leg.strip().lower() not in ("inbound", "outbound"):
            raise UsageError(f"leg must be inbound or outbound, not {self.leg!r}")
        if self.bin_km is not None and self.bin_s is not None:
            raise UsageError("give bin_km or bin_s, not both")
        for name, size in (("bin_km", self.bin_km), ("bin_s", self.bin_s)):
            if size is not None and not 0 < size < math.inf:
                raise UsageError(f"{name} must be above 0")
        lowest = -math.inf if self.min_altitude_km is None else self.min_altitude_km
        if not lowest <= (math.inf if self.max_altitude_km is None else self.max_altitude_km):
            raise UsageError("min_altitude_km must not be above max_altitude_km")

    @cached_property
    def period(self) -> Period | None:
        """The time range, if that is what was asked for."""
        if not self.what.strip()[0].isdigit():
            return None
        from ionlake.fetch.words import period_of

        try:
            return period_of(self.what.strip())
        except FetchError as error:
            raise UsageError(str(error)) from None

    @property
    def instrument(self) -> str:
        """The instrument that was named, or that was in an atmosphere during the time range."""
        if self.period:
            first, last = f"{self.period.start:%F}", f"{self.period.stop:%F}"
            if first == last == "2005-01-14":
                return "gcms"
            return "gpms" if first <= "1995-12-07" <= last else "inms"
        return _PROBES.get(self.what.strip().lower(), "inms")

    @property
    def by_altitude(self) -> bool:
        return (self.min_altitude_km, self.max_altitude_km, self.bin_km) != (None, None, None)

    @property
    def parameters(self) -> dict[str, Any]:
        """The values that `CHOSEN_SQL` and `BIN_SQL` need."""
        return {
            "lowest": self.min_altitude_km,
            "highest": self.max_altitude_km,
            "start": self.period and self.period.start.timestamp(),
            "stop": self.period and self.period.stop.timestamp(),
            "leg": self.leg and self.leg.strip().lower(),
            "bin_km": self.bin_km,
            "bin_s": self.bin_s,
        }
