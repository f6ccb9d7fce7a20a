import warnings

import numpy as np
import plugins
import pytest
from helpers import model_of

import majorana
from majorana.decoders.custom.randomness import Randomness, randomness_of_predictions
from majorana.models.error_model import ErrorModel

pytestmark = pytest.mark.filterwarnings("error")


def lazy_step(rng, syndrome):
    return majorana.TLV.delta(syndrome) & (rng.random((len(syndrome), 1)) < 0.5)


SEEDED = majorana.automaton("seeded", lambda shots, L, rng: rng, lazy_step)
UNSEEDED = majorana.automaton("unseeded", lambda shots, L: np.random.default_rng(), lazy_step)


@pytest.mark.parametrize(
    "decoder, expected",
    [
        (SEEDED, Randomness.SEEDED),
        (majorana.automaton("a", lambda shots, L, generator: generator, lazy_step), Randomness.SEEDED),
        (majorana.automaton("a", lambda shots, L, *, rng=None: rng, lazy_step), Randomness.SEEDED),
        (majorana.automaton("a", lambda shots, L, k=3: np.random.default_rng(k), lazy_step), Randomness.SEEDED),
        (UNSEEDED, Randomness.UNSEEDED),
        (majorana.grid_decoder("a", lambda grid: np.random.random((len(grid), 8)) < 0.01), Randomness.UNSEEDED),
        (majorana.grid_decoder("a", lambda grid: plugins.vote_at_the_end(np.roll(grid, 1, 0))), Randomness.SEEDED),
        (plugins.automata()["patient"], Randomness.NONE),
        (plugins.decoders()["mine"], Randomness.NONE),
        (majorana.decoder("pymatching"), Randomness.NONE),
    ],
)
def test_two_answers_to_one_shot_are_noticed(decoder, expected):
    model = ErrorModel(model_of(majorana.memory_circuit(L=8, rounds=2, p=1e-6)))
    assert randomness_of_predictions(decoder, model) == expected


def test_a_seed_repeats_a_lifetime_and_a_trace_that_draw_from_rng():
    lifetimes = [majorana.lifetime(L=8, p=0.08, decoder=SEEDED, runs=300, seed=seed).mean for seed in (1, 1, 2)]
    assert lifetimes[0] == lifetimes[1] != lifetimes[2]
    first = majorana.trace(SEEDED, pattern="00001111111100000000")
    assert str(majorana.trace(SEEDED, pattern="00001111111100000000", seed=first.seed)) == str(first)
    assert len({len(majorana.trace(SEEDED, pattern="00001111111100000000", seed=seed).errors) for seed in range(4)}) > 1


def test_other_randomness_gets_a_warning():
    with pytest.warns(UserWarning, match="unseeded is random.* a seed does not repeat"):
        majorana.lifetime(L=8, p=0.08, decoder=UNSEEDED, runs=10, seed=1)
    with pytest.warns(UserWarning, match="unseeded is random.* a seed does not repeat"):
        majorana.trace(UNSEEDED, pattern="0001100000")


def test_rare_repeats_a_seeded_one_and_says_what_its_failures_mean(in_process, monkeypatch):
    """It does not settle, so it often leaves a single error at the end of the chain."""
    hesitant = majorana.automaton("hesitant", SEEDED.start, lazy_step, settle=0)
    settings = {"L": 8, "rounds": 1, "p": 1e-4, "noise": "capacity", "decoders": hesitant, "seed": 1, "max_seconds": 0}
    with pytest.warns(UserWarning, match="hesitant:settle=0 is random. Its rate is the mean .* defeated it once"):
        (rate,) = majorana.rare(**settings)
    assert (rate.complete_up_to, len(rate.failure)) == (0, 1) and rate.lower_bound < 1e-7
    errors = np.tile(np.eye(8, dtype=bool), (2000, 1))
    events = np.pad(errors[:, 1:] ^ errors[:, :-1], ((0, 0), (0, 7)))
    circuit = majorana.memory_circuit(L=8, rounds=1, p=1e-4, noise="capacity")
    predicted = majorana.decode(circuit, events, hesitant.drawing_from(np.random.default_rng(1)))
    assert rate.value == pytest.approx(8e-4 * (predicted[:, 0] != errors[:, 0]).mean(), rel=0.2)
    monkeypatch.setattr("majorana.rare_events.curve_batch.kept_for_next_batch", lambda key, prepare: prepare())
    with warnings.catch_warnings(action="ignore"):
        assert majorana.rare(**settings) == [rate]
    with pytest.warns(UserWarning, match="These faults defeated it once"):
        majorana.trace(hesitant, failure=rate)
