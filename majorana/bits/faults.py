"""Independent random faults, drawn straight into planes.

Both methods are exact up to double precision:

- Rare faults. Each toggles its bit a Poisson number of times (see below). So faults of equal probability share
  one Poisson count, and each hit costs a part of a random word: no logarithm, and no check for collisions.
- Frequent faults. 64 shots at a time compare a random binary fraction with p, digit by digit, until all are decided.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from majorana.bits.simd import BLOCK, WORDS, aligned_empty, inline, kernel, load, plane_of, store, toggle

_GROUP = 256  # faults that share a count: with BLOCK shots, 2^16 bits, so that a word picks four hits
# Below _SPARSE, drawing the counts would take long, so groups are larger and a word picks three hits. Faults on one bit
# keep the small groups and a word for each hit: lifetimes and traces draw those, and a seed must keep its result.
_SPARSE_GROUP = 1024
_FREQUENT = 0.12  # where the second method becomes the quicker one
_SPARSE = 0.006  # below this, toggling the targets hit by hit beats collecting whole planes first


class Faults:
    """Fault i happens with probability `probabilities[i]` and flips the bits targets[starts[i]:starts[i + 1]].

    Bits below `size` are returned as one array, and the `extra` bits that follow them as another.

    The faults are sorted, and cut into groups of equal probability and equally many targets. A group is drawn as one
    table of bits, a row for each member and a column for each shot. Its rows are padded to a power of two, so that
    masking a random word picks a cell; hits on the padding are dropped.

        shot     0 1 2 ... 255
        member 0 . . x ...  .      x: a hit, which toggles the member's targets in that shot
        member 1 . . . ...  .
        member 2 x . . ...  .
        padding  . x . ...  .
    """

    def __init__(self, probabilities: np.ndarray, starts: np.ndarray, targets: np.ndarray, size: int, extra: int = 0):
        self._size = size
        self._extra = extra
        degrees = np.diff(starts)
        order = np.lexsort((degrees, probabilities))
        probabilities = probabilities[order]
        degrees = degrees[order]
        old_starts = starts[order]
        new_starts = np.cumsum(degrees) - degrees
        old_positions = np.arange(degrees.sum()) + np.repeat(old_starts - new_starts, degrees)
        self._targets = targets[old_positions].astype(np.int32)

        firsts = _firsts_of_groups(probabilities, degrees)
        members = np.diff(firsts, append=len(order))
        padded_rows = 2 ** np.ceil(np.log2(members)).astype(np.int64)
        ends = _ends_of_groups(self._targets, new_starts[firsts], size)
        by_end = np.argsort(ends, kind="stable")  # a group then finds its bits in the cache, just cleared
        self._groups = np.stack([new_starts[firsts], members, degrees[firsts], padded_rows, ends], axis=1)[by_end]
        self._probabilities = probabilities[firsts][by_end]
        rare_probabilities = np.where(self._probabilities < _FREQUENT, self._probabilities, 0)
        self._mean_hits = poisson_intensity(rare_probabilities) * BLOCK * padded_rows[by_end]

    @staticmethod
    def one_bit_each(chances: np.ndarray) -> "Faults":
        size = len(chances)
        return Faults(chances, np.arange(size + 1), np.arange(size), size)

    @staticmethod
    def uniform(p: float, size: int) -> "Faults":
        """Each of `size` bits flips with probability p."""
        return Faults.one_bit_each(np.full(size, p))

    def sample(self, blocks: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Returns uint64 (blocks, size, WORDS) and uint64 (blocks, extra, WORDS)."""
        return next(self.sample_in_chunks(blocks, max(blocks, 1), rng))

    def sample_in_chunks(
        self, blocks: int, chunk: int, rng: np.random.Generator
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The same, so many blocks at a time. Each chunk overwrites the one before, which keeps it in the cache."""
        hits = rng.poisson(self._mean_hits, (blocks, len(self._mean_hits)))
        stream = rng.bit_generator.random_raw(4)
        most = min(chunk, blocks)
        planes = aligned_empty((most * self._size + self._extra, WORDS), np.uint64)
        bits = planes[: most * self._size].reshape(most, self._size, WORDS)
        extras = aligned_empty((most, self._extra, WORDS), np.uint64)
        for start in range(0, max(blocks, 1), chunk):
            count = min(chunk, blocks - start)
            counts = hits[start : start + count]
            _sample(self._groups, self._probabilities, self._targets, counts, stream, self._size, planes, extras)
            yield bits[:count], extras[:count]


def _firsts_of_groups(probabilities: np.ndarray, degrees: np.ndarray) -> np.ndarray:
    """A group begins wherever the kind of fault changes, and when the last is full."""
    index = np.arange(len(degrees))
    is_new_kind = (np.diff(probabilities, prepend=-1) != 0) | (np.diff(degrees, prepend=-1) != 0)
    first_of_kind = np.maximum.accumulate(index * is_new_kind)
    most_members = np.where((probabilities < _SPARSE) & (degrees > 1), _SPARSE_GROUP, _GROUP)
    return np.flatnonzero((index - first_of_kind) % most_members == 0)


def _ends_of_groups(targets: np.ndarray, starts: np.ndarray, size: int) -> np.ndarray:
    """For each group, a number above all its targets that are below `size`."""
    above_each = np.append(np.where(targets < size, targets + 1, 0), 0)  # the last group may have no targets
    return np.maximum.reduceat(above_each, starts)


class _Group(NamedTuple):
    """Its members' targets begin at `offset`. Random bits pick a cell of its table through `mask`."""

    targets: np.ndarray
    offset: int
    members: int
    degree: int
    mask: np.uint64


_Stream = tuple[np.uint64, np.uint64, np.uint64, np.uint64]


@inline
def next_word(stream: _Stream) -> tuple[np.uint64, _Stream]:
    """One step of SFC64, the generator NumPy ships under that name, with its state in registers."""
    a, b, c, counter = stream
    word = a + b + counter
    rotated = (c << np.uint64(24)) | (c >> np.uint64(40))
    return word, (b ^ (b >> np.uint64(11)), c + (c << np.uint64(3)), rotated + word, counter + np.uint64(1))


@inline
def _frequent_word(p: float, stream: _Stream) -> tuple[np.uint64, _Stream]:
    below = np.uint64(0)
    undecided = ~np.uint64(0)
    while undecided and p > 0:
        digits, stream = next_word(stream)
        p *= 2
        if p >= 1:
            p -= 1
            below |= undecided & ~digits
            undecided &= digits
        else:
            undecided &= ~digits
    return below, stream


@inline
def flip_bit(words: np.ndarray, place: np.uint64) -> None:
    words[place >> np.uint64(6)] ^= np.uint64(1) << (place & np.uint64(63))


@kernel
def _sample(
    groups: np.ndarray,
    probabilities: np.ndarray,
    targets: np.ndarray,
    hits: np.ndarray,
    seed: np.ndarray,
    size: int,
    planes: np.ndarray,
    extras: np.ndarray,
) -> None:
    """Fills `size` planes for each row of `hits`, and `extras`. Leaves the generator's state in `seed`.

    While a block is drawn, its extra bits lie right after its others, where the next block will be.
    """
    stream = (seed[0], seed[1], seed[2], seed[3])
    extra = extras.shape[1]
    happened = np.zeros(_GROUP * WORDS, np.uint64)
    for block in range(len(hits)):
        bits = planes[block * size :].reshape(-1)
        _clear(bits, size, size + extra)
        cleared = 0
        for g in range(len(groups)):
            offset, members, degree, padded_rows, end = groups[g]
            _clear(bits, cleared, end)
            cleared = end
            group = _Group(targets, offset, members, degree, np.uint64(padded_rows * BLOCK - 1))
            if probabilities[g] < _SPARSE:
                stream = _toggle_hit_by_hit(group, hits[block, g], stream, bits)
                continue
            if probabilities[g] < _FREQUENT:
                stream = _collect_hits(group, hits[block, g], stream, happened)
            else:
                for i in range(members * WORDS):
                    happened[i], stream = _frequent_word(probabilities[g], stream)
            _toggle_whole_planes(group, happened, bits)
            _clear(happened, 0, padded_rows)
        _clear(bits, cleared, size)
        for i in range(extra):
            store(extras, block * extra + i, load(bits, size + i))
    seed[0], seed[1], seed[2], seed[3] = stream


@inline
def _clear(planes: np.ndarray, start: int, stop: int) -> None:
    for i in range(start, stop):
        store(planes, i, plane_of(0))


@inline
def _toggle_hit_by_hit(group: _Group, hits: int, stream: _Stream, bits: np.ndarray) -> _Stream:
    triples = hits // 3 if group.degree > 1 else 0
    for _ in range(triples):
        word, stream = next_word(stream)
        _toggle_targets(group, word, bits)
        _toggle_targets(group, word >> np.uint64(21), bits)
        _toggle_targets(group, word >> np.uint64(42), bits)
    for _ in range(hits - 3 * triples):
        word, stream = next_word(stream)
        _toggle_targets(group, word, bits)
    return stream


@inline
def _toggle_targets(group: _Group, random_bits: np.uint64, bits: np.ndarray) -> None:
    cell = random_bits & group.mask
    member = np.int64(cell // np.uint64(BLOCK))
    shot = np.int64(cell % np.uint64(BLOCK))
    if member >= group.members:
        return
    word = shot // 64
    bit = np.uint64(1) << np.uint64(shot % 64)
    if group.degree == 2:  # as most are, and the compiler does far better on that case alone
        first = group.offset + 2 * member
        bits[np.uint64(group.targets[np.uint64(first)] * WORDS + word)] ^= bit
        bits[np.uint64(group.targets[np.uint64(first + 1)] * WORDS + word)] ^= bit
        return
    first = group.offset + group.degree * member
    for k in range(first, first + group.degree):
        bits[np.uint64(group.targets[np.uint64(k)] * WORDS + word)] ^= bit


@inline
def _collect_hits(group: _Group, hits: int, stream: _Stream, happened: np.ndarray) -> _Stream:
    for _ in range(hits // 4):
        word, stream = next_word(stream)
        for k in range(4):
            flip_bit(happened, (word >> np.uint64(16 * k)) & group.mask)
    for _ in range(hits % 4):
        word, stream = next_word(stream)
        flip_bit(happened, word & group.mask)
    return stream


@inline
def _toggle_whole_planes(group: _Group, happened: np.ndarray, bits: np.ndarray) -> None:
    for k in range(group.degree):
        for member in range(group.members):
            target = group.targets[np.uint64(group.offset + member * group.degree + k)]
            toggle(bits, target, load(happened, member))


# Noise as a number that adds up.
#
# A fault with the probability p acts like one that occurs a Poisson number of times, where two cancel. Their
# mean number, the *intensity*, is -ln(1 - 2p) / 2, about p when that is small. Independent faults with one effect add
# their intensities, and so do the rounds of an experiment.


def poisson_intensity(probability: ArrayLike) -> np.ndarray:
    """For probabilities from 0 to 1/2. At 1/2 it is infinite."""
    with np.errstate(divide="ignore"):
        return -np.log1p(-2 * np.asarray(probability)) / 2


def flip_chance(intensity: ArrayLike) -> np.ndarray:
    """The chance of an odd number of occurrences."""
    return -np.expm1(-2 * np.asarray(intensity)) / 2
