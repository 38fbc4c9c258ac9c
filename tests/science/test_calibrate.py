import shutil
import tomllib

import numpy as np
import pytest
from science.studies import beside_truth, bias, fly, lens, steps_off
from typer.testing import CliRunner

import ionlake
from ionlake.cli import app
from ionlake.simulate.inms import Scenario, write_plasma
from ionlake.transforms.inms import lens_search
from ionlake.transforms.inms.lens_search import LeastSquares, Scans, Spectra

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


def published_scans(shifts_v=0.0):
    energy = np.tile([3.0, 4, 6, 9, 13], 4)
    small = np.full(20, 0.005)
    return Scans(energy, -54.2 - 0.86 * energy + shifts_v, small, 0.65 * energy**0.26, small)


@pytest.mark.parametrize(("stray", "survives"), [(2, True), (3, False)])
def test_a_set_must_fit_nine_scans_in_ten(stray, survives):
    scans = published_scans(np.where(np.arange(20) < stray, -4.0, 0))
    fit = lens_search.least_squares(scans)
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
