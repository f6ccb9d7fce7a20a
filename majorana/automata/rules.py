"""Binary cellular automata as truth tables, with their boundaries and their syndrome-delta form.

Sites count from 1, and site 1 is odd; in arrays site 1 has index 0. Mirrors reflect about the end bonds:

        ... x3 x2 x1 | x1 x2 x3 ... xL | xL xL-1 ...
"""

from __future__ import annotations

import dataclasses
import functools
import hashlib
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from majorana.checks import InputError, one_of, whole_number

BOUNDARIES = ("mirrored", "periodic")
MAX_RADIUS = 6


def is_bits(array: np.ndarray) -> bool:
    """Whether it holds bools, or only the integers 0 and 1."""
    is_integer = array.dtype.kind in "iu"
    return array.dtype == np.bool_ or bool(is_integer and array.min(initial=0) >= 0 and array.max(initial=0) <= 1)


def bit_array(name: str, value: Any, *, ndim: int | None = None) -> np.ndarray:
    """Checks an array of bools, or of integers 0 and 1, whose last axis runs along the chain."""
    try:
        array = np.asarray(value)
    except ValueError as error:
        raise InputError(f"{name} must be a rectangular array of bools.") from error
    if array.ndim == 0 or array.shape[-1] == 0 or ndim not in (None, array.ndim):
        shape = {1: "(L,)", 2: "(shots, L)", None: "(..., L)"}[ndim]
        raise InputError(f"{name} must have the shape {shape}, not {array.shape}.")
    if not is_bits(array):
        raise InputError(f"{name} must hold bools, or the integers 0 and 1; it has the dtype {array.dtype}.")
    return array.astype(np.bool_, copy=False)


def syndrome(state: np.ndarray, *, ring: bool = False) -> np.ndarray:
    """bool (..., L) -> bool (..., L - 1): where neighbouring sites differ. A ring has one more, between L and 1."""
    return state ^ np.roll(state, -1, axis=-1) if ring else state[..., :-1] ^ state[..., 1:]


