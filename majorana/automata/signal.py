"""The symmetric signal rule of Paletta and co-workers (arXiv:2505.10162), bit-sliced.

On a ring of n qubits, bond j lies between qubits j - 1 and j. A machine is an array (copies, fields, n, WORDS). The
left-facing copy is stored reflected, so that one piece of code runs both: its bond j is bond -j of the ring, and its
qubit i is qubit n - 1 - i. The open chain is the ring x_1 ... x_L x_L ... x_1. That ring is its own reflection, so
there the one copy serves as its own partner.
"""

import numpy as np

from majorana.bits.simd import WORDS, Plane, any_set, inline, kernel, load, plane_of, store, toggle

# The fields of a copy. FLIPS is on qubits and holds what the last step flipped. HOLDS says that the counter is above
# zero, and the counter's binary digits start at COUNTER.
DEFECT, FORWARD, BACKWARD, ANTI, WANT, GO, FLIPS, HOLDS, COUNTER = range(9)


def new_machine(copies: int, n: int, bits: int) -> np.ndarray:
    return np.zeros((copies, COUNTER + bits, n, WORDS), np.uint64)


@inline
def _count_up(copy: np.ndarray, j: int, wanted: Plane) -> Plane:
    """Adds 1 on bond j in the `wanted` shots whose counter is not full, and returns those shots."""
    if not any_set(wanted):  # most bonds are idle in all shots at once
        return wanted
    fields, n, _ = copy.shape
    full = wanted
    for digit in range(COUNTER * n + j, fields * n, n):
        full &= load(copy, digit)
    carry = raised = wanted ^ full
    for digit in range(COUNTER * n + j, fields * n, n):
        value = load(copy, digit)
        store(copy, digit, value ^ carry)
        carry &= value
    store(copy, HOLDS * n + j, load(copy, HOLDS * n + j) | raised)
    return raised


@inline
def _count_down(copy: np.ndarray, j: int, wanted: Plane) -> Plane:
    """Takes 1 on bond j in the `wanted` shots whose counter is above zero, and returns those shots."""
    fields, n, _ = copy.shape
    borrow = lowered = wanted & load(copy, HOLDS * n + j)
    if not any_set(lowered):
        return lowered
    holds = plane_of(0)
    for digit in range(COUNTER * n + j, fields * n, n):
        value = load(copy, digit) ^ borrow
        store(copy, digit, value)
        borrow &= value
        holds |= value
    store(copy, HOLDS * n + j, holds)
    return lowered


@inline
def _apply_flips(copy: np.ndarray, field: int) -> None:
    n = copy.shape[1]
    left = load(copy, field * n + n - 1)
    for j in range(n):
        right = load(copy, field * n + j)
        toggle(copy, DEFECT * n + j, left ^ right)
        left = right


@kernel
def _pair_and_emit(copy: np.ndarray) -> None:
    n = copy.shape[1]
    before, here, after = load(copy, n - 1), load(copy, 0), load(copy, 1)
    for j in range(n):
        beyond = load(copy, j + 2 if j + 2 < n else j + 2 - n)
        store(copy, FLIPS * n + j, here & after & ~(before & beyond))
        before, here, after = here, after, beyond
    _apply_flips(copy, FLIPS)

    arriving = plane_of(0)
    for j in range(n):
        defect, forward = load(copy, j), load(copy, FORWARD * n + j)
        forward |= _count_up(copy, j, defect & ~(load(copy, j + 1 if j + 1 < n else 0) | forward))
        store(copy, FORWARD * n + j, arriving)
        store(copy, WANT * n + j, defect & arriving)
        arriving = forward
    store(copy, FORWARD * n, arriving)
    store(copy, WANT * n, load(copy, 0) & arriving)


@kernel
def _attract(copy: np.ndarray, partner: np.ndarray) -> None:
    n = copy.shape[1]
    for i in range(n):
        j = i + 1 if i + 1 < n else 0
        want, opposed = load(copy, WANT * n + j), load(partner, WANT * n + n - 1 - i)
        go = want & ~opposed
        partner_go = load(partner, WANT * n + (n - i if i else 0)) & ~load(copy, WANT * n + i)
        store(copy, GO * n + i, go ^ partner_go)
        toggle(copy, FLIPS * n + i, go ^ partner_go)
        turning = (load(copy, WANT * n + i) ^ go) & load(copy, FORWARD * n + i) & ~load(copy, BACKWARD * n + i)
        toggle(copy, FORWARD * n + i, turning)
        toggle(copy, BACKWARD * n + i, turning)
    _apply_flips(copy, GO)


@kernel
def _return_and_recall(copy: np.ndarray) -> None:
    n = copy.shape[1]
    for _ in range(3):
        first = load(copy, BACKWARD * n)
        for j in range(n):
            backward = load(copy, BACKWARD * n + j + 1) if j + 1 < n else first
            if any_set(backward):
                met = backward & load(copy, ANTI * n + j)
                toggle(copy, ANTI * n + j, met)
                backward ^= met
                backward ^= _count_down(copy, j, backward)
            store(copy, BACKWARD * n + j, backward)

    for j in range(n):
        toggle(copy, ANTI * n + j, _count_down(copy, j, ~(load(copy, j) | load(copy, ANTI * n + j))))
    for shift in range(3):
        anti = load(copy, ANTI * n + n - 1)
        for j in range(n):
            leaving = load(copy, ANTI * n + j)
            if shift < 2:
                met = anti & load(copy, FORWARD * n + j)
                toggle(copy, FORWARD * n + j, met)
                anti ^= met
            met = anti & load(copy, BACKWARD * n + j)
            toggle(copy, BACKWARD * n + j, met)
            store(copy, ANTI * n + j, anti ^ met)
            anti = leaving


@kernel
def step(machine: np.ndarray) -> None:
    copies = len(machine)
    for c in range(copies):
        _pair_and_emit(machine[c])
    for c in range(copies):
        _attract(machine[c], machine[copies - 1 - c])
        _return_and_recall(machine[c])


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


@kernel
def is_idle(chain: np.ndarray) -> bool:
    """Whether a step would change nothing. Every signal under way is owed to a counter or an anti-signal."""
    n, busy = chain.shape[2], plane_of(0)
    for j in range(n):
        busy |= load(chain, DEFECT * n + j) | load(chain, HOLDS * n + j) | load(chain, ANTI * n + j)
    return not any_set(busy)


@kernel
def follow_rows(chains: np.ndarray, events: np.ndarray, settle: int, frames: int) -> np.ndarray:
    """The rule on open chains, which change in place: one step after each row, then up to `settle` steps more."""
    blocks, rows, bonds, _ = events.shape
    L = bonds + 1
    flips = np.zeros((blocks, frames, L, WORDS), np.uint64)
    for block in range(blocks):
        machine = chains[block]
        for time in range(rows + settle):
            if time < rows:
                for j in range(bonds):
                    set_defect(machine, j, defect(machine, j) ^ load(events, (block * rows + time) * bonds + j))
            step(machine)
            unresolved = plane_of(0)
            for i in range(L):
                toggle(flips, (block * frames + min(time, frames - 1)) * L + i, flipped(machine, i))
                unresolved |= load(machine, i)
            if time >= rows - 1 and not any_set(unresolved):
                break
    return flips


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
