"""Rows of an L1A file, with the truth in columns beside them."""

from datetime import datetime
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ionlake.definitions.arrays import Floats
from ionlake.definitions.inms.settings import InmsConstants
from ionlake.simulate.inms import atmosphere, geometry, instrument, ionosphere
from ionlake.simulate.inms.scenario import Scenario, sample
from ionlake.simulate.inms.schedule import SCAN_S, Schedule, cruise_schedule, flyby_schedule

_TARGET_GEOMETRY_S = 3600  # the archive gives it only this close to closest approach
_CRUISE_SPEED_KM_S = 6.0
_CRUISE_BACKGROUND_COUNTS = 20.6 / 30  # as in a real file of 2005-048

# Settings in real rows: (neutral mode, ion mode). The switching lenses of ion rows vary.
_VOLTAGES = {
    "os_lens2": (0.04, 0.04),
    "os_lens1": (0.02, 0.02),
    "os_lens4": (-29.86, -29.86),
    "os_lens3": (-12.83, -12.83),
    "ion_defl2": (-32.72, 0.01),
    "ion_defl1": (27.63, 0.0),
    "ion_defl4": (26.91, 0.0),
    "ion_defl3": (-32.49, 0.0),
    "top_plate": (0.14, 0.14),
}
_STATE = {
    "data_reliability": 0,
    "table_set_id": "156-1",
    "osp_fil_1_status": "Off",
    "oss_fil_2_status": "Off",
    "csp_fil_3_status": "High-EV",
    "css_fil_4_status": "Off",
    "seq_table": 14,
    "cyc_table": 49,
    "trap_table": 0,
    "sw_table": 0,
    "focus_table": 0,
    "da_table": 1,
}


def flyby_rows(
    scenario: Scenario, start_s: float, stop_s: float, random: np.random.Generator
) -> pl.DataFrame:
    place, true, closest = scenario.settings, scenario.instrument, scenario.catalog.closest_approach
    schedule = flyby_schedule(start_s, stop_s, scenario)
    seconds, mass, is_ion = schedule.milliseconds / 1000, schedule.mass, schedule.is_ion
    where = geometry.flyby_geometry(scenario, seconds)
    assumed_speed = place.predicted_speed_km_s + schedule.added_speed_km_s
    expected = true.energy_constant * mass * assumed_speed**2
    lens = instrument.lens_voltage_v(
        place.onboard_a0_v,
        place.onboard_a1_v_per_ev,
        expected - scenario.onboard_potential_v,
        schedule.lens_offset_v,
    )
    truth = _truth_at(scenario, seconds, where, mass, is_ion, lens)
    # A co-added row sums a period from each of the cycles that follow its own time.
    rate, background = truth["true_rate_hz"].copy(), truth["true_background_counts"].copy()
    for cycle in range(1, schedule.coadd.max(initial=1)):
        rows = schedule.coadd > cycle
        later = seconds[rows] + cycle * len(scenario.tables) * SCAN_S
        there = geometry.flyby_geometry(scenario, later)
        then = _truth_at(scenario, later, there, mass[rows], is_ion[rows], lens[rows])
        rate[rows] += then["true_rate_hz"]
        background[rows] += then["true_background_counts"]
    periods = schedule.coadd
    c1, c2 = instrument.draw_counts(true, rate / periods, periods, background / periods, random)

    far = np.abs(seconds) > _TARGET_GEOMETRY_S
    if far.any():
        where |= {n: np.where(far, np.nan, v) for n, v in where.items() if _is_of_target(n)}
    return _frame(
        closest,
        schedule,
        {
            **where,
            **_tuning(schedule, assumed_speed, expected, lens),
            "target": scenario.catalog.target,
            "time_ca": schedule.milliseconds,
            "c1counts": c1,
            "c2counts": c2,
            **truth,
            "true_energy_scan": schedule.is_energy_scan,
        },
    )


