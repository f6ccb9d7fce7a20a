"""What every source of recorded shots provides, and the way from measurements to detection events."""

import warnings
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from majorana.bits.slicing import chunk_shots, pack, unpack
from majorana.checks import InputError
from majorana.files.qiskit_counts import Packing, counted_bits
from majorana.models.calibration.correlations import WeightedShots
from majorana.models.error_model import ErrorModel
from majorana.models.errors.records import require_recorded_observables
from majorana.recorded.bit_layouts import LayoutRequest
from majorana.recorded.fit.misfits import FitTest
from majorana.recorded.layout_check import LayoutCheck, SampledShots, data_bits_of

_SAMPLE_BITS = 4_000_000
_SAMPLE_SHOTS = (40, 50_000)  # the fewest and the most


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
    def has_suspect_layout(self) -> bool:
        """Whether the user has been told that the shots do not fit."""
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


class TableSample:
    """The same random shots of several bit-packed tables, which have these widths. The first is always there."""

    def __init__(self, widths: list[int]):
        self._widths = widths
        self._sample = RandomSample(int(np.clip(_SAMPLE_BITS // max(widths[0], 1), *_SAMPLE_SHOTS)))
        self._given: list[int] = []

    def add(self, tables: list[np.ndarray | None], weights: np.ndarray | None) -> None:
        given = {index: table for index, table in enumerate(tables) if table is not None}
        self._given = list(given)
        self._sample.add(np.hstack(list(given.values())), weights)

    def tables(self) -> list[np.ndarray | None]:
        """Each as bool (shots, width), or None if it was never given."""
        tables: list[np.ndarray | None] = [None] * len(self._widths)
        if self._sample.rows is not None:
            ends = np.cumsum([(self._widths[index] + 7) // 8 for index in self._given])
            for index, packed in zip(self._given, np.hsplit(self._sample.rows, ends[:-1]), strict=True):
                tables[index] = unpack(packed, self._widths[index])
        return tables


class EventCheck:
    """The first pass over detection events ends in a test of their fit.

    Attributes:
        has_warned: Whether they failed it.
    """

    def __init__(self, model: ErrorModel, source: str):
        self._model = model
        self._source = source
        self._is_checked = False
        self.has_warned = False

    def checking(self, batches: Iterable[ShotBatch]) -> Iterator[ShotBatch]:
        if self._is_checked:
            yield from batches
            return
        sample = TableSample([self._model.num_detectors, self._model.num_observables])
        for batch in batches:
            sample.add([batch.events, batch.actual], batch.weights)
            yield batch
        self._is_checked = True
        events, actual = sample.tables()
        if events is not None and (misfit := FitTest(self._model).misfit(events, actual)):
            self.has_warned = True
            warnings.warn(
                f"The shots in {self._source} do not fit the model. {misfit.finding} Unless the model is right, these "
                "results are wrong.",
                stacklevel=2,
            )


class Converter:
    """The first pass over the shots ends in the check of their layout."""

    def __init__(self, model: ErrorModel, packing: Packing, request: LayoutRequest, source: str):
        assert model.circuit is not None
        self.check = LayoutCheck(model, packing, request, source)
        self._width = model.circuit.num_measurements
        self._widths = [self._width, model.circuit.num_sweep_bits, model.num_observables]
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
        sample = TableSample(self._widths)
        for batch in batches:
            sample.add([batch.bits, batch.sweep_bits, batch.actual], batch.weights)
            yield batch
        self._is_checked = True
        bits, sweep_bits, actual = sample.tables()
        if bits is not None:
            self.check.run(SampledShots(bits, sweep_bits, actual))


class CountedShots(ShotSource):
    """Shots that are in memory, in any form that `counted_bits` takes. A key is decoded once, whatever its count."""

    def __init__(self, given: Any, model: ErrorModel, request: LayoutRequest):
        assert model.circuit is not None
        if model.circuit.num_sweep_bits:
            raise InputError(
                "The circuit has sweep bits, which counts do not record. Write the initial state as gates."
            )
        require_recorded_observables(model.circuit)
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
    def has_suspect_layout(self) -> bool:
        return self._converter.check.has_warned
