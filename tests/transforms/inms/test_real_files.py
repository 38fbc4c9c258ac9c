import csv

import numpy as np
import pytest
from support import fetch

import ionlake
from ionlake.definitions.inms.settings import InmsConstants
from ionlake.transforms.dead_time import true_rate_hz
from ionlake.transforms.inms.formulas import ion_energy_ev


@pytest.fixture(scope="module")
def real_lake(real, tmp_path_factory):
    lake = ionlake.open(tmp_path_factory.mktemp("real") / "lake")
    lake.ingest(real / "inms/inms_partial.csv")
    return lake


def test_totals(real_lake):
    query = """select count(*), sum(c1counts), sum(c2counts), count(ram_angle_deg),
        count(ion_density_cm3), count_if(saturated), count(energy_scan_start) from inms"""
    assert fetch(real_lake, query) == [(4994, 113987, 55526, 4858, 0, 0, 2040)]


def test_the_sweep_of_velocity_comp_is_one_scan_of_each_mass(real_lake):
    query = "select count(*), count(distinct mass_per_charge), min(samples), count_if(good)"
    assert fetch(real_lake, f"{query} from energy_scans") == [(68, 68, 30, 0)]


def test_every_archive_value_comes_back(real, real_lake):
    with (real / "inms/inms_partial.csv").open(newline="") as file:
        names, *lines = csv.reader(file)
    written = [line for line in lines if line[0][:1].isdigit()]
    stored = fetch(real_lake, f"select {', '.join(names)} from inms order by time")
    for line, row in zip(written, stored, strict=True):
        for text, value in zip(line, row, strict=True):
            assert value == (text if isinstance(value, str) else float(text) if text else None)


def test_energy_constant_matches_the_archives_own_energy(real_lake):
    rows = fetch(real_lake, "select mass_per_charge, velocity_comp, p_energy from inms")
    mass, speed, archived = np.array(rows).T
    assert np.abs(ion_energy_ev(mass, speed, 0, 0, InmsConstants()) - archived).max() <= 0.005


def test_noise_shares(real_lake):
    share = "select sum(p_noise * c1counts) / sum(c1counts) from inms where "
    for mass, expected in ((2, 0.18), (28, 0.29), (44, 0.54)):
        ((found,),) = fetch(real_lake, f"{share} source = 'csn' and mass_per_charge = {mass}")
        assert found == pytest.approx(expected, abs=0.05)
    assert fetch(real_lake, f"{share} mass_per_charge > 50")[0][0] > 0.9


@pytest.mark.filterwarnings("ignore::ionlake.Pds3Warning")
def test_dead_time_matches_the_galileo_teams_correction(real):
    (table,) = ionlake.read_pds3(real / "pds3/gp_nms_data/nmsdata.lbl").values()
    raw, corrected = table["RAW_DATA"].to_numpy(), table["CORRECTED"].to_numpy()
    below = raw < 1e7
    ours = true_rate_hz(raw[below], 1 / 2.933e7)
    agree = np.abs(ours - corrected[below]) <= np.maximum(1, 2e-4 * corrected[below])
    assert (below.sum(), agree.sum()) == (7010, 7000)
