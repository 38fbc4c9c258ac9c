"""The ions that enter the simulated instrument over two orbits of Mercury."""

import numpy as np

from ionlake.simulate.fips.scenario import Scenario
from ionlake.transforms.noise.arrays import Floats

# Da/e. Oxygen and iron of the solar wind have no species window: the fit must cope with them.
MASSES = {"He2+": 2, "O6+": 2.67, "He+": 4, "Fe9+": 6.2, "O+": 16, "Na+": 23, "Ca+": 40}


def ion_rates(
    scenario: Scenario, energy: Floats, random: np.random.Generator
) -> tuple[Floats, dict[str, Floats]]:
    """Mean protons and other ions in a step of one second, for each scan and step of `energy`."""
    phase = (np.arange(len(energy))[:, None] * 2 / len(energy) + 0.1) % 1
    magnetosphere = np.abs(phase - 0.5) < 0.2
    sheath = ~magnetosphere & (np.abs(phase - 0.5) < 0.28)
    cusp = np.exp(-(((phase - 0.42) / 0.025) ** 2))

    def wander(sigma: float, scans: int) -> Floats:
        kernel = np.hanning(scans + 2)[1:-1]
        drift = np.convolve(random.normal(size=len(energy) + scans - 1), kernel, "valid")
        return np.asarray(np.exp(sigma * drift / np.linalg.norm(kernel))[:, None])

    def peak(centre_kev: Floats | float, width: Floats | float) -> Floats:
        return np.asarray(np.exp(-0.5 * (np.log(energy / centre_kev) / width) ** 2))

    wind = scenario.solar_wind_protons * wander(0.4, 60) * wander(0.15, 1) * ~magnetosphere
    bulk = scenario.solar_wind_kev * wander(0.15, 200) * np.where(sheath, 0.7, 1)
    width = np.where(sheath, 0.5, 0.15)
    planetary = scenario.planetary_ions * magnetosphere * wander(0.6, 20) * (energy > 0.2)
    protons = wind * peak(bulk, width) + 2 * magnetosphere * peak(3.0, 0.6)
    picked_up = ~magnetosphere * (energy > 0.3) * (energy < 4 * bulk)
    return protons, {
        "He2+": scenario.alpha_share * wind * peak(2 * bulk, width),
        "O6+": 0.03 * scenario.alpha_share * wind * peak(2.67 * bulk, width),
        "Fe9+": 0.005 * scenario.alpha_share * wind * peak(6.2 * bulk, width),
        "He+": scenario.pickup_helium * picked_up * wander(0.3, 100),
        "O+": planetary * (0.03 + 0.3 * cusp) * peak(1.5, 0.8),
        "Na+": planetary * (0.12 + 1.5 * cusp) * peak(3.0, 0.8),
        "Ca+": planetary * (0.01 + 0.1 * cusp) * peak(5.0, 0.6),
    }
