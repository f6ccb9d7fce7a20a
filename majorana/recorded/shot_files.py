"""Reads the files of one experiment side by side, a batch of shots at a time."""

import collections
import dataclasses
import itertools
import warnings
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import stim

from majorana.bits.slicing import chunk_shots, pack, unpack
from majorana.checks import InputError
from majorana.files.shots import ShotFile, read_shots
from majorana.recorded.converting import Converter, Rival

_TOO_MANY_TO_MISS = 10  # predicted flips, if the file has none


class ShotBatch(NamedTuple):
    """Packed events, packed observables if they are known, and how often each shot occurred if not once."""

    events: np.ndarray
    actual: np.ndarray | None
    weights: np.ndarray | None = None


@dataclasses.dataclass(frozen=True)
class ShotFiles:
    """The files of one experiment. `shots` holds detection events, or measurements if there is a `circuit`."""

    detectors: int
    observables: int
    shots: ShotFile
    circuit: stim.Circuit | None = None
    sweep_bits: ShotFile | None = None
    actual: ShotFile | None = None
    appended: bool = False
    rival: Rival | None = None
    _letters: dict[str, set[str]] = dataclasses.field(default_factory=lambda: collections.defaultdict(set), init=False)

    @property
    def name(self) -> str:
        return str(self.shots.path)

    def check_can_be_read_twice(self) -> None:
        for path, _ in filter(None, (self.shots, self.sweep_bits, self.actual)):
            if path.exists() and not path.is_file() and not path.is_dir():
                raise InputError(
                    f"--calibrate reads the shots twice, and {path} is a pipe, which can be read only once. Save it to "
                    "a file first."
                )

    def check_contents(self, flips_predicted: int) -> None:
        """Once all is read. A dets file lists only what is set, so a missing part reads as if it were clear."""
        if not self.circuit and self._letters["shots"] == {"L"}:
            raise InputError(
                f"{self.shots.path} lists observables but no detection events. Are --dets and --obs swapped?"
            )
        role, (path, _) = ("actual", self.actual) if self.actual else ("shots", self.shots)
        if (self.actual or self.appended) and self._letters[role] == {"D"}:
            finding = f"{path} lists detection events but no observable"
            if flips_predicted >= _TOO_MANY_TO_MISS:
                raise InputError(
                    f"{finding}, though {flips_predicted:,} flips are predicted. Write it with its observables "
                    "(stim detect --append_observables), or give them with --obs."
                )
            warnings.warn(f"{finding}. The errors are right only if none was ever flipped.", stacklevel=2)

    def batches(self) -> Iterator[ShotBatch]:
        parts = {"D": self.detectors} | ({"L": self.observables} if self.appended else {})
        files = {"shots": (self.shots, {"M": self.circuit.num_measurements} if self.circuit else parts)}
        if self.circuit:
            converter = Converter(self.circuit, self.rival)
            if self.sweep_bits:
                files["sweep"] = self.sweep_bits, {"M": self.circuit.num_sweep_bits}
            elif self.circuit.num_sweep_bits:
                raise InputError("The circuit has sweep bits, which measurements depend on. Give them with --sweep.")
        if self.actual:
            files["actual"] = self.actual, {"L": self.observables}
        for read in _in_step(files, chunk_shots(self.detectors), self._letters):
            events, actual = read["shots"], None
            if self.circuit:
                events, actual = converter.convert(events, read.get("sweep"))
            elif self.appended:
                bits = unpack(events, self.detectors + self.observables)
                events, actual = pack(bits[:, : self.detectors]), pack(bits[:, self.detectors :])
            yield ShotBatch(events, read.get("actual", actual))
        if self.circuit:
            converter.warn_of_rival()


def _in_step(
    files: dict[str, tuple[ShotFile, dict[str, int]]], size: int, letters: dict[str, set[str]]
) -> Iterator[dict[str, np.ndarray]]:
    streams = [read_shots(*file, counts, size, letters[role]) for role, (file, counts) in files.items()]
    rows = itertools.zip_longest(*streams, fillvalue=np.zeros((0, 0), np.uint8))
    done = 0
    for batches in rows:
        common = min(map(len, batches))
        if any(len(batch) != common for batch in batches):
            totals = np.array([done + len(batch) for batch in batches])
            only_blank_lines = np.array([file.format == "hits" for file, _ in files.values()])
            only_blank_lines &= [not batch[common:].any() for batch in batches]
            for later in rows:
                totals += [len(batch) for batch in later]
                only_blank_lines &= [not batch.any() for batch in later]
            if not np.all((totals == done + common) | only_blank_lines):
                listed = ", ".join(f"{f[0]} has {n:,}" for (f, _), n in zip(files.values(), totals, strict=True))
                raise InputError(f"The shot counts differ: {listed}. Is one truncated, or from another run?")
            warnings.warn("Blank lines past the last shot of a hits file were left out.", stacklevel=2)
        if common:
            yield {name: batch[:common] for name, batch in zip(files, batches, strict=True)}
        done += common
