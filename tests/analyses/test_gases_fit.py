"""`fit_spectrum`, on mixtures whose patterns differ from the library's."""

import numpy as np
import pytest

from ionlake import UsageError, fit_spectrum
from ionlake.definitions.gases.patterns import PATTERNS
from ionlake.transforms.gases.spectrum import Samples

MASS = np.arange(2, 51)


def spectrum(amplitudes, change=lambda: 1):
    signal = np.zeros(len(MASS))
    for gas, amplitude in amplitudes.items():
        for mass, response in PATTERNS[gas].peaks.items():
            signal[mass == MASS] += amplitude * (
                1 if response == 1 else min(response * change(), 1)
            )
    return signal


def test_errors_cover_the_truth_when_patterns_differ_as_galileos_do():
    """Galileo's CH4 fragments are 0.88, 0.59 and 0.45 of the library's: 0.56 in the logarithm."""
    rng, pulls = np.random.default_rng(0), []
    gases = ["H2", "He", "CH4", "H2O", "Ar", "CO2", "C2H6", "N2", "H2S", "C3H8"]
    for _ in range(200):
        truth = dict(zip(gases, 10 ** rng.uniform(2.5, 6, len(gases)), strict=True))
        signal = spectrum(truth, lambda: rng.lognormal(-0.3, 0.45))
        counts = rng.poisson(signal * rng.normal(1, 0.02, len(MASS)))
        for row in fit_spectrum(MASS, counts, np.sqrt(counts), gases).to_pylist():
            if row["amplitude"] is not None:
                assert row["amplitude"] >= 0
                pulls.append((row["amplitude"] - truth[row["species"]]) / row["amplitude_err"])
    rms, beyond = np.sqrt(np.mean(np.square(pulls))), np.mean(np.abs(pulls) > 3)
    print(f"{len(pulls)} pulls: rms {rms:.2f}, {beyond:.1%} beyond 3")
    assert len(pulls) > 1900 and 0.7 < rms < 1.3 and beyond < 0.025


def test_separate_peaks_give_the_textbook_answer():
    gases = {"b": {7: 20}, "a": {5: 1}, "He": None}
    mass, signal = [5, 7, 7.01, 9, 4], [100, 20, 40, 50, np.nan]
    table, residuals, covariance = fit_spectrum(mass, signal, 3, gases, full_output=True)
    assert table["species"].to_pylist() == ["b", "a", "He"]
    assert table["amplitude"].to_pylist() == [pytest.approx(30), pytest.approx(100), None]
    assert table["problem"][2].as_py() == "none of its own masses was measured"
    variances = [9 / 2 + 0.6**2, 9 + 2**2, 0]  # counting, and 2% of the signal
    assert covariance == pytest.approx(np.diag(variances), rel=0.01, abs=1e-9)
    assert residuals == pytest.approx([0, -10, 10, 50, np.nan], abs=1e-6, nan_ok=True)


@pytest.mark.parametrize("unit", [1e-15, 1, 1e15])
def test_like_gases_get_no_arbitrary_split(unit):
    signal = unit * spectrum({"N2": 1e3, "CO": 1e3, "CH4": 1e6})
    fit = fit_spectrum(MASS, signal, unit * 20, ["CO", "CH4", "N2"]).to_pydict()
    assert fit["amplitude"] == [None, pytest.approx(1e6 * unit, rel=0.01), None]
    assert fit["problem"] == ["cannot be told from N2", None, "cannot be told from CO"]


