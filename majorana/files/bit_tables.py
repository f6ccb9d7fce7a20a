"""Tables of 0 and 1, or of chances, with a row for each shot: in memory, as NumPy's .npy, or as CSV."""

import itertools
import re
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from majorana.checks import InputError
from majorana.files.text import open_text

_CELL_BORDER = re.compile(r"\s*[,;|]\s*|\s+")
_NUMBER = re.compile(r"[0-9]{1,9}")
_ROUND_LABEL = re.compile(r"(round|cycle|step|time|(?<![a-z])[rt])[\W_]*$")
_WORDS = {"0": False, "1": True, "false": False, "true": True}
_DECIMAL = re.compile(r"([01])(\.0*)?(e\+0+)?")  # as np.savetxt and spreadsheets write whole numbers


def as_table(value: Any, source: str) -> np.ndarray:
    """(shots, bits), of any number type. A flat list holds one bit for each shot."""
    try:
        table = np.asarray(value)
    except ValueError:
        raise InputError(f"The rows of {source} differ in length. Each shot needs all of its bits.") from None
    if table.dtype.kind not in "biuf" or table.ndim not in (1, 2):
        raise InputError(
            f"{source} must hold real numbers in the shape (shots, bits), not {table.dtype} {table.shape}."
        )
    return table if table.ndim == 2 else table[:, None]


def check_width(table: np.ndarray, width: int, source: str) -> None:
    rows, columns = table.shape
    if columns == width:
        return
    advice = "Check L and the rounds, and that it is the right file."
    if rows == width:
        advice = "If its columns are the shots, transpose it."
    elif table.dtype == np.uint8 and columns == (width + 7) // 8:
        advice = "If its bits are packed into bytes, unpack them."
    raise InputError(f"{source} has the wrong width: {rows:,} shots of {columns:,} bits, not of {width}. {advice}")


def bits_in(table: np.ndarray, source: str) -> np.ndarray:
    is_bit = (table == 0) | (table == 1)
    if not is_bit.all():
        value = table[~is_bit][0]
        advice = " Chances go with --soft." if 0 < value < 1 else ""
        raise InputError(f"{source} holds the value {value}. It may hold only 0 and 1.{advice}")
    return table == 1


def chances_in(table: np.ndarray, source: str, first_shot: int = 0) -> np.ndarray:
    if table.size and not (table.min() >= 0 and table.max() <= 1):
        shot, column = np.argwhere(~((table >= 0) & (table <= 1)))[0]
        value = table[shot, column]
        advice = "Give 0.5 where nothing is known." if np.isnan(value) else "It must hold chances, from 0 to 1."
        raise InputError(
            f"{source} holds {value:g} in shot {first_shot + shot}, column {column} (both from 0). {advice}"
        )
    return table


def read_chances(path: Path, format: str, width: int, size: int) -> Iterator[np.ndarray]:
    """Yields float (size, width), from an npy or a csv file."""
    if format == "npy":
        tables = _npy_tables(path, width, size)
    else:
        rows = _csv_rows(path, width, _number_of, "a number")
        tables = map(np.array, iter(lambda: list(itertools.islice(rows, size)), []))
    for number, table in enumerate(tables):
        yield chances_in(table, str(path), number * size).astype(float)


def read_npy(path: Path, width: int, size: int) -> Iterator[np.ndarray]:
    """Yields bool (size, width)."""
    return (bits_in(table, str(path)) for table in _npy_tables(path, width, size))


def read_csv(path: Path, width: int) -> Iterator[np.ndarray]:
    """Yields bool (width,) for each shot."""
    return _csv_rows(path, width, _bit_of, "0 or 1")


def _npy_tables(path: Path, width: int, size: int) -> Iterator[np.ndarray]:
    """The file is mapped, not loaded, and nothing in it is unpickled."""
    try:
        mapped = np.lib.format.open_memmap(path, mode="r")
    except (ValueError, EOFError) as error:
        raise InputError(f"{path} is no whole .npy file of numbers ({error}). Write it with numpy.save.") from None
    table = as_table(mapped, str(path))
    check_width(table, width, str(path))
    for start in range(0, len(table), size):
        yield table[start : start + size]


