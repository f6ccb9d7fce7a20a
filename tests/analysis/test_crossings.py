import numpy as np
import pytest
from scipy import special, stats

from majorana.analysis.crossings import find_crossing, log_odds
from majorana.rates import Rate

PS = (0.08, 0.09, 0.1, 0.11, 0.12)


def curve(odds, shots=10**5, ps=PS):
    """Counts without noise, from the log odds at each p."""
    return {p: Rate(round(shots * special.expit(each)), shots) for p, each in zip(ps, odds, strict=True)}


def test_log_odds_are_unbiased_and_their_variances_right():
    counts = np.arange(61)
    weights, (values, variances) = stats.binom.pmf(counts, 60, 0.3), log_odds([Rate(hits, 60) for hits in counts])
    assert weights @ values == pytest.approx(special.logit(0.3), abs=1e-3)
    assert weights @ variances == pytest.approx(weights @ (values - weights @ values) ** 2, rel=0.02)
    assert np.allclose(variances, variances[::-1]) and np.isfinite(variances).all()


def test_a_straight_gap_has_only_its_statistical_error():
    gaps = 10 * (np.array(PS) - 0.105)
    estimate, finer_step = find_crossing(curve(-gaps / 2), curve(gaps / 2))
    # A parabola through four points, at their middle, has 0.8 of one point's error, which is 0.0089 here.
    assert finer_step is None and estimate.value == pytest.approx(0.105, abs=1e-5)
    assert (estimate.low, estimate.high) == pytest.approx((0.105 - 0.0014, 0.105 + 0.0014), abs=3e-5)


@pytest.mark.parametrize("ps", [PS[1:4], PS[2:]])
def test_a_bent_gap_widens_the_interval_by_what_a_line_would_miss(ps):
    distance = np.array(ps) - 0.105
    gaps = 10 * distance + 200 * distance**2
    estimate = find_crossing(curve(0 * gaps, 10**12, ps), curve(gaps, 10**12, ps)).estimate
    assert estimate == pytest.approx((0.105, 0.1045, 0.1055), abs=1e-5)


def test_a_gap_that_no_parabola_fits_gives_only_its_bracket():
    estimate, finer_step = find_crossing(curve([0] * 5), curve([-0.5, -0.1, -0.3, 0.1, 0.1]))
    assert estimate == pytest.approx((0.1075, 0.1, 0.11), abs=1e-5) and finer_step == pytest.approx(0.0025)


def test_a_steep_step_is_asked_to_be_cut_into_pieces_of_half_the_largest():
    estimate, finer_step = find_crossing(curve([-7, -6, -5, 1, 2]), curve([-8, -7, -5.5, 1.5, 3]))
    assert (estimate.low, estimate.high) == (0.1, 0.11) and finer_step == pytest.approx(0.01 / 10)
    assert find_crossing(curve([0] * 5), curve([1, 0.5, 0, -0.5, -1])) is None
