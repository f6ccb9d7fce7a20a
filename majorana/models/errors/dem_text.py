"""Parses the text of a model. Lines are taken many at a time, as arrays; loop bodies are parsed once and tiled."""

import dataclasses
import re
from collections.abc import Iterator

import numpy as np

from majorana.checks import MAX_DETECTORS, InputError

MAX_ERRORS = 10 * MAX_DETECTORS
_CHUNK = 1 << 20  # characters
_LOOP_LINE = re.compile(r"^ *(?:repeat (\d+) \{|\})$", re.MULTILINE)
# Each word becomes a negative number, so that the text outside parentheses reads as one list of integers.
_ERROR, _SHIFT, _DETECTOR, _DECLARATION, _OBSERVABLE, _SEPARATOR, _ARGUMENTS = range(-7, 0)
_WORDS = {
    "error": _ERROR,
    "shift_detectors": _SHIFT,
    "detector": _DETECTOR,
    "logical_observable": _DECLARATION,
    "L": _OBSERVABLE,
    "^": _SEPARATOR,
    "#": _ARGUMENTS,
}


@dataclasses.dataclass
class Block:
    """A stretch of a model, with an entry for each part of each error, as in `Errors`.

    Coordinates are listed as (owners, axes, values). The shifts are what the stretch leaves behind.
    """

    rates: np.ndarray
    degrees: np.ndarray
    masks: np.ndarray
    continues: np.ndarray
    detectors: np.ndarray
    owners: np.ndarray
    axes: np.ndarray
    values: np.ndarray
    shift: int
    coordinate_shift: np.ndarray
    turns: int = 0  # how often the loops inside it repeat, all told


def parse(text: str, mask_type: type) -> Block:
    """`text` is as Stim writes it. Masks of observables get the given dtype."""
    text = re.sub(r"\[[^\]]*\]", "", text) if "[" in text else text  # tags
    return _parse_loop(iter(_LOOP_LINE.split(text) if "{" in text else [text]), mask_type)


def _parse_loop(pieces: Iterator[str | None], mask_type: type) -> Block:
    """`pieces` are plain lines and, in turn, the count of a loop that opens or None for one that closes."""
    repeated = []
    turns = 0
    for lines in pieces:
        repeated += [(_parse_lines(chunk, mask_type), 1) for chunk in _chunks(lines or "")]
        if (opening := next(pieces, None)) is None:
            break
        count = int(opening)
        body = _parse_loop(pieces, mask_type)
        turns += count * (1 + body.turns)
        if turns > MAX_ERRORS or count * max(len(body.detectors), len(body.values)) > 4 * MAX_ERRORS:
            raise InputError(
                f"The model's loops repeat {turns:,} times, too often to unfold. The limit is {MAX_ERRORS:,}, "
                "or less for a long loop. Shorten them."
            )
        repeated.append((body, count))
    return _joined(repeated, turns)


def _chunks(lines: str) -> Iterator[str]:
    start = 0
    while (end := lines.find("\n", start + _CHUNK)) >= 0:
        yield lines[start:end]
        start = end
    yield lines[start:]


def _joined(repeated: list[tuple[Block, int]], turns: int) -> Block:
    """Lays each block down so many times, each copy shifted by all that came before."""
    shift = 0
    moved = np.zeros(max(len(block.coordinate_shift) for block, _ in repeated))
    pieces = []
    for block, count in repeated:
        step = np.pad(block.coordinate_shift, (0, len(moved) - len(block.coordinate_shift)))
        copies = np.arange(count if len(block.rates) or len(block.values) else 0)[:, None]
        offsets = shift + block.shift * copies
        values = block.values + moved[block.axes] + step[block.axes] * copies
        alike = [np.tile(each, len(copies)) for each in (block.rates, block.degrees, block.masks, block.continues)]
        pieces.append(
            [*alike, block.detectors + offsets, block.owners + offsets, np.tile(block.axes, len(copies)), values]
        )
        shift = shift + count * block.shift
        moved = moved + count * step
    columns = (np.concatenate(column, axis=None) for column in zip(*pieces, strict=True))
    return Block(*columns, shift, moved, turns)  # type: ignore[call-arg, arg-type]


def _parse_lines(lines: str, mask_type: type) -> Block:
    """Without loops."""
    parts = lines.replace(")", "(").split("(")
    outside = "#".join(parts[0::2]).replace("D", "")
    inside = parts[1::2]
    for word, code in _WORDS.items():
        outside = outside.replace(word, f" {code} ")
    tokens = np.fromstring(f"{_DECLARATION} {outside}".strip(), np.int64, sep=" ")
    numbers = np.fromstring(",".join(inside), np.float64, sep=",")
    sizes = np.array([arguments.count(",") + 1 for arguments in inside], np.int64)

    is_name = tokens <= _DECLARATION
    names = tokens[is_name]
    line_of = np.cumsum(is_name) - 1
    is_observable = np.roll(tokens, 1) == _OBSERVABLE
    is_target = (tokens >= 0) & ~is_observable
    targets = np.zeros(len(names), np.int64)  # for the lines that have one only
    targets[line_of[is_target]] = tokens[is_target]
    shifts = np.cumsum(np.where(names == _SHIFT, targets, 0))
    number_lines = np.repeat(line_of[tokens == _ARGUMENTS], sizes)
    axes = np.arange(len(numbers)) - np.repeat(np.cumsum(sizes) - sizes, sizes)

    is_coordinate = names[number_lines] == _DETECTOR
    is_move = names[number_lines] == _SHIFT
    values = numbers.copy()
    moved = np.zeros(axes.max(initial=-1) + 1)
    for axis in np.unique(axes[is_move]):
        so_far = np.cumsum(np.where(is_move & (axes == axis), numbers, 0))
        values = values + np.where(axes == axis, so_far, 0)
        moved[axis] = so_far[-1]

    rates = np.zeros(len(names))
    rates[number_lines] = numbers
    in_error = ((names == _ERROR) & (rates > 0))[line_of]
    begins_part = in_error & (is_name | (tokens == _SEPARATOR))
    part_of = np.cumsum(begins_part) - 1
    count = int(begins_part.sum())
    masks: np.ndarray = np.zeros(count, mask_type)
    np.bitwise_xor.at(masks, part_of[in_error & is_observable], 1 << tokens[in_error & is_observable].astype(mask_type))
    flipped = in_error & is_target
    owners, detectors = odd_pairs(part_of[flipped], tokens[flipped] + shifts[line_of[flipped]])
    return Block(
        rates=rates[line_of[begins_part]],
        degrees=np.bincount(owners, minlength=count),
        masks=masks,
        continues=tokens[begins_part] == _SEPARATOR,
        detectors=detectors,
        owners=(targets + shifts)[number_lines[is_coordinate]],
        axes=axes[is_coordinate],
        values=values[is_coordinate],
        shift=int(shifts[-1]),
        coordinate_shift=moved,
    )


def odd_pairs(errors: np.ndarray, detectors: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The pairs (error, detector) that occur an odd number of times, sorted."""
    size = detectors.max(initial=0) + 1
    pairs, counts = np.unique(errors * size + detectors, return_counts=True)
    return np.divmod(pairs[counts % 2 == 1], size)
