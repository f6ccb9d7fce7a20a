"""What a lab holds of one experiment's shots: Qiskit's counts, one key per shot, registers by name, or a table.

The last bit of a key is classical bit 0. Spaces part the registers, and hexadecimal keys have none.

    "00101 0110"    the bits 0 to 3 are 0, 1, 1, 0, and the bits 4 to 8 are 1, 0, 1, 0, 0
"""

import ast
import json
import numbers
import os
import re
import warnings
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from majorana.bits.slicing import pack, unpack
from majorana.checks import InputError
from majorana.files.bit_tables import as_table, bits_in, check_width
from majorana.files.qiskit_registers import Registers, registers_in
from majorana.files.text import open_text

MAX_SHOTS = 10**15  # so that sums stay exact in floating point
_SURELY_SEEN = 20  # set bits that are expected
_KEY = re.compile(r" *([01][01 ]*|0[xX][0-9a-fA-F]+ *)")
_HOW = "Save one circuit's counts, as with json.dump(result.get_counts(), file)."
_CHECK_THE_CIRCUIT = "Check L and the rounds, and that the counts are of this circuit."
_WRAPPERS = ("Counts", "Counter", "OrderedDict", "array")  # what Python prints around a dictionary or a list


class Packing(NamedTuple):
    """What the input itself says about the order of its bits.

    Attributes:
        bit_order: The order in which it was read: "qiskit" if its last bit was put first, and otherwise "reversed".
        registers: Their sizes, from the first bit as read. Empty if it shows none.
        has_data_last: Whether its registers had names, and the one of the data qubits was found and put last.
    """

    bit_order: str
    registers: tuple[int, ...] = ()
    has_data_last: bool = False


class CountedBits(NamedTuple):
    """Attributes:
    packed: uint8 (entries, bytes): the bits of each entry, bit-packed.
    weights: int (entries,): how often each occurred. None if each is one shot.
    source: Names them in messages.
    """

    packed: np.ndarray
    weights: np.ndarray | None
    packing: Packing
    source: str


def counted_bits(given: Any, width: int, data_bits: int | None) -> CountedBits:
    """`width` is the number of bits in a shot, and `data_bits` that of the final readout, if it is known."""
    source = "counts"
    if isinstance(given, str | os.PathLike):
        source = os.path.basename(given)
        given = _read(Path(given))
    if (registers := registers_in(given, source)) is not None:
        return _from_registers(registers, width, data_bits, source)
    if not isinstance(given, Iterable):
        raise InputError(
            "counts must be what get_counts() or get_memory() returns, a result of Qiskit's, its registers, an "
            f"array of bits or a file, not {type(given).__name__}."
        )
    if isinstance(given, Mapping):
        pairs = given.pairs if isinstance(given, Entries) else list(given.items())
        return _from_keys([key for key, _ in pairs], [count for _, count in pairs], width, source)
    shots = given if isinstance(given, np.ndarray) else list(given)
    if np.ndim(shots[:1]) != 2:
        return _from_keys(list(shots), None, width, source)
    table = as_table(shots, source)
    check_width(table, width, source)
    _check_total(len(table), source)
    return CountedBits(pack(bits_in(table, source)), None, Packing("reversed"), source)


def _read(path: Path) -> Any:
    if path.suffix.lower() == ".npy":
        raise InputError(f"{path.name} is an array, not counts. Give it with --measurements, or load it first.")
    with open_text(path) as file:
        text = file.read().strip()
    if not re.match(r"[{\[]|\w+\(", text):
        if re.match(r"[01][,;\t][01]", text):
            raise InputError(f"{path.name} is a table, not counts. Give it with --measurements, or load it first.")
        return [line.strip().strip("\"'") for line in text.splitlines() if line.strip()]
    try:
        return parse_literal(text)
    except ValueError as error:
        raise InputError(f"{path.name} is truncated, or not JSON or printed Python ({error}). {_HOW}") from None


def _from_registers(registers: Registers, width: int, data_bits: int | None, source: str) -> CountedBits:
    sizes = {name: bits.shape[1] for name, bits in registers.bits.items()}
    if sum(sizes.values()) != width:
        listed = ", ".join(f"{name!r} of {size}" for name, size in list(sizes.items())[:12])
        raise InputError(
            f"The registers of {source} ({listed}) have {sum(sizes.values())} bits, but the circuit has {width} "
            "measurements. Check L and the rounds, and give all the registers of the experiment and no others."
        )
    names = list(sizes)
    as_wide_as_the_data = [name for name in names if sizes[name] == data_bits]
    has_data_last = len(as_wide_as_the_data) == 1
    if has_data_last:
        names.sort(key=lambda name: name in as_wide_as_the_data)
    bits = np.hstack([registers.bits[name] for name in names])
    weights = None
    if registers.counts:
        weights = _weights_of([key for key, _ in registers.counts], [count for _, count in registers.counts], source)
    _check_total(len(bits) if weights is None else sum(weights.tolist()), source)
    bit_order = "reversed" if registers.were_tables else "qiskit"
    packing = Packing(bit_order, tuple(sizes[name] for name in names), has_data_last)
    return CountedBits(pack(bits), weights, packing, source)


