"""Streams files of shots in batches, in and out. Stim's own reader loads whole files, and rejects re-encoded text."""

import contextlib
import itertools
import os
import re
import shutil
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
import stim

from majorana.bits.slicing import pack, unpack
from majorana.checks import InputError, one_of, writable
from majorana.files.bit_tables import read_csv, read_npy
from majorana.files.text import open_text

STIM_FORMATS = ("01", "b8", "r8", "ptb64", "hits", "dets")
FORMATS = (*STIM_FORMATS, "npy", "csv")
_HITS = re.compile(r"[0-9]{1,18}(\s*,\s*[0-9]{1,18})*|")
_DETS = re.compile(r"shot(\s+[MDL][0-9]{1,18})*")


class ShotFile(NamedTuple):
    path: Path
    format: str


def shot_file(path: Path, format: str | None) -> ShotFile:
    """Without a format, the extension gives it."""
    if format is None and path.suffix[1:].lower() not in FORMATS:
        advice = " Qiskit's results go with --counts." if path.suffix.lower() == ".json" else ""
        raise InputError(f"Cannot tell the format of {path} from its extension. Name it: {', '.join(FORMATS)}.{advice}")
    return ShotFile(path, one_of("format", format or path.suffix[1:].lower(), FORMATS))


def read_shots(path: Path, format: str, counts: dict[str, int], size: int, letters: set[str]) -> Iterator[np.ndarray]:
    """Yields uint8 (size, bytes), bit-packed; only the last batch is shorter. `size` is a multiple of 64.

    `counts` gives a shot's parts in order, by their letters in the dets format, as in {"D": 24, "L": 1}. The letters
    that a dets file uses are added to `letters`, since only they show what it holds.
    """
    width = sum(counts.values())
    if not width:
        raise InputError(f"The circuit or model has nothing that {path} could hold. Leave that file out.")
    if format in ("b8", "ptb64"):
        return _read_fixed(path, format, width, size)
    if format == "npy":
        return map(pack, read_npy(path, width, size))
    if format == "csv":
        shots = read_csv(path, width)
    elif format == "r8":
        shots = _read_r8(path, width)
    else:
        shots = _read_text(path, format, counts, letters)
    return (pack(np.array(batch)) for batch in iter(lambda: list(itertools.islice(shots, size)), []))