def test_titan_with_and_without_c2h4_can_have_one_spectrum():
    """So no fit gives both atmospheres' C2H2 and HCN within 15%, and the errors must cover both."""
    major = {"N2": 1e8, "CH4": 2.5e6}
    first = major | {"C2H2": 3.8e4, "HCN": 1.9e4, "C2H4": 4.5e4}
    signal = spectrum(first)
    # The second has no C2H4. Its C2H2 and HCN are those that make the same masses 26 and 27.
    pair, peaks = ("C2H2", "HCN"), np.isin(MASS, (26, 27))
    design = np.transpose([spectrum({gas: 1})[peaks] for gas in pair])
    second = major | dict(zip(pair, np.linalg.solve(design, signal[peaks]), strict=True))
    apart = np.abs(spectrum(second)[signal > 0] / signal[signal > 0] - 1).max()
    print(f"spectra {apart:.1%} apart;", [f"{g} x {second[g] / first[g]:.2f}" for g in pair])
    assert apart < 0.12  # the least by which a fragment of Galileo's CH4 differs from the library's
    assert all(second[gas] > first[gas] * 1.15 / 0.85 for gas in pair)
    for truth in (first, second):
        counts = spectrum(truth)
        for row in fit_spectrum(MASS, counts, np.sqrt(counts), list(first)).to_pylist()[2:4]:
            assert row["problem"] == "cannot be told from C2H4"
            assert row["amplitude"] == pytest.approx(second[row["species"]], rel=0.15)
            assert abs(row["amplitude"] - truth[row["species"]]) < 2 * row["amplitude_err"]


@pytest.mark.parametrize("mass", [[15.9, 43.9, 50], [16.031, 44.063, 50], [16.2, 44.1, 44.225]])
def test_a_peak_is_read_from_the_sample_nearest_to_it(mass):
    fit = fit_spectrum(mass, [100, 200, 50], 1, {"a": {16: 1}, "b": {44: 1}})
    assert fit["amplitude"].to_pylist() == pytest.approx([100, 200])


def test_a_peak_far_below_zero_gives_no_good_limit():
    fit = fit_spectrum([4, 40], [-100, -20], 10, ["He", "Ar"])
    assert fit["amplitude"].to_pylist() == [0, 0] and fit["good"].to_pylist() == [False, True]


def test_limits_hold_at_a_few_counts():
    """Each of 2,000 masses is sampled once. A 3 sigma limit should fail 0.13% of the time."""
    rng, ones = np.random.default_rng(0), np.ones(2000)
    true = rng.uniform(3, 12, len(ones))
    counts, order = rng.poisson(true).astype(float), np.arange(len(ones))
    samples = Samples(order, order, counts, np.sqrt(counts), ones, ones, ones)
    _, signal, error = samples.plain_spectrum(order)
    assert np.mean(signal + 3 * error < true) < 0.005
    assert np.std((signal - true) / error) > 0.75


def test_a_gas_that_is_not_in_the_fit_moves_no_other():
    signal = spectrum({"CO2": 1e3, "CH4": 500, "N2": 1e6})
    fit = fit_spectrum(MASS, signal, np.sqrt(signal), ["CO2"])
    assert fit["amplitude"][0].as_py() == pytest.approx(1e3, rel=0.02)


def test_a_peak_without_its_fragments_is_kept_and_doubted():
    signal = 1e4 * np.isin(MASS, (16, 18, 40))
    fit = fit_spectrum(MASS, signal, np.sqrt(signal + 1), ["CH4", "H2O", "Ar"])
    assert fit["amplitude"].to_pylist() == pytest.approx([1e4] * 3, rel=0.03)
    assert "fragments are missing" in fit["problem"][0].as_py()


def test_a_gas_known_by_a_fragment_alone_says_so():
    (row,) = fit_spectrum([14], [600], [5], ["N2"]).to_pylist()
    assert row["amplitude"] == pytest.approx(1e4) and row["amplitude_err"] > 4e3
    assert row["problem"] == "its major peak was not measured"


def test_a_trace_peak_of_an_unmeasured_gas_takes_nothing_from_a_major_peak():
    fit = fit_spectrum([2], [1e6], [1e3], ["PH3", "H2"])
    assert fit["amplitude"].to_pylist() == [None, pytest.approx(1e6)]


