"""Conversion between one row per shot (Stim's layout) and one plane per bit (ours, see `simd`)."""

import numpy as np

from majorana.bits.simd import (
    BLOCK,
    WORDS,
    Plane,
    aligned_empty,
    inline,
    kernel,
    load,
    lowest_bit,
    plane_of,
    store,
    transpose_bytes,
)

_CHUNK_BITS = 1 << 22  # 512 KiB, about one core's second-level cache


def chunk_shots(bits: int) -> int:
    """How many shots of so many bits to slice and process at a time."""
    return BLOCK * min(64, max(1, _CHUNK_BITS // (BLOCK * max(bits, 1))))


def pack(bits: np.ndarray) -> np.ndarray:
    """bool (shots, n) -> uint8 (shots, ceil(n / 8)), little endian."""
    return np.packbits(bits, axis=1, bitorder="little")


def unpack(packed: np.ndarray, count: int) -> np.ndarray:
    """uint8 (shots, ceil(count / 8)), little endian -> bool (shots, count)."""
    return np.unpackbits(packed, axis=1, count=count, bitorder="little").view(np.bool_)


def slice_packed(packed: np.ndarray, places: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """uint8 (shots, bytes) -> uint64 (blocks, n, WORDS), with bit i of a shot in plane places[i].

    `places` is a permutation of range(n). Shots that pad the last block are all clear. `out` is memory to
    use again, of at least that shape.
    """
    if packed.shape[1] != (len(places) + 7) // 8:
        raise ValueError(f"Shots of {packed.shape[1]} bytes cannot hold {len(places)} bits.")
    blocks = -(-len(packed) // BLOCK)
    planes = aligned_empty((blocks, len(places), WORDS), np.uint64) if out is None else out[:blocks]
    _slice(np.ascontiguousarray(packed), places, planes)
    return planes


def slice_bits(bits: np.ndarray) -> np.ndarray:
    """bool (shots, n) -> uint64 (blocks, n, WORDS)."""
    return slice_packed(pack(bits), np.arange(bits.shape[1]))


def unslice_bits(planes: np.ndarray, shots: int) -> np.ndarray:
    """uint64 (blocks, ..., WORDS) -> bool (shots, ...)."""
    bits = np.unpackbits(np.ascontiguousarray(planes).view(np.uint8), axis=-1, bitorder="little").view(np.bool_)
    return np.moveaxis(bits, -1, 1).reshape(len(planes) * BLOCK, *planes.shape[1:-1])[:shots]


def first_shots(shots: int) -> np.ndarray:
    """uint64 (blocks, WORDS) in which so many shots are set, and those that pad the last block are not."""
    words = np.zeros(-(-shots // BLOCK) * WORDS, np.uint64)
    whole, rest = divmod(shots, 64)
    words[:whole] = 2**64 - 1
    words[whole : whole + 1] = 2**rest - 1
    return words.reshape(-1, WORDS)


def shots_among(chosen: range, shots: int) -> np.ndarray:
    """The same for so many shots, of which only the chosen ones are set."""
    words = np.zeros((-(-shots // BLOCK), WORDS), np.uint64)
    for before in (first_shots(chosen.start), first_shots(chosen.stop)):
        words[: len(before)] ^= before
    return words


def count_shots(planes: np.ndarray, weights: np.ndarray | None = None) -> np.ndarray:
    """uint64 (blocks, n, WORDS) -> int (n,): the shots that are set in each plane, each as often as its weight says."""
    if weights is None:
        return np.bitwise_count(planes).sum(axis=(0, 2), dtype=np.int64)
    counts = np.zeros(planes.shape[1], np.int64)
    for digit in range(int(weights.max(initial=0)).bit_length()):
        counts += count_shots(planes & slice_bits(weights[:, None] >> digit & 1 > 0)) << digit
    return counts


@kernel
def unslice_packed(planes: np.ndarray, places: np.ndarray) -> np.ndarray:
    """The inverse of `slice_packed`, padding shots included. Its time grows with the set bits."""
    packed = np.zeros((len(planes) * BLOCK, (len(places) + 7) // 8), np.uint8)
    for block in range(len(planes)):
        for i in range(len(places)):
            for k in range(WORDS):
                word = planes[block, places[i], k]
                while word:
                    packed[block * BLOCK + 64 * k + lowest_bit(word), i >> 3] |= 1 << (i & 7)
                    word &= word - np.uint64(1)
    return packed


@inline
def _swap(a: Plane, b: Plane, shift: int, mask: int) -> tuple[Plane, Plane]:
    differing = ((a >> plane_of(shift)) ^ b) & plane_of(mask)
    return a ^ (differing << plane_of(shift)), b ^ differing


@inline
def _transpose_bits(tile: np.ndarray, at: int) -> tuple[Plane, ...]:
    """In each byte of eight planes, bit b of plane k becomes bit k of plane b."""
    a, e = _swap(load(tile, at), load(tile, at + 4), 4, 0x0F0F0F0F0F0F0F0F)
    b, f = _swap(load(tile, at + 1), load(tile, at + 5), 4, 0x0F0F0F0F0F0F0F0F)
    c, g = _swap(load(tile, at + 2), load(tile, at + 6), 4, 0x0F0F0F0F0F0F0F0F)
    d, h = _swap(load(tile, at + 3), load(tile, at + 7), 4, 0x0F0F0F0F0F0F0F0F)
    a, c = _swap(a, c, 2, 0x3333333333333333)
    b, d = _swap(b, d, 2, 0x3333333333333333)
    e, g = _swap(e, g, 2, 0x3333333333333333)
    f, h = _swap(f, h, 2, 0x3333333333333333)
    odd = 0x5555555555555555
    return _swap(a, b, 1, odd) + _swap(c, d, 1, odd) + _swap(e, f, 1, odd) + _swap(g, h, 1, odd)


@kernel
def _slice(packed: np.ndarray, places: np.ndarray, planes: np.ndarray) -> None:
    """Sixteen bytes of each shot at a time: first whole bytes are transposed, by shuffles, and then their bits.

    A row's last sixteen overlap those before. In a shorter row they run over into the next, whose bits are ignored.
    """
    width = packed.shape[1]
    bits = len(places)
    data = packed.reshape(-1)
    tile = np.empty((16 * 8, WORDS), np.uint64)
    for block in range(len(planes)):
        shots = data[block * BLOCK * width :]
        if len(shots) < BLOCK * width + max(16 - width, 0):
            padded = np.zeros(BLOCK * width + 16, np.uint8)
            for i in range(min(len(shots), BLOCK * width)):
                padded[i] = shots[i]
            shots = padded
        for column in range(0, width, 16):
            start = min(column, max(width - 16, 0))
            for k in range(8):  # the shots k, k + 8, k + 16, ...
                transpose_bytes(shots, k * width + start, 8 * width, tile, k, 8)
            for byte in range(column, min(column + 16, width)):
                done = _transpose_bits(tile, 8 * (byte - start))
                for k in range(8):
                    if 8 * byte + k < bits:
                        store(planes, block * bits + places[np.uint64(8 * byte + k)], done[k])


@kernel
def add_parity(planes: np.ndarray, chosen: np.ndarray, out: np.ndarray, column: int) -> None:
    """XORs planes[:, chosen] into out[:, column]."""
    for block in range(len(planes)):
        parity = load(out, block * out.shape[1] + column)
        for i in chosen:
            parity ^= load(planes, block * planes.shape[1] + i)
        store(out, block * out.shape[1] + column, parity)
