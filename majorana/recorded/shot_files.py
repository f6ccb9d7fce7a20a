"""Reads the files of one experiment side by side, a batch of shots at a time."""

import itertools
import warnings
from collections.abc import Iterator

import numpy as np

from majorana.bits.slicing import chunk_shots, pack, unpack
from majorana.checks import InputError
from majorana.files.bit_tables import read_chances
from majorana.files.qiskit_counts import Packing
from majorana.files.shot_formats import ShotFile, read_shots
from majorana.models.error_model import ErrorModel
from majorana.models.errors.records import require_recorded_observables
from majorana.recorded.bit_layouts import LayoutRequest
from majorana.recorded.shot_sources import Converter, EventCheck, MeasurementBatch, ShotBatch, ShotSource

_TOO_MANY_TO_MISS = 10  # predicted flips, if the file has none


class _Input:
    """One file. `parts` and `letters` are as in `read_shots`."""

    def __init__(self, file: ShotFile, parts: dict[str, int]):
        self.file = file
        self.parts = parts
        self.letters: set[str] = set()

    def read(self, size: int) -> Iterator[np.ndarray]:
        return read_shots(*self.file, self.parts, size, self.letters)


class _SoftInput(_Input):
    """The chance that each measurement read 1."""

    def read(self, size: int) -> Iterator[np.ndarray]:
        path = self.file.path
        if self.file.format not in ("npy", "csv"):
            raise InputError(f"{path} must hold chances, which only the formats npy and csv can.")
        has_a_one = False
        has_a_doubt = False
        for chances in read_chances(*self.file, self.parts["M"], size):
            has_a_one |= bool((chances > 0.5).any())
            has_a_doubt |= bool((chances % 1).any())
            yield chances
        if has_a_one and not has_a_doubt:
            message = (
                f"{path} holds only 0 and 1, so every result is taken as certain. Plain bits go with --measurements."
            )
            warnings.warn(message, stacklevel=2)
        elif has_a_doubt and not has_a_one:
            message = f"No result in {path} is 1. It must hold the chance that each is 1, not that it is wrong."
            warnings.warn(message, stacklevel=2)


class ShotFiles(ShotSource):
    """The inputs are "shots", and may be "sweep" and "actual"."""

    def __init__(self, model: ErrorModel, shots: _Input, actual: ShotFile | None):
        self.name = str(shots.file.path)
        self._model = model
        self._inputs: dict[str, _Input] = {}
        self._add_input("shots", shots)
        if actual:
            self._add_input("actual", _Input(actual, {"L": model.num_observables}))

    def _add_input(self, role: str, given: _Input) -> None:
        self._inputs[role] = given
        path = given.file.path
        if path.exists() and not path.is_file() and not path.is_dir():
            self.pipe = self.pipe or path

    def check_contents(self, flips_predicted: int) -> None:
        """A dets file lists only what is set, so a missing part reads as if it were clear."""
        with_observables = self._inputs.get("actual", self._inputs["shots"])
        if "L" in with_observables.parts and with_observables.letters == {"D"}:
            finding = f"{with_observables.file.path} lists detection events but no observable"
            if flips_predicted >= _TOO_MANY_TO_MISS:
                raise InputError(
                    f"{finding}, though {flips_predicted:,} flips are predicted. Write it with its observables "
                    "(stim detect --append_observables), or give them with --obs."
                )
            warnings.warn(f"{finding}. The errors are right only if none was ever flipped.", stacklevel=2)

    def _read_in_step(self) -> Iterator[dict[str, np.ndarray]]:
        size = chunk_shots(self._model.num_detectors)
        streams = [each.read(size) for each in self._inputs.values()]
        rows = itertools.zip_longest(*streams, fillvalue=np.zeros((0, 0), np.uint8))
        done = 0
        for batches in rows:
            common = min(map(len, batches))
            if any(len(batch) != common for batch in batches):
                surplus = tuple(batch[common:] for batch in batches)
                self._check_surplus(done + common, itertools.chain([surplus], rows))
            if common:
                yield {role: batch[:common] for role, batch in zip(self._inputs, batches, strict=True)}
            done += common

    def _check_surplus(self, shots: int, rest: Iterator[tuple[np.ndarray, ...]]) -> None:
        """After so many shots one file has ended. The others may go on only with blank lines of the hits format."""
        files = [each.file for each in self._inputs.values()]
        totals = np.full(len(files), shots)
        only_blank_lines = np.array([file.format == "hits" for file in files])
        for batches in rest:
            totals += [len(batch) for batch in batches]
            only_blank_lines &= [not batch.any() for batch in batches]
        if not np.all((totals == shots) | only_blank_lines):
            listed = ", ".join(f"{file.path} has {total:,}" for file, total in zip(files, totals, strict=True))
            has_one_more = any(file.format == "csv" and n == shots + 1 for file, n in zip(files, totals, strict=True))
            advice = " A CSV's header of just 0, or 0 and 1, reads as a shot; remove it." if has_one_more else ""
            raise InputError(f"The shot counts differ: {listed}. Is one truncated, or from another run?{advice}")
        warnings.warn("Blank lines past the last shot of a hits file were left out.", stacklevel=2)


