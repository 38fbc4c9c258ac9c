import math
import shutil
import tomllib

import numpy as np
import pytest
from sql.inms.rows import E5, T40, T48, lake_of, scans
from sql.inms.studies import beside_truth, bias, fly, lens, steps_off
from typer.testing import CliRunner

import ionlake
from ionlake.cli import app
from ionlake.simulate.inms import Scenario, write_plasma
from ionlake.transforms.inms import lens_lines, lens_search
from ionlake.transforms.inms.lens_lines import LeastSquares, Scans
from ionlake.transforms.inms.lens_search import Spectra

TRUE = (-53.7, -0.92, 0.72, 0.225)
SCENARIOS = [Scenario(name, lens(TRUE)) for name in ("T5", "T17", "T40", "T48")]


@pytest.fixture(scope="module")
def detuned(tmp_path_factory):
    return fly(tmp_path_factory.mktemp("detuned"), SCENARIOS)


@pytest.fixture
def copy(detuned, tmp_path):
    return ionlake.open(shutil.copytree(detuned[0].path, tmp_path / "lake"))


def run(lake, *options):
    return CliRunner().invoke(app, ["calibrate", "--lake", str(lake.path), *options])


def test_the_search_recovers_other_coefficients(copy, tmp_path):
    for scenario in SCENARIOS:
        write_plasma(tmp_path / "rpws" / f"{scenario.flyby}.csv", scenario, electron_scatter=0.05)
    copy.ingest(tmp_path / "rpws", workers=1)
    fit = copy.calibrate()
    assert fit.used_electrons
    assert max(steps_off(fit, TRUE)) <= 1


def test_without_electrons_it_says_least_squares_and_writes_nothing(detuned):
    lake = detuned[0]
    settings = lake.path / "calibration.toml"
    before = settings.exists() and settings.read_bytes()
    result = run(lake)
    assert result.exit_code == 0
    assert "No electron densities" in result.stdout and "least-squares" in result.stdout
    fitted, *_, published, _ = map(float, result.stdout.splitlines()[1].split()[2:])
    assert (fitted, published) == (pytest.approx(-53.7, abs=0.02), -54.2)
    assert (settings.exists() and settings.read_bytes()) == before


def test_write_keeps_other_lines_and_rebuild_restores_the_densities(copy, detuned):
    settings = copy.path / "calibration.toml"
    settings.write_text("# mine\n[inms]\nlens_b1 = 0.26\ndensity_uncertainty = 0.3\n")
    assert run(copy, "--write").exit_code == 0
    assert settings.read_text().startswith("# mine\n")
    saved = tomllib.loads(settings.read_text())["inms"]
    assert (saved["lens_b1"], saved["density_uncertainty"]) == (
        pytest.approx(0.225, abs=0.005),
        0.3,
    )
    copy.rebuild(workers=1)
    before, after = (beside_truth(lake, detuned[1]) for lake in (detuned[0], copy))
    assert abs(bias(before.filter("good", flyby="T17"))) > 0.03
    assert abs(bias(after.filter("good", flyby="T17"))) < 0.01


def test_too_few_scans_is_one_clear_error(tmp_path):
    result = run(fly(tmp_path, ["T40"], (0, 40))[0], "--write")
    assert result.exit_code == 1
    assert "needs 4 good energy scans" in result.stderr and "2 of 2" in result.stderr


def published_scans(shifts_v=0.0, flyby=0):
    energy = np.tile([3.0, 4, 6, 9, 13], 4)
    small = np.full(20, 0.005)
    centre = -54.2 - 0.86 * energy + shifts_v
    return Scans(energy, centre, small, 0.65 * energy**0.26, small, np.full(20, flyby))


@pytest.mark.parametrize(("stray", "survives"), [(2, True), (3, False)])
def test_a_set_must_fit_nine_scans_in_ten(stray, survives):
    scans = published_scans(np.where(np.arange(20) < stray, -4.0, 0))
    fit = lens_lines.least_squares(scans)
    assert fit.values == pytest.approx([-54.2, -0.86, 0.65, 0.26], abs=1e-3)
    sets = lens_search.sets_fitting_scans(scans, fit)
    assert ([-54.2, -0.86, 0.65, 0.26] in sets.tolist()) == survives


