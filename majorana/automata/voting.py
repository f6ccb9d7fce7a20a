"""Global majority votes on planes."""

import numpy as np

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
            a, b = load(planes, 2 * i), load(planes, 2 * i + 1)
            either = a ^ b
            store(planes, i, (a & b) | (either & digit))
            digit ^= either
        greater = greater & digit if limit % 2 else greater | digit
        limit //= 2
    return greater


@kernel
def vote_rows(events: np.ndarray, every: int, times: int) -> np.ndarray:
    """For each `every` rows, flips the lighter pattern with their syndrome. A tie leaves site 1 alone."""
    blocks, rows, bonds, _ = events.shape
    flips = np.zeros((blocks, times, bonds + 1, WORDS), np.uint64)
    pattern = np.empty((bonds, WORDS), np.uint64)
    for block in range(blocks):
        for first in range(0, rows, every):
            last = min(first + every, rows) - 1
            out = (block * times + min(last, times - 1)) * (bonds + 1)
            for row in range(first, last + 1):
                site = plane_of(0)
                for j in range(bonds):
                    site ^= load(events, (block * rows + row) * bonds + j)
                    store(pattern, j, site if row == first else site ^ load(pattern, j))
                    toggle(flips, out + 1 + j, site)
            heavy = more_than(pattern, bonds, (bonds + 1) // 2)
            for i in range(bonds + 1):
                toggle(flips, out + i, heavy)
    return flips
