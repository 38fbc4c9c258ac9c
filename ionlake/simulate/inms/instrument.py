"""The instrument run forwards, from densities to counts. It shares no code with the transforms."""

import numpy as np

from ionlake.definitions.arrays import Floats
from ionlake.definitions.inms.settings import InmsConstants
from ionlake.simulate.inms.tables import Integers

LENS_LIMIT_V = -93.287  # real rows clamp here
_COLLAPSE_FROM_HZ = 3.7e6  # with the next, a rough match to counter 1 in the 2017 Saturn plunge
_COLLAPSE_SCALE_HZ = 1e7


def lens_voltage_v(a0_v: float, a1_v_per_ev: float, energy_ev: Floats, offset_v: Floats) -> Floats:
    """What the on-board computer sets (Mandt et al. 2012, eq. 2), as the archive prints it."""
    wanted: Floats = a0_v + a1_v_per_ev * energy_ev + offset_v
    return wanted.clip(min=LENS_LIMIT_V).round(3)


def passing_share(true: InmsConstants, energy_ev: Floats, lens_v: Floats) -> Floats:
    """Mandt et al. 2012, eq. 2 and 4 to 6. An ion that the potential repels does not pass."""
    arriving = np.maximum(energy_ev, 1e-6)
    miss = true.lens_a0_v + true.lens_a1_v_per_ev * arriving - lens_v
    share = np.exp(-(miss**2) / (2 * (true.lens_b0_v * arriving**true.lens_b1) ** 2))
    return np.where(energy_ev > 0, share, 0.0)


def ion_rate_hz(
    true: InmsConstants, density_cm3: Floats, speed_km_s: Floats, energy_ev: Floats, ram_deg: Floats
) -> Floats:
    """At full transmission (eq. 3 and 7). The signal falls away beyond 2 degrees off ram."""
    area_cm2 = true.sensitivity_c1_cm2 + true.sensitivity_c2_cm2_per_ev * energy_ev
    in_view = np.exp(-((np.clip(ram_deg - 2, 0, None) / 1.5) ** 2))
    return np.asarray(density_cm3 * np.clip(speed_km_s, 0, None) * 1e5 * area_cm2 * in_view)


def draw_counts(
    true: InmsConstants,
    rate_hz: Floats,
    coadd: Integers,
    background_counts: Floats | float,
    random: np.random.Generator,
) -> tuple[Integers, Integers]:
    """Both counters. Each loses counts to dead time; counter 1 also collapses at high rates."""
    period_s = true.integration_period_s
    first = rate_hz + background_counts / period_s
    second = rate_hz / true.counter_ratio + 0.5 * background_counts / period_s
    collapse = np.exp(-((np.clip(first - _COLLAPSE_FROM_HZ, 0, None) / _COLLAPSE_SCALE_HZ) ** 2))
    return (
        random.poisson(first * np.exp(-first * true.dead_time_s) * collapse * period_s * coadd),
        random.poisson(second * np.exp(-second * true.dead_time_s) * period_s * coadd),
    )
