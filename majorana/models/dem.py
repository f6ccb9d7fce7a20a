"""A detector error model as flat arrays. Loop bodies are parsed once and tiled, so folded models are read quickly."""

import array
import dataclasses
import re
from collections.abc import Iterator

import numpy as np
import stim

from majorana.checks import MAX_DETECTORS, InputError

MAX_ERRORS = 10 * MAX_DETECTORS
MAX_OBSERVABLES = 62

_LINE = re.compile(r"\s*([a-z_]+|\})(?:\[[^\]]*\])?(?:\(([^)]*)\))?(.*)")


@dataclasses.dataclass(frozen=True)
class Errors:
    """Error i flips detectors[starts[i]:starts[i + 1]] and the observables in the bit mask observables[i].

    Attributes:
        coordinates: float (num_detectors, axes), NaN where a detector has none.
    """

    num_detectors: int
    num_observables: int
    probabilities: np.ndarray
    starts: np.ndarray
    detectors: np.ndarray
    observables: np.ndarray
    coordinates: np.ndarray


def read_errors(dem: stim.DetectorErrorModel, *, split: bool) -> Errors:
    """With `split`, each part of a decomposed error (D0 ^ D1) counts as an error of its own."""
    if not isinstance(dem, stim.DetectorErrorModel):
        raise InputError(f"Expected a stim.DetectorErrorModel, not {type(dem).__name__}.")
    for what, count, limit in [
        ("detectors", dem.num_detectors, MAX_DETECTORS),
        ("errors", dem.num_errors, MAX_ERRORS),
        ("observables", dem.num_observables, MAX_OBSERVABLES),
    ]:
        if count > limit:
            raise InputError(f"The model has {count:,} {what}, and the limit is {limit:,}. Use a smaller one.")
    block = _parse(iter(str(dem).splitlines()), split)
    coordinates = np.full((dem.num_detectors, block.axes.max(initial=-1) + 1), np.nan)
    coordinates[block.owners, block.axes] = block.values
    starts = np.concatenate([[0], np.cumsum(block.degrees)])
    return Errors(
        dem.num_detectors, dem.num_observables, block.rates, starts, block.detectors, block.masks, coordinates
    )


@dataclasses.dataclass
class _Block:
    """A stretch of a model. Coordinates are listed as (owners, axes, values); the shifts are what it leaves behind."""

    rates: np.ndarray
    degrees: np.ndarray
    masks: np.ndarray
    detectors: np.ndarray
    owners: np.ndarray
    axes: np.ndarray
    values: np.ndarray
    shift: int
    coordinate_shift: dict[int, float]


def _parse(lines: Iterator[str], split: bool) -> _Block:
    columns: list[array.array] = [array.array(kind) for kind in "dqqqqqd"]
    rates, degrees, masks, detectors, owners, axes, values = columns
    shift = 0
    moved: dict[int, float] = {}
    for line in lines:
        name, arguments, targets = match.groups() if (match := _LINE.match(line)) else ("", "", "")
        if name == "error" and (rate := float(arguments)):
            for part in targets.split("^") if split else [targets.replace("^", "")]:
                flipped: set[int] = set()
                mask = 0
                for target in part.split():
                    if target[0] == "D":
                        flipped ^= {int(target[1:]) + shift}
                    else:
                        mask ^= 1 << int(target[1:])
                rates.append(rate)
                degrees.append(len(flipped))
                masks.append(mask)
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
            count, body = int(targets.split()[0]), _parse(lines, split)
            for column, tiled in zip(columns, _tile(body, count, shift, moved), strict=True):
                column.frombytes(tiled.tobytes())
            shift += count * body.shift
            for axis, step in body.coordinate_shift.items():
                moved[axis] = moved.get(axis, 0) + count * step
        elif name == "}":
            break
    return _Block(*(np.asarray(column) for column in columns), shift, moved)  # type: ignore[call-arg, arg-type]


def _tile(body: _Block, count: int, shift: int, moved: dict[int, float]) -> list[np.ndarray]:
    if count * max(len(body.detectors), len(body.values)) > 4 * MAX_ERRORS:
        raise InputError(f"A loop of the model repeats {count:,} times, which is too large to unfold.")
    turns = np.arange(count if len(body.rates) or len(body.values) else 0)[:, None]
    offsets = shift + body.shift * turns
    start = np.array([moved.get(axis, 0) for axis in body.axes.tolist()], float)
    step = np.array([body.coordinate_shift.get(axis, 0) for axis in body.axes.tolist()], float)
    rates, degrees, masks, axes = (np.tile(c, len(turns)) for c in (body.rates, body.degrees, body.masks, body.axes))
    return [
        rates,
        degrees,
        masks,
        body.detectors + offsets,
        body.owners + offsets,
        axes,
        body.values + start + step * turns,
    ]


def circuit_model(circuit: stim.Circuit) -> stim.DetectorErrorModel:
    """The model that sinter derives from a circuit, found the same way so that task ids agree."""
    if circuit.num_detectors > MAX_DETECTORS:
        raise InputError(f"The circuit has {circuit.num_detectors:,} detectors, and the limit is {MAX_DETECTORS:,}.")
    for options in ({"decompose_errors": True}, {}, {"flatten_loops": True}):
        try:
            return circuit.detector_error_model(approximate_disjoint_errors=True, **options)
        except ValueError as error:
            cause = str(error).splitlines()[0]
    raise InputError(f"Stim cannot derive an error model from the circuit: {cause}")
