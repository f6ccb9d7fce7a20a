"""Classical registers by name: from a result of Qiskit's, from its parts, or from the JSON that its runtime saves.

Qiskit is never imported. Its objects are known by their attributes:

    PrimitiveResult    a sequence with one SamplerPubResult for each circuit
    SamplerPubResult   .data, a DataBin
    DataBin            .items(), each a register's name and its BitArray
    BitArray           .num_bits, and .array: uint8 (shots, bytes), the highest byte first
    Result             .to_dict(), whose "results" have hexadecimal counts, and a header with the registers' sizes
"""

import base64
import io
import operator
import re
import types
import zlib
from collections.abc import Callable, Mapping, Sized
from typing import Any, NamedTuple

import numpy as np

from majorana.bits.slicing import unpack
from majorana.checks import MAX_DETECTORS, InputError
from majorana.files.bit_tables import as_table, bits_in

_MOST_BYTES = 2**30  # of one saved array, once it is decompressed
_SAVED_CONTENT = {
    "PrimitiveResult": "pub_results",
    "SamplerPubResult": "data",
    "PubResult": "data",
    "DataBin": "fields",
}


class Registers(NamedTuple):
    """Attributes:
    bits: Each register as bool (entries, bits), bit 0 first.
    were_tables: Whether they were given that way, which Qiskit's own forms are not.
    counts: How often each entry occurred, by its key. None if each is one shot.
    """

    bits: dict[str, np.ndarray]
    were_tables: bool
    counts: list[tuple[str, Any]] | None = None


def registers_in(given: Any, source: str) -> Registers | None:
    """None if `given` is something else, such as counts."""
    given = _only_result(_restored(given, source), source)
    if hasattr(given, "results") and hasattr(given, "to_dict"):
        given = given.to_dict()
    if isinstance(given, Mapping) and _is_list_of(given.get("results"), lambda each: isinstance(each, Mapping)):
        return _registers_of_result(given["results"], source)
    if _is_bit_array(given):
        given = {"joined": given}
    elif _is_list_of(given, _is_whole_register):
        given = {f"#{number}": register for number, register in enumerate(given, 1)}
    elif _is_pub_result(given):
        given = given.data
    if not hasattr(given, "items"):
        return None
    named = {str(name): _restored(value, source) for name, value in given.items()}
    if not any(_is_bit_array(value) or _is_listing(value) for value in named.values()):
        return None
    registers = {name: _bits_of(named[name], f"the register {name[:40]!r} of {source}") for name in _in_order(named)}
    if len({len(bits) for bits in registers.values()}) > 1:
        listed = ", ".join(f"{name} has {len(bits):,}" for name, bits in registers.items())
        raise InputError(f"The registers of {source} differ in their shots: {listed}. Are they from one run?")
    were_tables = not any(_is_bit_array(value) or _is_strings(value) for value in named.values())
    return Registers(registers, were_tables)


def _registers_of_result(results: list[Any], source: str) -> Registers:
    """Bit 0 of a key is bit 0 of the first register."""
    if len(results) > 1:
        raise InputError(f"{source} holds the results of {len(results)} circuits. Give the get_counts() of one.")
    try:
        data = results[0]["data"]
        header = results[0]["header"]
        sizes = {str(name): operator.index(size) for name, size in header.get("creg_sizes") or []}
        sizes = sizes or {"all": operator.index(header["memory_slots"])}
        counts = None
        if "counts" in data:
            counts = list(getattr(data["counts"], "pairs", data["counts"].items()))
        keys = data["memory"] if counts is None else [key for key, _ in counts]
        width = sum(sizes.values())
        if not all(0 < size <= MAX_DETECTORS for size in (*sizes.values(), width)):
            raise ValueError(f"its registers have {width} bits")
        values = [int(key, 16) for key in keys if key.startswith("0x")]
        if len(values) < len(keys) or max(values, default=0).bit_length() > width:
            raise ValueError(f"its keys are not hexadecimal numbers of {width} bits")
    except (KeyError, TypeError, ValueError, AttributeError) as error:
        raise InputError(
            f"{source} is a Result without readable counts and register sizes ({error!r}). Give its get_counts()."
        ) from None
    size = (width + 7) // 8
    joined = b"".join(value.to_bytes(size, "little") for value in values)
    bits = unpack(np.frombuffer(joined, np.uint8).reshape(-1, size), width)
    by_name = dict(zip(sizes, np.hsplit(bits, np.cumsum(list(sizes.values()))[:-1]), strict=True))
    return Registers({name: by_name[name] for name in _in_order(by_name)}, were_tables=False, counts=counts)


def _is_list_of(value: Any, is_member: Callable[[Any], bool]) -> bool:
    return isinstance(value, list | tuple) and len(value) > 0 and all(map(is_member, value))


