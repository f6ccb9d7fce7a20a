import math

import numpy as np
import pytest
from helpers import assert_rate, cli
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


@pytest.mark.parametrize("max_steps", [10**6, 30])
def test_the_standard_error_is_that_of_a_geometric_distribution(max_steps):
    """Each vote fails with the same chance. The estimate of the error is itself good to about 2%."""
    chance, runs = binom.sf(3, 7, 0.125), 20_000
    result = lifetime(L=7, p=0.125, decoder="majority", runs=runs, max_steps=max_steps, seed=1)
    survive = (1 - chance) ** max_steps
    assert result.standard_error == pytest.approx(math.sqrt((1 - chance) / (runs * (1 - survive))) / chance, rel=0.06)
    assert result.at_least == pytest.approx((1 - survive) / chance, rel=0.03)
    assert_rate(result.censored, runs, survive)


def test_short_lifetimes_count_the_step_that_fails():
    result = lifetime(L=3, p=0.5, decoder="none", runs=10_001, seed=1)
    assert result.runs == 10_001 and result.mean == pytest.approx(2, abs=0.06)
    assert result.standard_error == pytest.approx(math.sqrt(2 / 10_001), rel=0.06)


def test_two_standard_errors_hold_the_truth_95_times_in_100():
    """Of 300, 14 should miss; fewer than 4 or more than 28 have a chance below 0.1%."""
    truth = 1 / binom.sf(2, 5, 0.2)
    results = [lifetime(L=5, p=0.2, decoder="majority", runs=200, max_steps=20, seed=seed) for seed in range(300)]
    assert 4 <= sum(abs(each.mean - truth) > 2 * each.standard_error for each in results) <= 28


@pytest.mark.parametrize("name", ["tlv", "signal", "spin", "majority", "tlv-2d:depth=2"])
def test_wrong_measurements_agree_with_a_loop_written_out(name):
    L, p, q, runs, rng = 8, 0.06, 0.1, 4000, np.random.default_rng(1)
    running = majorana.stream(name, L=L, shots=runs)
    fresh = rng.random((600, runs, L)) < p
    gathered = np.logical_xor.accumulate(fresh)
    measured = gathered[..., 1:] ^ gathered[..., :-1] ^ (rng.random((600, runs, L - 1)) < q)
    flips = np.array([running.push(row) for row in np.diff(measured, axis=0, prepend=False)])[running.delay :]
    lost = (gathered[: len(flips)] ^ np.logical_xor.accumulate(flips)).sum(axis=2) > L / 2
    times = lost.argmax(axis=0) + 1
    result = lifetime(L=L, p=p, q=q, decoder=name, runs=runs, seed=1)
    assert lost.any(axis=0).mean() > 0.999 and abs(result.mean - times.mean()) < 4 * math.sqrt(2 / runs) * times.std()


def test_the_command_prints_what_the_function_returns(capsys):
    assert cli("lifetime --L 8 --p 0.05 --q p 0 --decoders signal none --runs 300 --seed 5") == 0
    header, *rows = (line.split() for line in capsys.readouterr().out.splitlines())
    for seed, (row, name, q) in enumerate(zip(rows, ["signal"] * 2 + ["none"] * 2, [0.05, 0] * 2, strict=True), 5):
        result = lifetime(L=8, p=0.05, q=q, decoder=name, runs=300, seed=seed)
        assert row == f"{name} 8 0.05 {q} 300 0 {seed} {result.mean:.5g} +- {result.standard_error:.2g}".split()
    assert header[:4] == ["decoder", "L", "p", "q"]


def test_a_wrong_measurement_is_withdrawn_across_the_pieces_of_a_run(monkeypatch):
    whole = lifetime(L=8, p=0.03, q=0.2, decoder="signal", runs=256, seed=1)
    monkeypatch.setattr("majorana.dynamics.lifetimes._PLANES_IN_CACHE", 8)
    assert lifetime(L=8, p=0.03, q=0.2, decoder="signal", runs=256, seed=1) == whole


def test_runs_that_all_fail_at_once_have_no_spread():
    assert lifetime(L=200, p=0.5, decoder="tlv-2d:depth=0", runs=2, seed=1)[:3] == (1, 0, 1)


def test_a_seed_gives_what_it_gave_in_the_release():
    assert lifetime(L=50, p=0.08, runs=20_000, seed=3).mean == 1166.66905
