import math

import pytest
from scipy.stats import binom

import majorana
from majorana import lifetime


@pytest.mark.parametrize(
    "decoder, L, mean, error",
    [("tlv", 10, 26.8, 0.4), ("tlv", 50, 64.9, 0.8), ("majority", 7, 1 / binom.sf(3, 7, 0.125), 0)],
)
def test_lifetimes_within_four_standard_errors(decoder, L, mean, error):
    result = lifetime(L=L, p=0.125, decoder=decoder, runs=4000, seed=1)
    assert not result.censored and abs(result.mean - mean) < 4 * math.hypot(error, result.standard_error)
    assert result == lifetime(L=L, p=0.125, decoder=decoder, runs=4000, seed=1)


def test_censored_runs_do_not_bias_the_mean():
    exact = 1 / majorana.census(10).failure_probability(0.125)
    result = lifetime(L=10, p=0.125, decoder="tlv-2d:depth=100", runs=4000, max_steps=50, seed=1)
    assert result.censored > 2000 and result.at_least < 50 and abs(result.mean - exact) < 4 * result.standard_error
    assert math.isnan(lifetime(L=10, p=0, max_steps=10).mean)
