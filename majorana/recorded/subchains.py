"""The shorter chains within a long one.

    sites     1     2     3     4     5          The subchain of the sites 2 to 4 has the bonds b and c. An edge that
    bonds        a  [  b     c  ]  d             leaves it becomes a boundary edge, and its observable is its first
    site.

A site is flipped if site 1 is, XOR the parity of all events to its left. That holds for a shot and for each edge alike.
"""

import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from majorana.aliases import Progress
from majorana.bits import slicing
from majorana.bits.simd import WORDS
from majorana.checks import InputError, whole_number
from majorana.decoders.base import ChainDecoder
from majorana.decoders.compiled import CompiledChainDecoder
from majorana.limits import require_memory
from majorana.models.error_model import ErrorModel, ModelOfChain
from majorana.models.errors.graph import BOUNDARY, Graph, merged_graph
from majorana.models.grid.chain_model import ChainModel
from majorana.progress import PIECES, in_a_notebook
from majorana.recorded.shot_sources import ShotBatch
from majorana.recorded.suppression import LengthRates, LengthTally, Suppression, suppression_of


class SubchainCutter:
    """Cuts the model and the shots of one chain."""

    def __init__(self, chain: ChainModel):
        self._chain = chain
        self._observable = _telling_observable(chain)
        graph = chain.graph
        beyond_parities = graph.observables ^ chain.parities_of_edges(graph.u, graph.v)
        self._flips_site_one = beyond_parities >> self._observable & 1
        ends = np.stack([graph.u, graph.v])
        self._is_detector = ends != BOUNDARY
        self._end_rows, self._end_bonds = np.divmod(ends, chain.bonds)

    def model(self, first: int, length: int) -> ErrorModel:
        """Of so many sites from the index `first` on. Its detectors are numbered row by row."""
        bonds = length - 1
        detectors = self._chain.rows * bonds
        lies_to_the_left = self._is_detector & (self._end_bonds < first)
        lies_inside = self._is_detector & ~lies_to_the_left & (self._end_bonds < first + bonds)
        flips_first_site = self._flips_site_one ^ lies_to_the_left[0] ^ lies_to_the_left[1]
        places = np.where(lies_inside, self._end_rows * bonds + self._end_bonds - first, BOUNDARY)

        matters = lies_inside.any(axis=0) | (flips_first_site > 0)
        v, u = np.sort(places[:, matters], axis=0)  # the boundary sorts first, and only v may be the boundary
        masks = flips_first_site[matters]
        edges = Graph(detectors, 1, u, v, self._chain.graph.probabilities[matters], masks, masks, unsplit="")
        subchain = ChainModel(
            graph=merged_graph(edges),
            rows=self._chain.rows,
            bonds=bonds,
            places=np.arange(detectors),
            site_one=1,
            parities=np.zeros(detectors, np.int64),
            is_numbered_bond_by_bond=False,
        )
        return ModelOfChain(subchain, errors=edges)

    def flipped_sites(self, events: np.ndarray, actual: np.ndarray) -> np.ndarray:
        """Sliced events and observables -> uint64 (blocks, L, WORDS): the sites that the errors have flipped."""
        site_one = (actual ^ self._chain.parities_of(events))[:, [self._observable]]
        walls = np.bitwise_xor.reduce(self._chain.grid_of(events), axis=1)
        return np.bitwise_xor.accumulate(np.hstack([site_one, walls]), axis=1)


def _telling_observable(chain: ChainModel) -> int:
    """An observable from which, with the events, the flip of every site follows."""
    if not chain.site_one:
        raise InputError("No observable tells whether the sites were flipped, so shorter chains cannot be scored.")
    rows, bonds = np.divmod(chain.graph.u[chain.graph.is_boundary], chain.bonds)
    is_inside = (bonds > 0) & (bonds < chain.bonds - 1)
    unchecked_rows = set(rows[is_inside].tolist())
    if chain.rows > 1 and unchecked_rows and unchecked_rows <= {0, chain.rows - 1}:
        raise InputError("Shorter chains need detectors in the first round and from the final readout of every site.")
    return chain.site_one.bit_length() - 1


