"""Simulated Cassini INMS files in the archive's form, with the truth that went into them.

    write_flyby(folder, "T5")                         # the whole hour of closest approach
    write_flyby(folder, "T40", (-300, 300)).truth     # ten minutes, and what was put in
    write_cruise_hour(folder, datetime(2006, 1, 1, tzinfo=UTC))   # small, co-added, no target
    t32 = Scenario("T32", potential_v=t32_potential_v)
    write_flyby(folder, t32, (-400, 400)); write_plasma(folder / "t32.csv", t32, (-400, 400))
    Scenario("T48", energy_scans="swept_survey", tables=(16, 40, 40, 41))   # flown differently
    Scenario("T40", ram_angle_deg=lambda seconds, km: 0.4 + 30 * (km < 1500))   # rolled away
    Scenario("E3", plume_cm3=20, wind_km_s=0.5)        # scans at Enceladus, of moving ions
    Scenario("T40", potential_v=pulses(-0.6, -2.5, [-140], 16))   # charging between two sweeps
    Scenario("T40", background_counts=pulses(0.02, 160, [-300], 3))   # a burst of radiation
    Scenario("T5", neutral_effects=(neutral_effects.wall_tail(28, 4000),))   # gas off the walls

A potential lapses where the range given to `write_plasma` ends.

Numbers in this package that name no source are our own, chosen to look like a flyby.
"""

from ionlake.simulate.inms.archive import (
    Simulated,
    write_cruise_hour,
    write_demo,
    write_flyby,
    write_plasma,
)
from ionlake.simulate.inms.langmuir import write_langmuir
from ionlake.simulate.inms.scenario import Scenario, pulses, t32_potential_v, titan_flybys

__all__ = [
    "Scenario",
    "Simulated",
    "pulses",
    "t32_potential_v",
    "titan_flybys",
    "write_cruise_hour",
    "write_demo",
    "write_flyby",
    "write_langmuir",
    "write_plasma",
]
