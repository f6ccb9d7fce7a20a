"""The shots that rules are tried on: noise on a chain, and single strings of errors."""

from __future__ import annotations

import dataclasses
import functools
from typing import NamedTuple

import numpy as np

from majorana.bits.faults import Faults
from majorana.bits.simd import BLOCK, WORDS
from majorana.bits.slicing import slice_bits
from majorana.decoders.base import StreamingDecoder
from majorana.dynamics.site_faults import site_faults
from majorana.models.error_model import ErrorModel
from majorana.models.errors.circuit_models import DependentFaults
from majorana.models.errors.dem import starts_of

_MOST_BYTES = 250_000_000  # of one pool
_WORK_OF_A_HIT = 6  # work is counted in gates applied to one plane


class Shots(NamedTuple):
    """Attributes:
    planes: uint64 (blocks, rows * (L - 1) + 1, WORDS): the events, and then whether site 1 has flipped.
    settling: The most rounds that a rule has to settle, as a multiple of L.
    """

    planes: np.ndarray
    L: int
    settling: float = 4

    @property
    def blocks(self) -> int:
        return len(self.planes)

    @property
    def rows(self) -> int:
        return self.planes.shape[1] // (self.L - 1)

    def errors_of(self, decoder: StreamingDecoder) -> np.ndarray:
        """uint64 (blocks, WORDS): the shots in which it leaves site 1 wrong."""
        events = np.ascontiguousarray(self.planes[:, :-1]).reshape(self.blocks, self.rows, self.L - 1, WORDS)
        flips_site_one = decoder.machine(self.L, self.blocks).ending(events)[:, 0]
        return flips_site_one ^ self.planes[:, -1]


@dataclasses.dataclass(frozen=True)
class ChainNoise:
    """Independent faults. Fault i flips the planes targets[starts[i]:starts[i + 1]] of `Shots`."""

    L: int
    rounds: int
    probabilities: np.ndarray
    starts: np.ndarray
    targets: np.ndarray

    @staticmethod
    def of(model: ErrorModel) -> ChainNoise:
        """Faults that exclude each other are taken as the model approximates them."""
        try:
            errors = model.faults if model.circuit else model.errors.whole()
        except DependentFaults:
            errors = model.errors.whole()
        faults = site_faults(model, errors)
        chain = model.chain
        owners = np.repeat(np.arange(len(errors.probabilities)), np.diff(faults.starts))
        on_site_one = np.flatnonzero(faults.flips_site_one)
        owners = np.concatenate([owners, on_site_one])
        targets = np.concatenate([faults.places, np.full(len(on_site_one), chain.grid_size)])
        return _noise_of(chain.L, chain.rows - 1, errors.probabilities, owners, targets)

    @property
    def grid_size(self) -> int:
        return (self.rounds + 1) * (self.L - 1)

    @property
    def most_blocks(self) -> int:
        """Of one pool."""
        return _MOST_BYTES // (self.grid_size * BLOCK // 8)

    @property
    def work_of_a_block(self) -> int:
        return int(_WORK_OF_A_HIT * BLOCK * self.probabilities.sum()) + 2 * self.grid_size

    def shortened(self, rounds: int) -> ChainNoise:
        """The faults that first show in its first rounds. One perfect measurement then shows all the rest of them."""
        if rounds >= self.rounds:
            return self
        owners, rows, bonds = self._coordinates()
        first_rows = np.full(len(self.probabilities), self.rounds + 1)
        np.minimum.at(first_rows, owners, rows)
        probabilities = np.where(first_rows < rounds, self.probabilities, 0)
        rows = np.where(rows > self.rounds, rounds + 1, np.minimum(rows, rounds))
        return _noise_of(self.L, rounds, probabilities, owners, rows * (self.L - 1) + bonds)

    def scaled(self, factor: float) -> ChainNoise:
        """None is raised above 1/2."""
        raised = np.maximum(np.minimum(factor * self.probabilities, 0.5), self.probabilities)
        return dataclasses.replace(self, probabilities=raised)

    def repeated(self, times: int) -> ChainNoise:
        """So many shots one after another. The final readout of each adds to the first row of the next."""
        owners, rows, bonds = self._coordinates()
        turns = np.arange(times)[:, None]
        rounds = times * self.rounds
        rows = np.where(rows > self.rounds, rounds + 1, rows + turns * self.rounds)
        owners = owners + turns * len(self.probabilities)
        targets = rows * (self.L - 1) + bonds
        return _noise_of(self.L, rounds, np.tile(self.probabilities, times), owners.ravel(), targets.ravel())

    def _coordinates(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each target: its fault, its row and its bond. Site 1 counts as a row after the last."""
        owners = np.repeat(np.arange(len(self.probabilities)), np.diff(self.starts))
        return owners, *np.divmod(self.targets, self.L - 1)

    @functools.cached_property
    def _faults(self) -> Faults:
        return Faults(self.probabilities, self.starts, self.targets, self.grid_size + 1)

    def draw(self, blocks: int, rng: np.random.Generator) -> Shots:
        planes, _ = self._faults.sample(blocks, rng)
        return Shots(planes, self.L)


def _noise_of(L: int, rounds: int, probabilities: np.ndarray, owners: np.ndarray, targets: np.ndarray) -> ChainNoise:
    degrees = np.bincount(owners, minlength=len(probabilities))
    matters = (probabilities > 0) & (degrees > 0)
    in_order = np.argsort(owners, kind="stable")
    kept = in_order[matters[owners[in_order]]]
    return ChainNoise(L, rounds, probabilities[matters], starts_of(degrees[matters]), targets[kept])


@functools.cache
def strings(L: int, longest: int) -> Shots:
    """Every single string of up to so many errors, measured perfectly. The last block is filled with clean shots."""
    sites = np.arange(L)
    spans = [(start, start + size) for size in range(1, longest + 1) for start in range(L - size + 1)]
    errors = np.array([(start <= sites) & (sites < stop) for start, stop in spans])
    events = errors[:, :-1] ^ errors[:, 1:]
    planes = slice_bits(np.hstack([events, np.zeros_like(events), errors[:, :1]]))
    return Shots(planes.reshape(len(planes), -1, WORDS), L)