def _csv_rows(path: Path, width: int, value_of: Callable[[str], float | None], expected: str) -> Iterator[np.ndarray]:
    """Titles and a header may come first, and pandas's index is left out."""
    has_index = False
    has_begun = False
    with open_text(path) as file:
        for number, line in enumerate(file, 1):
            cells = _cells_of(line)
            if not any(cells):
                continue
            if not has_begun and _is_heading(cells, value_of):
                _check_order_of(cells, path)
                has_index = len(cells) == width + 1 and not cells[0]
                continue
            has_begun = True
            cells = cells[1:] if has_index else cells
            bits = [value_of(cell) for cell in cells]
            if None in bits:
                raise InputError(f"{path}, line {number}: {cells[bits.index(None)][:30]!r} is not {expected}.")
            if len(bits) != width:
                advice = " If its first column numbers the shots, leave that out." if len(bits) == width + 1 else ""
                raise InputError(
                    f"{path}, line {number}: it has {len(bits)} bits, not {width}, so the file is truncated or has the "
                    f"wrong width.{advice}"
                )
            yield np.array(bits)


def _cells_of(line: str) -> list[str]:
    text = line.replace("\ufeff", "").replace('"', "").strip(" \r\n").lower()
    if ";" in text or "\t" in text:  # then a comma is a decimal point
        text = text.replace(",", ".")
    cells = _CELL_BORDER.split(text)
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _is_heading(cells: list[str], value_of: Callable[[str], float | None]) -> bool:
    """Words, or the numbers of the columns. A first shot with one bad cell must not pass for it."""
    named = [cell for cell in cells if cell]
    counts_up = any(named == [str(first + k) for k in range(len(named))] for first in (0, 1))
    if counts_up and (len(named) > 2 or not cells[0]):
        return True
    is_word = [value_of(cell) is None and not cell.isdigit() for cell in named]
    return is_word[0] and 2 * sum(is_word) >= len(named)


def _check_order_of(names: list[str], path: Path) -> None:
    """Columns are read as they stand, so names that show another order must not pass in silence."""
    families: dict[str, list[tuple[int, ...]]] = {}  # under "anc#_round#", the numbers of each such name
    for name in filter(None, names):
        numbers = tuple(int(number) for number in re.findall(_NUMBER, name))
        families.setdefault(re.sub(_NUMBER, "#", name), []).append(numbers)
    for pattern, numbers_of_names in families.items():
        by_position = list(zip(*numbers_of_names, strict=True))
        for numbers in by_position:
            in_given_order = list(dict.fromkeys(numbers))
            is_ascending = in_given_order == sorted(in_given_order)
            is_sorted_as_text = in_given_order == sorted(in_given_order, key=str) or _sort_as_text(names)
            numbers_all_columns = len(families) == 1 and len(by_position) == 1 and len(in_given_order) == len(numbers)
            if not is_ascending and (is_sorted_as_text or numbers_all_columns):
                shown = ", ".join(map(str, in_given_order[:12]))
                raise InputError(
                    f"The columns {pattern} of {path} are not in the order of their numbers ({shown}, ...), as after "
                    "sorting names as text. Sort them by number, in the order of measuring."
                )
        if _counts_rounds_fastest(pattern, numbers_of_names):
            warnings.warn(
                f"By their names, the columns {pattern} of {path} go ancilla by ancilla. They are read as they stand, "
                "and the usual experiment measures round by round. Unless yours does not, these results are wrong.",
                stacklevel=2,
            )


def _sort_as_text(names: list[str]) -> bool:
    """A letter or an underscore after the number even puts 10 before 1."""
    numbered = [name for name in names if re.search(_NUMBER, name)]
    return numbered == sorted(numbered)


def _counts_rounds_fastest(pattern: str, numbers_of_names: list[tuple[int, ...]]) -> bool:
    """Whether the first two names differ in their round alone, though the family has several ancillas."""
    labels = pattern.split("#")[:-1]
    is_round = [bool(_ROUND_LABEL.search(label)) for label in labels]
    if len(labels) != 2 or sum(is_round) != 1 or len(numbers_of_names) < 2:
        return False
    ancillas = [numbers[is_round.index(False)] for numbers in numbers_of_names]
    return ancillas[0] == ancillas[1] and len(set(ancillas)) > 1


def _number_of(cell: str) -> float | None:
    try:
        return float(cell)
    except ValueError:
        return None


def _bit_of(cell: str) -> bool | None:
    if cell in _WORDS:
        return _WORDS[cell]
    decimal = _DECIMAL.fullmatch(cell)
    return decimal[1] == "1" if decimal else None
