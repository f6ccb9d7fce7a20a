"""Decodes every shorter chain within the shots of a long one."""

import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from majorana.aliases import Progress
from majorana.bits import slicing
from majorana.bits.simd import WORDS
from majorana.checks import InputError, require_memory, whole_number
from majorana.decoders.base import ChainDecoder
from majorana.decoders.compiled import CompiledChainDecoder
from majorana.models.grid.chain_model import ChainModel
from majorana.recorded.shot_source import ShotBatch
from majorana.recorded.subchain_models import SubchainCutter
from majorana.recorded.suppression import LengthRates, LengthTally, Suppression, suppression_of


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
                if progress:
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
