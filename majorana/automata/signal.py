"""The signal rule over many rounds, on an open chain. `signal_step` has the rule and its machines."""

import numpy as np

from majorana.automata.runs import Run, new_run
from majorana.automata.signal_step import ANTI, COUNTER, DEFECT, FLIPS, SEVERAL, new_machine, step
from majorana.bits.simd import Plane, any_set, inline, kernel, load, plane_of, store, toggle


def bits_per_site(counter_bits: int) -> int:
    """What `new_chains` holds for each site of each shot. The mirror image doubles it."""
    return 2 * (COUNTER + counter_bits)


def new_chains(blocks: int, L: int, bits: int) -> np.ndarray:
    """For each block, the machine of an open chain."""
    return new_machine(blocks, 2 * L, bits)[:, None]


@inline
def defect(chain: np.ndarray, bond: int) -> Plane:
    """On an open chain, whose bonds count from 0."""
    return load(chain, 1 + bond)


@inline
def set_defect(chain: np.ndarray, bond: int, value: Plane) -> None:
    store(chain, 1 + bond, value)
    store(chain, chain.shape[2] - 1 - bond, value)


@inline
def flipped(chain: np.ndarray, site: int) -> Plane:
    """What the last step flipped."""
    return load(chain, FLIPS * chain.shape[2] + site)


@inline
def _has_defect(chain: np.ndarray) -> Plane:
    some = plane_of(0)
    for bond in range(chain.shape[2] // 2 - 1):
        some |= defect(chain, bond)
    return some


@kernel
def is_idle(chain: np.ndarray) -> bool:
    """Whether a step would change nothing. Every signal under way is owed to a counter or an anti-signal."""
    n = chain.shape[2]
    busy = plane_of(0)
    for j in range(n):
        busy |= load(chain, DEFECT * n + j) | load(chain, ANTI * n + j)
        busy |= load(chain, COUNTER * n + j) | load(chain, SEVERAL * n + j)
    return not any_set(busy)


@kernel
def follow_rows(chains: np.ndarray, events: np.ndarray, settle: int, frames: int) -> Run:
    """The rule on open chains, which change in place: one step after each row, then up to `settle` steps more."""
    blocks, rows, bonds, _ = events.shape
    L = bonds + 1
    flips, ending = new_run(blocks, frames, L)
    for block in range(blocks):
        machine = chains[block]
        for time in range(rows + settle):
            if time < rows:
                for j in range(bonds):
                    set_defect(machine, j, defect(machine, j) ^ load(events, (block * rows + time) * bonds + j))
            step(machine)
            toggle(ending, 2 * block, flipped(machine, 0))
            for i in range(L if frames else 0):
                toggle(flips, (block * frames + min(time, frames - 1)) * L + i, flipped(machine, i))
            if time >= rows - 1 and not any_set(_has_defect(machine)):
                break
        store(ending, 2 * block + 1, _has_defect(machine))
    return flips, ending
