"""A detector error model as flat arrays. Loop bodies are parsed once and tiled, so folded models are read quickly."""

import array
import dataclasses
import re
from collections.abc import Iterator

import numpy as np
import stim

from majorana.checks import MAX_DETECTORS, InputError, require_memory

MAX_ERRORS = 10 * MAX_DETECTORS
MAX_OBSERVABLES = 62  # so that a mask fits an int64. Beyond that, masks are Python's integers, which only mwpm takes
_BYTES_PER_ERROR = 200  # the least that reading a model and laying it out take at their peak, as measured

_LINE = re.compile(r"\s*([a-z_]+|\})(?:\[[^\]]*\])?(?:\(([^)]*)\))?(.*)")


@dataclasses.dataclass(frozen=True)
class Errors:
    """Error i flips detectors[starts[i]:starts[i + 1]] and the observables in the bit mask observables[i].

    Attributes:
        continues: bool (errors,): whether it is a further part of the decomposed error (D0 ^ D1) before it.
        coordinates: float (num_detectors, axes), NaN where a detector has none.
    """

    num_detectors: int
    num_observables: int
    probabilities: np.ndarray
    starts: np.ndarray
    detectors: np.ndarray
    observables: np.ndarray
    continues: np.ndarray
    coordinates: np.ndarray

    @property
    def degrees(self) -> np.ndarray:
        """How many detectors each error flips."""
        return np.diff(self.starts)

    def detectors_of(self, error: int | np.integer) -> list[int]:
        return self.detectors[self.starts[error] : self.starts[error + 1]].tolist()

    def describe(self, error: int | np.integer) -> str:
        """What it flips, as Stim writes it."""
        observables = (k for k in range(self.num_observables) if self.observables[error] >> k & 1)
        return " ".join([*(f"D{d}" for d in self.detectors_of(error)), *(f"L{k}" for k in observables)])

    def times_fired(self, chosen: np.ndarray | None = None) -> np.ndarray:
        """For each detector, how many of the chosen errors flip it. `chosen` is bool (errors,); by default all."""
        fired = self.detectors if chosen is None else self.detectors[np.repeat(chosen, self.degrees)]
        return np.bincount(fired, minlength=self.num_detectors)

    def count_among(self, chosen: np.ndarray) -> np.ndarray:
        """For each error, how many of the chosen detectors it flips. `chosen` is bool (num_detectors,)."""
        return np.diff(starts_of(chosen[self.detectors])[self.starts])

    def targets(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(starts, targets), like `starts` and `detectors`: each error's places, and after those its observables."""
        errors = np.arange(len(self.probabilities))
        flipping, observable = np.nonzero(self.observables[:, None] >> np.arange(self.num_observables) & 1)
        owners = np.concatenate([np.repeat(errors, self.degrees), flipping])
        targets = np.concatenate([places[self.detectors], self.num_detectors + observable])
        return starts_of(np.bincount(owners, minlength=len(errors))), targets[np.argsort(owners, kind="stable")]

    def whole(self) -> "Errors":
        """The errors as they happen, with the parts of each decomposed one put together again."""
        if not self.continues.any():
            return self
        firsts = np.flatnonzero(~self.continues)
        owners = np.repeat(np.cumsum(~self.continues) - 1, self.degrees)
        pairs, counts = np.unique(owners * self.num_detectors + self.detectors, return_counts=True)
        owners, detectors = np.divmod(pairs[counts % 2 == 1], max(self.num_detectors, 1))
        return dataclasses.replace(
            self,
            probabilities=self.probabilities[firsts],
            starts=starts_of(np.bincount(owners, minlength=len(firsts))),
            detectors=detectors,
            observables=np.bitwise_xor.reduceat(self.observables, firsts),
            continues=self.continues[firsts],
        )

    def without(self, dropped: np.ndarray) -> "Errors":
        """The same errors on the detectors that are left, numbered anew. `dropped` is bool (num_detectors,)."""
        if not dropped.any():
            return self
        kept = ~dropped
        return dataclasses.replace(
            self,
            num_detectors=int(kept.sum()),
            starts=starts_of(self.count_among(kept)),
            detectors=(np.cumsum(kept) - 1)[self.detectors[kept[self.detectors]]],
            coordinates=self.coordinates[kept],
        )


def starts_of(sizes: np.ndarray) -> np.ndarray:
    """Where runs of these sizes begin when laid end to end, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(sizes)])


def check_size(dem: stim.DetectorErrorModel) -> None:
    """Refuses a model that is too large, without unfolding it."""
    if not isinstance(dem, stim.DetectorErrorModel):
        raise InputError(f"Expected a stim.Circuit or a stim.DetectorErrorModel, not {type(dem).__name__}.")
    for what, count, limit in [
        ("detectors", dem.num_detectors, MAX_DETECTORS),
        ("errors", dem.num_errors, MAX_ERRORS),
        ("observables", dem.num_observables, MAX_DETECTORS),
    ]:
        if count > limit:
            raise InputError(f"The model has {count:,} {what}, and the limit is {limit:,}. Use a smaller one.")
    require_memory(memory_to_read(dem), f"A model of {dem.num_detectors:,} detectors and {dem.num_errors:,} errors")


def memory_to_read(dem: stim.DetectorErrorModel) -> int:
    return _BYTES_PER_ERROR * dem.num_errors


def read_errors(dem: stim.DetectorErrorModel) -> Errors:
    """Each part of a decomposed error (D0 ^ D1) counts as an error of its own."""
    masks: dict[int, int] = {}
    block = _parse(iter(str(dem).splitlines()), masks)
    coordinates = np.full((dem.num_detectors, block.axes.max(initial=-1) + 1), np.nan)
    coordinates[block.owners, block.axes] = block.values
    return Errors(
        num_detectors=dem.num_detectors,
        num_observables=dem.num_observables,
        probabilities=block.rates,
        starts=starts_of(block.degrees),
        detectors=block.detectors,
        observables=np.array(list(masks), np.int64 if dem.num_observables <= MAX_OBSERVABLES else object)[block.masks],
        continues=block.continues.view(np.bool_),
        coordinates=coordinates,
    )


@dataclasses.dataclass
class _Block:
    """A stretch of a model. Coordinates are listed as (owners, axes, values); the shifts are what it leaves behind."""

    rates: np.ndarray
    degrees: np.ndarray
    masks: np.ndarray  # indices into the table of distinct masks
    continues: np.ndarray
    detectors: np.ndarray
    owners: np.ndarray
    axes: np.ndarray
    values: np.ndarray
    shift: int
    coordinate_shift: dict[int, float]
    turns: int  # how often the loops inside it repeat, all told


def _parse(lines: Iterator[str], mask_table: dict[int, int]) -> _Block:
    columns: list[array.array] = [array.array(kind) for kind in "dqqbqqqd"]
    rates, degrees, masks, continues, detectors, owners, axes, values = columns
    shift = turns = 0
    moved: dict[int, float] = {}
    for line in lines:
        name, arguments, targets = match.groups() if (match := _LINE.match(line)) else ("", "", "")
        if name == "error" and (rate := float(arguments)):
            for index, part in enumerate(targets.split("^")):
                flipped: set[int] = set()
                mask = 0
                for target in part.split():
                    if target[0] == "D":
                        flipped ^= {int(target[1:]) + shift}
                    else:
                        mask ^= 1 << int(target[1:])
                rates.append(rate)
                degrees.append(len(flipped))
                masks.append(mask_table.setdefault(mask, len(mask_table)))
                continues.append(index > 0)
                detectors.extend(sorted(flipped))
        elif name == "detector" and arguments:
            for axis, value in enumerate(arguments.split(",")):
                owners.append(int(targets.strip()[1:]) + shift)
                axes.append(axis)
                values.append(float(value) + moved.get(axis, 0))
        elif name == "shift_detectors":
            shift += int(targets)
            for axis, value in enumerate(arguments.split(",") if arguments else []):
                moved[axis] = moved.get(axis, 0) + float(value)
        elif name == "repeat":
            count, body = int(targets.split()[0]), _parse(lines, mask_table)
            turns += count * (1 + body.turns)
            if turns > MAX_ERRORS or count * max(len(body.detectors), len(body.values)) > 4 * MAX_ERRORS:
                raise InputError(
                    f"The model's loops repeat {turns:,} times, too often to unfold. The limit is {MAX_ERRORS:,}, "
                    "or less for a long loop. Shorten them."
                )
            for column, tiled in zip(columns, _tile(body, count, shift, moved), strict=True):
                column.frombytes(tiled.tobytes())
            shift += count * body.shift
            for axis, step in body.coordinate_shift.items():
                moved[axis] = moved.get(axis, 0) + count * step
        elif name == "}":
            break
    return _Block(*(np.asarray(column) for column in columns), shift, moved, turns)  # type: ignore[call-arg, arg-type]


def _tile(body: _Block, count: int, shift: int, moved: dict[int, float]) -> list[np.ndarray]:
    turns = np.arange(count if len(body.rates) or len(body.values) else 0)[:, None]
    offsets = shift + body.shift * turns
    start = np.array([moved.get(axis, 0) for axis in body.axes.tolist()], float)
    step = np.array([body.coordinate_shift.get(axis, 0) for axis in body.axes.tolist()], float)
    repeated = [np.tile(column, len(turns)) for column in (body.rates, body.degrees, body.masks, body.continues)]
    coordinates = [body.owners + offsets, np.tile(body.axes, len(turns)), body.values + start + step * turns]
    return [*repeated, body.detectors + offsets, *coordinates]
