"""The neutral views' error columns, against the scatter of simulated repeats."""

from datetime import timedelta
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
from support import T5, write_l1a

import ionlake
from ionlake.definitions.cassini_flybys import flybys
from ionlake.definitions.inms.settings import InmsConstants
from ionlake.plots.data import fetch
from ionlake.simulate.inms.atmosphere import closed_source_rate_hz, gas_density_cm3, major_peak_hz
from ionlake.simulate.inms.instrument import draw_counts
from ionlake.simulate.inms.neutral_effects import wave

TRUE = InmsConstants(counter_ratio=4000)
# The rms of 120 pulls is known to 0.065, so the bounds below do not depend on the seed.
FLYBYS = [name for name, flyby in flybys().items() if flyby.target == "TITAN"][:120]
CLOSED = {"source": "csn", "csp_fil_3_status": "High-EV", "sc_vel_t_scx": -6}
SHARES = {28: ("N2", 0.95), 16: ("CH4", 0.04), 2: ("H2", 0.01), 40: ("Ar", 2e-4), 44: ("CO2", 0)}


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


def counted(name, mass, altitude_km, rate_hz, random, step_s=0.5):
    """L1A rows about a flyby's closest approach."""
    c1, c2 = draw_counts(TRUE, rate_hz, np.ones(len(mass), int), 0.0, random)
    seconds = step_s * (np.arange(len(mass)) - len(mass) // 2)
    closest = flybys()[name].closest_approach
    return [
        CLOSED
        | {"at": closest + timedelta(seconds=s), "time_ca": round(1000 * s), "alt_t": km}
        | {"mass_per_charge": m, "c1counts": first, "c2counts": second}
        for s, m, km, first, second in zip(seconds, mass, altitude_km, c1, c2, strict=True)
    ]


@pytest.fixture(scope="module")
def wavy(tmp_path_factory):
    """Flybys at 150 K through waves of 10% and 170 to 400 km, and the true N2 of each row."""
    folder, random, rows, truth = tmp_path_factory.mktemp("wavy"), np.random.default_rng(0), [], []
    # Every combination of depth, wavelength and phase: a random choice would scatter far more.
    shapes = product((960, 1025, 1090), np.linspace(170, 400, 5), np.arange(8) * np.pi / 4)
    for name, (lowest_km, length_km, phase_rad) in zip(FLYBYS, shapes, strict=True):
        km = np.linspace(1400, lowest_km, 110)
        km = np.append(km, km[::-1])
        waved = wave(0.1, length_km, phase_rad)
        truth += list(density := waved(gas_density_cm3("N2", km, 150), km, km, km, km))
        rate_hz = major_peak_hz(TRUE, "N2", density, np.full(len(km), 6.0))
        rows += counted(name, [28] * len(km), km, rate_hz, random)
    lake = ionlake.open(folder / "lake")
    lake.ingest(write_l1a(folder / "rows.csv", rows), workers=1)
    return lake, np.array(truth)


def test_temperature_errors_allow_for_waves(wavy):
    fits = fetch(wavy[0], "from neutral_temperatures")
    assert len(fits) == len(FLYBYS) and fits["good"].mean() > 0.9
    assert rms((fits["temperature_k"] - 150) / fits["temperature_err_k"]) == pytest.approx(
        1, abs=0.35
    )


def test_the_shared_error_is_that_of_the_counter_ratio(wavy):
    lake, truth = wavy
    rows = fetch(lake, "select * exclude (time) from neutral_densities order by time")
    direct = rows["saturated"] == 0
    off = rows["density_cm3"] - truth
    assert rms(off[direct] / rows["density_err_cm3"][direct]) == pytest.approx(1, abs=0.1)
    pulls = []
    for name in set(rows["flyby"][~direct & (rows["good"] == 1)]):
        mine = ~direct & (rows["flyby"] == name)
        counting = np.linalg.norm(rows["density_err_cm3"][mine])
        pulls.append(off[mine].sum() / np.hypot(counting, rows["shared_err_cm3"][mine].sum()))
    assert len(pulls) > 90 and rms(pulls) == pytest.approx(1, abs=0.35)


def well_counted_titan():
    """T40 at 170 K. Each row holds its expected counts, so no bin can miss by chance."""
    mass = np.resize([28, 16], 1200)
    km = np.linspace(1700, 950, len(mass))
    rate_hz = 10 * closed_source_rate_hz(TRUE, mass, km, np.full(len(km), 6.0), 170)
    return counted("T40", mass, km, rate_hz, SimpleNamespace(poisson=np.round), 0.2)


@pytest.fixture(scope="module")
def mixed(tmp_path_factory):
    """A well-mixed atmosphere, in which N2 saturates counter 1 below 1100 km."""
    folder, random = tmp_path_factory.mktemp("mixed"), np.random.default_rng(0)
    mass = np.resize([28, 16, 40, 16, 2, 44, 16], 7000)  # CH4 is sampled more often than N2
    km = np.linspace(1500, 1000, len(mass))
    total, rate_hz = 2e8 * np.exp((1100 - km) / 150), np.zeros(len(mass))
    for peak, (gas, share) in SHARES.items():
        rate_hz += (mass == peak) * major_peak_hz(TRUE, gas, share * total, np.full(len(km), 6.0))
    empty = CLOSED | {
        "alt_t": 20_000,
        "time_ca": -1,
        "coadd_cnt": 255,
        "c1counts": 0,
        "c2counts": 0,
    }
    rows = [empty | {"mass_per_charge": peak} for peak in SHARES]  # so the background is known
    rows += counted("T5", mass, km, rate_hz, random, 0.05)
    rows += well_counted_titan()
    lake = ionlake.open(folder / "lake")
    lake.ingest(write_l1a(folder / "rows.csv", rows, T5 - timedelta(seconds=200)))
    return lake


def test_mixing_ratios_and_their_mean_densities_scatter_by_their_errors(mixed):
    bins = fetch(mixed, "from mixing_ratios('T5', 2) where altitude_km between 1120 and 1490")
    for gas, share in list(SHARES.values())[:3]:
        found = bins.having("species", gas)
        assert len(found) > 180 and found["good"].all()
        off = found["mixing_ratio"] - share / 1.0002
        assert rms(off / found["mixing_ratio_err"]) == pytest.approx(1, abs=0.2), gas
        off = found["mean_density_cm3"] - share * 2e8 * np.exp(
            (1100 - found["mean_altitude_km"]) / 150
        )
        assert rms(off / found["density_err_cm3"]) == pytest.approx(1, abs=0.2), gas


def test_a_mixing_ratio_has_the_error_of_the_counter_ratio_and_no_counts_that_of_one(mixed):
    query = """select max(counter_ratio_err) as ratio_err, sum(c2counts) as counts
        from inms where flyby = 'T5' and mass_per_charge = 28 and alt_t < 1050"""
    saturated = fetch(mixed, query)
    ratio_err = saturated["ratio_err"][0]
    deep = fetch(mixed, "from mixing_ratios('T5', 50) where altitude_km = 1025")
    methane = deep.having("species", "CH4")
    expected = 0.95 * np.hypot(ratio_err, saturated["counts"][0] ** -0.5)
    assert methane["mixing_ratio_err"] / methane["mixing_ratio"] == pytest.approx(
        [expected], rel=0.05
    )
    assert ratio_err > 0.5 * expected
    absent = deep.having("species", "CO2")
    one_count_cm3 = 2.2 / (7.38e-4 * 63.92 * 0.031104)  # F is 63.92 for CO2 at 6 km/s
    assert absent["mixing_ratio"] == [0] and absent["mixing_ratio_err"] > 0
    assert absent["density_err_cm3"] == pytest.approx(one_count_cm3 / absent["samples"], rel=0.01)


@pytest.mark.parametrize("bin_km", [25, 100])
def test_every_bin_has_the_true_mixing_ratio_at_the_altitude_that_it_names(mixed, bin_km):
    bins = fetch(mixed, f"from mixing_ratios('T40', {bin_km}) where species = 'CH4'")
    n2, ch4 = (gas_density_cm3(gas, bins["ratio_altitude_km"], 170) for gas in ("N2", "CH4"))
    assert len(bins) >= 750 / bin_km
    assert bins["mixing_ratio"] == pytest.approx(ch4 / (n2 + ch4), rel=0.025)
