"""Notices a decoder that answers one shot in two ways, by giving it the same shots again."""

import enum
import warnings
from collections.abc import Callable

import numpy as np

from majorana.bits import slicing
from majorana.bits.simd import BLOCK, WORDS
from majorana.decoders.base import ChainDecoder
from majorana.models.error_model import ErrorModel

_ROWS = 8
_EVENT_RATE = 0.2  # so high that nearly every shot is a close call
_MOST_CELLS = 1 << 18  # shots times sites


class Randomness(enum.IntEnum):
    """A decoder counts as random too if its answer depends on the other shots of a batch."""

    NONE = 0
    SEEDED = 1
    UNSEEDED = 2


def randomness_of_steps(decoder: ChainDecoder, L: int) -> Randomness:
    """For one that can stream. Its flips are compared row by row."""
    if decoder.is_random:
        return Randomness.SEEDED
    if not decoder.is_custom:
        return Randomness.NONE
    shots = min(max(_MOST_CELLS // L, 2), BLOCK)
    checks = decoder.checks_of(L)
    events = np.random.default_rng(0).random((shots, _ROWS * checks)) < _EVENT_RATE

    def flips_of(seeded: ChainDecoder, events: np.ndarray) -> np.ndarray:
        machine = seeded.streaming().machine(L, 1)
        machine.keep_only(slicing.first_shots(shots))
        grid = slicing.slice_bits(events).reshape(1, _ROWS, checks, WORDS)
        return slicing.unslice_bits(machine.run(grid, _ROWS, is_last=False), shots)

    return _randomness_of(decoder, flips_of, events)


def randomness_of_predictions(decoder: ChainDecoder, model: ErrorModel) -> Randomness:
    """For any. It gets the model's own errors, at rates from the model's up to a fifth."""
    if decoder.is_random:
        return Randomness.SEEDED
    if not decoder.is_custom:
        return Randomness.NONE
    rng = np.random.default_rng(0)
    errors = model.errors
    events = np.zeros((BLOCK, model.num_detectors), np.bool_)
    for shot, least_rate in enumerate(np.linspace(0, _EVENT_RATE, BLOCK)):
        happens = rng.random(len(errors.probabilities)) < np.maximum(errors.probabilities, least_rate)
        events[shot] = errors.times_fired(happens) % 2

    def predictions_of(seeded: ChainDecoder, events: np.ndarray) -> np.ndarray:
        with warnings.catch_warnings(action="ignore"):  # whoever decodes in earnest gives them
            return np.column_stack(seeded.compile(model).decode(slicing.pack(events)))

    of_steps = randomness_of_steps(decoder, model.chain.L) if decoder.can_stream else Randomness.NONE
    return max(of_steps, _randomness_of(decoder, predictions_of, events))


def _randomness_of(
    decoder: ChainDecoder, answers_of: Callable[[ChainDecoder, np.ndarray], np.ndarray], events: np.ndarray
) -> Randomness:
    def answers(seed: int, events: np.ndarray) -> np.ndarray:
        return answers_of(decoder.drawing_from(np.random.default_rng(seed)), events)

    first = answers(0, events)
    if not np.array_equal(answers(0, events), first):
        return Randomness.UNSEEDED
    in_reverse = answers(1, events[::-1])
    return Randomness.NONE if np.array_equal(in_reverse[::-1], first) else Randomness.SEEDED


def note_on_seeds(name: str) -> str:
    """For a decoder whose randomness is UNSEEDED."""
    return (
        f"{name} is random: it answers one shot in two ways, so a seed does not repeat its results. An automaton can "
        "take rng as a third argument of start, and draw only from that."
    )
