"""Energy scans are found however they are flown, and nothing else is taken for one."""

from datetime import timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import column, fetch, write_l1a

from ionlake.definitions.inms.settings import InmsConstants
from ionlake.simulate.inms import Scenario, write_flyby
from ionlake.transforms.inms.scans import NO_SCAN, IonRows, scan_starts

SURVEY = np.r_[1:9, 12:72].astype(float)
LOW, HIGH = np.resize(np.r_[12:52, 28], 68), np.resize(np.r_[52:100, 28], 68)
STEPS = np.linspace(-4, 4, 11)
ACROSS = np.linspace(-4, 4, 68)


def table(number, masses, offset_v=0.0, speed=6.0, scan=True):
    """One pass through a table of 68 entries."""
    masses = np.resize(masses, 68).astype(float)
    volts = np.maximum(-54.2 - 0.86 * 5.182e-3 * masses * speed**2 + offset_v, -93.287)
    return np.broadcast_arrays(masses, volts.round(3), number, np.arange(1, 69), speed, scan)


def ordinary(cycles=1, speed=6.0):
    return [table(40, LOW, 0, speed, False), table(41, HIGH, 0, speed, False)] * cycles


def woven(passes):
    return [each for one in passes for each in (one, *ordinary())]


def search(passes, coadd=1, without=(), **settings):
    """Each row's mass, whether it is truly in a scan, and the start of the scan found."""
    *columns, truth = np.concatenate(passes, axis=1)
    row = np.arange(len(truth))
    time_us = (row // 68 * 68 * coadd + row % 68) * 34_000
    ions = IonRows(time_us, *columns, np.full(len(row), float(coadd)))
    ions = ions._replace(**dict.fromkeys(without, np.full(len(row), np.nan)))
    return ions.mass, truth > 0, scan_starts(ions, InmsConstants(**settings))


SWEEP = [table(26, SURVEY, 0, speed) for speed in (4.5, 5, 5.5, 5.75, 6, 6.25, 6.5, 7, 8)]
BY_TABLE = [table(60 + n, [28], volts) for n, volts in enumerate(STEPS)]
WHOLE_TABLES = [table(60 + n, SURVEY, volts) for n, volts in enumerate(STEPS[STEPS != 0])]
HALVES = [table(50, [28], np.linspace(-4, 0.5, 68)), table(51, [28], np.linspace(-0.5, 4, 68))]
SHUFFLED = np.random.default_rng(0).permutation(ACROSS)

# The passes flown, and the number of scans of mass 28 in them.
FLOWN = {
    "swept survey": ((ordinary() + SWEEP) * 3, 3),
    "swept survey, one ordinary table": ((ordinary()[:1] + SWEEP) * 3, 3),
    "swept survey between tables": (woven(SWEEP) * 2, 2),
    "swept survey, each step twice": ([step for step in SWEEP for _ in "ab"] * 2, 2),
    "swept survey up and down": (ordinary() + SWEEP + SWEEP[::-1] + SWEEP, 3),
    "a voltage per table": ((ordinary() + BY_TABLE) * 3, 3),
    "a voltage per table, nothing else": (BY_TABLE, 1),
    "a voltage per table between tables": (woven(BY_TABLE) * 2, 2),
    "a voltage per whole table": ((ordinary() + WHOLE_TABLES) * 3, 3),
    "six in turn": (woven([table(50, [17, 28, 29, 39, 41, 52], np.arange(68) // 6 - 5.0)] * 3), 3),
    "back to back": (ordinary() + [table(50, [28], ACROSS)] * 44 + ordinary(), 44),
    "up and down": ([table(50, [28], ACROSS), table(51, [28], -ACROSS)] * 3, 6),
    "overlapping halves between tables": (woven(HALVES) * 3, 3),
    "steps in no order": (woven([table(50, [28], SHUFFLED)] * 3), 3),
    "in order, in no order, in order": (
        woven([table(50, [28], volts) for volts in (ACROSS, SHUFFLED, -ACROSS)]),
        3,
    ),
    "short sweeps back to back": (
        [*ordinary(), table(50, [28], np.resize([-3, -1, 1, 3], 68))],
        17,
    ),
    "the usual voltage moves": (
        [p for v in (5.75, 6.25) for p in (*ordinary(1, v), table(50, [28], ACROSS, v)) * 4],
        8,
    ),
}


@pytest.mark.parametrize("coadd", [1, 30])
@pytest.mark.parametrize("name", FLOWN)
def test_every_scan_is_found_whole_and_no_other_row(name, coadd):
    passes, scans = FLOWN[name]
    mass, truth, starts = search(passes, coadd)
    assert ((starts != NO_SCAN) == truth).all()
    sizes = np.unique(starts[truth & (mass == 28)], return_counts=True)[1]
    assert len(sizes) == scans and len(set(sizes)) == 1


def test_a_sweep_is_found_in_an_export_without_velocity_comp():
    mass, truth, starts = search((ordinary() + SWEEP) * 3, without=["speed_km_s"])
    assert ((starts != NO_SCAN) == truth)[mass >= 4].all()  # lighter ones move under 0.5 V


def test_the_ordinary_table_itself_can_be_swept():
    sweep = [table(40, LOW, 0, speed) for speed in (4.5, 5, 5.5, 6, 6.5, 7, 8)]
    _, truth, starts = search(ordinary(5) + sweep + ordinary(5))
    assert ((starts != NO_SCAN) == truth).all()


JITTER = np.random.default_rng(0).integers(-3, 4, (40, 68)) * 0.012
NOT_SCANS = {
    "speed steps with the flyby": [p for v in np.arange(5.5, 6.6, 0.125) for p in ordinary(20, v)],
    "speed follows the flyby": [p for v in np.linspace(5.9, 6.3, 150) for p in ordinary(1, v)],
    "far apart speeds, each held": [p for v in (3, 4, 6, 8, 10) for p in ordinary(20, v)],
    "tables that differ": [table(40 + n, LOW, 0.6 * n, scan=False) for n in range(3)] * 9,
    "jitter": [table(40, LOW, volts, scan=False) for volts in JITTER],
}


@pytest.mark.parametrize("without", [(), ["speed_km_s"]])
@pytest.mark.parametrize("name", NOT_SCANS)
def test_a_lens_that_moves_for_another_reason_is_no_scan(name, without):
    assert (search(NOT_SCANS[name], without=without)[2] == NO_SCAN).all()


def test_tables_named_in_the_settings_are_scans(lake, tmp_path):
    rows = [{"mass_table": 40}, {"mass_table": 55, "qp_lens3": -58}, {"mass_table": 55}]
    rows += [{"mass_table": 55, "qp_lens3": None}, {"mass_table": 55, "source": "csn"}]
    lake.ingest(write_l1a(tmp_path / "a.csv", rows))
    assert not any(column(lake, "energy_scan_start"))
    (lake.path / "calibration.toml").write_text("[inms.flyby.T5]\nenergy_scan_tables = [55]")
    lake.rebuild()
    assert column(lake, "energy_scan_start is not null") == [False, True, True, True, False]


@pytest.mark.parametrize(("km_per_step", "good"), [(1, True), (20, False)])
def test_a_scan_through_much_altitude_is_not_good(lake, tmp_path, km_per_step, good):
    rows = [
        {"qp_lens3": -59.2 + v, "c1counts": int(9000 * np.exp(-v * v / 2)), "c2counts": 0}
        | {"alt_t": 1100 + n * km_per_step}
        for n, v in enumerate(STEPS)
    ]
    lake.ingest(write_l1a(tmp_path / "a.csv", rows, step=timedelta(seconds=9)))
    assert fetch(lake, "select round(centre_v, 2), good from energy_scans") == [(-59.2, good)]


@pytest.mark.parametrize(
    "style",
    ["back_to_back", "masses_in_turn", "voltage_per_table", "between_tables", "swept_survey"],
)
def test_simulated_scans_leave_the_spectra_and_give_the_published_line(lake, tmp_path, style):
    files, truth = write_flyby(tmp_path / "in", Scenario("T48", energy_scans=style), (-5, 100))
    lake.ingest(files, workers=1)
    rows = lake.sql("from inms").pl().join(truth, on="time")
    assert rows["energy_scan_start"].is_not_null().equals(rows["true_energy_scan"])
    scans = lake.sql("from energy_scans where good and mass_per_charge = 28").pl()
    miss_v = scans["centre_v"] + 54.2 + 0.86 * scans["ion_energy_ev"]
    assert scans.height >= 2 and miss_v.abs().max() < 0.1
    usual = rows.filter(~pl.col("true_energy_scan"), source="osi", mass_per_charge=52)
    query = "select c1_per_period from mean_counts('T48') where mass_per_charge = 52"
    assert fetch(lake, query) == [(pytest.approx(usual["c1counts"].mean(), rel=0.05),)]


@given(st.integers(0, 2**32), st.integers(0, 120))
def test_any_rows_give_scans_of_one_mass_that_begin_at_their_first_row(seed, count):
    random = np.random.default_rng(seed)

    def some(*values):
        return random.choice(values[: random.integers(1, len(values) + 1)], count).astype(float)

    time_us = np.cumsum(some(34e3, 2e6, 1e8)).astype(np.int64)
    lens_v = some(-59, -60, -58, -57, -61, -59.1, -62, np.nan)
    rest = (
        some(40, 50, np.nan),
        some(1, 2, 3, np.nan),
        some(6, 5, 7, 8, np.nan),
        some(1, 15, np.nan),
    )
    ions = IonRows(time_us, some(28, 29, 28.125), lens_v, *rest)
    starts = scan_starts(ions, InmsConstants())
    for start in set(starts) - {NO_SCAN}:
        assert time_us[starts == start][0] == start
        assert len(set(ions.mass[starts == start])) == 1
