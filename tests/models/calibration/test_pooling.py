import numpy as np
import pytest

from majorana.models.calibration.pooling import NoisyValues, pooled


def test_it_comes_near_the_best_that_knowing_the_spread_would_allow():
    rng, group = np.random.default_rng(1), np.repeat(np.arange(4), 500)
    truth = group + rng.normal(0, 0.1, 2000)
    values, variances = pooled(NoisyValues(truth + rng.normal(0, 0.2, 2000), np.full(2000, 0.04)), [group, 0 * group])
    best = 1 / (1 / 0.01 + 1 / 0.04)
    assert np.mean((values - truth) ** 2) == pytest.approx(best, rel=0.1) and variances.mean() == pytest.approx(
        best, rel=0.2
    )


def test_an_outlier_stays_and_has_no_say_and_an_unknown_value_is_filled_in():
    values, variances = np.array([1.0, 1.1, 0.9, 1.0, 9.0, 5.0, 7.0]), np.array([0.01] * 5 + [np.inf] * 2)
    found, _ = pooled(NoisyValues(values, variances), [np.array([0, 0, 0, 0, 0, 0, 1]), np.zeros(7, int)])
    assert found == pytest.approx([1, 1, 1, 1, 9, 1, 1])
