"""Where a rule takes a pattern of errors, and how long that takes."""

from typing import Any, NamedTuple

import numpy as np

from majorana.automata.rules import TLV, Rule, bit_array, require_rule
from majorana.automata.stepping import Stencil, has_syndrome, new_state, stencil, step
from majorana.bits import slicing
from majorana.bits.simd import BLOCK, WORDS, Plane, any_set, inline, kernel, load, lowest_bit, store, word_of
from majorana.checks import InputError, whole_number

CLEAN, FLIPPED, NEITHER = range(3)
UNLIMITED = 2**62


class Relaxation(NamedTuple):
    """What `relax` returns.

    Attributes:
        outcome: uint8 (shots,): 0 if the chain ended clean, 1 if wholly flipped, 2 if neither.
        steps: int64 (shots,): the steps until it was clean or flipped. For outcome 2, the steps until a state was seen
            to recur, or `max_steps`.

    Examples:
        >>> outcome, steps = relax([[0, 0, 1, 0, 0, 0]])
        >>> outcome.tolist(), steps.tolist()
        ([0], [1])
    """

    outcome: np.ndarray
    steps: np.ndarray


def relax(errors: Any, max_steps: int | None = None, *, rule: Rule = TLV, boundary: str = "mirrored") -> Relaxation:
    """Evolves patterns of errors until each is uniform or provably in a cycle.

    Args:
        errors: bool (shots, L).
        max_steps: Where to stop at the latest. Default: never.
        rule: The automaton.
        boundary: "mirrored" or "periodic".

    Returns:
        How each pattern ended, and after how many steps.

    Examples:
        >>> result = relax([[0, 0, 0, 1, 1, 1, 1, 0, 0, 0], [1, 1, 1, 1, 0, 1, 1, 1, 1, 1]])
        >>> result.outcome.tolist(), result.steps.tolist()
        ([0, 1], [3, 1])
    """
    errors = bit_array("errors", errors, ndim=2)
    limit = UNLIMITED if max_steps is None else whole_number("max_steps", max_steps, least=0)
    laid_out = eroder(rule, errors.shape[1], boundary)
    result = Relaxation(np.empty(len(errors), np.uint8), np.empty(len(errors), np.int64))
    size = slicing.chunk_shots(errors.shape[1])
    for start in range(0, len(errors), size):
        chunk = errors[start : start + size]
        for whole, part in zip(result, relax_sliced(laid_out, slicing.slice_bits(chunk), limit), strict=True):
            whole[start : start + size] = part[: len(chunk)]
    return result


def eroder(rule: Rule, L: int, boundary: str = "mirrored") -> Stencil:
    require_rule(rule)
    if not rule.keeps_uniform_states:
        raise InputError(f"{rule.name} changes uniform states, so nothing relaxes to them.")
    return stencil(rule, L, boundary)


def erosion_steps(length: int, *, first_site_odd: bool = True, rule: Rule = TLV) -> int:
    """The steps that erase a run of adjacent errors far from the ends.

    Args:
        length: The number of errors.
        first_site_odd: Whether the run starts on an odd site.
        rule: The automaton.

    Examples:
        >>> erosion_steps(12), erosion_steps(12, first_site_odd=False)
        (9, 8)
    """
    require_rule(rule)
    margin = 2 * rule.radius * (whole_number("length", length, least=0, most=10**4) + 1)
    errors = np.zeros((1, 2 * margin + length + length % 2), np.bool_)
    errors[0, margin + (not first_site_odd) :][:length] = True
    result = relax(errors, rule=rule)
    if result.outcome[0] != CLEAN:
        raise InputError(f"{rule.name} does not erode {length} adjacent errors.")
    return int(result.steps[0])


@inline
def _note(values: np.ndarray, block: int, shots: Plane, value: int) -> None:
    for k in range(WORDS):
        word = word_of(shots, k)
        while word:
            values[block * BLOCK + 64 * k + lowest_bit(word)] = value
            word &= word - np.uint64(1)


@kernel
def relax_sliced(rule: Stencil, errors: np.ndarray, limit: int) -> tuple[np.ndarray, np.ndarray]:
    """`relax` on planes (blocks, L, WORDS). Cycles are found by Brent's method: each state is compared with the one
    at the last power of two."""
    outcome = np.zeros(len(errors) * BLOCK, np.uint8)
    steps = np.zeros(len(errors) * BLOCK, np.int64)
    state = new_state(rule)
    following = new_state(rule)
    remembered = new_state(rule)
    sites = range(rule.radius, rule.radius + rule.L)
    for block in range(len(errors)):
        for i in range(rule.L):
            store(state, rule.radius + i, load(errors, block * rule.L + i))
        running = has_syndrome(rule, state)
        time = 0
        while time < limit and any_set(running):
            if time & (time - 1) == 0:
                for i in sites:
                    store(remembered, i, load(state, i))
            still = running & step(rule, state, following)
            state, following = following, state
            time += 1
            recurs = still
            for i in sites:
                recurs &= ~(load(state, i) ^ load(remembered, i))
                if not any_set(recurs):
                    break
            still ^= recurs
            _note(steps, block, running ^ still, time)
            running = still
        _note(steps, block, running, time)
        _note(outcome, block, load(state, rule.radius), FLIPPED)
        _note(outcome, block, has_syndrome(rule, state), NEITHER)
    return outcome, steps
