"""The stand-ins have the attributes of Qiskit 2.6's objects, and SAVED is what its runtime's encoder 0.52 writes."""

import base64
import io
import json
import types
import zlib

import numpy as np
import pytest
from helpers import ROOT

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


def as_result(registers, form):
    """As `Result.to_dict()` has it: bit 0 of a key is bit 0 of the first register."""
    keys = [hex(sum(int(bit) << k for k, bit in enumerate(shot))) for shot in np.hstack(list(registers.values()))]
    data = {"memory": keys} if form == "memory" else {"counts": {key: k + 1 for k, key in enumerate(keys)}}
    sizes = [[name, bits.shape[1]] for name, bits in registers.items()]
    return {"backend_name": "aer", "results": [{"data": data, "header": {"creg_sizes": sizes}}]}


@pytest.mark.parametrize("form", ["counts", "memory"])
def test_a_result_is_read_in_memory_and_as_it_is_saved(tmp_path, form):
    result = as_result(REGISTERS, form)
    (tmp_path / "plain.json").write_text(json.dumps(result))
    (tmp_path / "runtime.json").write_text(json.dumps(saved("Result", result)))
    in_memory = types.SimpleNamespace(results=[], to_dict=lambda: result)
    for given in (result, in_memory, tmp_path / "plain.json", tmp_path / "runtime.json"):
        counted = counted_bits(given, BITS.shape[1], 9)
        assert np.array_equal(counted.packed, np.packbits(BITS, axis=1, bitorder="little"))
        assert np.array_equal(counted.weights, None if form == "memory" else np.arange(1, 51))


def test_a_result_of_aer_and_registers_without_names():
    circuit = majorana.repetition_circuit(L=3, rounds=2)
    for name, shots, firing in [
        ("aer-result.json", 100, [[0.1, 0], [0, 0], [0, 0]]),
        ("register-lists.json", 3, [[1 / 3, 0], [0, 1 / 3], [0, 1 / 3]]),
    ]:
        report = majorana.decode_counts(circuit, ROOT / "tests/faults" / name, "mwpm")
        assert report.tallies["mwpm"].shots == shots and report.firing.tolist() == firing
    unnamed = counted_bits([bit_array(bits) for bits in REGISTERS.values()], BITS.shape[1], 9)
    assert np.array_equal(unnamed.packed, np.packbits(BITS, axis=1, bitorder="little"))


@pytest.mark.parametrize(
    "given, message",
    [
        ({"results": [{"data": {}, "header": {"memory_slots": 7}}]}, "without readable counts"),
        ({"results": [{"data": {"counts": {"0xff": 1}}, "header": {"memory_slots": 7}}]}, "numbers of 7 bits"),
        ({"results": [{"data": {"counts": {"0x1": 0.5}}, "header": {"memory_slots": 7}}]}, "whole number of shots"),
        ({"results": [{}, {}]}, "results of 2 circuits"),
        ([["000", "00", "00"], ["001", "01", "01"]], "not all registers of one shot"),
    ],
)
def test_bad_results_and_lists_are_refused_by_cause(given, message):
    with pytest.raises(majorana.InputError, match=message):
        counted_bits(given, 7, 3)