def _from_keys(keys: list[Any], counts: list[Any] | None, width: int, source: str) -> CountedBits:
    if counts and all(isinstance(count, Mapping) for count in counts):
        raise InputError(
            f"{source} holds several sets of counts. {_HOW} Counts of each register alone have lost which bits belong "
            "to one shot; save each one's get_bitstrings() instead."
        )
    for key in keys:
        if not isinstance(key, str) or not _KEY.fullmatch(key):
            raise InputError(f"{source}: the key {str(key)[:60]!r} is not text of bits, or hexadecimal with 0x. {_HOW}")
    weights = None if counts is None else _weights_of(keys, counts, source)
    _check_total(len(keys) if weights is None else sum(weights.tolist()), source)

    binary_keys = [key for key in keys if not _is_hexadecimal(key)]
    registers = _registers_of(binary_keys, width, source)
    values = [int(key.replace(" ", ""), 16 if _is_hexadecimal(key) else 2) for key in keys]
    if (widest := max(values).bit_length()) > width:
        raise InputError(
            f"{source}: a key has {widest} bits, but the circuit has {width} measurements. {_CHECK_THE_CIRCUIT}"
        )
    size = (width + 7) // 8
    joined = bytearray().join(value.to_bytes(size, "little") for value in values)
    packed = np.frombuffer(joined, np.uint8).reshape(-1, size)
    if not binary_keys:
        _warn_of_unused_bits(packed, width, source)
    return CountedBits(packed, weights, Packing("qiskit", registers), source)


def _is_hexadecimal(key: str) -> bool:
    return "x" in key or "X" in key


def _weights_of(keys: list[str], counts: list[Any], source: str) -> np.ndarray:
    for key, count in zip(keys, counts, strict=True):
        is_number = isinstance(count, numbers.Real) and not isinstance(count, bool)
        if not is_number or not 0 <= count <= MAX_SHOTS or count % 1:
            raise InputError(
                f"{source}: the count of {key[:60]!r} is {str(count)[:40]}, not a whole number of shots in plain "
                "digits. Probabilities and mitigated counts cannot be decoded."
            )
    return np.array(counts, np.int64)


def _check_total(shots: int, source: str) -> None:
    if not 0 < shots <= MAX_SHOTS:
        raise InputError(f"{source} holds {shots:,} shots, and must hold from 1 to {MAX_SHOTS:,}.")


def _registers_of(keys: list[str], width: int, source: str) -> tuple[int, ...]:
    """The sizes that the spaces in the keys show, from bit 0 on."""
    key_with_sizes = {tuple(map(len, key.split())): key for key in keys}
    for sizes, key in key_with_sizes.items():
        if sum(sizes) != width:
            registers = f" (registers of {', '.join(map(str, sizes))})" if len(sizes) > 1 else ""
            raise InputError(
                f"{source}: the key {key[:60]!r} has {sum(sizes)} bits{registers}, but the circuit has {width} "
                f"measurements. {_CHECK_THE_CIRCUIT}"
            )
    parted = [sizes for sizes in key_with_sizes if len(sizes) > 1]
    if len(parted) > 1:
        one, other = (key_with_sizes[sizes][:60] for sizes in parted[:2])
        raise InputError(f"{source}: {one!r} and {other!r} have different registers. {_HOW}")
    return parted[0][::-1] if parted else ()


def _warn_of_unused_bits(packed: np.ndarray, width: int, source: str) -> None:
    """Hexadecimal keys drop their leading zeros, so a circuit that is too wide shows only as bits never set."""
    is_ever_set = unpack(np.bitwise_or.reduce(packed, keepdims=True), width)
    used = np.flatnonzero(is_ever_set).max(initial=-1) + 1
    keys_per_bit = np.bitwise_count(packed).sum() / max(used, 1)
    if used < width and keys_per_bit > _SURELY_SEEN:
        warnings.warn(
            f"The keys of {source} use only {used} bits, and the circuit has {width} measurements. Hexadecimal keys "
            "do not show their width: check L and the rounds.",
            stacklevel=2,
        )


class Entries(dict):
    """A dictionary that also keeps its `pairs` as they were written, so that a key given twice is not lost."""

    def __init__(self, pairs: list[tuple[Any, Any]]):
        super().__init__(pairs)
        self.pairs = pairs


def parse_literal(text: str) -> Any:
    """Raises ValueError. A fraction stays text, as `_whole_or_text` explains."""
    try:
        try:
            return json.loads(text, object_pairs_hook=Entries, parse_float=_whole_or_text)
        except ValueError:
            lines = text.encode().splitlines()  # the tree counts its columns in bytes
            return _value_of(ast.parse(text, mode="eval").body, lines)
    except SyntaxError as error:
        raise ValueError(f"line {error.lineno}, column {error.offset}: {error.msg}") from None
    except (RecursionError, TypeError):
        raise ValueError("it is nested too deeply") from None


def _whole_or_text(number: str) -> int | str:
    """5.0 is five. But 5.000 may be five thousand, so it is not made a number."""
    whole = re.fullmatch(r"([0-9]+)\.0", number)
    return int(whole[1]) if whole else number


def _value_of(node: ast.AST | None, lines: list[bytes]) -> Any:
    match node:
        case ast.Constant(value=float()):
            written = lines[node.lineno - 1][node.col_offset : node.end_col_offset]
            return _whole_or_text(written.decode())
        case ast.Constant(value):
            return value
        case ast.List(items) | ast.Tuple(items):
            return [_value_of(item, lines) for item in items]
        case ast.Dict(keys, values):
            pairs = zip(keys, values, strict=True)
            return Entries([(_value_of(key, lines), _value_of(value, lines)) for key, value in pairs])
        case ast.Call(ast.Name(name), [argument]) if name in _WRAPPERS:
            return _value_of(argument, lines)
        case ast.Call(ast.Attribute(ast.Name("np")), [argument]):  # such as np.int64(5)
            return _value_of(argument, lines)
    raise ValueError(f"{ast.unparse(node)[:60] if node else '**'} is not plain data")
