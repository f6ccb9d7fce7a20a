"""Searches for the likeliest cores, by changing known ones a little and pruning those that still fail.

A search need not be fair, as a descent must, so it gets from a dozen faults to the smallest sets far sooner.
"""

import math

import numpy as np

from majorana.rare_events.fault_sets import distinct_in_order, stacked, tidied
from majorana.rare_events.fault_table import FaultTable
from majorana.rare_events.levels import Level
from majorana.rare_events.splitting.cores import Cores
from majorana.rare_events.splitting.mutations import Mutations

_MOST_CORES = 2**16
_GREED = 0.85  # a core is changed in proportion to this power of its chance
_PATIENCE = 10  # the changes to a core after which others come first
_NICHE_GREED = 0.4  # the same for a niche; at 1 the first good family of cores would starve all others


def search_cores(
    table: FaultTable,
    mutations: Mutations,
    level: Level,
    known: np.ndarray,
    failing: np.ndarray,
    work: int,
    rng: np.random.Generator,
) -> Cores | None:
    """Begins with known cores and with failing shots, and decodes about `work` more. None if no fault is needed."""
    check = level.check
    generation_size = 12 * math.isqrt(work)
    tries = np.zeros(len(known))
    while True:
        decoded_before = check.shots_decoded
        candidates = stacked(table, [known, check.pruned(table, failing)])
        if (candidates[:, 0] == table.nothing).any():
            return None
        distinct = distinct_in_order(candidates)
        log_chances = Cores(table, candidates[distinct]).log_chances(level.means)
        likeliest = np.sort(np.argsort(-log_chances, kind="stable")[:_MOST_CORES])
        tries = np.pad(tries, (0, len(candidates) - len(known)))[distinct[likeliest]]
        known = tidied(table, candidates[distinct[likeliest]])
        cores = Cores(table, known)
        work -= check.shots_decoded - decoded_before
        if work <= 0:
            return cores

        children = rng.multinomial(generation_size, _shares(log_chances[likeliest], tries, mutations.niches_of(known)))
        tries += children
        changed = mutations.of(np.repeat(known, children, axis=0), rng)
        changed = changed[distinct_in_order(changed)]
        unknown = changed[cores.held_by(changed) == 0]
        failing = unknown[check.which_fail(table, unknown)]
        work -= generation_size
        # Pruning takes a decoded shot for each fault. Against a good decoder, that would swamp the search.
        failing = rng.permutation(failing)[: 4 * generation_size // failing.shape[1] + 1]


def _shares(log_chances: np.ndarray, tries: np.ndarray, niches: np.ndarray) -> np.ndarray:
    """How often each core is to be changed next."""
    log_priorities = _GREED * log_chances - 2 * np.log1p(tries / _PATIENCE)
    priorities = np.exp(np.maximum(log_priorities - log_priorities.max(), -200))
    crowding = np.bincount(niches, priorities)[niches] ** (1 - _NICHE_GREED)
    shares = priorities / crowding
    return shares / shares.sum()