def test_electrons_overrule_the_scans_and_each_flyby_weighs_the_same():
    """Each spectrum is one ion of 1 eV. Twenty spectra of one flyby lose to two other flybys."""
    sets = np.array([[-54.0, -1, 1, 0.26], [-54.5, -1, 1, 0.26]])
    flyby = np.array([0] * 20 + [1, 2] * 4)
    ones = np.ones(len(flyby))
    electrons = np.exp(0.5 * np.where(flyby == 0, 1.0, 1.5) ** 2)  # 1 / transmission of each set
    spectra = Spectra(ones, -54 * ones, ones, np.arange(len(flyby)), electrons, flyby)
    choice = lens_search.choose_by_electrons(sets, spectra, LeastSquares(sets[0], np.eye(4), 0))
    assert list(choice.values) == list(sets[1])
    assert choice.scatter == pytest.approx(0.625 / 3**0.5)


def energy_scan(mass, start_s, true_speed=6.0, true_potential=-0.5, **columns):
    """Forty steps through the line of ions whose speed and potential may not be those assumed."""
    energy = 5.182e-3 * mass * true_speed**2 - true_potential
    centre, width = -54.2 - 0.86 * energy, 0.651 * energy**0.26
    for step in range(40):
        lens_v = round(centre - 4 + 0.2 * step, 3)
        counts = round(9000 * math.exp(-0.5 * ((lens_v - centre) / width) ** 2))
        changes = {"mass_per_charge": mass, "ipnum": step + 1, "qp_lens3": lens_v}
        yield from scans(7, start_s=start_s + 0.034 * step, c1counts=counts, **changes, **columns)


def test_only_titan_scans_of_known_energy_are_used(tmp_path):
    masses = list(enumerate((17, 28, 41, 52)))
    elsewhere = {"closest": E5, "target": "ENCELADUS", "alt_t": 100}
    lake = lake_of(
        tmp_path,
        *(energy_scan(mass, 10 * n, closest=T40) for n, mass in masses),
        *(energy_scan(mass, 10 * n, 5.5, **elsewhere) for n, mass in masses),
        *(energy_scan(mass, 10 * n, 6, -2, closest=T48, alt_t=1500) for n, mass in masses),
    )
    fit = lake.calibrate()
    assert list(fit.values.values()) == pytest.approx([-54.2, -0.86, 0.651, 0.26], abs=0.004)
    assert "Left out, not at Titan: 4 (flybys: E5)." in fit.notes
    assert "Left out, not below 1400 km, and no measured potential: 4 (flybys: T48)." in fit.notes
    assert fit.errors["lens_a0_v"] == pytest.approx(0.2 * 0.86, rel=0.05)  # one flyby: 0.2 V

    table = "".join(f"2008-12-05T14:{minute}:00,-2\n" for minute in (24, 25, 26, 27, 28))
    (tmp_path / "caps.csv").write_text(f"time,caps_potential_v\n{table}")
    lake.ingest(tmp_path / "caps.csv", workers=1)
    fit = lake.calibrate()
    assert fit.notes[0].startswith("Good energy scans: 8 of 12 (flybys: 2;")
    assert fit.values["lens_a0_v"] == pytest.approx(-54.2, abs=0.01)


def of_flybys(shifts_v, repeats=1):
    parts = [published_scans(shift, number) for number, shift in enumerate(shifts_v)]
    parts += parts[:1] * (repeats - 1)
    return Scans(*map(np.concatenate, zip(*parts, strict=True)))


def test_errors_are_those_of_a_mean_of_flybys_however_many_scans_each_has():
    shifts = np.array([0.3, -0.1, 0.05, -0.2, 0.15])
    fit = lens_lines.least_squares(of_flybys(shifts, repeats=8))
    assert fit.values[:2] == pytest.approx([-54.2 + shifts.mean(), -0.86], abs=1e-3)
    student = 1.142  # 68% at four degrees of freedom
    expected = student * shifts.std(ddof=1) / 5**0.5
    assert fit.covariance[0, 0] ** 0.5 == pytest.approx(expected, rel=0.02)


def test_a_charged_flyby_is_named_and_left_out():
    fit = lens_lines.least_squares(of_flybys([0.1, -0.1, -1.5, 0.0]))
    assert (fit.stray_flybys, fit.values[0]) == (("2",), pytest.approx(-54.2, abs=1e-3))
