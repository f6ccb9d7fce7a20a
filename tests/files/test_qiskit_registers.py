"""The stand-ins have the attributes of Qiskit 2.6's objects, and SAVED is what its runtime's encoder 0.52 writes."""

import base64
import io
import json
import types
import zlib

import numpy as np
import pytest

import majorana
from majorana.files.qiskit_counts import counted_bits

ROUNDS = 11
BITS = np.random.default_rng(1).random((50, 8 * ROUNDS + 9)) < 0.5
REGISTERS = {"data": BITS[:, -9:]} | {f"round{k}": BITS[:, 8 * k : 8 * k + 8] for k in range(ROUNDS)}


def bit_array(bits):
    return types.SimpleNamespace(
        array=np.packbits(bits, axis=-1, bitorder="little")[..., ::-1], num_bits=bits.shape[-1]
    )


def saved(kind, value):
    return {"__type__": kind, "__value__": value}


def saved_bit_array(bits):
    np.save(file := io.BytesIO(), bit_array(bits).array)
    array = saved("ndarray", base64.b64encode(zlib.compress(file.getvalue())).decode())
    return saved("BitArray", {"array": array, "num_bits": bits.shape[1]})


def each(convert):
    return {name: convert(bits) for name, bits in REGISTERS.items()}


STRINGS = each(lambda bits: ["".join(map(str, shot[::-1].astype(int))) for shot in bits])
PUB_RESULT = types.SimpleNamespace(data=types.SimpleNamespace(items=each(bit_array).items))
SAVED_BIN = saved("DataBin", {"field_names": list(REGISTERS), "shape": [], "fields": each(saved_bit_array)})
SAVED_PUB = saved("SamplerPubResult", {"data": SAVED_BIN, "metadata": {"seconds": 0.5}})
SAVED = saved("PrimitiveResult", {"pub_results": [SAVED_PUB], "metadata": {"version": 2}})
FORMS = {
    "a result": [PUB_RESULT],
    "one circuit's result": PUB_RESULT,
    "its data": PUB_RESULT.data,
    "bit arrays": each(bit_array),
    "one bit array": bit_array(BITS),
    "strings": STRINGS,
    "strings sorted by name": dict(sorted(STRINGS.items(), key=lambda item: item[0].replace("data", "round5x"))),
    "tables": REGISTERS,
    "one table": BITS.astype(int),
    "lists": BITS.tolist(),
    "a saved result": SAVED,
    "saved bit arrays": each(saved_bit_array),
}


def bits_of(given):
    packed = counted_bits(given, BITS.shape[1], data_bits=9).packed
    return np.unpackbits(packed, axis=1, count=BITS.shape[1], bitorder="little")


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_measurements_in_order(form):
    assert np.array_equal(bits_of(FORMS[form]), BITS)


@pytest.mark.parametrize("content", [SAVED, SAVED_PUB, STRINGS])
def test_files_with_sorted_keys(tmp_path, content):
    (tmp_path / "r.json").write_text(json.dumps(content, sort_keys=True))
    assert np.array_equal(bits_of(tmp_path / "r.json"), BITS)


def test_a_bit_array_as_the_real_encoder_wrote_it():
    """Three shots, in which only bit 0 of three was set."""
    array = (
        "eJyb7BfqGxDJyFDGUK2eklqcXKRupaBeU2qorqOgnpZfVFKUmBefX5SSChJ3S8wpTgWKF2ckFqQC+RrGOgqGmjoKtQpkAy5GRkYAyRobug=="
    )
    given = saved("BitArray", {"array": saved("ndarray", array), "num_bits": 3})
    assert counted_bits(given, 3, None).packed.tolist() == [[1]] * 3


@pytest.mark.parametrize(
    "given, message",
    [
        ([PUB_RESULT] * 2, r"2 circuits.*result\[0\]"),
        (saved("PrimitiveResult", {"pub_results": [SAVED_PUB] * 2}), "2 circuits"),
        (STRINGS | {"flag": ["0"] * 50}, "have 98 bits, but the circuit has 97"),
        (STRINGS | {"data": STRINGS["data"][1:]}, "data has 49, round0 has 50"),
        (STRINGS | {"data": [*STRINGS["data"][1:], "0x1"]}, "holds '0x1'"),
        (STRINGS | {"shots": 50}, "'shots' of counts lists no shots"),
        ({"data": {"000": 5}, "round0": {"00": 5}}, "lost which bits belong to one shot"),
        (bit_array(np.stack([BITS, BITS])), "several parameter values"),
        (saved("BitArray", {"array": saved("ndarray", "AAAA"), "num_bits": 3}), "damaged"),
        (saved("QuantumCircuit", ""), "holds a QuantumCircuit"),
        (BITS.T, "transpose it"),
        ([[0, 1], [1]], "differ in length"),
    ],
)
def test_what_does_not_fit_is_named(given, message):
    with pytest.raises(majorana.InputError, match=message):
        bits_of(given)
