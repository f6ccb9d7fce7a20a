"""256 sets of faults that all defeat a decoder, and the random move that mixes them.

Each fault occurs a Poisson number of times (see `bits.faults`), so a member is a plain list of occurrences. A move
drops each occurrence with a small chance, and adds that fraction of a fresh shot. This leaves the distribution of shots
as it is, so keeping the result only if it still fails leaves the distribution of failing shots as it is.
"""

from collections.abc import Callable, Sequence

import numpy as np

from majorana.bits.faults import next_word
from majorana.bits.simd import BLOCK, WORDS, kernel
from majorana.rare_events.fault_sets import FaultTable, apply_fault, effects_of, odd_faults

Fails = Callable[[np.ndarray, int], np.ndarray]  # (effects (1, bits, WORDS), shots) -> the shots that fail, (WORDS,)
_CHANCE_UNIT = 2**-16


class Population:
    """Member m has the faults occurrences[m, :counts[m]]. `effects` is uint64 (1, bits, WORDS): what they flip."""

    def __init__(self, table: FaultTable, members: Sequence[np.ndarray] = ()):
        self._table = table
        self.counts = np.zeros(BLOCK, np.int64)
        self.counts[: len(members)] = [len(member) for member in members]
        self._occurrences = np.zeros((BLOCK, self.counts.max()), np.int32)
        for row, member in zip(self._occurrences, members, strict=False):
            row[: len(member)] = member
        self.effects = effects_of(table, self._occurrences, self.counts)

    def member(self, index: int | np.integer) -> np.ndarray:
        return self._occurrences[index, : self.counts[index]].copy()

    def fault_sets(self) -> np.ndarray:
        """The faults that occur in each member an odd number of times, as `fault_sets` has them."""
        is_in_use = np.arange(self._occurrences.shape[1]) < self.counts[:, None]
        return odd_faults(self._table, np.where(is_in_use, self._occurrences, self._table.nothing))

    def replace_by(self, parents: np.ndarray) -> None:
        """Each member becomes a copy of the one that `parents` names."""
        self._occurrences = self._occurrences[parents]
        self.counts = self.counts[parents]
        self.effects = effects_of(self._table, self._occurrences, self.counts)

    def totals(self, per_kind: np.ndarray) -> np.ndarray:
        """float (kinds,) -> float (BLOCK,): the sum over each member's occurrences."""
        return _totals(self._table.kinds, self._occurrences, self.counts, per_kind)

    def move(self, intensities: np.ndarray, fraction: float, fails: Fails, rng: np.random.Generator) -> np.ndarray:
        """Redraws a fraction of each member, and returns which members still failed and so kept the change.

        `intensities` is float (kinds,): the mean number of occurrences of each kind in a shot.
        """
        chance = max(1, round(fraction / _CHANCE_UNIT))
        cumulative = intensities.cumsum()
        added = rng.poisson(chance * _CHANCE_UNIT * cumulative[-1], BLOCK)
        if (needed := (self.counts + added).max()) > self._occurrences.shape[1]:
            self._occurrences = np.pad(self._occurrences, ((0, 0), (0, 2 * needed - self._occurrences.shape[1])))
        seed = rng.bit_generator.random_raw(4)
        proposed, kept = _propose(
            self._table, self._occurrences, self.counts, self.effects, chance, added, cumulative, seed
        )
        return _accept(self._occurrences, self.counts, self.effects, proposed, kept, added, fails(proposed, BLOCK))


@kernel
def _totals(kinds: np.ndarray, occurrences: np.ndarray, counts: np.ndarray, per_kind: np.ndarray) -> np.ndarray:
    totals = np.zeros(BLOCK)
    for member in range(BLOCK):
        for i in range(counts[member]):
            totals[member] += per_kind[kinds[occurrences[member, i]]]
    return totals


@kernel
def _propose(
    table: FaultTable,
    occurrences: np.ndarray,
    counts: np.ndarray,
    effects: np.ndarray,
    chance: int,
    added: np.ndarray,
    cumulative: np.ndarray,
    seed: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Arranges each row of `occurrences` as (kept, dropped, added). Returns the new effects and how many are kept."""
    stream = (seed[0], seed[1], seed[2], seed[3])
    proposed = effects.copy()
    kept = counts.copy()
    words = proposed.reshape(-1)
    for member in range(BLOCK):
        for i in range(counts[member] - 1, -1, -1):
            word, stream = next_word(stream)
            if np.int64(word >> np.uint64(48)) < chance:
                kept[member] -= 1
                fault = occurrences[member, i]
                occurrences[member, i] = occurrences[member, kept[member]]
                occurrences[member, kept[member]] = fault
                apply_fault(table, words, fault, member)
        for i in range(added[member]):
            word, stream = next_word(stream)
            kind = np.searchsorted(cumulative, np.int64(word >> np.uint64(11)) * 2.0**-53 * cumulative[-1])
            word, stream = next_word(stream)
            first = table.kind_starts[kind]
            size = table.kind_starts[kind + 1] - table.kind_starts[kind]
            fault = table.by_kind[first + np.int64(np.int64(word >> np.uint64(11)) * 2.0**-53 * size)]
            occurrences[member, counts[member] + i] = fault
            apply_fault(table, words, fault, member)
    return proposed, kept


@kernel
def _accept(
    occurrences: np.ndarray,
    counts: np.ndarray,
    effects: np.ndarray,
    proposed: np.ndarray,
    kept: np.ndarray,
    added: np.ndarray,
    failing: np.ndarray,
) -> np.ndarray:
    accepted = np.empty(BLOCK, np.bool_)
    for member in range(BLOCK):
        accepted[member] = failing[member // 64] >> np.uint64(member % 64) & np.uint64(1)
        if accepted[member]:
            for i in range(added[member]):
                occurrences[member, kept[member] + i] = occurrences[member, counts[member] + i]
            counts[member] = kept[member] + added[member]
    for bit in range(effects.shape[1]):
        for k in range(WORDS):
            effects[0, bit, k] ^= (effects[0, bit, k] ^ proposed[0, bit, k]) & failing[k]
    return accepted
