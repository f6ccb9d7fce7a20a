"""A self-dual rule as a decoder: one automaton that follows the rows, or a fresh one for each row.

Events are uint64 (blocks, rows, L - 1, WORDS), and `runs` says what comes out.

The kernels here evolve a pattern with the given syndrome, which takes fewer operations than evolving the syndrome.
By self-duality both such patterns give the same flips, so the running XOR that picks one passes no information.
"""

import numpy as np

from majorana.automata.runs import Run, new_run
from majorana.automata.stepping import Stencil, has_syndrome, new_state, step
from majorana.bits.simd import WORDS, any_set, inline, kernel, load, plane_of, store, toggle


@inline
def _record(rule: Stencil, before: np.ndarray, after: np.ndarray, flips: np.ndarray, block: int, time: int) -> None:
    frames = flips.shape[1]
    start = (block * frames + min(time, frames - 1)) * rule.L
    for i in range(rule.L if frames else 0):
        toggle(flips, start + i, load(before, rule.radius + i) ^ load(after, rule.radius + i))


@kernel
def follow_rows(rule: Stencil, patterns: np.ndarray, events: np.ndarray, settle: int, frames: int) -> Run:
    """One step after each row, then up to `settle` steps more. `patterns` (blocks, L, WORDS) is evolved in place."""
    blocks, rows, bonds, _ = events.shape
    flips, ending = new_run(blocks, frames, rule.L)
    state = new_state(rule)
    following = new_state(rule)
    for block in range(blocks):
        for i in range(rule.L):
            store(state, rule.radius + i, load(patterns, block * rule.L + i))
        for time in range(rows + settle):
            if time < rows:
                pattern = plane_of(0)
                for j in range(bonds):
                    pattern ^= load(events, (block * rows + time) * bonds + j)
                    toggle(state, rule.radius + 1 + j, pattern)
            step(rule, state, following)  # with its result unused, the compiler drops a third of the work
            _record(rule, state, following, flips, block, time)
            state, following = following, state
            if time >= rows - 1 and not any_set(has_syndrome(rule, state)):
                break
        store(ending, 2 * block, load(patterns, block * rule.L) ^ load(state, rule.radius))  # no event changes site 1
        store(ending, 2 * block + 1, has_syndrome(rule, state))
        for i in range(rule.L):
            store(patterns, block * rule.L + i, load(state, rule.radius + i))
    return flips, ending


@kernel
def stack_rows(rule: Stencil, events: np.ndarray, depth: int, frames: int) -> Run:
    """Evolves each row alone for `depth` steps."""
    blocks, rows, bonds, _ = events.shape
    flips, ending = new_run(blocks, frames, rule.L)
    start = new_state(rule)
    odd = new_state(rule)
    even = new_state(rule)
    left = new_state(rule)
    for block in range(blocks):
        for i in range(rule.radius, rule.radius + rule.L):
            store(left, i, plane_of(0))
        for row in range(rows):
            pattern = plane_of(0)
            for j in range(bonds):
                pattern ^= load(events, (block * rows + row) * bonds + j)
                store(start, rule.radius + 1 + j, pattern)
            state = start
            unresolved = plane_of(-1)
            steps = 0
            while steps < depth and any_set(unresolved):
                following = even if steps % 2 else odd
                unresolved = step(rule, state, following)
                state = following
                steps += 1
            _record(rule, start, state, flips, block, row)
            toggle(ending, 2 * block, load(state, rule.radius))
            for i in range(rule.radius, rule.radius + (rule.L if any_set(unresolved) else 0)):
                toggle(left, i, load(state, i))
        store(ending, 2 * block + 1, has_syndrome(rule, left))
    return flips, ending


@kernel
def leftover_syndrome(events: np.ndarray, correction: np.ndarray) -> np.ndarray:
    """The syndrome after all rows and a correction (blocks, L, WORDS), as a grid of one row."""
    blocks, rows, bonds, _ = events.shape
    left = np.empty((blocks, 1, bonds, WORDS), np.uint64)
    for block in range(blocks):
        for j in range(bonds):
            site = block * (bonds + 1) + j
            store(left, block * bonds + j, load(correction, site) ^ load(correction, site + 1))
        for row in range(block * rows, (block + 1) * rows):
            for j in range(bonds):
                toggle(left, block * bonds + j, load(events, row * bonds + j))
    return left


def ending_of(events: np.ndarray, correction: np.ndarray) -> np.ndarray:
    """The ending (see `runs`) of a correction (blocks, L, WORDS)."""
    left = leftover_syndrome(events, np.ascontiguousarray(correction))
    return np.stack([correction[:, 0], np.bitwise_or.reduce(left[:, 0], axis=1)], axis=1)
