"""What every source of recorded shots provides, and the way from measurements to detection events."""

from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from majorana.bits.slicing import chunk_shots, pack, unpack
from majorana.checks import InputError
from majorana.files.qiskit_counts import Packing, counted_bits
from majorana.models.calibration.correlations import WeightedShots
from majorana.models.error_model import ErrorModel
from majorana.recorded.bit_layouts import LayoutRequest
from majorana.recorded.layout_check import LayoutCheck, data_bits_of

_SAMPLE_BITS = 400_000  # matching them in every layout takes about a second
_SAMPLE_SHOTS = (40, 4000)  # the fewest and the most


class ShotBatch(NamedTuple):
    """Packed events, packed observables if they are known, and how often each shot occurred if not once.

    `doubts` is float (shots, measurements), for soft readout.
    """

    events: np.ndarray
    actual: np.ndarray | None
    weights: np.ndarray | None = None
    doubts: np.ndarray | None = None


class ShotSource:
    """Attributes:
    name: Stands for them in messages.
    pipe: An input that can be read only once, if there is one.
    """

    name: str
    pipe: Path | None = None

    def batches(self) -> Iterator[ShotBatch]:
        """It may be called again, for another pass."""
        raise NotImplementedError

    def weighted_events(self) -> Iterator[WeightedShots]:
        for batch in self.batches():
            yield WeightedShots(batch.events, batch.weights)

    def check_contents(self, flips_predicted: int) -> None:
        """Once all is read and decoded."""

    @property
    def has_doubtful_layout(self) -> bool:
        """Whether the user has been told of a layout that fits better."""
        return False


class MeasurementBatch(NamedTuple):
    """Bit-packed, as the input has them. The last three are as in `ShotBatch`, and may be None."""

    bits: np.ndarray
    sweep_bits: np.ndarray | None = None
    weights: np.ndarray | None = None
    actual: np.ndarray | None = None
    doubts: np.ndarray | None = None


class RandomSample:
    """So many shots, drawn evenly from all batches, since files are often sorted.

    Each shot waits a random, exponential time, and the earliest are kept. Of n that wait, the next comes after a mean
    time of 1/n, so a batch's earliest can be drawn without a time for each of its shots.
    """

    def __init__(self, size: int):
        self._size = size
        self._rng = np.random.default_rng(0)  # the same input always gets the same answer
        self._times = np.zeros(0)
        self.rows: np.ndarray | None = None

    def add(self, rows: np.ndarray, weights: np.ndarray | None) -> None:
        ends = np.cumsum(np.ones(len(rows), np.int64) if weights is None else weights)
        shots = int(ends[-1])
        drawn = self._rng.choice(shots, min(shots, self._size), replace=False)
        still_waiting = shots - np.arange(len(drawn))
        new_times = np.cumsum(self._rng.exponential(1 / still_waiting))
        new_rows = rows[np.searchsorted(ends, drawn, side="right")]

        times = np.concatenate([self._times, new_times])
        candidates = new_rows if self.rows is None else np.concatenate([self.rows, new_rows])
        earliest = np.argsort(times)[: self._size]
        self._times = times[earliest]
        self.rows = candidates[earliest]


class Converter:
    """The first pass over the shots ends in the check of their layout."""

    def __init__(self, model: ErrorModel, packing: Packing, request: LayoutRequest, source: str):
        assert model.circuit is not None
        self.check = LayoutCheck(model, packing, request, source)
        self._width = model.circuit.num_measurements
        self._sweep_width = model.circuit.num_sweep_bits
        self._stim_converter = model.circuit.compile_m2d_converter()
        self._is_checked = False

    def convert(self, batches: Iterable[MeasurementBatch]) -> Iterator[ShotBatch]:
        is_in_order = np.array_equal(self.check.columns, np.arange(self._width))
        for batch in batches if self._is_checked else self.checking(batches):
            measurements = batch.bits if is_in_order else pack(unpack(batch.bits, self._width)[:, self.check.columns])
            events, actual = self._stim_converter.convert(
                measurements=measurements, sweep_bits=batch.sweep_bits, separate_observables=True, bit_packed=True
            )
            doubts = None if batch.doubts is None else batch.doubts[:, self.check.columns]
            yield ShotBatch(events, actual if batch.actual is None else batch.actual, batch.weights, doubts)

    def checking(self, batches: Iterable[MeasurementBatch]) -> Iterator[MeasurementBatch]:
        """Passes the batches on, and after the last checks the layout on a sample of them."""
        sample = RandomSample(int(np.clip(_SAMPLE_BITS // self._width, *_SAMPLE_SHOTS)))
        is_state_known = False
        for batch in batches:
            rows = batch.bits if batch.sweep_bits is None else np.hstack([batch.bits, batch.sweep_bits])
            sample.add(rows, batch.weights)
            is_state_known = batch.actual is not None
            yield batch
        self._is_checked = True
        if sample.rows is not None:
            bits, sweep_bits = np.hsplit(sample.rows, [(self._width + 7) // 8])
            sweep = unpack(sweep_bits, self._sweep_width) if self._sweep_width else None
            self.check.run(unpack(bits, self._width), sweep, is_state_known=is_state_known)


class CountedShots(ShotSource):
    """Shots that are in memory, in any form that `counted_bits` takes. A key is decoded once, whatever its count."""

    def __init__(self, given: Any, model: ErrorModel, request: LayoutRequest):
        assert model.circuit is not None
        if model.circuit.num_sweep_bits:
            raise InputError(
                "The circuit has sweep bits, which counts do not record. Write the initial state as gates."
            )
        counted = counted_bits(given, model.circuit.num_measurements, data_bits_of(model))
        self.name = counted.source
        self._converter = Converter(model, counted.packing, request, self.name)

        size = chunk_shots(model.num_detectors)
        batches = []
        for start in range(0, len(counted.packed), size):
            part = slice(start, start + size)
            weights = None if counted.weights is None else counted.weights[part]
            batches.append(MeasurementBatch(counted.packed[part], weights=weights))
        self._batches = list(self._converter.checking(batches))  # so a refusal comes before any decoding

    def batches(self) -> Iterator[ShotBatch]:
        return self._converter.convert(self._batches)

    @property
    def has_doubtful_layout(self) -> bool:
        return self._converter.check.has_warned
