"""One step of the symmetric signal rule of Paletta and co-workers (arXiv:2505.10162), bit-sliced.

On a ring of n qubits, bond j lies between qubits j - 1 and j. A machine is an array (copies, fields, n, WORDS). The
left-facing copy is stored reflected, so that one piece of code runs both: its bond j is bond -j of the ring, and its
qubit i is qubit n - 1 - i. The open chain is the ring x_1 ... x_L x_L ... x_1. That ring is its own reflection, so
there the one copy serves as its own partner.
"""

from typing import Any

import numpy as np

from majorana.bits.simd import WORDS, Plane, aligned_zeros, any_set, inline, kernel, load, plane_of, store, toggle

# The fields of a copy. FLIPS is on qubits and holds what the last step flipped, and MOVING is room to work in. The
# counter's binary digits start at COUNTER. Two fields only save work: SEVERAL says that a counter is above 1, and the
# first word of USED how many digits beyond the lowest any counter has needed so far.
DEFECT, FORWARD, BACKWARD, ANTI, WANT, MOVING, FLIPS, SEVERAL, USED, COUNTER = range(10)
_STRETCH = 10  # bonds that are skipped together if nothing happens on them in any shot


def new_machine(copies: int, n: int, bits: int) -> np.ndarray:
    return aligned_zeros((copies, COUNTER + bits, n, WORDS), np.uint64)


@inline
def _needs_higher_digits(carry: Plane, used: int) -> bool:
    """With little noise they are rarely needed in any shot. With more, asking costs more than it saves."""
    return used > 1 or any_set(carry)


@inline
def _count_up(copy: np.ndarray, j: int, wanted: Plane, used: int) -> Plane:
    """Adds 1 on bond j in the `wanted` shots whose counter is not full, and returns those shots."""
    fields, n, _ = copy.shape
    lowest = load(copy, COUNTER * n + j)
    unused = COUNTER + 1 + used
    carry = wanted & lowest
    if _needs_higher_digits(carry, used):
        if unused == fields:
            full = carry
            for digit in range(COUNTER + 1, fields):
                full &= load(copy, digit * n + j)
            wanted = wanted ^ full
            carry = carry ^ full
        store(copy, SEVERAL * n + j, load(copy, SEVERAL * n + j) | carry)
        for digit in range(COUNTER + 1, unused):
            value = load(copy, digit * n + j)
            store(copy, digit * n + j, value ^ carry)
            carry &= value
        if any_set(carry):
            store(copy, unused * n + j, carry)
            copy[USED, 0, 0] = used + 1
    store(copy, COUNTER * n + j, lowest ^ wanted)
    return wanted


@inline
def _count_down(copy: np.ndarray, j: int, wanted: Plane, used: int) -> Plane:
    """Takes 1 on bond j in the `wanted` shots whose counter is above zero, and returns those shots."""
    n = copy.shape[1]
    lowest = load(copy, COUNTER * n + j)
    lowered = wanted & (lowest | load(copy, SEVERAL * n + j))
    store(copy, COUNTER * n + j, lowest ^ lowered)
    borrow = lowered & ~lowest
    if _needs_higher_digits(borrow, used):
        several = plane_of(0)
        for digit in range(COUNTER + 1, COUNTER + 1 + used):
            value = load(copy, digit * n + j) ^ borrow
            store(copy, digit * n + j, value)
            borrow &= value
            several |= value
        store(copy, SEVERAL * n + j, several)
    return lowered


@inline
def _digits_used(copy: np.ndarray) -> Any:
    return np.int64(copy[USED, 0, 0])


@inline
def _any_of(copy: np.ndarray, field: int, start: int) -> Plane:
    """The OR over a stretch of bonds. Past the ring's end it reads the next field, which can only cost work."""
    some = plane_of(0)
    first = field * copy.shape[1] + start
    for k in range(_STRETCH):
        some |= load(copy, first + k)
    return some


@inline
def _pair(copy: np.ndarray) -> None:
    """A qubit between two defects flips, unless they have defects on both of their other sides too."""
    n = copy.shape[1]
    first = load(copy, 0)
    second = load(copy, 1)
    last = load(copy, n - 1)
    before = last
    here = first
    after = second
    closing = last & first & ~(load(copy, n - 2) & second)  # whether the qubit before bond 0 flips
    left = closing
    for j in range(n - 2):
        beyond = load(copy, j + 2)
        right = here & after & ~(before & beyond)
        store(copy, FLIPS * n + j, right)
        store(copy, j, here ^ left ^ right)
        before = here
        here = after
        after = beyond
        left = right
    right = here & after & ~(before & first)
    store(copy, FLIPS * n + n - 2, right)
    store(copy, n - 2, here ^ left ^ right)
    store(copy, FLIPS * n + n - 1, closing)
    store(copy, n - 1, after ^ right ^ closing)


@inline
def _emit_from(copy: np.ndarray, j: int, defect: Plane, following: Plane, arriving: Plane, used: int) -> Plane:
    """Returns the forward signals that leave bond j."""
    n = copy.shape[1]
    forward = load(copy, FORWARD * n + j)
    store(copy, FORWARD * n + j, arriving)
    store(copy, WANT * n + j, defect & arriving)
    return forward | _count_up(copy, j, defect & ~(following | forward), used)


