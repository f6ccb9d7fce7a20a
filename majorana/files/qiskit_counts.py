"""Qiskit's counts, or its list of one key per shot: from Python objects, from JSON, or as Python prints them.

The last bit of a key is the first measurement. Spaces part the registers, and hexadecimal keys have none.

    "00101 0110"    measurements 0 to 3 are 0, 1, 1, 0, and measurements 4 to 8 are 1, 0, 1, 0, 0
"""

import numbers
import os
import re
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from majorana.checks import InputError
from majorana.files.text import open_text

MAX_SHOTS = 10**15  # so that sums stay exact in floating point
_WRAPPED = re.compile(r"(?:Counts|Counter)\((.*)\)", re.DOTALL)
_KEY = r"""\s*(?:"([^"]*)"|'([^']*)')\s*"""
_LISTED_KEY, _KEY_AND_COUNT = re.compile(_KEY), re.compile(_KEY + r":\s*(?:np\.\w+\((\S+)\)|(\S+))\s*")
_HOW = "Save one circuit's counts, as with json.dump(result.get_counts(), file)."


class Counts(NamedTuple):
    """`weights` is int (keys,), or None if each key is one shot. `source` names them in messages."""

    keys: list[str]
    weights: np.ndarray | None
    source: str


def read_counts(path: str | os.PathLike[str]) -> Counts:
    with open_text(path) as file:
        text, source = file.read().strip(), os.path.basename(path)
    if wrapped := _WRAPPED.fullmatch(text):
        text = wrapped[1].strip()
    brackets = text[:1] + text[-1:]
    if text[:1] not in ("{", "["):
        return _checked([line.strip().strip("\"'") for line in text.splitlines() if line.strip()], None, source)
    if brackets not in ("{}", "[]"):
        raise InputError(f"{source} is truncated, or has more after its closing bracket. {_HOW}")
    entries, keys, counts = text[1:-1].rstrip().removesuffix(",").split(","), [], []
    for entry in entries if text[1:-1].strip() else ():
        if not (match := (_KEY_AND_COUNT if brackets == "{}" else _LISTED_KEY).fullmatch(entry)):
            expected = "a key of bits in quotes" + " and its count" * (brackets == "{}")
            raise InputError(f"{source}: {' '.join(entry.split())[:60]!r} is not {expected}. {_HOW}")
        keys.append(match[1] or match[2] or "")
        if brackets == "{}":
            count = match[3] or match[4]
            counts.append(int(whole[1]) if (whole := re.fullmatch(r"([0-9]{1,18})(\.0)?", count)) else count)
    return _checked(keys, counts if brackets == "{}" else None, source)


def as_counts(given: Any) -> Counts:
    """From a dictionary, a list of keys, or the name of a file."""
    if isinstance(given, str | os.PathLike):
        return read_counts(given)
    if not isinstance(given, Iterable):
        raise InputError(f"counts must be a dictionary, a list of keys or a file, not {type(given).__name__}.")
    return _checked(list(given), list(given.values()) if isinstance(given, Mapping) else None, "counts")


def _checked(keys: list[Any], counts: list[Any] | None, source: str) -> Counts:
    for key in keys:
        if not isinstance(key, str) or not re.fullmatch(r" *([01][01 ]*|0[xX][0-9a-fA-F]+ *)", key):
            raise InputError(f"{source}: the key {str(key)[:60]!r} is not text of bits, or hexadecimal with 0x. {_HOW}")
    for key, count in zip(keys, counts or (), strict=False):
        is_number = isinstance(count, numbers.Real) and not isinstance(count, bool)
        if not is_number or not 0 <= float(count) <= MAX_SHOTS or count % 1:
            raise InputError(
                f"{source}: the count of {key[:60]!r} is {str(count)[:40]}, not a whole number of shots in plain "
                "digits. Probabilities and mitigated counts cannot be decoded."
            )
    shots = len(keys) if counts is None else sum(map(int, counts))
    if not 0 < shots <= MAX_SHOTS:
        raise InputError(f"{source} holds {shots:,} shots, and must hold from 1 to {MAX_SHOTS:,}.")
    return Counts(keys, None if counts is None else np.array(counts, np.int64), source)


def measurements_of(counts: Counts, width: int) -> np.ndarray:
    """uint8 (keys, ceil(width / 8)): the measurements of each key, bit-packed."""
    is_hex = [key.lstrip()[1:2] in ("x", "X") for key in counts.keys]
    layouts = {tuple(map(len, key.split())): key for key, hex in zip(counts.keys, is_hex, strict=True) if not hex}
    for layout, key in layouts.items():
        if sum(layout) != width:
            registers = f" (registers of {', '.join(map(str, layout))})" if len(layout) > 1 else ""
            raise InputError(
                f"{counts.source}: the key {key[:60]!r} has {sum(layout)} bits{registers}, but the circuit has {width} "
                "measurements. Check L and the rounds, and that the counts are of this circuit."
            )
    if len(parted := [key for layout, key in layouts.items() if len(layout) > 1]) > 1:
        raise InputError(f"{counts.source}: {parted[0][:60]!r} and {parted[1][:60]!r} have different registers. {_HOW}")
    values = [int(key.replace(" ", ""), 16 if hex else 2) for key, hex in zip(counts.keys, is_hex, strict=True)]
    if (widest := max(values).bit_length()) > width:
        raise InputError(
            f"{counts.source}: a key has {widest} bits, but the circuit has {width} measurements. Check L and the "
            "rounds, and that the counts are of this circuit."
        )
    size = (width + 7) // 8
    return np.frombuffer(bytearray().join(value.to_bytes(size, "little") for value in values), np.uint8).reshape(
        -1, size
    )
