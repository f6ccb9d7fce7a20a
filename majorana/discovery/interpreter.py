"""Runs a wiring on planes, with one loop over the ring for each gate.

Compiling a rule takes 30 ms, and most are judged in a tenth of one. A node's values lie in a *slot*, with copies around
them, so that a wire with any modifiers reads one run of planes, forward or backward:

    index    0        1   2   ...   2L        2L + 1   2L + 2
    place    2L - 1   0   1   ...   2L - 1    0        1
"""

import array
import itertools
from typing import NamedTuple

import numpy as np

from majorana.bits.simd import (
    BLOCK,
    WORDS,
    Plane,
    aligned_empty,
    aligned_zeros,
    allocator,
    any_set,
    constants,
    count_set,
    inline,
    kernel,
    load,
    lowest_bit,
    plane_of,
    store,
)
from majorana.discovery.shots import Shots
from majorana.discovery.wiring import (
    AFTER,
    AHEAD,
    AND,
    BEHIND,
    CHECK,
    END,
    EVENT,
    FLIP,
    INVERTED,
    MEMORY,
    NODE,
    TWIN,
    Wiring,
)

_FLIP_SLOT = 2  # after those of the event and the check
_AFTER_SLOT = 3
_END_SLOT = 4
_FIXED_SLOTS = 5
_COPIES = 3
_FORWARD = constants(2)[1]
_BACKWARD = -_FORWARD
_WORK_OF_A_ROUND = 4  # in gates: the event, the check and the flip


class Comparison(NamedTuple):
    """Of a rule with a rival, on the same shots. A shot *fails* if any site is wrong at its end.

    Attributes:
        differing_sites: Those that only one of the two leaves wrong.
        broken, mended: The shots that only the rule fails, and those that only the rival does.
    """

    wrong_sites: int
    rivals_wrong_sites: int
    differing_sites: int
    rivals_failures: int
    broken: int
    mended: int


class Interpreter:
    """Attributes:
    work: All that it has done, in gates applied to one plane. Callers add their own, so that no clock has a say.
    """

    def __init__(self) -> None:
        self.work = 0
        self._scratch = np.zeros((0, WORDS), np.uint64)

    def outcomes(self, rule: Wiring, shots: Shots) -> "Outcomes":
        return Outcomes(self, rule, shots)

    def run(self, nodes: np.ndarray, shots: Shots, start: int, stop: int, wrong: np.ndarray) -> None:
        needed = (2 * len(nodes) + _FIXED_SLOTS) * (2 * shots.L + _COPIES)
        if len(self._scratch) < needed:
            self._scratch = aligned_zeros((2 * needed, WORDS), np.uint64)
        settle = int(shots.settling * shots.L)
        self.work += _run(nodes, shots.planes, shots.L, settle, start, stop, self._scratch, wrong)


class Outcomes:
    """What a rule does to some shots. Blocks are run in order, as far as they are asked for."""

    def __init__(self, interpreter: Interpreter, rule: Wiring, shots: Shots):
        self.rule = rule
        self.shots = shots
        self.blocks_run = 0
        self._interpreter = interpreter
        self._nodes = np.frombuffer(array.array("q", itertools.chain.from_iterable(rule.nodes)), np.int64).reshape(
            -1, 3
        )
        self._wrong = np.empty((shots.blocks, shots.L + 1, WORDS), np.uint64)

    def wrong(self, blocks: int | None = None) -> np.ndarray:
        """uint64 (blocks, L + 1, WORDS): the sites that are wrong at the end, and then whether any is."""
        blocks = self.shots.blocks if blocks is None else min(blocks, self.shots.blocks)
        if blocks > self.blocks_run:
            self._interpreter.run(self._nodes, self.shots, self.blocks_run, blocks, self._wrong)
            self.blocks_run = blocks
        return self._wrong[:blocks]

    def failing(self, blocks: int | None = None) -> np.ndarray:
        """uint64 (blocks, WORDS)."""
        return self.wrong(blocks)[:, -1]

    def failures(self) -> int:
        return int(np.bitwise_count(self.failing()).sum())

    def errors(self) -> int:
        """The wrong predictions, which are read at site 1."""
        return int(np.bitwise_count(self.wrong()[:, 0]).sum())

    def compared(self, rival: "Outcomes", start: int, stop: int) -> Comparison:
        return Comparison(*_compare(self.wrong(stop), rival.wrong(stop), start))


def chosen_shots(shots: Shots, *groups: np.ndarray) -> Shots:
    """Those that are set in each uint64 (blocks, WORDS), one group after another, as far as they fill whole blocks."""
    counts = [int(np.bitwise_count(group).sum()) for group in groups]
    blocks = sum(counts) // BLOCK
    planes = aligned_empty((blocks, *shots.planes.shape[1:]), np.uint64)
    planes[:] = 0
    for group, first in zip(groups, itertools.accumulate(counts, initial=0), strict=False):
        _gather(shots.planes, group, planes, first)
    return shots._replace(planes=planes)


