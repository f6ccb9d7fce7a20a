"""Global majority votes on planes."""

import numpy as np

from majorana.automata.runs import Run, new_run
from majorana.bits.simd import WORDS, Plane, inline, kernel, load, plane_of, store, toggle


@inline
def more_than(planes: np.ndarray, count: int, limit: int) -> Plane:
    """The shots in which more than `limit` of the first `count` planes are set. Overwrites those planes.

    Full adders fold the planes into one digit of the sum and half as many carries, lowest digit first.
    """
    greater = plane_of(0)
    while count:
        digit = load(planes, count - 1) if count % 2 else plane_of(0)
        count //= 2
        for i in range(count):
            a = load(planes, 2 * i)
            b = load(planes, 2 * i + 1)
            either = a ^ b
            store(planes, i, (a & b) | (either & digit))
            digit ^= either
        greater = greater & digit if limit % 2 else greater | digit
        limit //= 2
    return greater


@kernel
def vote_rows(events: np.ndarray, first_vote: int, every: int, frames: int) -> Run:
    """Votes after `first_vote` rows, then after each `every` rows, and after the last.

    A vote flips the lighter pattern with the syndrome of its rows. A tie leaves site 1 alone.
    """
    blocks, rows, bonds, _ = events.shape
    flips, ending = new_run(blocks, frames, bonds + 1)
    pattern = np.empty((bonds, WORDS), np.uint64)
    for block in range(blocks):
        first = 0
        while first < rows:
            last = min(first + (every if first else first_vote), rows) - 1
            out = (block * frames + min(last, frames - 1)) * (bonds + 1)
            for row in range(first, last + 1):
                site = plane_of(0)
                for j in range(bonds):
                    site ^= load(events, (block * rows + row) * bonds + j)
                    store(pattern, j, site if row == first else site ^ load(pattern, j))
            for j in range(bonds if frames else 0):
                toggle(flips, out + 1 + j, load(pattern, j))
            heavy = more_than(pattern, bonds, (bonds + 1) // 2)
            toggle(ending, 2 * block, heavy)
            for i in range(bonds + 1 if frames else 0):
                toggle(flips, out + i, heavy)
            first = last + 1
    return flips, ending


def vote_on_syndrome(syndrome: np.ndarray) -> np.ndarray:
    """A grid of one row -> the lighter pattern, uint64 (blocks, L, WORDS)."""
    return vote_rows(syndrome, 1, 1, 1)[0][:, 0]


@kernel
def lost_majorities(state: np.ndarray, changes: np.ndarray, tolerated: int) -> np.ndarray:
    """Adds each of `changes` (steps, L, WORDS) to `state` (L, WORDS), in place.

    Returns (steps, WORDS): the runs in which more than `tolerated` sites are then set.
    """
    L = len(state)
    lost = np.empty((len(changes), WORDS), np.uint64)
    sites = np.empty_like(state)
    for time in range(len(changes)):
        for i in range(L):
            toggle(state, i, load(changes, time * L + i))
            store(sites, i, load(state, i))
        store(lost, time, more_than(sites, L, tolerated))
    return lost
