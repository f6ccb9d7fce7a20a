import math

import numpy as np
import pytest
from scipy.stats import binom

import majorana
from experiments.relaxation_stats import relaxation_summary
from majorana import theory


def test_majority_formulas():
    assert theory.flip_probability(0.1, 2) == pytest.approx(2 * 0.1 * 0.9)
    assert math.exp(theory.log_majority_failure(21, 0.1, latency=2)) == pytest.approx(binom.sf(10, 21, 0.18))
    assert theory.log_majority_failure(10, 0.2) == pytest.approx(theory.log_majority_failure(9, 0.2))
    assert theory.majority_survival(3, 0.1, 2) == pytest.approx(0.972**2 + 0.028**2)
    assert math.exp(theory.log_majority_lifetime(3, 0.1)) == pytest.approx(-1 / math.log(1 - 0.056))
    L = 10**6
    assert theory.log_majority_failure(L, 0.1) == pytest.approx(L * math.log(0.6), rel=1e-4)
    assert theory.log_majority_lifetime(L, 0.1) == pytest.approx(-L * math.log(0.6), rel=1e-4)
    assert theory.log_majority_failure(L, 0.1, latency=L) == pytest.approx(math.log(0.5))


def test_simulations_respect_the_bounds():
    rng = np.random.default_rng(1)
    clean = np.mean(majorana.relax(rng.random((5000, 45)) < 0.45, 1).outcome == 0)
    assert clean < math.exp(theory.log_light_cone_bound(45, 0.45, reach=4)) < 0.5
    bound = math.exp(theory.log_sparse_failure_bound(800, 1e-9, steps=100))
    assert relaxation_summary(L=800, p=1e-9, shots=10**5, seed=1)["failed"]["20"] / 10**5 <= bound < 0.2
    assert theory.light_cone_critical_rate(1) == pytest.approx(1 / (1 + math.e))
    assert theory.sparse_critical_rate() == pytest.approx(1 / 560**2)


@pytest.mark.parametrize("L, p, reach", [(45, 0.45, 4), (300, 0.3, 1), (784, 0.48, 80), (10, 0.1, 0)])
def test_the_light_cone_bound_is_the_papers(L, p, reach):
    """Each window of 2D + 1 sites is at best told from its complement."""
    window = 2 * reach + 1
    right = (1 - p) ** window / ((1 - p) ** window + p**window)
    assert math.exp(theory.log_light_cone_bound(L, p, reach=reach)) == pytest.approx(right ** (L / window))


@pytest.mark.parametrize("p, width, k", [(1e-7, 1, 8), (1e-8, 35, 8), (1e-6, 1000, 8), (1e-4, 50, 2)])
def test_the_sparse_bounds_are_the_papers(p, width, k):
    alpha, beta = 2 * k * (4 * k + 3) * math.sqrt(p), math.log(2, 4 * k + 3)
    assert theory.log_uncovered_bound(p, width, k=k) == pytest.approx(math.log(alpha ** (width**beta)))
    assert theory.sparse_critical_rate(k) * (2 * k * (4 * k + 3)) ** 2 == pytest.approx(1)


def test_the_failure_bound_counts_time_until_the_mirrors_meet():
    for L, steps, counted in [(800, 35, 35), (280, 1000, 35)]:
        expected = (4 * 4 * counted + L) * (560 * 1e-6) ** 2  # 35^beta is 2
        assert math.exp(theory.log_sparse_failure_bound(L, 1e-12, steps=steps)) == pytest.approx(expected)
    assert theory.log_sparse_failure_bound(800, 0.01, steps=35) == theory.log_uncovered_bound(0.01, 35) == 0
    assert theory.log_uncovered_bound(0, 35) == theory.log_majority_failure(5, 0) == -math.inf


def test_the_ends_of_the_range():
    assert [theory.flip_probability(p, t) for p, t in [(0.1, 0), (0.5, 0), (0.5, 3), (0, 3)]] == [0, 0, 0.5, 0]
    assert theory.majority_survival(5, 0.5, 2) == pytest.approx(0.5)
    assert math.exp(theory.log_majority_failure(4, 0.2)) == pytest.approx(
        binom.sf(2, 4, 0.2) + binom.pmf(2, 4, 0.2) / 2
    )


@pytest.mark.parametrize("steps", [1, 2])
def test_the_semi_infinite_bound_holds_and_says_something(steps):
    L, p = 4 + 4 * steps, 1e-10
    patterns = np.arange(2**L)[:, None] >> np.arange(L) & 1 > 0
    weights, evolved = patterns.sum(axis=1), patterns
    for _ in range(steps):
        evolved = majorana.TLV.step(evolved)
    bound = np.exp(theory.log_semi_infinite_bound(p, sites=4, steps=steps))
    assert (p ** weights[evolved[:, :4].any(axis=1)]).sum() < bound < 0.1
    assert bound == pytest.approx((8 * steps + 4) * (560 * p**0.5) ** steps ** (np.log(2) / np.log(35)))