class EventFiles(ShotFiles):
    """With `appended`, each shot of `events` ends in its observables."""

    def __init__(self, model: ErrorModel, events: ShotFile, actual: ShotFile | None = None, appended: bool = False):
        parts = {"D": model.num_detectors, "L": model.num_observables} if appended else {"D": model.num_detectors}
        super().__init__(model, _Input(events, parts), actual)
        self._is_appended = appended
        self._check = EventCheck(model, self.name)

    def batches(self) -> Iterator[ShotBatch]:
        return self._check.checking(self._read_batches())

    @property
    def has_suspect_layout(self) -> bool:
        return self._check.has_warned

    def _read_batches(self) -> Iterator[ShotBatch]:
        detectors = self._model.num_detectors
        for read in self._read_in_step():
            events = read["shots"]
            appended = None
            if self._is_appended:
                bits = unpack(events, detectors + self._model.num_observables)
                events = pack(bits[:, :detectors])
                appended = pack(bits[:, detectors:])
            yield ShotBatch(events, read.get("actual", appended))

    def check_contents(self, flips_predicted: int) -> None:
        if self._inputs["shots"].letters == {"L"}:
            raise InputError(f"{self.name} lists observables but no detection events. Are --dets and --obs swapped?")
        super().check_contents(flips_predicted)


class MeasurementFiles(ShotFiles):
    """If the model has soft readout, `measurements` has the chance that each read 1."""

    def __init__(
        self,
        model: ErrorModel,
        measurements: ShotFile,
        sweep_bits: ShotFile | None,
        actual: ShotFile | None,
        request: LayoutRequest,
    ):
        assert model.circuit is not None
        if actual is None:
            require_recorded_observables(model.circuit)
        kind = _SoftInput if model.has_soft_readout else _Input
        super().__init__(model, kind(measurements, {"M": model.circuit.num_measurements}), actual)
        if sweep_bits:
            self._add_input("sweep", _Input(sweep_bits, {"M": model.circuit.num_sweep_bits}))
        elif model.circuit.num_sweep_bits:
            raise InputError("The circuit has sweep bits, which measurements depend on. Give them with --sweep.")
        self._converter = Converter(model, Packing(bit_order="reversed"), request, self.name)

    def batches(self) -> Iterator[ShotBatch]:
        return self._converter.convert(map(self._batch_of, self._read_in_step()))

    def _batch_of(self, read: dict[str, np.ndarray]) -> MeasurementBatch:
        bits = read["shots"]
        doubts = None
        if self._model.has_soft_readout:
            chances_of_one = read["shots"]
            bits = pack(chances_of_one > 0.5)
            doubts = np.minimum(chances_of_one, 1 - chances_of_one)
        return MeasurementBatch(bits, sweep_bits=read.get("sweep"), actual=read.get("actual"), doubts=doubts)

    @property
    def has_suspect_layout(self) -> bool:
        return self._converter.check.has_warned
