"""What is true during a simulated flyby, and what the instrument was told to expect."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np

from ionlake.definitions.arrays import Floats
from ionlake.definitions.cassini_flybys import Flyby, flybys
from ionlake.definitions.inms.mandt2012 import PublishedFlyby, published_flybys
from ionlake.definitions.inms.settings import InmsConstants
from ionlake.errors import IonlakeError
from ionlake.simulate.inms.tables import ION_HIGH, ION_LOW, NEUTRAL_HIGH, NEUTRAL_LOW, ScanStyle

Profile = Callable[[Floats, Floats], Floats]  # of seconds from closest approach and altitude (km)
# New closed-source rates, from the old ones, mass, seconds, altitude and ram speed.
NeutralEffect = Callable[[Floats, Floats, Floats, Floats, Floats], Floats]

_SPEED_STEP_KM_S = 0.125  # every predicted speed in Table 1 is a multiple


@dataclass(frozen=True)
class Scenario:
    """A catalog flyby of Titan, or of Enceladus if `plume_cm3` is given.

    `instrument` holds the true constants, lens coefficients included.
    """

    flyby: str
    instrument: InmsConstants = field(default_factory=InmsConstants)
    potential_v: float | Profile = InmsConstants.sc_potential_v
    wind_km_s: float | Profile = 0.0
    density_scale: float = 1.0
    background_counts: float | Profile = 0.02  # radiation in counter 1, per period
    coadd_beyond_s: float = 3600.0  # from closest approach, as on T5 (guide 2.1.2)
    tables: tuple[int, ...] = (NEUTRAL_LOW, ION_LOW, NEUTRAL_HIGH, ION_HIGH)  # one cycle
    energy_scans: ScanStyle = "within_table"
    ram_angle_deg: float | Profile | None = None  # None: 0.4 for 1000 s each side, then away
    neutral_scale: float = 1.0  # sets how deep into saturation each neutral mass goes
    neutral_temperature_k: float | None = None  # of `atmosphere`; None: one scale height for all
    rpws_error_v: float = 0.0  # by which RPWS reads above the true potential
    plume_cm3: float | None = None  # at Enceladus, the density of ions of every mass
    neutral_effects: tuple[NeutralEffect, ...] = ()  # see `neutral_effects`; applied in turn

    @property
    def catalog(self) -> Flyby:
        found = flybys().get(self.flyby)
        target = "Titan" if self.plume_cm3 is None else "Enceladus"
        if found is None or found.target != target.upper():
            article = "a" if self.plume_cm3 is None else "an"
            raise IonlakeError(f"{self.flyby!r} is not {article} {target} flyby of the catalog")
        return found

    @property
    def settings(self) -> PublishedFlyby:
        """The flyby's row of Table 1; else a made-up place, with the latest row's coefficients."""
        catalog, published = self.catalog, published_flybys()
        if self.flyby in published:
            return published[self.flyby]
        earlier = [n for n in published if flybys()[n].closest_approach < catalog.closest_approach]
        draw = np.random.default_rng(list(self.flyby.encode())).uniform
        return published[earlier[-1] if earlier else "T5"]._replace(
            name=self.flyby,
            altitude_km=catalog.altitude_km,
            west_longitude_deg=draw(0, 360),
            latitude_deg=draw(-45, 45),
            local_time_h=draw(0, 24),
            sza_deg=draw(30, 150),
            predicted_speed_km_s=round(catalog.speed_km_s / _SPEED_STEP_KM_S) * _SPEED_STEP_KM_S,
            speed_km_s=catalog.speed_km_s,
        )

    @property
    def onboard_potential_v(self) -> float:
        """The lenses were set for 0 V before T41 and for -0.5 V since (guide 1.3.4)."""
        early = self.catalog.closest_approach < flybys()["T41"].closest_approach
        return 0.0 if early else InmsConstants.sc_potential_v


def sample(profile: float | Profile, seconds: Floats, altitude_km: Floats) -> Floats:
    return profile(seconds, altitude_km) if callable(profile) else np.full(len(seconds), profile)


def pulses(usual: float, during: float, starts_s: Sequence[float], length_s: float) -> Profile:
    """A steady value with brief pulses: of potential for charging, of background for radiation."""

    def profile(seconds: Floats, altitude_km: Floats) -> Floats:
        since = seconds[:, None] - np.asarray(starts_s)
        return np.where(((since >= 0) & (since < length_s)).any(axis=1), during, usual)

    return profile


def t32_potential_v(seconds: Floats, altitude_km: Floats) -> Floats:
    """-0.5 V, dipping to -2 V inbound at 1200 km, after Mandt et al. 2012, figure 4."""
    return -0.5 - 1.5 * np.exp(-0.5 * ((altitude_km - 1200) / 80) ** 2) * (1 - _outbound(seconds))


def _outbound(seconds: Floats) -> Floats:
    return 0.5 + 0.5 * np.tanh(seconds / 40)


def titan_flybys(below_km: float = 1050.0) -> list[str]:
    """Names of the catalog's Titan flybys that pass below an altitude, in time order."""
    return [f.name for f in flybys().values() if f.target == "TITAN" and f.altitude_km < below_km]