@inline
def _emit(copy: np.ndarray) -> None:
    n = copy.shape[1]
    used = _digits_used(copy)
    arriving = plane_of(0)
    defect = load(copy, 0)
    for j in range(n - 1):
        following = load(copy, j + 1)
        arriving = _emit_from(copy, j, defect, following, arriving, used)
        defect = following
    arriving = _emit_from(copy, n - 1, defect, load(copy, 0), arriving, used)
    store(copy, FORWARD * n, arriving)
    store(copy, WANT * n, load(copy, 0) & arriving)


@inline
def _attract(copy: np.ndarray, partner: np.ndarray) -> None:
    n = copy.shape[1]
    for start in range(0, n, _STRETCH):
        end = min(start + _STRETCH, n)
        own = _any_of(copy, WANT, start) | load(copy, WANT * n + end % n)
        if not any_set(own | _any_of(partner, WANT, n - end) | load(partner, WANT * n + (n - start) % n)):
            continue
        for i in range(start, end):
            j = i + 1 if i + 1 < n else 0
            want_here = load(copy, WANT * n + i)
            go = load(copy, WANT * n + j) & ~load(partner, WANT * n + n - 1 - i)
            flip = go ^ (load(partner, WANT * n + (n - i if i else 0)) & ~want_here)
            toggle(copy, FLIPS * n + i, flip)
            toggle(copy, DEFECT * n + i, flip)
            toggle(copy, DEFECT * n + j, flip)
            turning = (want_here ^ go) & load(copy, FORWARD * n + i) & ~load(copy, BACKWARD * n + i)
            toggle(copy, FORWARD * n + i, turning)
            toggle(copy, BACKWARD * n + i, turning)


@inline
def _annihilated(one: Plane, other: Plane) -> tuple[Plane, Plane]:
    return one & ~other, other & ~one


@inline
def _move_back(copy: np.ndarray, sources: np.ndarray) -> None:
    """Backward signals move three bonds, and end on an anti-signal or a counter."""
    n = copy.shape[1]
    used = _digits_used(copy)
    count = 0
    for start in range(0, n, _STRETCH):
        for j in range(start, min(start + _STRETCH, n) if any_set(_any_of(copy, BACKWARD, start)) else 0):
            backward = load(copy, BACKWARD * n + j)
            store(copy, MOVING * n + count, backward)
            store(copy, BACKWARD * n + j, plane_of(0))
            sources[count] = j
            count += any_set(backward)
    for distance in range(1, 4):
        for k in range(count):
            j = sources[k] - distance + (n if sources[k] < distance else 0)
            backward, anti = _annihilated(load(copy, MOVING * n + k), load(copy, ANTI * n + j))
            store(copy, ANTI * n + j, anti)
            backward ^= _count_down(copy, j, backward, used)
            store(copy, MOVING * n + k if distance < 3 else BACKWARD * n + j, backward)


@inline
def _anti_signals_from(copy: np.ndarray, j: int, used: int) -> Plane:
    """Those that are there, or else a new one if the bond has no defect and its counter still owes signals."""
    anti = load(copy, ANTI * copy.shape[1] + j)
    return anti | _count_down(copy, j, ~(load(copy, j) | anti), used)


@inline
def _arrive(copy: np.ndarray, j: int, anti: tuple[Plane, Plane, Plane], is_trial: bool) -> tuple[Plane, Plane]:
    """The anti-signals from one, two and three bonds back arrive in that order. Returns the two that go on.

    The first two end on a forward or a backward signal, and the third on a backward one only.
    """
    n = copy.shape[1]
    first, forward = _annihilated(anti[0], load(copy, FORWARD * n + j))
    first, backward = _annihilated(first, load(copy, BACKWARD * n + j))
    second, forward = _annihilated(anti[1], forward)
    second, backward = _annihilated(second, backward)
    third, backward = _annihilated(anti[2], backward)
    if not is_trial:
        store(copy, FORWARD * n + j, forward)
        store(copy, BACKWARD * n + j, backward)
        store(copy, ANTI * n + j, third)
    return first, second


@inline
def _recall(copy: np.ndarray) -> None:
    """Anti-signals move three bonds, in one sweep. The last bonds are tried first, to see what reaches bond 0."""
    n = copy.shape[1]
    used = _digits_used(copy)
    none = plane_of(0)
    last = (
        _anti_signals_from(copy, n - 3, used),
        _anti_signals_from(copy, n - 2, used),
        _anti_signals_from(copy, n - 1, used),
    )
    passing = _arrive(copy, n - 2, (last[0], none, none), True)
    passing = _arrive(copy, n - 1, (last[1], passing[0], none), True)
    leaving = last[2]
    for j in range(n - 3):
        arriving = (leaving, passing[0], passing[1])
        leaving = _anti_signals_from(copy, j, used)
        passing = _arrive(copy, j, arriving, False)
    for k in range(3):
        passing = _arrive(copy, n - 3 + k, (leaving, passing[0], passing[1]), False)
        leaving = last[k]


@kernel
def step(machine: np.ndarray) -> None:
    copies = len(machine)
    sources = np.empty(machine.shape[2], np.int64)
    for c in range(copies):
        _pair(machine[c])
        _emit(machine[c])
    for c in range(copies):
        _attract(machine[c], machine[copies - 1 - c])
        _move_back(machine[c], sources)
        _recall(machine[c])
