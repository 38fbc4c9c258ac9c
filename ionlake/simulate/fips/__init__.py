"""Simulated MESSENGER FIPS days, with every noise source and the truth about each event."""

from datetime import date
from pathlib import Path

from ionlake.simulate.fips.archive import (
    write_calibrated_events,
    write_energy_table,
    write_raw_events,
    write_scans,
)
from ionlake.simulate.fips.events import NOISE_SOURCES, SimulatedDay, simulate_day
from ionlake.simulate.fips.scenario import Scenario, as_flown, varied_scenario

__all__ = [
    "NOISE_SOURCES",
    "Scenario",
    "SimulatedDay",
    "as_flown",
    "simulate_day",
    "varied_scenario",
    "write_calibrated_events",
    "write_demo",
    "write_energy_table",
    "write_raw_events",
    "write_scans",
]


def write_demo(folder: Path, seed: int = 0) -> None:
    """Writes a day of calibrated events and rates, sampled and rounded as on board."""
    scenario = Scenario(step_buffer=12, rounding="down", counting_steps=(60, 52))
    day = simulate_day(scenario, date(2011, 4, 10), seed)
    write_energy_table(scenario, day.day, folder)
    write_scans(day, folder)
    write_calibrated_events(day, folder)