def _is_whole_register(value: Any) -> bool:
    """As from get_bitstrings(), or a bit array. A list of numbers is a shot."""
    return _is_bit_array(value) or (_is_listing(value) and _is_strings(value))


def _is_bit_array(value: Any) -> bool:
    return hasattr(value, "num_bits") and hasattr(value, "array")


def _is_pub_result(value: Any) -> bool:
    return hasattr(getattr(value, "data", None), "items")


def _is_listing(value: Any) -> bool:
    return isinstance(value, list | tuple) or (isinstance(value, np.ndarray) and value.ndim > 0)


def _is_strings(listing: Any) -> bool:
    return len(listing) > 0 and isinstance(listing[0], str)


def _only_result(given: Any, source: str) -> Any:
    """The one circuit's result in a list of results. Anything else is returned as it is."""
    if isinstance(given, Mapping | np.ndarray) or hasattr(given, "items") or not isinstance(given, Sized):
        return given
    first = next(iter(given), None)  # type: ignore[call-overload]
    is_saved = isinstance(first, Mapping) and "__type__" in first
    if not is_saved and not _is_pub_result(first):
        return given
    if len(given) > 1:
        raise InputError(f"{source} holds the results of {len(given)} circuits. Give one of them, as in result[0].")
    return _restored(first, source)


def _restored(value: Any, source: str) -> Any:
    """Unwraps what the runtime's encoder wrote, {"__type__": ..., "__value__": ...}, down to a list or a dictionary."""
    try:
        while isinstance(value, Mapping) and "__type__" in value:
            kind = value["__type__"]
            content = value["__value__"]
            if kind == "BitArray":
                return types.SimpleNamespace(num_bits=content["num_bits"], array=_restored(content["array"], source))
            if kind == "ndarray":
                return _saved_array(content)
            if kind == "Result":
                return content
            if kind not in _SAVED_CONTENT:
                raise InputError(f"{source} holds a {str(kind)[:40]}. Save a Result, that of a SamplerV2, or counts.")
            value = content[_SAVED_CONTENT[kind]]
            if kind == "DataBin":  # the file's own keys may have been sorted
                value = {name: value[name] for name in content["field_names"]}
    except InputError:
        raise
    except (KeyError, TypeError, ValueError, EOFError, zlib.error) as error:
        raise InputError(f"{source} is damaged ({error!r}). Save it again, with Qiskit's RuntimeEncoder.") from None
    return value


def _saved_array(encoded: str) -> np.ndarray:
    data = zlib.decompressobj().decompress(base64.b64decode(encoded), _MOST_BYTES)
    return np.load(io.BytesIO(data), allow_pickle=False)


def _in_order(named: Mapping[str, Any]) -> list[str]:
    """As given, except that names which differ in a number go by that number: sorted text has r10 before r2."""
    families: dict[str, list[str]] = {}
    for name in named:
        families.setdefault(re.sub(r"[0-9]+", "#", name), []).append(name)
    for names in families.values():
        names.sort(key=lambda name: [int(number) for number in re.findall(r"[0-9]+", name)])
    return [families[re.sub(r"[0-9]+", "#", name)].pop(0) for name in named]


def _bits_of(register: Any, source: str) -> np.ndarray:
    if _is_bit_array(register):
        return _bits_of_bit_array(register, source)
    if not _is_listing(register):
        raise InputError(f"{source} lists no shots. Give only the registers, each as from get_bitstrings().")
    if _is_strings(register):
        return _bits_of_strings(register, source)
    return bits_in(as_table(register, source), source)


def _bits_of_bit_array(register: Any, source: str) -> np.ndarray:
    packed = np.asarray(register.array)
    bits = register.num_bits
    if packed.dtype != np.uint8 or packed.ndim < 2 or not isinstance(bits, int) or packed.shape[-1] != (bits + 7) // 8:
        raise InputError(f"{source} is damaged: {packed.dtype} {packed.shape} cannot hold {bits} bits for each shot.")
    if np.prod(packed.shape[:-2]) != 1:
        raise InputError(f"{source} holds a run for each of several parameter values. Give one, as in bit_array[0].")
    return unpack(packed.reshape(packed.shape[-2:])[:, ::-1], bits)


def _bits_of_strings(strings: Any, source: str) -> np.ndarray:
    width = len(strings[0])
    for string in strings:
        if not isinstance(string, str) or len(string) != width or string.strip("01"):
            raise InputError(
                f"{source} holds {str(string)[:60]!r}. Each shot needs {width} characters, 0 or 1. A list holds all "
                "shots of one register, not all registers of one shot."
            )
    characters = np.frombuffer("".join(strings).encode(), np.uint8).reshape(len(strings), width)
    return characters[:, ::-1] == ord("1")  # a string ends in bit 0
