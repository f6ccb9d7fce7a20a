"""Independent random faults, drawn straight into planes.

Both methods are exact up to double precision:

- Rare faults. Toggling a bit a Poisson number of times, with mean m, leaves it set with probability (1 - e^-2m) / 2.
  So faults of equal probability share one Poisson count, and each hit costs 16 random bits: no logarithm, and no
  check for collisions.
- Frequent faults. 64 shots at a time compare a random binary fraction with p, digit by digit, until all are decided.
"""

import numpy as np

from majorana.bits.simd import BLOCK, WORDS, inline, kernel, load, plane_of, store, toggle

_GROUP = 256  # faults that share a count: with BLOCK shots, 2^16 bits
_FREQUENT = 0.12  # where the second method becomes the quicker one
_SPARSE = 0.006  # below this, toggling the targets hit by hit beats collecting whole planes first


class Faults:
    """Fault i happens with probability `probabilities[i]` and flips the bits targets[starts[i]:starts[i + 1]].

    Bits below `size` are returned as one array, and the `extra` bits that follow them as another.
    """

    def __init__(self, probabilities: np.ndarray, starts: np.ndarray, targets: np.ndarray, size: int, extra: int = 0):
        self._size, self._extra = size, extra
        degrees = np.diff(starts)
        order = np.lexsort((degrees, probabilities))
        probabilities, degrees = probabilities[order], degrees[order]
        offsets = np.cumsum(degrees) - degrees
        self._targets = targets[np.repeat(starts[order] - offsets, degrees) + np.arange(degrees.sum())].astype(np.int32)

        index = np.arange(len(order))
        changes = (np.diff(probabilities, prepend=-1) != 0) | (np.diff(degrees, prepend=-1) != 0)
        firsts = np.flatnonzero((index - np.maximum.accumulate(index * changes)) % _GROUP == 0)
        members = np.diff(firsts, append=len(order))
        slots = 2 ** np.ceil(np.log2(members)).astype(np.int64)  # hits on slots past the last member are dropped
        self._groups = np.stack([offsets[firsts], members, degrees[firsts], slots], axis=1)
        self._probabilities = probabilities[firsts]
        rare = np.where(self._probabilities < _FREQUENT, self._probabilities, 0)
        self._mean_hits = -0.5 * np.log1p(-2 * rare) * BLOCK * slots

    @staticmethod
    def uniform(p: float, size: int) -> "Faults":
        """Each of `size` bits flips with probability p."""
        return Faults(np.full(size, p), np.arange(size + 1), np.arange(size), size)

    def sample(self, blocks: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Returns uint64 (blocks, size, WORDS) and uint64 (blocks, extra, WORDS)."""
        hits = rng.poisson(self._mean_hits, (blocks, len(self._mean_hits)))
        stream = rng.bit_generator.random_raw(4)
        return _sample(self._groups, self._probabilities, self._targets, hits, stream, self._size, self._extra)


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
    below, undecided = np.uint64(0), ~np.uint64(0)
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
def _hit(words: np.ndarray, place: np.uint64) -> None:
    words[place >> np.uint64(6)] ^= np.uint64(1) << (place & np.uint64(63))


@kernel
def _sample(
    groups: np.ndarray,
    probabilities: np.ndarray,
    targets: np.ndarray,
    hits: np.ndarray,
    seed: np.ndarray,
    size: int,
    extra: int,
) -> tuple[np.ndarray, np.ndarray]:
    stream = (seed[0], seed[1], seed[2], seed[3])
    bits = np.empty((len(hits), size, WORDS), np.uint64)
    extras = np.zeros((len(hits), extra, WORDS), np.uint64)
    happened = np.zeros(_GROUP * WORDS, np.uint64)
    for block in range(len(hits)):
        block_bits, block_extras = bits[block].reshape(-1), extras[block].reshape(-1)
        for i in range(size):
            store(block_bits, i, plane_of(0))
        for g in range(len(groups)):
            offset, members, degree, slots = groups[g, 0], groups[g, 1], groups[g, 2], groups[g, 3]
            mask = np.uint64(slots * BLOCK - 1)
            if probabilities[g] < _SPARSE:
                for _ in range(hits[block, g]):
                    word, stream = next_word(stream)
                    member, shot = divmod(int(np.int64(word & mask)), BLOCK)
                    for k in range(degree if member < members else 0):
                        target = targets[np.uint64(offset + member * degree + k)]
                        if target < size:
                            _hit(block_bits, np.uint64(target * BLOCK + shot))
                        else:
                            _hit(block_extras, np.uint64((target - size) * BLOCK + shot))
                continue

            if probabilities[g] < _FREQUENT:
                for i in range(members):
                    store(happened, i, plane_of(0))
                for _ in range(hits[block, g] // 4):
                    word, stream = next_word(stream)
                    for k in range(4):
                        _hit(happened, (word >> np.uint64(16 * k)) & mask)
                for _ in range(hits[block, g] % 4):
                    word, stream = next_word(stream)
                    _hit(happened, word & mask)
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
    return bits, extras
