"""A co-added row is not good if it was summed over too much altitude."""

from datetime import timedelta

import numpy as np
import pytest
from support import T5, column, write_l1a

from ionlake import Quality

PASS_S = 68 * 0.034


def altitude_km(seconds):
    return np.hypot(3575, 6.06 * seconds) - 2575


def write_coadded(path, starts_s, tables, coadd, **changes):
    """The first entry of each table, sent once for each start."""
    rows = [
        {
            "at": T5 + timedelta(seconds=seconds),
            "time_ca": round(seconds * 1000),
            "alt_t": altitude_km(seconds),
            "sc_pos_t_x": altitude_km(seconds) + 2575,
            "mass_table": table,
            "coadd_cnt": coadd,
            **changes,
        }
        for start in starts_s
        for place, table in enumerate(tables)
        for seconds in [start + place * PASS_S]
    ]
    return write_l1a(path, rows), [row["time_ca"] or 0 for row in rows]


@pytest.mark.parametrize(
    ("tables", "coadd", "first_s", "cycles"),
    [
        ((16, 40, 17, 41), 15, -486, range(7)),  # one cycle is centred on closest approach
        ((16, 40, 17, 41), 30, -416, range(3)),  # and here dips 100 km between equal ends
        ((40, 40, 40, 41), 15, -486, range(4)),  # the last cycle is the good one
        ((40,), 15, -300, [0, 1, 2, 7, 8, 9, 15, 16]),  # gaps in the data
        ((16, 40), 4, -500, range(50)),
        ((16, 40, 17, 41), 15, -300, [0]),
    ],
)
def test_the_bit_follows_the_altitude_flown_through(lake, tmp_path, tables, coadd, first_s, cycles):
    lasts_s = coadd * len(tables) * PASS_S
    starts = [first_s + lasts_s * cycle for cycle in cycles]
    path, times_ms = write_coadded(tmp_path / "a.csv", starts, tables, coadd)
    lake.ingest(path)
    spans = [np.ptp(altitude_km(ms / 1000 + np.linspace(0, lasts_s, 99))) for ms in times_ms]
    assert column(lake, "quality") == [Quality.WIDE_ALTITUDE_SPAN * (km > 50) for km in spans]
    assert column(lake, "good") == [km <= 50 for km in spans]


def test_the_limit_is_a_setting_and_needs_only_times_and_altitudes(lake, tmp_path):
    starts = -400 + 15 * PASS_S * np.arange(3)  # 105 to 115 km each
    lake.ingest(write_coadded(tmp_path / "a.csv", starts, [40], 15, time_ca=None)[0])
    assert column(lake, "good") == [False] * 3
    (lake.path / "calibration.toml").write_text("[inms]\nmax_altitude_span_km = 130")
    lake.rebuild()
    assert column(lake, "good") == [True] * 3