@dataclasses.dataclass(frozen=True)
class Rule:
    """A binary automaton whose rule may repeat along the chain with some period. Build one with `from_function`.

    `TLV` (two-line voting) and `GKL` (the soldiers rule) are ready-made.

    Attributes:
        name: A label for messages and decoder names.
        radius: How far a site looks to each side.
        tables: One truth table for each site of a period, site 1 first. Bit k of a table's index is the state of the
            site at the offset k - radius.

    Examples:
        >>> TLV.radius, TLV.period, TLV.is_self_dual, GKL.is_self_dual
        (4, 2, True, False)
    """

    name: str = dataclasses.field(compare=False)
    radius: int
    tables: tuple[bytes, ...] = dataclasses.field(repr=False)

    @staticmethod
    def from_function(function: Callable[[Mapping[int, int], int], Any], *, radius: int, period: int = 1) -> Rule:
        """Tabulates a rule.

        Args:
            function: `function(x, site)` is the next state of a site; x[k] is the state k sites to its right.
            radius: The largest |k| that it reads, at most 6.
            period: `site` runs from 1 to this, at most 8, and then repeats.

        Examples:
            >>> vote = Rule.from_function(lambda x, site: x[-1] + x[0] + x[1] >= 2, radius=1)
            >>> vote.is_self_dual, vote.step([0, 1, 0, 1, 1]).astype(int).tolist()
            (True, [0, 0, 1, 1, 1])
        """
        radius = whole_number("radius", radius, least=1, most=MAX_RADIUS)
        period = whole_number("period", period, least=1, most=8)
        width = 2 * radius + 1
        windows = [{k - radius: index >> k & 1 for k in range(width)} for index in range(1 << width)]
        try:
            tables = [[function(x, site) for x in windows] for site in range(1, period + 1)]
        except KeyError as error:
            raise InputError(f"The rule reads x[{error}], outside radius={radius}. Raise the radius.") from error
        if any(bit not in (0, 1) for table in tables for bit in table):
            raise InputError("A rule must return a bool, 0 or 1.")
        name = getattr(function, "__name__", "")
        return Rule(name if name.isidentifier() else "rule", radius, tuple(bytes(map(int, t)) for t in tables))

    @property
    def period(self) -> int:
        """After how many sites the rule repeats."""
        return len(self.tables)

    @property
    def digest(self) -> str:
        """A short hash of the truth tables."""
        return hashlib.sha256(b"|".join(self.tables)).hexdigest()[:8]

    @functools.cached_property
    def _table(self) -> np.ndarray:
        return np.array([list(table) for table in self.tables], np.bool_)

    @property
    def is_self_dual(self) -> bool:
        """Whether flipping every site commutes with a step."""
        return bool(np.all(self._table != self._table[:, ::-1]))

    @property
    def keeps_uniform_states(self) -> bool:
        """Whether a clean chain, and a wholly flipped one, stay as they are."""
        return bool(np.all(self._table[:, -1]) and not np.any(self._table[:, 0]))

    def shifted(self) -> Rule:
        """The same rule with the chain starting one site later: for TLV, with an even first site."""
        return Rule(self.name, self.radius, self.tables[1:] + self.tables[:1])

    def padded_sites(self, L: int, boundary: str) -> np.ndarray:
        """The index of the real site that stands at each position from -radius to L + radius - 1."""
        positions = np.arange(-self.radius, L + self.radius)
        if one_of("boundary", boundary, BOUNDARIES) == "mirrored":
            return np.minimum(positions % (2 * L), (-1 - positions) % (2 * L))
        if L % self.period:
            raise InputError(f"On a ring, {self.name} needs L to be a multiple of {self.period}, not {L}.")
        return positions % L

    def step(self, state: Any, *, boundary: str = "mirrored") -> np.ndarray:
        """One step, in the state-state form.

        Args:
            state: bool (..., L).
            boundary: "mirrored" or "periodic".

        Returns:
            bool (..., L): the next state.

        Examples:
            >>> TLV.step([0, 0, 0, 1, 1, 1, 1, 0, 0, 0]).astype(int).tolist()
            [0, 1, 0, 0, 0, 0, 0, 0, 1, 0]
        """
        state = bit_array("state", state)
        padded = state[..., self.padded_sites(state.shape[-1], boundary)]
        return self._look_up(self._table, padded, 2 * self.radius + 1)

    def evolve(self, state: Any, *, steps: int, boundary: str = "mirrored") -> np.ndarray:
        """Several steps.

        Args:
            state: bool (L,).
            steps: How many.
            boundary: "mirrored" or "periodic".

        Returns:
            bool (steps + 1, L): the state and those that follow it.

        Examples:
            >>> TLV.evolve([0, 0, 0, 1, 1, 1, 1, 0, 0, 0], steps=3).sum(axis=1).tolist()
            [4, 2, 2, 0]
        """
        states = [bit_array("state", state, ndim=1)]
        for _ in range(whole_number("steps", steps, least=0, most=10**8 // len(states[0]))):
            states.append(self.step(states[-1], boundary=boundary))
        return np.array(states)

    def delta(self, syndromes: Any, *, boundary: str = "mirrored") -> np.ndarray:
        """One step, in the syndrome-delta form, which only self-dual rules have.

        Args:
            syndromes: bool (..., L - 1), or (..., L) on a ring. Entry j lies between the indices j and j + 1.
            boundary: "mirrored" or "periodic".

        Returns:
            bool (..., L): the sites that the step flips.

        Examples:
            >>> TLV.delta([0, 1, 1, 0, 0]).astype(int).tolist()
            [0, 0, 1, 0, 0, 0]
        """
        syndromes = bit_array("syndromes", syndromes)
        ring = boundary == "periodic"
        sites = self.padded_sites(syndromes.shape[-1] + (not ring), boundary)
        left = sites[:-1]
        right = sites[1:]
        if ring:
            padded = syndromes[..., left]
        else:  # a site never differs from its mirror image
            padded = syndromes[..., np.minimum(left, right).clip(max=syndromes.shape[-1] - 1)] & (left != right)
        return self._look_up(self._delta_table, padded, 2 * self.radius)

    def require_self_dual(self) -> None:
        """Raises InputError if the rule is not self-dual."""
        if not self.is_self_dual:
            raise InputError(
                f"{self.name} is not self-dual: it treats a pattern and its complement differently, yet the two have "
                "the same syndrome. It has no syndrome-delta form and cannot decode the chain."
            )

    @functools.cached_property
    def _delta_table(self) -> np.ndarray:
        self.require_self_dual()
        bonds = np.arange(1 << 2 * self.radius)[:, None] >> np.arange(2 * self.radius) & 1
        # Self-duality lets either of the two windows with this syndrome stand for both.
        windows = np.pad(bonds, ((0, 0), (1, 0))).cumsum(axis=1) % 2
        return self._table[:, windows @ (1 << np.arange(2 * self.radius + 1))] ^ (windows[:, self.radius] == 1)

    def _look_up(self, table: np.ndarray, padded: np.ndarray, width: int) -> np.ndarray:
        L = padded.shape[-1] - width + 1
        index = sum(padded[..., k : k + L].astype(np.int16) << k for k in range(width))
        return table[np.arange(L) % self.period, index]


def require_rule(given: object) -> None:
    if not isinstance(given, Rule):
        advice = "Build one with Rule.from_function."
        if hasattr(given, "compile_decoder_for_dem"):
            advice = "A decoder sees only the syndrome, and may have a memory. Study it with rare, lifetime or trace."
        raise InputError(f"Expected a majorana.Rule, not {type(given).__name__}. {advice}")


def tlv_offsets(site: int) -> tuple[int, int, int]:
    """Where the three sites stand whose majority replaces `site` in two-line voting."""
    return (1, -2, -4) if site % 2 else (-1, 2, 4)


def tlv(x: Mapping[int, int], site: int) -> bool:
    """Toom's two-line voting, with its two lines interleaved into one."""
    return sum(x[k] for k in tlv_offsets(site)) >= 2


def gkl(x: Mapping[int, int], site: int) -> bool:
    """The soldiers rule of Gács, Kurdyumov and Levin."""
    side = 1 if x[0] else -1
    return x[0] + x[side] + x[3 * side] >= 2


TLV = Rule.from_function(tlv, radius=4, period=2)
GKL = Rule.from_function(gkl, radius=3)
