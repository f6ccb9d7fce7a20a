"""Decodes every shorter chain within the shots of a long one."""

import collections
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np

from majorana.bits import slicing
from majorana.bits.simd import WORDS
from majorana.checks import InputError, whole_number
from majorana.decoders.base import ChainDecoder
from majorana.models.grid.chain_model import ChainModel
from majorana.recorded.shot_files import ShotBatch
from majorana.recorded.subchain_models import piece_of, telling_observable
from majorana.recorded.suppression import Suppression, suppression_of


class Subchains:
    """Takes batches of shots, and keeps only how many pieces of each length each shot got wrong."""

    def __init__(self, chain: ChainModel, lengths: Any, decoders: dict[str, ChainDecoder]):
        listed = lengths if isinstance(lengths, Iterable) else [lengths]
        self._lengths = sorted({whole_number("A length to subsample", each, least=3, most=chain.L) for each in listed})
        if not self._lengths:
            raise InputError("There is no length to subsample. Give at least one.")
        if len({length % 2 for length in self._lengths}) > 1:
            warnings.warn("Odd and even lengths lie on different lines, and one fit to both misleads.", stacklevel=3)
        self._chain, self._observable = chain, telling_observable(chain)
        self._pieces = []  # (the index of the length, the first site, the compiled decoders)
        for index, length in enumerate(self._lengths):
            for first in range(chain.L - length + 1):
                model = piece_of(chain, first, length)
                self._pieces.append((index, first, {name: each.compile(model) for name, each in decoders.items()}))
        self._histograms = {name: collections.Counter[tuple[int, ...]]() for name in decoders}

    def add(self, batch: ShotBatch) -> None:
        if batch.actual is None:
            raise InputError("Shorter chains are scored against the true observables. Give them with --obs.")
        chain, shots = self._chain, len(batch.events)
        events = slicing.slice_packed(batch.events, chain.places)
        grid = events[:, : chain.rows * chain.bonds].reshape(-1, chain.rows, chain.bonds, WORDS)
        actual = slicing.slice_packed(batch.actual, np.arange(chain.graph.num_observables))
        site_one = (actual ^ chain.parities_of(events))[:, self._observable, None]
        flipped = np.bitwise_xor.accumulate(np.hstack([site_one, np.bitwise_xor.reduce(grid, axis=1)]), axis=1)

        wrong = {name: np.zeros((shots, len(self._lengths)), np.int64) for name in self._histograms}
        for index, first, decoders in self._pieces:
            piece = np.ascontiguousarray(grid[:, :, first : first + self._lengths[index] - 1]).reshape(
                len(grid), -1, WORDS
            )
            for name, decoder in decoders.items():
                predicted = decoder.decode_sliced(piece, shots)[0][:, 0]
                wrong[name][:, index] += slicing.unslice_bits(predicted ^ flipped[:, first], shots)
        for name, counts in wrong.items():
            outcomes, which = np.unique(counts, axis=0, return_inverse=True)
            for outcome, count in zip(outcomes.tolist(), np.bincount(which.ravel(), batch.weights), strict=True):
                self._histograms[name][tuple(outcome)] += int(count)

    def results(self) -> list[Suppression]:
        L, rounds = self._chain.L, max(self._chain.rows - 1, 1)
        return [suppression_of(name, +shots, self._lengths, L, rounds) for name, shots in self._histograms.items()]