@kernel
def _run(
    nodes: np.ndarray,
    planes: np.ndarray,
    L: int,
    settle: int,
    start: int,
    stop: int,
    scratch: np.ndarray,
    wrong: np.ndarray,
) -> int:
    """Fills those blocks of `wrong`, and returns the work. A shot settles as that of a compiled rule does."""
    size = 2 * L + _COPIES
    programs, kept_slots = _programs_of(nodes, L)
    rows = planes.shape[1] // (L - 1)
    syndrome = _AFTER_SLOT * size + 1
    ends = _END_SLOT * size + 1
    rounds_run = 0
    for block in range(start, stop):
        for index in range(kept_slots * size):
            store(scratch, index, plane_of(0))
        store(scratch, ends, plane_of(-1))
        store(scratch, ends + L, plane_of(-1))
        _copy_around(scratch, ends, L)
        first_plane = block * planes.shape[1]
        site_one = load(planes, first_plane + rows * (L - 1))
        running = plane_of(-1)
        for time in range(rows + settle):
            if time >= rows:
                running &= _any_of(scratch, syndrome + 1, L - 1)
                if not any_set(running):
                    break
            _measure(scratch, L, planes, first_plane + min(time, rows - 1) * (L - 1), plane_of(-(time < rows)))
            _run_gates(scratch, L, programs, time % 2, running)
            site_one ^= load(scratch, _FLIP_SLOT * size + 1)
            rounds_run += 1

        site = site_one
        failed = site_one
        for j in range(L):
            site ^= load(scratch, syndrome + j)  # the end's check is always 0
            failed |= site
            store(wrong, block * (L + 1) + j, site)
        store(wrong, block * (L + 1) + L, failed)
    return rounds_run * (programs.shape[1] + _WORK_OF_A_ROUND) * size


