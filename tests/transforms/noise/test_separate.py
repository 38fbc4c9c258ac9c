import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from transforms.noise import grid

from ionlake.transforms import noise
from ionlake.transforms.noise import separate

both_methods = pytest.mark.parametrize("method", ["posterior", "kde"])

bins = st.lists(
    st.tuples(
        st.integers(0, 5) | st.integers(0, 10**10),
        st.sampled_from([0, 1, 2, 1e-300, 1e9]) | st.floats(0, 20),
    ),
    max_size=30,
)


@both_methods
@given(bins=bins)
def test_the_expected_total_is_removed_from_events_that_could_be_noise(method, bins):
    measured, expected = [m for m, _ in bins], [e for _, e in bins]
    result = separate(measured, expected, method)
    removable = sum(m for m, e in bins if e > 0)
    assert result.removed.sum() == pytest.approx(min(sum(expected), removable), abs=0.5001)
    assert (result.removed + result.recovered).tolist() == measured
    assert (result.removed >= 0).all() and (result.recovered >= 0).all()
    assert ((result.p_noise >= 0) & (result.p_noise <= 1)).all()
    silent = np.array(expected) == 0
    assert not result.p_noise[silent].any() and not result.removed[silent].any()


@both_methods
def test_empty_input(method):
    result = separate([], [], method)
    assert (len(result.p_noise), len(result.removed), result.snr) == (0, 0, 0)


@both_methods
def test_whole_number_noise_leaves_a_peak_standing(method):
    measured = np.full(50, 2)
    measured[20] = 202
    result = separate(measured, np.full(50, 2.0), method)
    assert result.removed.sum() == 100
    assert result.recovered[20] >= (198 if method == "posterior" else 102)


@both_methods
def test_more_noise_expected_than_measured_takes_everything(method):
    result = separate([1, 0, 2, 1], [5.5, 5.5, 5.5, 5.5], method)
    assert result.removed.tolist() == [1, 0, 2, 1]
    assert result.p_noise.min() > 0.9
    assert result.snr == pytest.approx(-18 / 22)


@pytest.mark.parametrize(
    ("measured", "expected", "message"),
    [
        ([1, -2], [1, 1], "measured must not be negative: bin 1 holds -2"),
        ([1, 2], [-0.5, 1], "expected_noise must not be negative: bin 0"),
        ([1, 2], [1], "measured has 2, expected_noise has 1"),
        ([1.5], [1], "whole counts"),
        ([1], [np.nan], "finite"),
        ([[1]], [[1]], "one-dimensional"),
        (["a"], [1], "must be numbers"),
        (np.ma.array([1, 2], mask=[0, 1]), [1, 1], "masked"),
    ],
)
def test_bad_input_is_named(measured, expected, message):
    with pytest.raises(ValueError, match=message):
        separate(measured, expected)


def test_unknown_method():
    with pytest.raises(ValueError, match="'posterior' or 'kde', not 'KDE'"):
        separate([1], [1], "KDE")


def test_only_kde_depends_on_the_seed():
    measured, expected = np.random.default_rng(0).poisson(1, 300), np.full(300, 0.5)

    def removed(method, seed):
        return separate(measured, expected, method, seed).removed.tolist()

    assert removed("kde", 1) == removed("kde", 1) != removed("kde", 2)
    assert removed("posterior", 1) == removed("posterior", 2)


def test_large_counts_get_the_plain_ratio():
    result = separate([10**6, 3 * 10**6, 10**6, 11 * 10**5], [1e6] * 4)
    assert result.p_noise == pytest.approx([1, 1 / 3, 1, 1 / 1.1], abs=0.01)
    assert result.recovered == pytest.approx([0, 2e6, 0, 1e5], abs=500)


def test_a_bright_peak_does_not_turn_faint_signal_elsewhere_into_noise():
    random, x = np.random.default_rng(0), np.arange(1000)
    peak = 1e4 * np.exp(-(((x - 200) / 30) ** 2))
    measured = random.poisson(0.01 + 0.5 + 2 * peak)
    result, far = separate(measured, 0.01 + peak), x > 500
    assert np.average(result.p_noise[far], weights=measured[far]) < 0.05  # truly 0.01 / 0.51
    assert result.removed[far].sum() < 0.05 * measured[far].sum()


def test_kde_keeps_its_limit_on_a_higher_floor():
    assert grid.cell(grid.bumps(floor=0.02), "uniform", 100, 1, seeds=20)[0] < 0.25


@pytest.mark.parametrize("signal", grid.SIGNALS)
@pytest.mark.parametrize("noise_total", [100, 10_000])
def test_the_hardest_cells_of_the_grid(signal, noise_total):
    kde, posterior, true_rates = grid.cell(grid.bumps(), signal, noise_total, 1, seeds=6)
    assert posterior < kde < 0.25
    assert posterior < true_rates + 0.01


@pytest.mark.parametrize("signal", ["steady", "blocks", "follows the noise", "bursts"])
def test_each_tenth_of_p_noise_holds_that_share_of_noise(signal):
    random, x = np.random.default_rng(3), np.arange(20_000)
    expected = np.exp(1.5 * np.sin(x / 300) + random.normal(-1, 0.5, len(x)))
    rate = {
        "steady": np.full(len(x), 0.5),
        "blocks": np.repeat(random.exponential(1, 100) * (random.random(100) < 0.5), 200),
        "follows the noise": expected * np.exp(2 * np.sin(x / 1100)),
        "bursts": 8 * (random.random(len(x)) < 0.03),
    }[signal]
    false, real = random.poisson(expected), random.poisson(rate)
    p = separate(false + real, expected).p_noise
    tenth = np.minimum(p * 10, 9).astype(int)
    events, claimed, true = (
        np.bincount(tenth, w) for w in (false + real, (false + real) * p, false)
    )
    assert (events > 300).sum() >= 3
    assert (np.abs(claimed - true) < 0.1 * events)[events > 300].all()


def test_a_series_longer_than_one_block():
    random = np.random.default_rng(0)
    real = np.arange(300_000) > 200_000
    measured = random.poisson(0.02 + 0.06 * real)
    p = separate(measured, np.full(len(real), 0.02)).p_noise
    assert np.median(p[real]) == pytest.approx(0.25, abs=0.03)
    assert np.median(p[~real]) > 0.95


def test_metrics_follow_the_papers_equations():
    real, false, recovered = [5, 1, 0, 2], [0, 3, 2, 0], [3, 2, 1, 2]
    loss, reduction = (
        noise.signal_loss(real, recovered),
        noise.noise_reduction(real, false, recovered),
    )
    assert (loss, reduction) == (2 / 8, 1 - 2 / 5)
    snr = noise.signal_to_noise(np.add(real, false), false)
    assert snr == 8 / 5
    assert noise.misidentification(real, false, recovered) == pytest.approx(
        (1 - reduction) / (1 + snr) + snr / (1 + snr) * loss
    )
    assert noise.relative_error([2, 2, 4], [1, 0, 6]) == 0.5
    assert noise.relative_error([2, 2, 4], [1, 1, 6], measured=[0, 1, 0]) == 0.5
    assert noise.misidentification([], [], []) == 0
    assert noise.signal_to_noise([3], [0]) == np.inf
