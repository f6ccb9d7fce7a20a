"""Intervals are judged by how often they hold a known truth, and by how narrow they are."""

import numpy as np
import pytest
from helpers import ROOT, task
from scipy import special

import majorana

CRITICAL, NU = 0.1, 1.5
SHAPES = {  # the rate as a function of (p / p_c - 1) * (L / 24)^(1 / nu)
    "logistic": lambda x: 0.5 * special.expit(6 * x - 1),
    "error function": lambda x: 0.5 * special.ndtr(4 * x - 0.5),
    "steep": lambda x: 0.5 * special.expit(14 * x - 2),
    "exponential": lambda x: 0.5 * -np.expm1(-0.1 * np.exp(7 * x)),
}
GRIDS = {
    "fine": np.linspace(0.091, 0.109, 7),
    "wide": np.linspace(0.082, 0.118, 7),
    "off centre": np.array([0.085, 0.092, 0.097, 0.104, 0.113]),
    "coarse": np.array([0.06, 0.08, 0.095, 0.12, 0.15]),
    "default": np.array([0.005, 0.01, 0.02, 0.04, 0.07, 0.097, 0.15, 0.2]),
}


def sampled(shape, grid, shots, rng, lengths=(12, 24, 48), critical=lambda L: CRITICAL, decoder="mwpm", **metadata):
    def errors(L, p):
        return int(rng.binomial(shots, SHAPES[shape]((p / critical(L) - 1) * (L / 24) ** (1 / NU))))

    return [
        task(errors(L, p), shots, (), decoder, L=L, rounds=L, p=p, **metadata)
        for L in lengths
        for p in GRIDS[grid].tolist()
    ]


def analyses(shape, grid, shots, repeats, **options):
    rng = np.random.default_rng(1)
    return [majorana.threshold(sampled(shape, grid, shots, rng, **options))[0] for _ in range(repeats)]


def misses(estimates, truth):
    return sum(not estimate.low <= truth <= estimate.high for estimate in estimates if estimate)


@pytest.mark.parametrize("shape", SHAPES)
@pytest.mark.parametrize("grid", GRIDS)
@pytest.mark.parametrize("shots", [10_000, 1_000_000])
def test_intervals_hold_the_truth(shape, grid, shots):
    """At 95%, more than 6 misses in 40, or 10 in 80, have a chance below 0.4%."""
    results = analyses(shape, grid, shots, 40)
    crossings = [crossing for result in results for crossing in result.crossings.values() if crossing]
    assert len(crossings) >= 40 and misses(crossings, CRITICAL) <= 10
    assert misses([result.threshold for result in results], CRITICAL) <= 6
    assert misses([result.nu for result in results], NU) <= 6
    assert all(result.threshold or result.verdict.startswith("No ") for result in results)


@pytest.mark.parametrize("shape", SHAPES)
def test_a_good_grid_gives_narrow_intervals(shape):
    """With 10^5 shots a point, the statistical error of a crossing is about 0.0002."""
    results = [result for result in analyses(shape, "fine", 100_000, 20) if result.threshold]
    assert len(results) >= 17
    assert np.median([r.threshold.high - r.threshold.low for r in results]) < 0.003
    assert np.median([r.nu.high - r.nu.low for r in results]) < 0.25
    assert np.median([c.high - c.low for r in results for c in r.crossings.values()]) < 0.002
    assert np.mean([r.threshold.value for r in results]) == pytest.approx(CRITICAL, abs=1e-4)
    assert np.mean([r.nu.value for r in results]) == pytest.approx(NU, abs=0.03)


def test_a_drift_too_slight_to_see_stays_inside_the_interval():
    results = analyses("logistic", "fine", 100_000, 40, critical=lambda L: CRITICAL + 0.007 / L ** (1 + 1 / NU) * 8)
    assert sum(bool(result.threshold) for result in results) > 20
    assert misses([result.threshold for result in results], CRITICAL) <= 6