def _read_fixed(path: Path, format: str, width: int, size: int) -> Iterator[np.ndarray]:
    record, shots = ((width + 7) // 8, 1) if format == "b8" else (8 * width, 64)

    def check_length(length: int) -> None:
        if length % record:
            raise InputError(
                f"{path} is truncated or has the wrong width: {length % record} bytes are left over from records of "
                f"{record} bytes ({width} bits per shot)."
            )

    check_length(path.stat().st_size)
    with open(path, "rb") as file:
        while data := file.read(record * size // shots):
            check_length(len(data))  # a pipe has no size beforehand
            rows = np.frombuffer(bytearray(data), np.uint8).reshape(-1, record)
            if format == "ptb64":
                rows = pack(unpack(rows, 64 * width).reshape(-1, width, 64).transpose(0, 2, 1).reshape(-1, width))
            elif width % 8 and (rows[:, -1] >> width % 8).any():
                raise InputError(
                    f"{path} has the wrong width: bits are set past the {width} of a shot. Or its bytes were packed "
                    'from the highest bit down: b8 needs bitorder="little".'
                )
            yield rows


def _read_r8(path: Path, width: int) -> Iterator[np.ndarray]:
    shot = np.zeros(width, np.bool_)
    position = 0
    with open(path, "rb") as file:
        for gap in itertools.chain.from_iterable(iter(lambda: file.read(1 << 16), b"")):
            position += gap
            if position > width:
                raise InputError(f"{path} has the wrong width: a run of zeros passes the {width} bits of a shot.")
            if gap < 255 and position == width:
                yield shot
                shot = np.zeros(width, np.bool_)
                position = 0
            elif gap < 255:
                shot[position] = True
                position += 1
    if position:
        raise InputError(f"{path} is truncated or has the wrong width: it ends inside a shot.")


def _read_text(path: Path, format: str, counts: dict[str, int], letters: set[str]) -> Iterator[np.ndarray]:
    with open_text(path) as file:
        for number, line in enumerate(file, 1):
            text = line.strip().lstrip("\ufeff")
            letters.update(letter for letter in "DL" if format == "dets" and letter in text)
            try:
                if text or format == "hits":  # there, an empty line is a shot in which nothing fired
                    yield _parse_line(text, format, counts)
            except ValueError as error:
                raise InputError(f"{path}, line {number}: {error}.") from None


def _parse_line(text: str, format: str, counts: dict[str, int]) -> np.ndarray:
    width = sum(counts.values())
    if format == "01":
        if text.strip("01"):
            raise ValueError("it holds characters other than 0 and 1; with commas or spaces, the format is csv")
        if len(text) != width:
            raise ValueError(f"it has {len(text)} bits, not {width}, so the file is truncated or has the wrong width")
        return np.frombuffer(text.encode(), np.uint8) == ord("1")
    if not (_HITS if format == "hits" else _DETS).fullmatch(text):
        raise ValueError(f"it is truncated, or not in the {format} format")
    starts = dict(zip(counts, itertools.accumulate(counts.values(), initial=0), strict=False))
    shot = np.zeros(width, np.bool_)
    for letter, digits in re.findall("([MDL]?)([0-9]+)", text):
        if letter == "M" and len(counts) == 1:  # Stim labels bare bits M
            letter = ""
        if letter and letter not in counts:
            if {letter, *counts} == {"D", "L"}:  # a file with both serves as events and as observables
                continue
            raise ValueError(f"{letter}{digits} does not belong in this file")
        if int(digits) >= counts.get(letter, width):
            raise ValueError(f"{letter}{digits} is past the {counts.get(letter, width)} bits of a shot: wrong width")
        index = starts.get(letter, 0) + int(digits)
        if shot[index]:
            advice = "; for a table of 0 and 1, the format is csv" if format == "hits" else ""
            raise ValueError(f"it lists {letter}{digits} twice, so it is not in the {format} format{advice}")
        shot[index] = True
    return shot


@contextlib.contextmanager
def predictions_file(file: ShotFile, observables: int) -> Iterator[Callable[[np.ndarray], None]]:
    """Yields a function that appends packed predictions. The file appears only once all went well."""
    if writable(file.path).exists() and not file.path.is_file():
        raise InputError(f"{file.path} is not a regular file. Write the predictions to one.")
    with tempfile.TemporaryDirectory(dir=file.path.parent) as folder:
        batch = Path(folder, "batch")
        draft = Path(folder, "all")

        def append(predictions: np.ndarray) -> None:
            if file.format == "ptb64" and len(predictions) % 64:
                raise InputError("ptb64 holds only multiples of 64 shots. Write the predictions in another format.")
            if file.format == "csv":
                np.savetxt(batch, unpack(predictions, observables), fmt="%d", delimiter=",")
            elif file.format == "npy":
                unpack(predictions, observables).tofile(batch)
            else:
                stim.write_shot_data_file(
                    data=predictions, path=str(batch), format=file.format, num_observables=observables
                )
            with open(draft, "ab") as out:
                out.write(batch.read_bytes())

        yield append
        if file.format == "npy":  # its header states the number of shots, which is known only now
            draft = _with_npy_header(draft, observables)
        os.replace(draft, file.path)


def _with_npy_header(bits: Path, width: int) -> Path:
    """A copy of a file with one byte for each bit. It is not mapped, since Windows deletes no file that is."""
    table = bits.with_suffix(".npy")
    header = {"descr": "|b1", "fortran_order": False, "shape": (bits.stat().st_size // width, width)}
    with open(bits, "rb") as source, open(table, "wb") as out:
        np.lib.format.write_array_header_1_0(out, header)
        shutil.copyfileobj(source, out)
    return table
