import numpy as np
import pytest

from majorana.files.estimates import RunBatch
from majorana.rare_events.splitting.convergence import convergence_of
from majorana.rare_events.stages import complete_stages, weighted_means


def stage(number, rng, spread, mean=1e-12):
    log_rates = np.log(mean) - spread**2 / 2 + spread * rng.standard_normal((4, 4))
    return [RunBatch(number, index, 1.0, list(runs), [[0.0]] * 4) for index, runs in enumerate(log_rates)]


@pytest.mark.parametrize("first_spread, precision", [(0.5, 0.3), (2.5, 0.3), (2.5, 1), (6, 0.3)])
def test_intervals_hold_the_truth_although_work_stops_at_the_first_narrow_one(first_spread, precision):
    """Of 500, at least 95% less two standard errors, and not all."""
    rng, held = np.random.default_rng(1), 0
    for _ in range(500):
        batches, number = stage(0, rng, first_spread), 0
        while not (convergence := convergence_of(batches, precision)).converged:
            number += 1
            batches += stage(number, rng, first_spread / 2**number)
        held += convergence.rate.low <= 1e-12 <= convergence.rate.high
    assert 465 <= held < 500


def test_runs_that_agree_with_each_other_and_not_with_more_mixing_have_not_converged():
    rng = np.random.default_rng(1)
    low, higher = stage(0, rng, 0.05, 1.4e-14), stage(1, rng, 0.05, 3e-14)
    assert not convergence_of(low, 10).converged and not convergence_of(low + higher, 10).converged
    assert convergence_of(low + higher, 10).rate.high > 6e-14
    assert convergence_of(low + higher + stage(2, rng, 0.05, 3e-14), 0.1).converged


def test_the_interval_of_widely_scattered_runs_is_coxs():
    """The logarithms are +-3, with a sample variance of 9.6. Student's factor for 16 runs is 2.13145."""
    batches = [RunBatch(0, number, 1.0, [-53, -47] * 2, [[0.0]] * 4) for number in range(4)]
    rate = convergence_of(batches, 1).rate
    assert np.log(rate.high / rate.value) == pytest.approx(2.13145 * (9.6 / 16 + 9.6**2 / 30) ** 0.5, rel=1e-3)


def test_a_stage_counts_only_once_it_is_whole():
    rng = np.random.default_rng(1)
    first, second = stage(0, rng, 0.1), stage(1, rng, 0.1, 5e-12)
    assert [complete_stages(batches) for batches in ([], first[:3], first + second[1:], first + second)] == [
        0,
        0,
        1,
        2,
    ]
    assert convergence_of(first + second[1:], 1).rate == convergence_of(first, 1).rate


def aided(batches, factor):
    for batch in batches:
        batch.log_unaided = np.mean(batch.log_rates) - np.log(factor)
    return batches


def test_runs_that_agree_only_through_their_cores_have_not_converged():
    rng = np.random.default_rng(1)
    runs = stage(0, rng, 0.01) + stage(1, rng, 0.01)
    assert np.log(convergence_of(aided(runs, 1), 1).rate.high / 1e-12) == pytest.approx(0.2, abs=0.01)
    assert convergence_of(aided(runs, 15), 0.3).converged and not convergence_of(aided(runs, 25), 0.3).converged


def test_runs_that_share_their_cores_count_as_their_batches_do():
    """The batches' logarithms are +-0.5, with a standard error of 0.5 / sqrt(3)."""
    batches = [RunBatch(0, number, 1.0, [-50 + 0.5 * (-1) ** number] * 4, [[0.0]] * 4) for number in range(4)]
    rate = convergence_of(aided(batches, 1), 1).rate
    assert np.log(rate.high / rate.value) == pytest.approx(2.13145 * 0.5 / 3**0.5, rel=1e-3)


def test_the_margin_of_a_mean_is_students():
    values = np.random.default_rng(1).standard_normal((16, 1))
    assert np.ravel(weighted_means(values, np.full(16, 1 / 16))) == pytest.approx(
        (values.mean(), 2.13145 * values.std(ddof=1) / 4)
    )
