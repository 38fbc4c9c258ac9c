"""What else the closed source meets, for a scenario's `neutral_effects`. All sizes are made up.

Scenario("T5", neutral_temperature_k=150, neutral_effects=(wave(0.1, 250), wall_tail(28, 4000)))
Scenario("E7", plume_cm3=0, neutral_effects=(plume({"H2O": 5e7, "CO2": 3e5}),))
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ionlake.definitions.arrays import Floats
from ionlake.definitions.inms.neutral_settings import NeutralConstants
from ionlake.simulate.inms.atmosphere import MAJOR_PEAKS, major_peak_hz
from ionlake.simulate.inms.scenario import NeutralEffect


def wave(amplitude: float, length_km: float, phase_rad: float = 0.0) -> NeutralEffect:
    """A wave in the density of every gas, which depends on altitude alone."""

    def effect(rate_hz: Floats, _m: Floats, _s: Floats, altitude_km: Floats, _u: Floats) -> Floats:
        return rate_hz * (1 + amplitude * np.sin(2 * np.pi * altitude_km / length_km + phase_rad))

    return effect


def wall_tail(peak: int, start_hz: float, fade_s: float = 600.0) -> NeutralEffect:
    """Gas that comes off the source's walls at one mass, from closest approach on."""

    def effect(rate_hz: Floats, mass: Floats, seconds: Floats, _km: Floats, _u: Floats) -> Floats:
        return np.asarray(rate_hz + (mass == peak) * _fading(start_hz, seconds, fade_s))

    return effect


def thruster_bursts(
    times_s: Sequence[float], start_hz: float = 6e5, fade_s: float = 0.8
) -> NeutralEffect:
    """Hydrogen from the thrusters' exhaust, at each of the times."""

    def effect(rate_hz: Floats, mass: Floats, seconds: Floats, _km: Floats, _u: Floats) -> Floats:
        bursts = _fading(start_hz, seconds - np.array(times_s)[:, None], fade_s).sum(axis=0)
        return np.asarray(rate_hz + (mass == 2) * bursts)

    return effect


def plume(
    peak_cm3: Mapping[str, float], others_hz: Mapping[int, float] | None = None
) -> NeutralEffect:
    """Gases that follow `plume_shape`. `others_hz` has the highest rates of further masses."""

    def effect(rate_hz: Floats, mass: Floats, seconds: Floats, _km: Floats, u: Floats) -> Floats:
        shape = plume_shape(seconds)
        for name, density_cm3 in peak_cm3.items():
            gas_hz = major_peak_hz(NeutralConstants(), name, density_cm3 * shape, u)
            rate_hz = rate_hz + (mass == MAJOR_PEAKS[name]) * gas_hz
        for peak, other_hz in (others_hz or {}).items():
            rate_hz = rate_hz + (mass == peak) * other_hz * shape
        return rate_hz

    return effect


def plume_shape(seconds: Floats) -> Floats:
    """A broad cloud about closest approach, with a jet 8 s before it and another 10 s after."""
    jets = np.exp(-0.5 * ((seconds + 8) / 3) ** 2) + np.exp(-0.5 * ((seconds - 10) / 3) ** 2)
    return np.asarray(0.6 * np.exp(-0.5 * (seconds / 20) ** 2) + 0.4 * jets)


def _fading(start_hz: float, age_s: Floats, fade_s: float) -> Floats:
    return np.where(age_s >= 0, start_hz * np.exp(-age_s.clip(min=0) / fade_s), 0.0)
