"""A chain under continuous noise, and the steps at which its majority is lost."""

import numpy as np

from majorana.automata.stepping import Stencil, new_state, step
from majorana.automata.voting import more_than
from majorana.bits.simd import WORDS, kernel, load, store, toggle


@kernel
def majority_flips(rule: Stencil, corrects: bool, state: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Adds each of `noise` (steps, L, WORDS) to `state` (L, WORDS), followed by a step of the rule if it `corrects`.

    Returns (steps, WORDS): the runs in which more than half of the sites are then flipped.
    """
    flipped = np.empty((len(noise), WORDS), np.uint64)
    before, after, sites = new_state(rule), new_state(rule), np.empty_like(state)
    for time in range(len(noise)):
        for i in range(rule.L):
            toggle(state, i, load(noise, time * rule.L + i))
            store(before, rule.radius + i, load(state, i))
        if corrects:
            step(rule, before, after)
            for i in range(rule.L):
                store(state, i, load(after, rule.radius + i))
        for i in range(rule.L):
            store(sites, i, load(state, i))
        store(flipped, time, more_than(sites, rule.L, rule.L // 2))
    return flipped
