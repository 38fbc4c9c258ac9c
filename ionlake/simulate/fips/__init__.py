"""Simulated MESSENGER FIPS days, with every noise source and the truth about each event."""

from datetime import date
from pathlib import Path

from ionlake.simulate.fips.archive import write_calibrated_events, write_raw_events, write_scans
from ionlake.simulate.fips.events import NOISE_SOURCES, SimulatedDay, simulate_day
from ionlake.simulate.fips.scenario import Scenario, varied_scenario

__all__ = [
    "NOISE_SOURCES",
    "Scenario",
    "SimulatedDay",
    "simulate_day",
    "varied_scenario",
    "write_calibrated_events",
    "write_demo",
    "write_raw_events",
    "write_scans",
]


def write_demo(folder: Path, seed: int = 0) -> None:
    """Writes a day of calibrated events and its rates, sampled and rounded as on board."""
    day = simulate_day(Scenario(step_buffer=12, rounding="down"), date(2011, 4, 10), seed)
    write_scans(day, folder)
    write_calibrated_events(day, folder)
