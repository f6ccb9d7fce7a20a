"""The bounds themselves, for 64 shots at a time, with one byte for each shot.

Shots come in *groups* of 64, as uint64 (groups, edges). Bit k of a word says whether that edge is faulty in shot k.
"""

import functools
import itertools
import operator
from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic

from majorana.bits.simd import WORDS, Vector, broadcast, call, inline, kernel, load_and_store, lowest_bit

SHOTS_PER_WORD = 64
_MOVES = 6  # binary digits of a distance within a word
CAP = 127  # stands for a label of 0, so that adding with saturation also caps
FLOOR = -128
FULL = 255  # the most that an unsigned sum holds

Bytes = Any
_BYTES = Vector(ir.IntType(8), SHOTS_PER_WORD)
_BITS = ir.VectorType(ir.IntType(1), SHOTS_PER_WORD)
_FOURS = ir.VectorType(ir.IntType(32), SHOTS_PER_WORD // 4)
_load, _store = load_and_store({types.int8: _BYTES})


def _llvm(name: str) -> Any:
    return lambda builder, a, b: call(builder, f"llvm.{name}.v{SHOTS_PER_WORD}i8", a, b)


@intrinsic
def _unsigned_sum(_: Any, a: Any, b: Any) -> Any:
    return _BYTES(_BYTES, _BYTES), lambda context, builder, signature, args: _llvm("uadd.sat")(builder, *args)


def _comparison(compare: Any, relation: str) -> Any:
    """Makes the function that returns the word of the shots whose two bytes compare so."""

    @intrinsic
    def apply(_: Any, a: Any, b: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.bitcast(compare(builder, relation, *args), ir.IntType(SHOTS_PER_WORD))

        return types.uint64(_BYTES, _BYTES), emit

    return apply


@intrinsic
def _bytes_of(_: Any, number: Any) -> Any:
    return _BYTES(types.int8), lambda context, builder, signature, args: broadcast(builder, _BYTES.llvm, args[0])


def four_times(numbers: np.ndarray) -> np.ndarray:
    """Each number in all bytes of an int32. A processor spreads that over a vector as it loads it, and a byte later."""
    return numbers.astype(np.uint8).astype(np.uint32) * np.uint32(0x01010101)


@intrinsic
def _spread(_: Any, four_bytes: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(broadcast(builder, _FOURS, args[0]), _BYTES.llvm)

    return _BYTES(types.uint32), emit


@intrinsic
def _where(_: Any, word: Any, if_set: Any, if_clear: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.select(builder.bitcast(args[0], _BITS), args[1], args[2])

    return _BYTES(types.uint64, _BYTES, _BYTES), emit


@intrinsic
def _least_of_the_others(_: Any, labels: Any, first: Any, slots: Any) -> Any:
    """For each of the labels from `first` on, one for each slot, the least of the others. All stay in registers."""
    result = types.UniTuple(_BYTES, slots.count)

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        data = context.make_array(labels)(context, builder, args[0]).data
        vectors = builder.gep(builder.bitcast(data, _BYTES.llvm.as_pointer()), [args[1]])
        own = [builder.load(builder.gep(vectors, [ir.IntType(64)(k)]), align=4) for k in range(slots.count)]
        least = functools.partial(_llvm("smin"), builder)
        before = itertools.accumulate(own[:-1], least, initial=_BYTES.llvm(CAP))
        after = list(itertools.accumulate(own[:0:-1], least, initial=_BYTES.llvm(CAP)))
        return context.make_tuple(builder, result, list(map(least, before, after[::-1])))

    return result(labels, types.int64, slots), emit


_BYTES.define(min, _llvm("smin"))
_BYTES.define(max, _llvm("smax"))
_BYTES.define(operator.add, _llvm("sadd.sat"))
_BYTES.define(operator.xor, ir.IRBuilder.xor)
_BYTES.define(operator.sub, _llvm("ssub.sat"))
_unsigned_at_least = _comparison(ir.IRBuilder.icmp_unsigned, ">=")
_at_most = _comparison(ir.IRBuilder.icmp_signed, "<=")


class Parts(NamedTuple):
    """The connected parts of the graph without its ends. With perfect measurements, each round is one.

    Attributes:
        starts: Part i has the edges edges[starts[i]:starts[i + 1]].
        weights: Beside `edges`, rounded up, from `four_times`.
        limits: uint8 (parts,): half the weight of its lightest path from end to end.
    """

    starts: np.ndarray
    edges: np.ndarray
    weights: np.ndarray
    limits: np.ndarray


class Arcs(NamedTuple):
    """An edge is an arc each way, and each arc has a *label*. Detector i has the arcs from i * len(slots) on.

    A label is kept in the place of the opposite arc, so that a detector finds those that come in side by side. After
    them lie the labels of the arcs into the right end, and last a spare one, for arcs that no path takes.

    Attributes:
        slots: 0, 1, 2 and so on. As a tuple, it has the kernel compiled for this many arcs to a detector.
        edges: The edge of each arc.
        places: Where its label is kept.
        sound_costs, faulty_costs: Its weight and minus its weight, less the rise of the potential, from `four_times`.
        entries: int (arcs from the left end, 4): the same four of each.
        spare: The last place.
        lowest_label: From a lower one, a cost could lead below FLOOR.
        budget: The rise of the potential from end to end, at most FULL.
    """

    slots: tuple[int, ...]
    edges: np.ndarray
    places: np.ndarray
    sound_costs: np.ndarray
    faulty_costs: np.ndarray
    entries: np.ndarray
    spare: int
    lowest_label: int
    budget: int


class Cycles(NamedTuple):
    """Attributes:
    lengths: 3 or 4.
    edges, weights: (cycles, 4). Those past a cycle's length mean nothing.
    """

    lengths: np.ndarray
    edges: np.ndarray
    weights: np.ndarray


@kernel
def heavy_shots(groups: np.ndarray, parts: Parts) -> np.ndarray:
    """uint64 (groups,): those whose faults reach the limit of some part."""
    heavy = np.zeros(len(groups), np.uint64)
    for group in range(len(groups)):
        for part in range(len(parts.limits)):
            total = _bytes_of(0)
            for i in range(parts.starts[part], parts.starts[part + 1]):
                weight = _where(groups[group, parts.edges[i]], _spread(parts.weights[i]), _bytes_of(0))
                total = _unsigned_sum(total, weight)
            heavy[group] |= _unsigned_at_least(total, _bytes_of(parts.limits[part]))
    return heavy


@kernel
def flip_cycles(groups: np.ndarray, cycles: Cycles) -> None:
    """A cycle fires no detector and flips no observable, so a shot stays the same if one is added to its faults.

    That is done wherever it makes them no heavier. A tie moves faults about, and may bring more onto the next cycle.
    """
    for words in groups:
        for cycle in range(len(cycles.edges)):
            length = cycles.lengths[cycle]
            cost = _bytes_of(0)
            for k in range(length):
                weight = cycles.weights[cycle, k]
                cost = cost + _where(words[cycles.edges[cycle, k]], _bytes_of(-weight), _bytes_of(weight))
            is_no_heavier = _at_most(cost, _bytes_of(0))
            for k in range(length):
                words[cycles.edges[cycle, k]] ^= is_no_heavier


@kernel
def unproven_shots(groups: np.ndarray, arcs: Arcs, schedule: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """uint64 (groups,): those for which the bound on all paths is not above 0.

    Args:
        schedule: int (steps, 3), as `_relax` reads it.
        labels: int8 (places, SHOTS_PER_WORD), to work in.
    """
    unproven = np.zeros(len(groups), np.uint64)
    for group in range(len(groups)):
        words = groups[group]
        for place in range(len(labels)):
            _store(labels, place, _bytes_of(CAP))
        for edge, place, sound_cost, faulty_cost in arcs.entries:
            _store(labels, place, _bytes_of(CAP) + _where(words[edge], _spread(faulty_cost), _spread(sound_cost)))
        _relax(labels, words, arcs, schedule)
        unproven[group] = _over_budget(labels, words, arcs)
    return unproven


@inline
def _cost(words: np.ndarray, arcs: Arcs, arc: np.uint64) -> Bytes:
    return _where(words[arcs.edges[arc]], _spread(arcs.faulty_costs[arc]), _spread(arcs.sound_costs[arc]))


@inline
def _relax(labels: np.ndarray, words: np.ndarray, arcs: Arcs, schedule: np.ndarray) -> None:
    """Each step gives arcs of one detector the highest labels that have no violation.

    Any labels give a true bound, and these a good one.
    """
    for step in range(len(schedule)):
        first = np.int64(schedule[step, 0])
        is_first_alone = schedule[step, 1]
        spares_faults = schedule[step, 2]
        others = _least_of_the_others(labels, first, arcs.slots)
        if is_first_alone:
            _set_label(labels, words, arcs, np.uint64(first), others[0], spares_faults)
            continue
        for slot in range(len(arcs.slots)):
            _set_label(labels, words, arcs, np.uint64(first + slot), others[slot], spares_faults)


@inline
def _set_label(labels: np.ndarray, words: np.ndarray, arcs: Arcs, arc: np.uint64, least: Bytes, spares: int) -> None:
    label = least + _cost(words, arcs, arc)
    if spares:
        label = _where(words[arcs.edges[arc]], _load(labels, arcs.places[arc]), label)
    _store(labels, arcs.places[arc], label)


@inline
def _over_budget(labels: np.ndarray, words: np.ndarray, arcs: Arcs) -> np.uint64:
    """An arc's *violation* is how far its label exceeds its cost plus the least label that comes in by another edge.

    A path leaves each detector once at most. So it costs at least its last label, less each detector's worst violation.
    """
    total = _bytes_of(0)
    lowest = _bytes_of(CAP)
    worst_of_all = _bytes_of(0)
    for first in range(0, len(arcs.edges), len(arcs.slots)):
        others = _least_of_the_others(labels, first, arcs.slots)
        worst = _bytes_of(0)
        for slot in range(len(arcs.slots)):
            arc = np.uint64(first + slot)
            allowed = others[slot] + _cost(words, arcs, arc)
            worst = max(worst, _load(labels, arcs.places[arc]) - allowed)
        total = _unsigned_sum(total, worst)
        worst_of_all = max(worst_of_all, worst)
        lowest = min(lowest, min(others[0], others[1]))

    last_label = _bytes_of(CAP)
    for place in range(len(arcs.edges), arcs.spare):
        last_label = min(last_label, _load(labels, place))
    total = _unsigned_sum(total, _bytes_of(CAP) ^ last_label)  # how far it lies below CAP, as an unsigned byte
    has_saturated = _at_most(lowest, _bytes_of(arcs.lowest_label)) | _at_most(_bytes_of(CAP), worst_of_all)
    return _unsigned_at_least(total, _bytes_of(arcs.budget)) | has_saturated


@kernel
def as_groups(planes: np.ndarray, chosen: np.ndarray, groups: np.ndarray) -> None:
    """uint64 (blocks, n, WORDS) -> uint64 (blocks * WORDS, n), in which only the chosen shots have any bits."""
    for block in range(len(planes)):
        for i in range(planes.shape[1]):
            for k in range(WORDS):
                groups[block * WORDS + k, i] = planes[block, i, k] & chosen[block, k]


@kernel
def gather_shots(groups: np.ndarray, chosen: np.ndarray, gathered: np.ndarray, count: int) -> int:
    """Appends the shots that are set in `chosen` to the `count` in `gathered`, and returns the new count.

    The rest of `gathered` must be clear, with a group to spare.
    """
    for group in range(len(groups)):
        mask = chosen[group]
        if not mask:
            continue
        moves = np.zeros(_MOVES, np.uint64)
        added = _plan_moves(mask, moves)
        source = groups[group]
        begun = gathered[count // SHOTS_PER_WORD]
        following = gathered[count // SHOTS_PER_WORD + 1]
        filled = np.uint64(count % SHOTS_PER_WORD)
        for i in range(len(source)):
            word = source[i] & mask
            for move in range(_MOVES):
                moving = word & moves[move]
                word ^= moving ^ (moving >> np.uint64(1 << move))
            begun[i] |= word << filled
            following[i] |= word >> np.uint64(1) >> (np.uint64(SHOTS_PER_WORD - 1) - filled)  # a shift by 64 is void
        count += added
    return count


@inline
def _plan_moves(mask: np.uint64, moves: np.ndarray) -> int:
    """To close the gaps between the mask's bits, those in moves[k] go down by 2^k. Returns how many bits it has."""
    count = 0
    while mask:
        position = lowest_bit(mask)
        distance = position - count
        for move in range(_MOVES):
            is_moved = distance >> move & 1
            moves[move] |= np.uint64(is_moved) << np.uint64(position)
            position -= is_moved << move
        mask &= mask - np.uint64(1)
        count += 1
    return count


@kernel
def add_effects(groups: np.ndarray, starts: np.ndarray, targets: np.ndarray, effects: np.ndarray) -> None:
    """XORs word i of each group into the words targets[starts[i]:starts[i + 1]] of that group of `effects`."""
    for group in range(len(groups)):
        for i in range(groups.shape[1]):
            for k in range(starts[i], starts[i + 1]):
                effects[group, targets[k]] ^= groups[group, i]
