"""Each fast path against the slow sum that it stands for."""

import itertools
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ionlake.transforms.noise import kde
from ionlake.transforms.noise.rate_tree import RateTree, Variability
from ionlake.transforms.noise.removal import remove_likeliest


def equation_8(measured, width):
    x = np.arange(len(measured))
    raw = np.exp(-(((x[:, None] - x) / width[:, None]) ** 2)) @ measured
    return raw * measured.sum() / raw.sum()


def test_bandwidth():
    assert kde.bandwidth(np.array([3.25, 2, 0]), snr=1).tolist() == [2, np.inf, np.inf]
    assert kde.bandwidth(np.array([0.5]), snr=-0.5).tolist() == [4]


@pytest.mark.parametrize(("widest", "tolerance"), [(8, 1e-3), (3000, 0.02), (np.inf, 0.02)])
def test_the_kernel_estimate_is_equation_8(widest, tolerance):
    random = np.random.default_rng(0)
    measured = random.poisson(np.linspace(0.1, 3, 600))
    width = np.geomspace(0.05, min(widest, 3000), 600)
    width[::50] = widest
    expected = equation_8(measured, width)
    assert kde.kernel_estimate(measured, width) == pytest.approx(expected, tolerance, 1e-4)


def test_the_tree_gives_the_exact_posterior_of_its_prior():
    """Eight leaves, of which the last lies past the series, summed over every node's rate."""
    measured, noise, rates = np.array([1, 0, 0, 0, 3, 0, 1]), 0.3, np.array([0, 1.5])
    prior, variability = np.array([0.25, 0.75]), Variability(0.05, bursts=0.02)
    likelihood = (noise + rates[:, None]) ** measured * np.exp(-rates[:, None])
    states = np.array(list(itertools.product([0, 1], repeat=15)))  # node n has children 2n+1, 2n+2
    weight = prior[states[:, 0]]
    for node in range(1, 15):
        jump = 0.2 if node < 3 else 0.1 if node < 7 else 0.07
        kept = states[:, node] == states[:, (node - 1) // 2]
        weight = weight * ((1 - jump) * kept + jump * prior[states[:, node]])
    leaves = states[:, 7:14]
    weight = weight * likelihood[leaves, np.arange(7)].prod(axis=1)

    bins = np.flatnonzero(measured)
    tree = RateTree(bins, rates, likelihood[:, bins])
    belief, mean = tree.posterior(variability)
    assert mean == pytest.approx(weight @ rates[leaves] / weight.sum(), rel=1e-4)
    assert belief[1] == pytest.approx((weight @ leaves / weight.sum())[bins], rel=1e-4)
    assert tree.log_evidence(variability) == pytest.approx(math.log(weight.sum()), rel=1e-4)


def test_equal_events_are_removed_evenly():
    removed = remove_likeliest(np.ones(1024, int), np.full(1024, 0.5), 512)
    assert removed.reshape(8, -1).sum(axis=1) == pytest.approx(64, abs=3)


@given(st.lists(st.tuples(st.integers(1, 6), st.integers(1, 19)), min_size=1, max_size=3))
def test_no_other_removal_of_that_total_is_expected_to_be_better(bins):
    bins = [*bins, (20, 20 - sum(m * p for m, p in bins) % 20)]  # makes the expected total whole
    measured, p = np.array(bins).T * [[1], [1 / 20]]
    measured, p[-1] = measured.astype(int), p[-1] / 20
    total = round(measured @ p)

    def expected_errors(removed):
        return sum(
            math.comb(m, k) * q**k * (1 - q) ** (m - k) * abs(k - r)
            for m, q, r in zip(measured, p, removed, strict=True)
            for k in range(m + 1)
        )

    options = itertools.product(*(range(min(m, total) + 1) for m in measured))
    best = min(expected_errors(option) for option in options if sum(option) == total)
    assert expected_errors(remove_likeliest(measured, p, total)) == pytest.approx(best, abs=1e-6)