@allocator
def _programs_of(nodes: np.ndarray, L: int) -> tuple[np.ndarray, int]:
    """The steps of even and of odd rounds, and how many slots at the front keep their values between rounds.

    A step is a kind, where it writes, and for each input where it starts, its direction and its inversion. A memory has
    two slots, which take turns. A gate's slot is used again once it is read, which keeps them in the first cache.
    """
    count = len(nodes)
    slots = np.zeros((2, count), np.int64)
    last_readers = np.arange(count)
    slots[:, CHECK] = CHECK
    used = _FIXED_SLOTS
    without_a_step = 3  # the event, the check, and the check after the flip
    for index in range(count):
        kind = nodes[index, 0]
        if kind == END:
            slots[:, index] = _END_SLOT
            without_a_step += 1
        elif kind == MEMORY:
            slots[0, index] = used
            slots[1, index] = used + 1
            used += 2
        elif kind > MEMORY:
            last_readers[nodes[index, 1] // NODE] = index
            last_readers[nodes[index, 2] // NODE] = index
    kept_slots = used

    programs = np.zeros((2, count - without_a_step, 8), np.int64)
    steps = 0
    free = np.zeros(count, np.int64)
    free_count = 0
    for index in range(count):
        kind = nodes[index, 0]
        if kind >= FLIP:
            slots[:, index] = _FLIP_SLOT if kind == FLIP else _AFTER_SLOT
        elif kind > MEMORY and free_count:
            free_count -= 1
            slots[:, index] = free[free_count]
        elif kind > MEMORY:
            slots[:, index] = used
            used += 1
        if MEMORY < kind < AFTER:
            for parity in range(2):
                _write_step(programs, parity, steps, kind, slots[parity, index], nodes, index, slots, L)
            steps += 1
        for other in range(count):
            if nodes[other, 0] == MEMORY and nodes[other, 1] // NODE == index:
                for parity in range(2):
                    _write_step(programs, parity, steps, AND, slots[1 - parity, other], nodes, other, slots, L)
                steps += 1
        for other in range(index + 1):
            if last_readers[other] == index and MEMORY < nodes[other, 0] < FLIP:
                free[free_count] = slots[0, other]
                free_count += 1
    return programs, kept_slots


@inline
def _write_step(
    programs: np.ndarray,
    parity: int,
    step: int,
    kind: int,
    slot: int,
    nodes: np.ndarray,
    index: int,
    slots: np.ndarray,
    L: int,
) -> None:
    """An input that is read forward comes first."""
    size = 2 * L + _COPIES
    programs[parity, step, 0] = kind
    programs[parity, step, 1] = slot * size + 1
    is_swapped = 1 if nodes[index, 1] & TWIN else 0
    for side in range(2):
        wire = nodes[index, 1 + (side ^ is_swapped)]
        shift = (wire & AHEAD) // AHEAD - (wire & BEHIND) // BEHIND
        place = 2 * L - shift if wire & TWIN else shift
        programs[parity, step, 2 + 3 * side] = slots[parity, wire // NODE] * size + 1 + place
        programs[parity, step, 3 + 3 * side] = -1 if wire & TWIN else 1
        programs[parity, step, 4 + 3 * side] = -(wire & INVERTED)


@inline
def _measure(scratch: np.ndarray, L: int, planes: np.ndarray, row: int, is_noisy: Plane) -> None:
    """The ends never have an event or a check."""
    size = 2 * L + _COPIES
    events = EVENT * size + 1
    checks = CHECK * size + 1
    for bond in range(1, L):
        event = load(planes, row + bond - 1) & is_noisy
        check = event ^ load(scratch, _AFTER_SLOT * size + 1 + bond)
        store(scratch, events + bond, event)
        store(scratch, events + 2 * L - bond, event)
        store(scratch, checks + bond, check)
        store(scratch, checks + 2 * L - bond, check)
    _copy_around(scratch, events, L)
    _copy_around(scratch, checks, L)


@inline
def _run_gates(scratch: np.ndarray, L: int, programs: np.ndarray, parity: int, running: Plane) -> None:
    for index in range(programs.shape[1]):
        kind = programs[parity, index, 0]
        out = programs[parity, index, 1]
        first = (programs[parity, index, 2], programs[parity, index, 3], programs[parity, index, 4])
        second = (programs[parity, index, 5], programs[parity, index, 6], programs[parity, index, 7])
        if kind == FLIP:
            _flip(scratch, L, first, running)
        elif kind != AND:
            for place in range(2 * L):
                store(scratch, out + place, _read(scratch, first, place) ^ _read(scratch, second, place))
        elif second[1] > 0:  # with directions that are constants, the loop takes half the instructions
            _and(scratch, L, out, (first[0], _FORWARD, first[2]), (second[0], _FORWARD, second[2]))
        elif first[1] > 0:
            _and(scratch, L, out, (first[0], _FORWARD, first[2]), (second[0], _BACKWARD, second[2]))
        else:
            _and(scratch, L, out, (first[0], _BACKWARD, first[2]), (second[0], _BACKWARD, second[2]))
        _copy_around(scratch, out, L)


_Input = tuple[int, int, int]


@inline
def _read(scratch: np.ndarray, wire: _Input, place: int) -> Plane:
    start, direction, inversion = wire
    return load(scratch, start + direction * place) ^ plane_of(inversion)


@inline
def _and(scratch: np.ndarray, L: int, out: int, first: _Input, second: _Input) -> None:
    for place in range(2 * L):
        store(scratch, out + place, _read(scratch, first, place) & _read(scratch, second, place))


@inline
def _flip(scratch: np.ndarray, L: int, wish: _Input, running: Plane) -> None:
    """Also writes the check after it."""
    size = 2 * L + _COPIES
    flips = _FLIP_SLOT * size + 1
    after = _AFTER_SLOT * size + 1
    behind = (_read(scratch, wish, 0) | _read(scratch, wish, 2 * L - 1)) & running
    for place in range(L):
        flip = (_read(scratch, wish, place) | _read(scratch, wish, 2 * L - 1 - place)) & running
        check = load(scratch, CHECK * size + 1 + place) ^ flip ^ behind
        store(scratch, flips + place, flip)
        store(scratch, flips + 2 * L - 1 - place, flip)
        store(scratch, after + place, check)
        store(scratch, after + 2 * L - place, check)
        behind = flip
    _copy_around(scratch, after, L)


@inline
def _copy_around(scratch: np.ndarray, first: int, L: int) -> None:
    store(scratch, first - 1, load(scratch, first + 2 * L - 1))
    store(scratch, first + 2 * L, load(scratch, first))
    store(scratch, first + 2 * L + 1, load(scratch, first + 1))


@inline
def _any_of(planes: np.ndarray, first: int, count: int) -> Plane:
    some = plane_of(0)
    for index in range(first, first + count):
        some |= load(planes, index)
    return some


@kernel
def _compare(wrong: np.ndarray, rivals: np.ndarray, start: int) -> tuple[int, int, int, int, int, int]:
    """The fields of a `Comparison`, over the blocks from `start` on."""
    blocks, height, _ = wrong.shape
    wrong_sites = rivals_wrong_sites = differing_sites = rivals_failures = broken = mended = 0
    for block in range(start, blocks):
        last = (block + 1) * height - 1
        for index in range(block * height, last):
            wrong_sites += count_set(load(wrong, index))
            rivals_wrong_sites += count_set(load(rivals, index))
            differing_sites += count_set(load(wrong, index) ^ load(rivals, index))
        rivals_failures += count_set(load(rivals, last))
        broken += count_set(load(wrong, last) & ~load(rivals, last))
        mended += count_set(load(rivals, last) & ~load(wrong, last))
    return wrong_sites, rivals_wrong_sites, differing_sites, rivals_failures, broken, mended


@kernel
def _gather(planes: np.ndarray, chosen: np.ndarray, gathered: np.ndarray, first: int) -> None:
    count = first
    for block in range(len(chosen)):
        for word in range(WORDS):
            left = chosen[block, word]
            while left and count < len(gathered) * BLOCK:
                bit = np.uint64(lowest_bit(left))
                for index in range(planes.shape[1]):
                    value = planes[block, index, word] >> bit & np.uint64(1)
                    gathered[count // BLOCK, index, count % BLOCK // 64] |= value << np.uint64(count % 64)
                left &= left - np.uint64(1)
                count += 1
