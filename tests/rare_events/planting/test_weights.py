import numpy as np
import pytest
from helpers import planted_stage

from majorana.rare_events.planting.convergence import PlantedWeights


def test_batches_of_unequal_size_add_up_to_all_their_weights():
    rng = np.random.default_rng(1)
    first, second = (1e-250 * rng.lognormal(0, 2, (4, 4, size)) for size in (50, 200))
    batches = planted_stage(0, first) + planted_stage(1, second)
    weights = PlantedWeights(batches + planted_stage(2, 1e9 * second)[:3])
    every = np.concatenate([first, second], axis=2) * 1e250
    assert weights.rates * 1e250 == pytest.approx(every.mean(axis=2).ravel())
    assert weights.effective == pytest.approx(every.sum() ** 2 / (every**2).sum())
    assert weights.effective_in_tail == pytest.approx((every**2).sum() ** 2 / (every**4).sum())


@pytest.mark.parametrize("spread", [1, 2])
def test_intervals_hold_the_truth_although_work_stops_at_the_first_sound_one(spread):
    """Of 300, at least 95% less two standard errors, and not all."""
    rng, held = np.random.default_rng(1), 0
    for _ in range(300):
        batches = []
        for stage in range(9):
            batches += planted_stage(stage, 1e-9 * rng.lognormal(-(spread**2) / 2, spread, (4, 4, 20 * 4**stage)))
            if (convergence := PlantedWeights(batches).convergence(0.3)).converged:
                break
        held += convergence.rate.low <= 1e-9 <= convergence.rate.high
    assert 277 <= held < 300


@pytest.mark.parametrize("failures, heaviest, is_sound", [(99, 1, False), (101, 1, True), (4000, 100, False)])
def test_few_samples_and_a_heavy_tail_are_unsound(failures, heaviest, is_sound):
    weights = 1e-9 * (np.arange(4096) < failures)
    weights[0] *= heaviest
    assert PlantedWeights(planted_stage(0, weights.reshape(4, 4, -1))).convergence(10).converged == is_sound
