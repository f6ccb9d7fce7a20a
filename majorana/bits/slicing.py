"""Conversion between one row per shot (Stim's layout) and one plane per bit (ours, see `simd`)."""

import numpy as np

from majorana.bits.simd import (
    BLOCK,
    WORDS,
    Plane,
    gather,
    inline,
    kernel,
    load,
    lowest_bit,
    plane_of,
    store,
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


def slice_packed(packed: np.ndarray, places: np.ndarray) -> np.ndarray:
    """uint8 (shots, bytes) -> uint64 (blocks, n, WORDS), with bit i of a shot in plane places[i].

    `places` is a permutation of range(n). Shots that pad the last block are all clear.
    """
    if packed.shape[1] != (len(places) + 7) // 8:
        raise ValueError(f"Shots of {packed.shape[1]} bytes cannot hold {len(places)} bits.")
    return _slice(np.ascontiguousarray(packed), places)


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
def _transpose_eight(r: tuple[Plane, ...], unit: int, masks: tuple[int, int, int]) -> tuple[Plane, ...]:
    """Three of the six stages of a 64 x 64 bit transposition, on eight rows that stay in registers."""
    a, e = _swap(r[0], r[4], 4 * unit, masks[0])
    b, f = _swap(r[1], r[5], 4 * unit, masks[0])
    c, g = _swap(r[2], r[6], 4 * unit, masks[0])
    d, h = _swap(r[3], r[7], 4 * unit, masks[0])
    a, c = _swap(a, c, 2 * unit, masks[1])
    b, d = _swap(b, d, 2 * unit, masks[1])
    e, g = _swap(e, g, 2 * unit, masks[1])
    f, h = _swap(f, h, 2 * unit, masks[1])
    return (
        _swap(a, b, unit, masks[2])
        + _swap(c, d, unit, masks[2])
        + _swap(e, f, unit, masks[2])
        + _swap(g, h, unit, masks[2])
    )


_BYTE_MASKS = (0x00000000FFFFFFFF, 0x0000FFFF0000FFFF, 0x00FF00FF00FF00FF)
_BIT_MASKS = (0x0F0F0F0F0F0F0F0F, 0x3333333333333333, 0x5555555555555555)


@inline
def _slice_block(shots: np.ndarray, places: np.ndarray, tile: np.ndarray, planes: np.ndarray) -> None:
    width = shots.shape[1]
    eighth, stride = 8 * width, 64 * width
    for column in range(0, width, 8):
        start = min(column, width - 8)  # the last word overlaps its neighbour rather than leave the row
        for i in range(8):
            at = start + i * width
            rows = (
                gather(shots, at, stride),
                gather(shots, at + eighth, stride),
                gather(shots, at + 2 * eighth, stride),
                gather(shots, at + 3 * eighth, stride),
                gather(shots, at + 4 * eighth, stride),
                gather(shots, at + 5 * eighth, stride),
                gather(shots, at + 6 * eighth, stride),
                gather(shots, at + 7 * eighth, stride),
            )
            halfway = _transpose_eight(rows, 8, _BYTE_MASKS)
            for k in range(8):
                store(tile, 8 * k + i, halfway[k])
        for i in range(0, 64, 8):
            rows = (
                load(tile, i),
                load(tile, i + 1),
                load(tile, i + 2),
                load(tile, i + 3),
                load(tile, i + 4),
                load(tile, i + 5),
                load(tile, i + 6),
                load(tile, i + 7),
            )
            done = _transpose_eight(rows, 1, _BIT_MASKS)
            for k in range(8):
                bit = np.uint64(8 * start + i + k)
                if bit < np.uint64(len(places)):
                    store(planes, places[bit], done[k])


@kernel
def _slice(packed: np.ndarray, places: np.ndarray) -> np.ndarray:
    shots, width = packed.shape
    planes = np.empty(((shots + BLOCK - 1) // BLOCK, len(places), WORDS), np.uint64)
    tile = np.empty((64, WORDS), np.uint64)
    for block in range(len(planes)):
        rows = packed[block * BLOCK : (block + 1) * BLOCK]
        if len(rows) == BLOCK and width >= 8:
            _slice_block(rows, places, tile, planes[block])
        else:
            padded = np.zeros((BLOCK, max(width, 8)), np.uint8)
            for shot in range(len(rows)):
                for byte in range(width):
                    padded[shot, byte] = rows[shot, byte]
            _slice_block(padded, places, tile, planes[block])
    return planes


@kernel
def add_parity(planes: np.ndarray, chosen: np.ndarray, out: np.ndarray, column: int) -> None:
    """XORs planes[:, chosen] into out[:, column]."""
    for block in range(len(planes)):
        parity = load(out, block * out.shape[1] + column)
        for i in chosen:
            parity ^= load(planes, block * planes.shape[1] + i)
        store(out, block * out.shape[1] + column, parity)
