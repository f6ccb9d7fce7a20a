"""Decoders with a weakness that shows only in quiet shots, where neither method looks."""

import contextlib
import dataclasses
import itertools
import math
import warnings

import numpy as np
import plugins
import pytest
from helpers import cli, write_estimates

import majorana

pytestmark = pytest.mark.usefixtures("in_process")


def with_a_slip(*bad_patterns):
    """A vote on one row, which is wrong if the errors are exactly one of these sets of sites."""

    def vote(grid):
        flips = plugins.vote_at_the_end(grid)
        is_bad = np.zeros(len(grid), bool)
        for sites in bad_patterns:
            is_bad |= (flips == np.isin(np.arange(flips.shape[1]), sites)).all(axis=1)
        return flips ^ is_bad[:, None]

    return majorana.grid_decoder("slip", vote)


def one_row(L, p, decoder, **settings):
    return majorana.rare(L=L, rounds=1, p=p, noise="capacity", decoders=decoder, seed=1, **{"precision": 1} | settings)


@pytest.mark.parametrize("sites", [[4], [2, 9], [1, 5, 11]])
def test_a_weakness_of_a_few_faults_ends_up_in_the_estimate(sites):
    """The truth lies within the interval, and within 20% of the estimate."""
    for rate in one_row(21, [1e-5, 1e-3], with_a_slip(sites)):
        truth = rate.p ** len(sites) * (1 - rate.p) ** (21 - len(sites))
        assert rate.converged and rate.low <= truth <= rate.high and rate.value == pytest.approx(truth, rel=0.2)
        assert rate.lower_bound == pytest.approx(truth, rel=2e-4) and rate.lower_bound <= truth
        assert (len(rate.failure), rate.complete_up_to, round(rate.slope)) == (len(sites), 3, len(sites))


def test_planting_alone_gives_only_the_bound():
    (rate,) = one_row(21, 1e-5, with_a_slip([1, 5, 11]), method="planting")
    assert (rate.method, rate.converged, rate.value) == ("floor", False, pytest.approx(1e-15, rel=1e-3))


def test_a_broad_weakness_is_found_beyond_the_complete_search():
    """Of the 161,700 triples, which are too many, those with all sites among the first 30 fail."""

    def vote(grid):
        flips = plugins.vote_at_the_end(grid)
        return flips ^ ((flips.sum(axis=1) == 3) & (flips[:, :30].sum(axis=1) == 3))[:, None]

    (rate,) = one_row(100, 1e-5, majorana.grid_decoder("broad", vote), max_seconds=0)
    assert (rate.complete_up_to, len(rate.failure)) == (2, 3)
    truth = math.comb(30, 3) * 1e-15
    assert truth / 3 < rate.lower_bound <= rate.low <= truth and not rate.converged


def test_plain_shots_bound_a_weakness_of_many_faults():
    def vote(grid):
        flips = plugins.vote_at_the_end(grid)
        return flips ^ (flips.sum(axis=1) == 7)[:, None]

    (rate,) = one_row(101, 0.03, majorana.grid_decoder("seven", vote), max_seconds=0)
    truth = math.comb(101, 7) * 0.03**7 * 0.97**94
    assert truth / 3 < rate.lower_bound <= rate.low <= truth <= rate.high


def test_the_bound_is_the_sum_over_all_small_failing_sets():
    L, p = 7, 1e-4
    patterns = np.array([np.isin(range(L), sites) for k in range(7) for sites in itertools.combinations(range(L), k)])
    events = np.pad(patterns[:, 1:] ^ patterns[:, :-1], ((0, 0), (0, L - 1)))
    circuit = majorana.memory_circuit(L=L, rounds=1, p=p, noise="capacity")
    sizes = patterns[majorana.decode(circuit, events, "tlv")[:, 0] != patterns[:, 0]].sum(axis=1)
    (rate,) = one_row(L, p, "tlv", max_seconds=0)
    assert rate.lower_bound == pytest.approx((p**sizes * (1 - p) ** (L - sizes)).sum(), rel=3e-4)
    assert len(rate.failure) == sizes.min()


def test_a_budget_counts_the_weakness_too():
    (budget,) = majorana.error_budget(
        L=15, rounds=1, p=1e-3, noise="capacity", decoders=with_a_slip([4]), seed=1, max_seconds=0
    )
    assert budget.rate.value == pytest.approx(1e-3, rel=0.1) and budget.exponent == pytest.approx(1, abs=0.1)
    assert "defeat it: 1. All sets of up to 3 were tried" in str(budget)


def test_a_stored_estimate_from_before_the_search_is_corrected(tmp_path):
    (blind,) = one_row(21, 1e-3, with_a_slip(), out=tmp_path / "r.csv")
    write_estimates(tmp_path / "r.csv", [dataclasses.replace(blind, lower_bound=None, complete_up_to=None)])
    assert blind.converged and (tmp_path / "r.csv").read_text().splitlines()[1].startswith("3,")
    (rate,) = one_row(21, 1e-3, with_a_slip([4]), out=tmp_path / "r.csv")
    assert rate.value == pytest.approx(1e-3, rel=0.2) and majorana.read_estimates(tmp_path / "r.csv") == [rate]


def test_the_table_says_how_far_the_search_was_complete(tmp_path, capsys):
    command = "rare --L 5 12 --rounds 6 --p 0.001 --q p --decoders majority --max-seconds 0 --seed 1 --out"
    assert cli(command, tmp_path / "r.csv") == 0
    header, *rows, _ = capsys.readouterr().out.splitlines()
    column = header.index("all tried up to")
    assert [row[column] for row in rows] == ["3", "2"]


def test_a_point_near_one_half_is_drawn(tmp_path):
    """With some of these seeds, it falls just below the floor."""
    for seed in range(1, 4):
        command = (
            f"rare --L 4 --p 0.3 --noise capacity --decoders majority --max-seconds 0 --precision 0.01 --seed {seed}"
        )
        assert cli(command, "--out", tmp_path / f"{seed}.csv", "--plot", tmp_path / "r.png") == 0
    rates = [majorana.read_estimates(tmp_path / f"{seed}.csv")[0] for seed in range(1, 4)]
    assert any(rate.value == rate.floor for rate in rates) and all(rate.high < 0.7 for rate in rates)


def test_a_slow_decoder_is_announced_as_soon_as_its_batches_show_it(monkeypatch):
    @contextlib.contextmanager
    def one_second():
        yield lambda: 1.0

    monkeypatch.setattr("majorana.rare_events.curve_batch.working_clock", one_second)
    with pytest.warns(UserWarning, match="tlv at L=9 will take about 9 seconds of work or more, not the 2 of"):
        one_row(9, 0.01, "tlv", max_seconds=2, workers=1)
    with warnings.catch_warnings(action="error"):
        one_row(9, 0.01, "tlv", max_seconds=30, workers=1)
