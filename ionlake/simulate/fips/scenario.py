"""What is simulated. Every number here is made up for the purpose: none describes the real FIPS."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

Peaks = tuple[tuple[float, float, float], ...]  # time of flight and sigma in ns, weight


@dataclass(frozen=True)
class Scenario:
    scans: int = 1350
    burst_scans: tuple[int, int] = (0, 0)  # this range is in burst mode, with energies of its own
    step_range_kev: tuple[float, float] = (13.0, 0.05)  # steps 0 and 63
    flight_path_cm: float = 7.0
    acceleration_kv: float = 12.0
    channel_width_ns: float = 0.6
    whole_channels: bool = True  # a calibrated time of flight is that of its channel
    mass_resolution: float = 0.05  # sigma over mass
    quota: int | None = None  # heavy-ion events sent for one scan
    step_buffer: int | None = None  # and kept for one step
    rounding: str | None = None  # of the counters: down, nearest or middle
    mantissa_bits: int = 6  # that the counters keep, the leading one included
    bad_share: float = 0.003  # of rows: junk, flagged in calibrated files only

    solar_wind_kev: float = 1.0
    solar_wind_protons: float = 500.0  # in the peak step of one scan
    alpha_share: float = 0.01
    planetary_ions: float = 1.0  # scales O, Na and Ca
    pickup_helium: float = 0.04  # He+ in a step of the solar wind

    start_background: float = 30.0  # in one step of a normal scan, as are the next two
    proton_background: float = 0.02
    event_background: float = 0.08
    background_change: tuple[int, int, float] = (0, 0, 1.0)  # a range of scans, and its factor
    harp_peaks: Peaks = ((88, 4, 0.07), (180, 9, 0.1), (265, 14, 0.13), (350, 10, 0.45))
    field_share: float = 0.3
    field_fraction: float = 0.62  # of the harp's flight times, for half of the field events
    hot_spot: tuple[float, float, float] = (53, 17, 1.0)  # x, y and sigma

    tail_share: float = 0.012  # of protons
    tail_form: str = "kappa"  # or power, or exponential
    tail_index: float = 2.5
    tail_start: float = 1.25  # Da/e; lighter events count as protons
    desorption_share: float = 0.0015  # of starts
    desorption_shift_ns: float = 4.0

    # For normal and for burst scans: how many steps count before the idle ones, and for how long.
    # The counts above are those of a step that counts for the first of the two times.
    counting_steps: tuple[int, int] = (64, 64)
    accumulation_s: tuple[float, float] = (1.0, 0.1)
    # Penetrating particles: the scan in which they arrive, their peak as a multiple of the start
    # counter's background, and the number of scans over which they then fall by a factor of e.
    particle_event: tuple[int, float, float] = (0, 0.0, 1.0)
    particle_coincidences: float = 0.03  # events for each start that such a particle causes

    def accumulation_times_s(self, burst: bool = False) -> NDArray[np.float64]:
        return np.where(np.arange(64) < self.counting_steps[burst], self.accumulation_s[burst], 0.0)

    def energies_kev(self, burst: bool = False) -> NDArray[np.float64]:
        return np.geomspace(*self.step_range_kev, 64) * (0.8 if burst else 1)


def as_flown(scenario: Scenario, burst_scans: int = 0) -> Scenario:
    """The scenario with idle last steps and few counts, and with that many burst scans at its end.

    The idle steps and accumulation times are those that the public reader PyMess gives for the
    flight tables. With the background chosen here, a step of a burst scan counts about 0.1 starts.
    """
    normal_scans = max(scenario.scans - burst_scans // 8, 0)
    return replace(
        scenario,
        scans=normal_scans + burst_scans,
        burst_scans=(normal_scans, normal_scans + burst_scans),
        step_range_kev=(13.0, 0.05),
        counting_steps=(60, 52),
        accumulation_s=(0.095, 0.005),
        start_background=1.8,
        proton_background=0.002,
        event_background=0.06,
    )


def varied_scenario(seed: int) -> Scenario:
    """Another instrument and another plasma, to show that the fit assumes neither."""
    random = np.random.default_rng([seed, 1])

    def between(low: float, high: float) -> float:
        return float(np.exp(random.uniform(np.log(low), np.log(high))))

    minor = [(between(70, 310), between(3, 20), between(0.03, 0.15)) for _ in range(3)]
    angle = random.uniform(0, 2 * np.pi)
    return Scenario(
        burst_scans=(300, 500) if seed % 4 == 1 else (0, 0),
        step_range_kev=(13.0, 0.05) if seed % 2 else (0.1, 10.0),
        flight_path_cm=between(6, 8),
        acceleration_kv=between(10, 15),
        channel_width_ns=between(0.55, 0.9),
        whole_channels=seed % 3 != 1,
        mass_resolution=between(0.03, 0.08),
        solar_wind_kev=between(0.7, 1.6),
        solar_wind_protons=between(200, 1500),
        alpha_share=between(0.005, 0.04),
        planetary_ions=between(0.4, 3),
        start_background=between(8, 100),
        event_background=between(0.02, 0.25),
        harp_peaks=(*minor, (random.uniform(338, 360), between(5, 14), between(0.3, 0.5))),
        field_share=random.uniform(0.1, 0.5),
        field_fraction=random.uniform(0.5, 0.8),
        hot_spot=(32 + 26 * np.cos(angle), 32 + 26 * np.sin(angle), between(0.6, 1.8)),
        tail_share=between(0.004, 0.03),
        tail_form=("kappa", "power", "exponential")[seed // 2 % 3],
        tail_index=random.uniform(1.8, 3.5),
        tail_start=random.uniform(1.15, 1.5),
        desorption_share=between(0.0005, 0.004),
        desorption_shift_ns=random.uniform(0, 9),
    )
