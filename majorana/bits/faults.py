"""Independent random faults, drawn straight into planes.

Both methods are exact up to double precision:

- Rare faults. Each toggles its bit a Poisson number of times (see `strikes`). So faults of equal probability share
  one Poisson count, and each hit costs 16 random bits: no logarithm, and no check for collisions.
- Frequent faults. 64 shots at a time compare a random binary fraction with p, digit by digit, until all are decided.
"""

from collections.abc import Iterator

import numpy as np

from majorana.bits.simd import BLOCK, WORDS, aligned_empty, inline, kernel, load, plane_of, store, toggle
from majorana.bits.strikes import mean_strikes

_GROUP = 256  # faults that share a count: with BLOCK shots, 2^16 bits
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
        self._groups = np.stack([new_starts[firsts], members, degrees[firsts], padded_rows], axis=1)
        self._probabilities = probabilities[firsts]
        rare_probabilities = np.where(self._probabilities < _FREQUENT, self._probabilities, 0)
        self._mean_hits = mean_strikes(rare_probabilities) * BLOCK * padded_rows

    @staticmethod
    def uniform(p: float, size: int) -> "Faults":
        """Each of `size` bits flips with probability p."""
        return Faults(np.full(size, p), np.arange(size + 1), np.arange(size), size)

    def sample(self, blocks: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Returns uint64 (blocks, size, WORDS) and uint64 (blocks, extra, WORDS)."""
        return next(self.sample_in_chunks(blocks, max(blocks, 1), rng))

    def sample_in_chunks(
        self, blocks: int, chunk: int, rng: np.random.Generator
    ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The same, so many blocks at a time. Each chunk overwrites the one before, which keeps it in the cache."""
        hits = rng.poisson(self._mean_hits, (blocks, len(self._mean_hits)))
        stream = rng.bit_generator.random_raw(4)
        bits, extras = (aligned_empty((min(chunk, blocks), n, WORDS), np.uint64) for n in (self._size, self._extra))
        for start in range(0, max(blocks, 1), chunk):
            count = min(chunk, blocks - start)
            _sample(
                self._groups, self._probabilities, self._targets, hits[start:], stream, bits[:count], extras[:count]
            )
            yield bits[:count], extras[:count]


def _firsts_of_groups(probabilities: np.ndarray, degrees: np.ndarray) -> np.ndarray:
    """A group begins wherever the kind of fault changes, and after every _GROUP faults of one kind."""
    index = np.arange(len(degrees))
    is_new_kind = (np.diff(probabilities, prepend=-1) != 0) | (np.diff(degrees, prepend=-1) != 0)
    first_of_kind = np.maximum.accumulate(index * is_new_kind)
    return np.flatnonzero((index - first_of_kind) % _GROUP == 0)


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
    bits: np.ndarray,
    extras: np.ndarray,
) -> None:
    """Fills `bits` and `extras`, and leaves the generator's state in `seed`."""
    stream = (seed[0], seed[1], seed[2], seed[3])
    size = bits.shape[1]
    happened = np.zeros(_GROUP * WORDS, np.uint64)
    for block in range(len(bits)):
        block_bits = bits[block].reshape(-1)
        block_extras = extras[block].reshape(-1)
        for i in range(size):
            store(block_bits, i, plane_of(0))
        for i in range(extras.shape[1]):
            store(block_extras, i, plane_of(0))
        for g in range(len(groups)):
            offset = groups[g, 0]
            members = groups[g, 1]
            degree = groups[g, 2]
            padded_rows = groups[g, 3]
            mask = np.uint64(padded_rows * BLOCK - 1)
            if probabilities[g] < _SPARSE:
                for _ in range(hits[block, g]):
                    word, stream = next_word(stream)
                    member, shot = divmod(int(np.int64(word & mask)), BLOCK)
                    if member >= members:
                        continue
                    first = offset + member * degree
                    # Most faults flip two detectors, and the compiler does far better on that case alone.
                    if degree == 2 and targets[np.uint64(first + 1)] < size > targets[np.uint64(first)]:
                        flip_bit(block_bits, np.uint64(targets[np.uint64(first)] * BLOCK + shot))
                        flip_bit(block_bits, np.uint64(targets[np.uint64(first + 1)] * BLOCK + shot))
                        continue
                    for k in range(first, first + degree):
                        target = targets[np.uint64(k)]
                        if target < size:
                            flip_bit(block_bits, np.uint64(target * BLOCK + shot))
                        else:
                            flip_bit(block_extras, np.uint64((target - size) * BLOCK + shot))
                continue

            if probabilities[g] < _FREQUENT:
                for i in range(members):
                    store(happened, i, plane_of(0))
                for _ in range(hits[block, g] // 4):
                    word, stream = next_word(stream)
                    for k in range(4):
                        flip_bit(happened, (word >> np.uint64(16 * k)) & mask)
                for _ in range(hits[block, g] % 4):
                    word, stream = next_word(stream)
                    flip_bit(happened, word & mask)
            else:
                for i in range(members * WORDS):
                    happened[i], stream = _frequent_word(probabilities[g], stream)
            for k in range(degree):
                for member in range(members):
                    target = targets[np.uint64(offset + member * degree + k)]
                    if target < size:
                        toggle(block_bits, target, load(happened, member))
                    else:
                        toggle(block_extras, target - size, load(happened, member))
    seed[0], seed[1], seed[2], seed[3] = stream
