import pytest
from helpers import assert_rate

import majorana
from majorana.sampling.relaxation_stats import relaxation_summary


def test_relaxation_statistics():
    assert relaxation_summary(L=600, p=0.1, shots=20_000, seed=1)["mean_steps"] == pytest.approx(3.22, abs=0.05)
    failed = relaxation_summary(L=12, p=0.3, shots=50_000, seed=1)["failed"]["unlimited"]
    assert_rate(failed, 50_000, majorana.census(12).failure_probability(0.3))
