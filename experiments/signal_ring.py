"""The signal rule on a ring, as its authors ran it."""

import numpy as np

from majorana.automata.signal_step import FLIPS, step
from majorana.bits.simd import kernel, load, store, toggle


@kernel
def run_ring(machine: np.ndarray, state: np.ndarray, noise: np.ndarray) -> None:
    """Runs a machine of two copies on the qubits `state` (n, WORDS), changing both in place.

    `noise` is (rounds, 2, n, WORDS): the qubits that flip in each round, then the bonds that are misread.
    """
    n = len(state)
    for time in range(len(noise)):
        for i in range(n):
            toggle(state, i, load(noise, 2 * time * n + i))
        for j in range(n):
            measured = load(state, (j + n - 1) % n) ^ load(state, j) ^ load(noise, (2 * time + 1) * n + j)
            store(machine[0], j, measured)
            store(machine[1], (n - j) % n, measured)
        step(machine)
        for i in range(n):
            toggle(state, i, load(machine, FLIPS * n + i))
