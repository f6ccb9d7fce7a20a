"""A model's faults as the kernels take them, and many sets of them in one array.

Sets are int32 (sets, width). Each row is sorted, and padded with `FaultTable.nothing`.
"""

from typing import NamedTuple

import numpy as np

from majorana.bits.faults import flip_bit
from majorana.bits.simd import BLOCK, WORDS, inline, kernel
from majorana.models.errors.dem import Errors, starts_of


class FaultTable(NamedTuple):
    """Fault i flips the bits targets[starts[i]:starts[i + 1]]: detectors, and after those the observables.

    Attributes:
        nothing: The number after that of the last fault. It flips no bit, and pads lists to one length.
        kinds: int (faults,). Faults of one kind are equally likely under all the noise in question.
        by_kind, kind_starts: The faults of kind k are by_kind[kind_starts[k]:kind_starts[k + 1]].
    """

    bits: int
    nothing: int
    starts: np.ndarray
    targets: np.ndarray
    kinds: np.ndarray
    by_kind: np.ndarray
    kind_starts: np.ndarray

    @staticmethod
    def of(faults: Errors, kinds: np.ndarray) -> "FaultTable":
        starts, targets = faults.targets(np.arange(faults.num_detectors))
        return FaultTable(
            bits=faults.num_detectors + faults.num_observables,
            nothing=len(kinds),
            starts=np.append(starts, starts[-1]),
            targets=targets,
            kinds=kinds,
            by_kind=np.argsort(kinds, kind="stable"),
            kind_starts=starts_of(np.bincount(kinds)),
        )

    @property
    def kind_sizes(self) -> np.ndarray:
        """How many faults there are of each kind."""
        return np.diff(self.kind_starts)


@inline
def apply_fault(table: FaultTable, effects: np.ndarray, fault: int, shot: int) -> None:
    for index in range(table.starts[fault], table.starts[fault + 1]):
        flip_bit(effects, np.uint64(table.targets[np.uint64(index)] * BLOCK + shot))


@kernel
def effects_of(table: FaultTable, occurrences: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Shot s, of at most BLOCK, has the faults occurrences[s, :counts[s]]. Returns uint64 (1, bits, WORDS)."""
    effects = np.zeros(table.bits * WORDS, np.uint64)
    for shot in range(len(counts)):
        for i in range(counts[shot]):
            apply_fault(table, effects, occurrences[shot, i], shot)
    return effects.reshape(1, table.bits, WORDS)


def sizes_of(table: FaultTable, sets: np.ndarray) -> np.ndarray:
    return np.count_nonzero(sets != table.nothing, axis=1)


def tidied(table: FaultTable, sets: np.ndarray) -> np.ndarray:
    """Sorts the rows, and cuts the padding to one column."""
    width = sizes_of(table, sets).max(initial=0) + 1
    return _with_width(table, np.sort(sets, axis=1), width)


def stacked(table: FaultTable, parts: list[np.ndarray]) -> np.ndarray:
    width = max(part.shape[1] for part in parts)
    return np.vstack([_with_width(table, part, width) for part in parts])


def _with_width(table: FaultTable, sets: np.ndarray, width: int) -> np.ndarray:
    resized = np.full((len(sets), width), table.nothing, np.int32)
    resized[:, : sets.shape[1]] = sets[:, :width]
    return resized


def distinct_in_order(sets: np.ndarray) -> np.ndarray:
    """The index of the first of each distinct set, in the order of a dictionary."""
    as_text = sets.astype(">i4").view(f"S{4 * sets.shape[1]}")  # big-endian bytes sort as the numbers do
    return np.unique(as_text.ravel(), return_index=True)[1]


def odd_faults(table: FaultTable, occurrences: np.ndarray) -> np.ndarray:
    """From padded lists of occurrences, of which two on one fault cancel."""
    ordered = np.sort(occurrences, axis=1).astype(np.int32)
    _cancel_pairs(ordered, table.nothing)
    return tidied(table, ordered)


def totals_of(table: FaultTable, sets: np.ndarray, per_kind: np.ndarray) -> np.ndarray:
    """float (kinds,) -> float (sets,): the sum over each set's faults."""
    return np.append(per_kind[table.kinds], 0)[sets].sum(axis=1)


def block_effects(table: FaultTable, sets: np.ndarray) -> np.ndarray:
    """For at most BLOCK sets, which need not be sorted."""
    return effects_of(table, np.ascontiguousarray(sets), np.full(len(sets), sets.shape[1]))


def shots_around(
    table: FaultTable, means: np.ndarray, settled: np.ndarray, happens: np.ndarray | bool, rng: np.random.Generator
) -> np.ndarray:
    """A shot for each row of `settled`. Its faults are as `happens` says, and all others are drawn as usual.

    `means` is float (kinds,): how often one fault of each kind occurs in a shot.
    """
    intensities = means * table.kind_sizes
    counts = rng.poisson(intensities.sum(), len(settled))
    kinds = rng.choice(len(means), counts.sum(), p=intensities / intensities.sum())
    among_their_kind = rng.integers(table.kind_sizes[kinds])

    occurrences = np.full((len(settled), counts.max()), table.nothing, np.int32)
    occurrences[np.arange(counts.max()) < counts[:, None]] = table.by_kind[table.kind_starts[kinds] + among_their_kind]
    _drop_settled(occurrences, settled, table.nothing)
    return odd_faults(table, np.hstack([occurrences, np.where(happens, settled, table.nothing)]))


@kernel
def _cancel_pairs(ordered: np.ndarray, nothing: int) -> None:
    for row in range(len(ordered)):
        for i in range(ordered.shape[1] - 1):
            if ordered[row, i] == ordered[row, i + 1]:
                ordered[row, i] = nothing
                ordered[row, i + 1] = nothing


@kernel
def _drop_settled(occurrences: np.ndarray, settled: np.ndarray, nothing: int) -> None:
    last_settled_in = np.full(nothing + 1, -1)
    for shot in range(len(occurrences)):
        for i in range(settled.shape[1]):
            last_settled_in[settled[shot, i]] = shot
        for i in range(occurrences.shape[1]):
            if last_settled_in[occurrences[shot, i]] == shot:
                occurrences[shot, i] = nothing