def test_thresholds_are_found_only_where_they_exist():
    (drifting,) = analyses("logistic", "wide", 10**6, 1, critical={12: 0.1, 24: 0.1, 48: 0.102}.get, decoder="mine")
    assert drifting.threshold is None and drifting.verdict == "No threshold: the crossing drifts with L."
    (pair,) = analyses("logistic", "wide", 10**5, 1, lengths=(12, 24))
    assert pair.threshold is None and "three lengths" in pair.verdict
    (apart,) = majorana.threshold([task(1000 // L, L=L, rounds=L, p=p) for L in (8, 16, 32) for p in (0.01, 0.02)])
    assert apart.threshold is None and not any(apart.crossings.values()) and "not all curves cross" in apart.verdict
    assert all(each.verdict.startswith("No conclusion, for lack of data") for each in (pair, apart))
    assert "helps at p = 0.02" in apart.verdict
    assert apart.suppression[0.01, 8, 16].value == pytest.approx(125 / 62)


def test_curves_that_touch_by_chance_do_not_cross():
    (level,) = majorana.threshold(
        [task(100 + k * (L - 8), L=L, rounds=L, p=0.1 + k / 100) for L in (8, 24) for k in (-1, 0, 1)]
    )
    assert level.crossings == {(8, 24): None}


@pytest.mark.parametrize("rates, shots", [((0.3, 0.1), 500), ((0.004, 0.001), 30_000)])
def test_suppression_intervals_hold_the_truth_95_times_in_100(rates, shots):
    """Of 1,000, 50 should miss, give or take 21 (three standard errors)."""
    rng = np.random.default_rng(1)
    ps = np.linspace(0.01, 0.02, 1000).tolist()
    tasks = [
        task(int(rng.binomial(shots, r)), shots, L=L, rounds=L, p=p)
        for L, r in zip((8, 16), rates, strict=True)
        for p in ps
    ]
    (result,) = majorana.threshold(tasks)
    assert 29 <= misses(result.suppression.values(), rates[0] / rates[1]) <= 71


def test_the_default_grid_is_too_coarse_for_matching():
    (result,) = majorana.threshold(ROOT / "tests/faults/coarse-grid.csv")
    assert result.threshold is None and "finer grid of p from 0.07 to 0.15" in result.verdict
    assert not misses(result.crossings.values(), 0.103) and "cross between 0.07 and 0.15" in str(result)
    assert "cross at" not in str(result) and all(0.002 < step < 0.02 for step in result.finer_steps.values())


def test_exact_scaling_gives_its_exponent():
    (result,) = majorana.threshold(ROOT / "tests/faults/exact-scaling.csv")
    assert result.nu.low < NU < result.nu.high < 1.8 and result.threshold.low < CRITICAL < result.threshold.high


def test_matching_has_its_known_threshold():
    (found,) = majorana.threshold(ROOT / "experiments/studies/data/thresholds.csv", where={"decoder": "mwpm"})
    assert found.threshold.low < 0.103 < found.threshold.high and found.threshold.value == pytest.approx(
        0.103, abs=0.004
    )


def test_lengths_may_be_sampled_at_different_rates():
    tasks = [task(100, L=8, p=0.01), task(200, L=8, p=0.02), task(50, L=16, p=0.02), task(90, L=16, p=0.03)]
    assert list(majorana.threshold(tasks)[0].suppression) == [(0.02, 8, 16)]


def test_crossings_without_a_fit_say_what_to_sample():
    tasks = [
        task(round(10**5 * (0.2 + (p - 0.1) * L / 24)), 10**5, decoder="mwpm", L=L, rounds=L, p=p)
        for L in (8, 16, 32)
        for p in (0.07, 0.1, 0.13)
    ]
    assert "No fit" in (verdict := majorana.threshold(tasks)[0].verdict) and "from 0.09 to 0.11" in verdict


@pytest.mark.parametrize(
    "longer, message",
    [
        ((50, 210), "change places between 0.09 and 0.11, but not significantly"),
        ((190, 100), "length begins to help between 0.09 and 0.11"),
        ((50, 100), "no crossing seen"),
    ],
)
def test_the_text_does_not_deny_what_the_table_shows(longer, message):
    errors = {8: (100, 200), 16: longer}
    stats = [task(count, L=L, p=p, rounds=1) for L in errors for p, count in zip((0.09, 0.11), errors[L], strict=True)]
    assert f"L=8 and L=16: {message}" in str(majorana.threshold(stats)[0])


def test_a_factor_needs_ten_errors_on_each_side():
    errors = {8: (10, 50), 16: (10, 9)}
    stats = [task(count, L=L, p=p, rounds=1) for L in errors for p, count in zip((0.09, 0.11), errors[L], strict=True)]
    assert list(majorana.threshold(stats)[0].suppression) == [(0.09, 8, 16)]


def thinned(stats, shots, rng):
    """So many of each task's shots, drawn without replacement."""
    return [
        each.with_edits(shots=shots, errors=int(rng.hypergeometric(each.errors, each.shots - each.errors, shots)))
        for each in stats
    ]


def studied(decoder, lengths):
    stats = majorana.read_stats(ROOT / "experiments/studies/data/thresholds.csv")
    return [each for each in stats if each.decoder == decoder and each.json_metadata["L"] in lengths]


@pytest.mark.parametrize("name", [None, "mine"])
@pytest.mark.parametrize("lengths", [(12, 24, 48), (24, 48, 96), (12, 24, 48, 96)], ids=str)
@pytest.mark.parametrize("decoder", ["spin", "signal", "bp-signal"])
def test_fewer_shots_never_make_a_falling_crossing_a_threshold(decoder, lengths, name):
    stats = [each.with_edits(decoder=name or decoder) for each in studied(decoder, lengths)]
    rng = np.random.default_rng(1)
    results = [majorana.threshold(thinned(stats, shots, rng))[0] for shots in (40_000, *[10_000, 5000, 2000] * 3)]
    assert not any(result.threshold or result.nu for result in results)
    assert results[0].verdict == "No threshold: the crossing drifts with L."


def test_few_shots_give_a_crossing_of_these_lengths():
    stats = majorana.read_stats(ROOT / "tests/faults/few-shots.csv")
    (known,) = majorana.threshold(stats)
    (renamed,) = majorana.threshold([each.with_edits(decoder="mine") for each in stats])
    for result in known, renamed:
        assert f"of these lengths only: L=24 and L=48 cross at p = {result.crossings[24, 48]}" in result.verdict
    assert "Add L=96, or take" in renamed.verdict and "shots" not in known.verdict


def test_an_unknown_decoder_earns_a_threshold_by_its_shots_and_lengths():
    def claims(shots, **options):
        results = analyses("logistic", "fine", shots, 10, decoder="mine", **options)
        return sum(result.threshold is not None for result in results)

    assert [claims(shots) for shots in (3000, 10**6)] == [0, 10] and claims(10**6, lengths=(16, 24, 48)) == 0


@pytest.mark.parametrize("fall", [0.01, 0.03])
def test_more_shots_do_not_take_a_threshold_away_but_widen_it_by_the_drift(fall):
    """Short chains are off by a term that fades as L^-1.2, which is none of the fitted forms."""
    for shots in 10**5, 10**7:
        results = analyses("logistic", "fine", shots, 5, critical=lambda L: CRITICAL * (1 + fall * (12 / L) ** 1.2))
        assert all(result.threshold.low < CRITICAL < result.threshold.high for result in results)
    assert all("still moves" in result.verdict for result in results)


@pytest.mark.parametrize(
    "settings",
    [
        {"decoder": "mwpm", "poison": 1e-9},
        {"decoder": "uf-2d:depth=8"},
        {"decoder": "majority"},
        {"decoder": "signal:bits=4"},
    ],
    ids=str,
)
def test_steady_crossings_are_no_threshold_where_there_is_known_to_be_none(settings):
    (result,) = analyses("logistic", "fine", 10**6, 1, noise="phenomenological", **settings)
    assert result.threshold is None and result.verdict.startswith("A crossing of these lengths only")


def test_where_length_only_hurts_the_crossing_lies_lower():
    (result,) = analyses("logistic", "fine", 10**5, 1, critical=lambda L: 0.08)
    assert "any crossing lies lower. Sample p from 0.0455 to 0.091" in result.verdict
    assert "lack of data" not in result.verdict and str(result).count("any crossing lies below 0.091") == 2
    (falling,) = analyses("logistic", "fine", 10**5, 1, critical={12: 0.1, 24: 0.1, 48: 0.093}.get)
    assert falling.crossings[12, 24] and "L=48 is worse than L=24" in falling.verdict
