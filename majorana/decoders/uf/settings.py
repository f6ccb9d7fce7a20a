"""What the kernels are told about the rule and its edges."""

from typing import NamedTuple

import numpy as np

from majorana.bits.simd import WORDS, inline
from majorana.decoders.uf.edges import NO_EDGE, OFFSETS, ROW_STEP, TWO_ROUNDS, kinds_in
from majorana.decoders.uf.tiles import left_field
from majorana.decoders.uf.window import COPIED_FIELDS, FIELDS, IS_DETECTOR, MOST_DIGITS, NEARLY_SPENT, Layout

USUAL_DIGITS = 3  # enough for 4-4-7


class Settings(NamedTuple):
    """Attributes:
    lengths: uint8 (rows, L + 1, KINDS): the edges that lead onward from each cell. Later rows repeat the last.
    edges: The same, from `edge_planes`, for every shot of a group.
    kinds: The set of the kinds of edges that there are, as a bit mask.
    digits: Those of the longest edge, in binary, and at least USUAL_DIGITS.
    """

    depth: int
    steps: int
    lengths: np.ndarray
    edges: np.ndarray
    kinds: int
    digits: int

    @staticmethod
    def of(depth: int, steps: int, lengths: np.ndarray) -> "Settings":
        layout = Layout.of(lengths.shape[1] - 1)
        (edges,) = edge_planes(layout, np.broadcast_to(lengths, (layout.shots, *lengths.shape)))
        digits = max(_digits_of(lengths), USUAL_DIGITS)
        return Settings(depth, steps, lengths, edges, _as_mask(kinds_in(lengths)), digits)

    def for_own_lengths(self, kinds: list[int]) -> "Settings":
        """With room for shots that have edges of those kinds, and of any length."""
        return self._replace(kinds=self.kinds | _as_mask(kinds), digits=MOST_DIGITS)


@inline
def has_long_edges(settings: Settings) -> bool:
    """Over two rounds or two sites."""
    return settings.kinds >> TWO_ROUNDS != 0


@inline
def rows_spanned(settings: Settings) -> int:
    return 2 if settings.kinds >> TWO_ROUNDS & 1 else 1


def edge_planes(layout: Layout, lengths: np.ndarray) -> np.ndarray:
    """uint8 (shots, rows, L + 1, KINDS) -> uint64 (groups, rows, columns, fields, WORDS), with a bit for each place.

    The fields are those of a tile from IS_DETECTOR on, and then for each kind the edges of length 0.
    """
    shots, rows, width, _ = lengths.shape
    groups = -(-shots // layout.shots)
    planes = np.zeros((groups, rows, layout.columns, COPIED_FIELDS + len(OFFSETS), WORDS), np.uint64)
    by_place = np.full((groups, rows, 1 << layout.row_shift), NO_EDGE, np.uint8)
    by_chain = by_place.reshape(groups, rows, layout.shots, 1 << layout.chain_shift)
    group_of_shot, chain_of_shot = np.divmod(np.arange(shots), layout.shots)

    def packed(bits: np.ndarray) -> np.ndarray:
        words = np.packbits(bits, axis=-1, bitorder="little").view(np.uint64)
        return words.reshape(*bits.shape[:-1], layout.columns, WORDS)

    def field(number: int) -> np.ndarray:
        return planes[..., number - IS_DETECTOR, :]

    bonds = np.arange(by_place.shape[-1]) % by_chain.shape[-1]
    field(IS_DETECTOR)[:] = packed((bonds > 0) & (bonds < layout.L))
    for kind in range(len(OFFSETS)):
        by_chain[group_of_shot, :, chain_of_shot, :width] = lengths[..., kind]
        has_edge = packed(by_place != NO_EDGE)
        if not has_edge.any():
            continue
        if ROW_STEP[2 * kind] > 0:
            field(NEARLY_SPENT)[:] |= packed(by_place <= 1)
        for digit in range(_digits_of(by_place)):
            field(left_field(kind, digit))[:] = packed(by_place & (1 << digit)) & has_edge
        field(FIELDS + kind)[:] = packed(by_place == 0)
    return planes


def _digits_of(lengths: np.ndarray) -> int:
    one_more = lengths + np.uint8(1)  # which turns NO_EDGE into 0
    longest = int(one_more.max(initial=0)) - 1
    return max(longest, 1).bit_length()


def _as_mask(kinds: list[int]) -> int:
    return sum(1 << kind for kind in kinds)