class _SlicedShots(NamedTuple):
    """Attributes:
    grid: uint64 (blocks, rows, L - 1, WORDS).
    flipped: uint64 (blocks, L, WORDS): the sites that the errors have flipped.
    weights: int (shots,): how often each shot occurred.
    """

    grid: np.ndarray
    flipped: np.ndarray
    weights: np.ndarray


class Subchains:
    """Keeps all shots, and then takes one piece at a time. A long chain has far more pieces than would fit at once."""

    def __init__(self, chain: ChainModel, lengths: Any, decoders: dict[str, ChainDecoder]):
        listed = lengths if isinstance(lengths, Iterable) else [lengths]
        self._lengths = sorted({whole_number("A length to subsample", each, least=3, most=chain.L) for each in listed})
        if not self._lengths:
            raise InputError("There is no length to subsample. Give at least one.")
        if len({length % 2 for length in self._lengths}) > 1:
            warnings.warn("Odd and even lengths lie on different lines, and one fit to both misleads.", stacklevel=3)
        self._chain = chain
        self._decoders = decoders
        self._cutter = SubchainCutter(chain)
        self._batches: list[_SlicedShots] = []
        self._entries = 0

    def add(self, batch: ShotBatch) -> None:
        if batch.actual is None:
            raise InputError("Shorter chains are scored against the true observables. Give them with --obs.")
        chain = self._chain
        self._entries += len(batch.events)
        bytes_per_entry = len(chain.places) / 8 + 4 * len(self._decoders) * (len(self._lengths) + 4) + 64
        needed = self._entries * bytes_per_entry
        require_memory(needed, f"Cutting {self._entries:,} shots into shorter chains", fix="Use fewer shots or lengths")

        events = slicing.slice_packed(batch.events, chain.places)
        actual = slicing.slice_packed(batch.actual, np.arange(chain.graph.num_observables))
        weights = np.ones(len(batch.events), np.int64) if batch.weights is None else batch.weights
        self._batches.append(_SlicedShots(chain.grid_of(events), self._cutter.flipped_sites(events, actual), weights))

    def results(self, progress: Progress | None = None) -> list[Suppression]:
        """`progress` is called with (finished pieces, all pieces, the length at hand)."""
        progress = progress or in_a_notebook(PIECES)
        L = self._chain.L
        rounds = max(self._chain.rows - 1, 1)  # the last row is the final readout
        weights = np.concatenate([batch.weights for batch in self._batches])
        all_pieces = sum(L - length + 1 for length in self._lengths)
        finished_pieces = 0
        rates: dict[str, dict[int, LengthRates]] = {name: {} for name in self._decoders}
        for length in self._lengths:
            tallies = {name: LengthTally(weights, rounds) for name in self._decoders}
            for first in range(L - length + 1):
                model = self._cutter.model(first, length)
                for name, decoder in self._decoders.items():
                    tallies[name].add_piece(self._mistakes(decoder.compile(model), first, length))
                finished_pieces += 1
                progress(finished_pieces, all_pieces, length)
            for name, tally in tallies.items():
                rates[name][length] = tally.rates()
        return [suppression_of(name, by_length, weights) for name, by_length in rates.items()]

    def _mistakes(self, decoder: CompiledChainDecoder, first: int, length: int) -> np.ndarray:
        """bool (shots,): where it is wrong about the piece's first site."""
        mistakes = []
        for batch in self._batches:
            shots = len(batch.weights)
            piece = np.ascontiguousarray(batch.grid[:, :, first : first + length - 1])
            predicted, _ = decoder.decode_sliced(piece.reshape(len(piece), -1, WORDS), shots)
            mistakes.append(slicing.unslice_bits(predicted[:, 0] ^ batch.flipped[:, first], shots))
        return np.concatenate(mistakes)