def _truth_at(
    scenario: Scenario,
    seconds: Floats,
    where: geometry.Columns,
    mass: Floats,
    is_ion: NDArray[np.bool_],
    lens_v: Floats,
) -> geometry.Columns:
    """The `true_...` columns at the given moments."""
    true, altitude, speed = scenario.instrument, where["alt_t"], -where["sc_vel_t_scx"]
    ram = np.degrees(np.arctan2(np.hypot(where["sc_vel_t_scy"], where["sc_vel_t_scz"]), speed))
    potential = sample(scenario.potential_v, seconds, altitude)
    wind = sample(scenario.wind_km_s, seconds, altitude)
    energy = true.energy_constant * mass * (speed + wind) ** 2 - potential
    passing = instrument.passing_share(true, energy, lens_v)
    if scenario.plume_cm3 is None:
        density = ionosphere.ion_density_cm3(mass, altitude, where["sza_t"], where["lst_t"])
        neutral_rate = scenario.neutral_scale * (
            atmosphere.closed_source_rate_hz(true, mass, altitude, speed, kelvin)
            if (kelvin := scenario.neutral_temperature_k)
            else ionosphere.neutral_rate_hz(mass, altitude)
        )
    else:
        density, neutral_rate = np.full(len(mass), scenario.plume_cm3), np.zeros(len(mass))
    for effect in scenario.neutral_effects:
        neutral_rate = effect(neutral_rate, mass, seconds, altitude, speed)
    density = scenario.density_scale * density
    ion_rate = passing * instrument.ion_rate_hz(true, density, speed, energy, ram)
    return {
        "true_rate_hz": np.where(is_ion, ion_rate, neutral_rate),
        "true_density_cm3": np.where(is_ion, density, np.nan),
        "true_transmission": np.where(is_ion, passing, np.nan),
        "true_potential_v": potential,
        "true_wind_km_s": wind,
        "true_background_counts": sample(scenario.background_counts, seconds, altitude),
    }


def cruise_rows(start: datetime, coadd: int, random: np.random.Generator) -> pl.DataFrame:
    """Detector background, and a little gas left in the closed source."""
    true, schedule = InmsConstants(), cruise_schedule(coadd)
    expected = true.energy_constant * schedule.mass * _CRUISE_SPEED_KM_S**2
    lens = instrument.lens_voltage_v(
        true.lens_a0_v, true.lens_a1_v_per_ev, expected, schedule.lens_offset_v
    )
    rate = np.where(~schedule.is_ion & np.isin(schedule.mass, (2, 28, 44)), 60.0, 0.0)
    c1, c2 = instrument.draw_counts(true, rate, schedule.coadd, _CRUISE_BACKGROUND_COUNTS, random)
    return _frame(
        start,
        schedule,
        {
            **geometry.cruise_geometry(start, schedule.milliseconds / 1000),
            **_tuning(schedule, _CRUISE_SPEED_KM_S, expected, lens),
            "c1counts": c1,
            "c2counts": c2,
            "true_rate_hz": rate,
        },
    )


def _is_of_target(column: str) -> bool:
    return column.endswith("_t") or "_t_" in column


def _tuning(
    schedule: Schedule, speed: Floats | float, energy_ev: Floats, lens_v: Floats
) -> dict[str, Any]:
    """The other switching lenses and the bias follow lens 3 as they do in real rows."""
    voltages: dict[str, tuple[float, float | Floats]] = {
        **_VOLTAGES,
        "qp_lens2": (0.039, -60.0 - lens_v),
        "qp_lens1": (-88.053, -60.03 - lens_v),
        "qp_lens4": (0.116, lens_v - 0.012),
        "qp_lens3": (-88.054, lens_v),
        "qp_bias": (-1.023, np.minimum(energy_ev - 1.45, 30.132)),
    }
    is_ion = schedule.is_ion
    chosen = {name: np.where(is_ion, ion, neutral) for name, (neutral, ion) in voltages.items()}
    return {**chosen, "velocity_comp": speed, "p_energy": energy_ev}


def _frame(epoch: datetime, schedule: Schedule, columns: dict[str, Any]) -> pl.DataFrame:
    microseconds = round(epoch.timestamp() * 1e6) + schedule.milliseconds * 1000
    return pl.DataFrame(
        {
            "time": pl.Series(microseconds).cast(pl.Datetime("us", "UTC")),
            "uttime": microseconds // 1000 % 86_400_000,
            "source": pl.Series(["csn", "osi"]).gather(schedule.is_ion.astype(np.uint32)),
            "coadd_cnt": schedule.coadd,
            "cyc_num": schedule.cycle,
            "scan_num": schedule.scan,
            "mass_table": schedule.mass_table,
            "ipnum": schedule.ipnum,
            "mass_per_charge": schedule.mass,
            **_STATE,
            **columns,
        },
        nan_to_null=True,
    )
