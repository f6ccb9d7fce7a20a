import pytest
from helpers import task
from scipy.stats import binomtest

from majorana.analysis.rates import Rate, rate_of


def test_intervals_and_undiluted_counts():
    assert (Rate(3, 50).low, Rate(3, 50).high) == pytest.approx(tuple(binomtest(3, 50).proportion_ci()))
    assert rate_of(task(counts={"judged": 1000, "unresolved": 100}) + task(), "unresolved").value == 0.1