def test_noise_alone_is_seldom_detected():
    rng = np.random.default_rng(1)
    fits = [
        fit_spectrum(MASS, rng.normal(0, 1, len(MASS)), 1, list(PATTERNS)[:12]) for _ in range(50)
    ]
    assert np.mean([fit["detected"].to_pylist() for fit in fits]) < 0.01


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (([2], [1], [1], ["XYZ"]), "no fragment pattern"),
        (([2], [1], [1], ["H2", "h2"]), "only once"),
        (([2], [1], [1], {"x": {2: -1}}), "pattern of x"),
        (([2], [1], [1], {"x": [2, 1]}), "pattern of x"),
        (([2], [1], [1], None), "name one gas"),
        (([2, 3], [1], [1], ["H2"]), "same length"),
        (([2], [1], [-1], ["H2"]), "no error negative"),
        (([2], ["a"], [1], ["H2"]), "must hold numbers"),
        (([], [], [], ["H2"]), "no sample"),
    ],
)
def test_bad_arguments_are_refused(arguments, cause):
    with pytest.raises(UsageError, match=cause):
        fit_spectrum(*arguments)


def test_the_library_is_that_of_its_source(real):
    names = {"Hydrogen": "H2", "Helium": "He", "Methane": "CH4", "Ammonia": "NH3", "Water": "H2O"}
    names |= {"Neon": "Ne", "Acetylene": "C2H2", "Carbon monoxide": "CO", "Ethene": "C2H4"}
    names |= {"Ethane": "C2H6", "Formaldehyde": "H2CO", "Oxygen": "O2", "Methanol": "CH3OH"}
    names |= {"Phosphine": "PH3", "H2S": "H2S", "Argon": "Ar", "Propyne": "C3H4", "SO2": "SO2"}
    names |= {"Propene": "C3H6", "Propane": "C3H8", "Carbon dioxide": "CO2", "Benzene": "C6H6"}
    names |= {"Krypton": "Kr", "Xenon": "Xe"}
    lines = (real / "patterns/srs_gaslib.dat").read_text().splitlines()
    for name, gas in names.items():
        at = next(n for n, line in enumerate(lines) if line.startswith(f'"{name}"'))
        pairs = zip(*(map(float, lines[at + n].split()) for n in (1, 2)), strict=True)
        assert PATTERNS[gas].peaks == pytest.approx({m: r / 100 for m, r in pairs if m})


def test_the_real_saturn_plunge_is_hydrogen_with_some_helium_and_methane(real):
    """Its last seven bins. Counter 1 is blind at mass 2 there, so that is counter 2 times 3,043."""
    rates = np.genfromtxt(real / "inms_neutrals/saturn_plunge_rates.csv", delimiter=",", names=True)
    masses = [2, 4, 15, 16, 17, 18, 28, 44]
    signal = [rates[f"c1_mass{mass}"][-7:].mean() for mass in masses]
    signal[0] = 3043 * rates["c2_mass2"][-7:].mean()
    gases = ["H2", "He", "CH4", "H2O", "CO2", "NH3", "N2", "CO"]
    fit = fit_spectrum(masses, signal, np.sqrt(signal), gases).to_pylist()
    # The closed source gathers a gas as the root of its mass.
    response = [3.65e-4 * 2.016**0.5, 1.09e-4 * 4.003**0.5, 7.47e-4 * 16.04**0.5]
    response += [4.82e-4 * 18.02**0.5, 7.38e-4 * 44.01**0.5]
    amounts = np.array([row["amplitude"] for row in fit[:5]]) / response
    print(dict(zip(gases, amounts / amounts[0], strict=False)), [row["problem"] for row in fit])
    assert amounts[1:3] / amounts[0] == pytest.approx([8.1e-4, 1.22e-4], rel=0.05)
    assert [row["problem"] for row in fit[6:]] == [
        "cannot be told from CO",
        "cannot be told from N2",
    ]
