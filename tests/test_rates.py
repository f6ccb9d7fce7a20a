import math

import numpy as np
import pytest
import sinter
from helpers import ROOT, task
from scipy import stats

import majorana
from majorana.analysis.tables import stats_table
from majorana.rates import Rate, per_round, rate_of


@pytest.mark.parametrize("hits, shots", [(0, 50), (1, 50), (3, 50), (49, 50), (50, 50), (400, 1000)])
def test_intervals_are_clopper_and_pearsons(hits, shots):
    rate = Rate(hits, shots)
    assert (rate.low, rate.high) == pytest.approx(tuple(stats.binomtest(hits, shots).proportion_ci()))


@pytest.mark.parametrize("shots", [10**8, 2 * 10**8, 10**9, 10**12, 10**15, 10**18])
def test_rare_counts_have_the_intervals_of_poisson(shots):
    for hits in [1, 2, 30, *range(995, 1005), 2000]:
        expected = stats.chi2.ppf([0.025, 0.975], [2 * hits, 2 * hits + 2]) / 2
        assert np.array([Rate(hits, shots).low, Rate(hits, shots).high]) * shots == pytest.approx(expected, rel=1e-5)


def test_a_thousand_errors_print_their_interval():
    first, _ = majorana.read_stats(ROOT / "tests/faults/thousand-errors.csv")
    assert str(rate_of(first, "errors")) == "1.00e-06 [9.39e-07, 1.06e-06]"
    assert str(Rate(0, 1000)) == "< 3.68e-03" and str(Rate(0, 0)) == "-"


def test_discarded_and_unjudged_shots_dilute_nothing():
    assert rate_of(task(counts={"judged": 1000, "unresolved": 100}) + task(), "unresolved").value == 0.1
    assert rate_of(task(errors=10, shots=1000).with_edits(discards=600), "errors") == Rate(10, 400)


@pytest.mark.parametrize("observables", [1, 2, 5])
@pytest.mark.parametrize("hits", [1, 100, 400])
def test_rates_per_round_are_sinters(observables, hits):
    rate = Rate(hits, 1000)
    expected = [
        sinter.shot_error_rate_to_piece_error_rate(each, pieces=24, values=observables)
        for each in (rate.value, rate.low, rate.high)
    ]
    for metric in ("errors", "failed"):
        assert per_round(rate, metric, rounds=24, observables=observables) == pytest.approx(expected)
    assert per_round(rate, "unresolved", rounds=24, observables=observables).value == pytest.approx(
        1 - (1 - rate.value) ** (1 / 24)
    )


@pytest.mark.parametrize("metric", ["errors", "failed"])
@pytest.mark.parametrize("hits", [490, 500, 700, 1000])
def test_a_saturated_rate_gives_only_a_lower_limit(metric, hits):
    estimate = per_round(Rate(hits, 1000), metric, rounds=24, observables=1)
    assert math.isnan(estimate.high) and per_round(Rate(450, 1000), metric, rounds=24, observables=1).low < estimate.low
    assert estimate.low < 0.11


def test_two_observables_saturate_at_three_quarters():
    assert not math.isnan(per_round(Rate(700, 1000), "errors", rounds=24, observables=2).high)
    assert math.isnan(per_round(Rate(740, 1000), "errors", rounds=24, observables=2).high)


def test_the_table_gives_each_count_its_column():
    counted = task(10, 1000, {"judged": 1000, "unresolved": 30, "failed": 35}, noise="capacity", q=0.0)
    _, ours, stock = stats_table([counted, task(10, 1000, noise="circuit", q=0.5)]).splitlines()
    assert ours.split() == f"tlv capacity 8 8 0.01 0 1000 10 {Rate(10, 1000)} 30 {Rate(35, 1000)}".split()
    assert stock.split()[-2:] == ["-", "-"]


def test_the_table_shows_discards_where_there_are_any():
    header, row = (
        line.split() for line in stats_table([task(1, 1000, noise="capacity").with_edits(discards=976)]).splitlines()
    )
    assert row[header.index("discards")] == "976" and "4.17e-02" in row
    assert "discards" not in stats_table([task(noise="capacity")])
