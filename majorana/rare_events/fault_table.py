"""A model's faults as the kernels take them, and what a list of them flips."""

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
def strike(table: FaultTable, effects: np.ndarray, fault: int, shot: int) -> None:
    for index in range(table.starts[fault], table.starts[fault + 1]):
        flip_bit(effects, np.uint64(table.targets[np.uint64(index)] * BLOCK + shot))


@kernel
def effects_of(table: FaultTable, strikes: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Shot s, of at most BLOCK, has the faults strikes[s, :counts[s]]. Returns uint64 (1, bits, WORDS)."""
    effects = np.zeros(table.bits * WORDS, np.uint64)
    for shot in range(len(counts)):
        for i in range(counts[shot]):
            strike(table, effects, strikes[shot, i], shot)
    return effects.reshape(1, table.bits, WORDS)
