import itertools
import json
import re
import warnings

import numpy as np
import pytest
import stim
from helpers import ROOT, cli, real

import majorana
from majorana.recorded.shot_sources import RandomSample

USUAL = "--L 5 --rounds 3"


def decoded(capsys, *flags):
    """(the exit code, the errors of matching, the flags that a message advises)."""
    code = cli("decode --decoders mwpm", *flags)
    out, err = capsys.readouterr()
    advice = re.search("`(.*?)`", err)
    assert "coin toss" not in err
    return code, int(out.split("mwpm")[1].split()[1]) if out else None, advice and advice[1]


@pytest.mark.parametrize(
    "shots, flags, code, advice, errors",
    [
        ("--counts data-first-0.json", "", 2, "--data-first", 19),
        ("--counts data-first-0.json", "--bit-order qiskit", 0, "--bit-order qiskit --data-first", 19),
        ("--counts data-first-1.json", "--logical 1", 2, "--logical 1 --data-first", 19),
        ("--measurements memory.01", "", 2, "--bit-order qiskit", 19),
        ("--counts noisy-no-reset.json", "", 0, "--no-reset", 604),
    ],
)
def test_the_advice_leads_to_the_right_number(capsys, monkeypatch, shots, flags, code, advice, errors):
    monkeypatch.chdir(ROOT / "tests/faults")
    assert decoded(capsys, shots, USUAL, flags)[::2] == (code, f"{USUAL} {advice}")
    assert decoded(capsys, shots, USUAL, advice) == (0, errors, None)


@pytest.mark.parametrize(
    "flags, errors",
    [
        (f"--counts registers.json {USUAL}", 19),
        (f"--counts registers.json {USUAL} --data-first", 19),
        (f"--measurements bits.csv {USUAL}", 19),
        (f"--measurements bits.npy {USUAL}", 19),
        ("--counts one-bad-ancilla.json --L 3 --rounds 1", 0),
    ],
)
def test_right_layouts_pass_without_a_word(capsys, monkeypatch, flags, errors):
    monkeypatch.chdir(ROOT / "tests/faults")
    assert decoded(capsys, flags) == (0, errors, None)


def errors_of(circuit, bits):
    events, actual = circuit.compile_m2d_converter().convert(measurements=bits, separate_observables=True)
    return (majorana.decode(circuit, events, "mwpm") != actual).sum()


@pytest.mark.parametrize("is_qiskit, data_first, reset, logical", list(itertools.product((0, 1), repeat=4)))
def test_every_layout_is_found_beside_a_bad_ancilla(tmp_path, capsys, is_qiskit, data_first, reset, logical):
    circuit = majorana.repetition_circuit(L=5, rounds=3, reset_ancillas=bool(reset), logical=logical)
    bits = circuit.compile_sampler(seed=1).sample(1500)
    bits[:, 1:12:4] ^= np.random.default_rng(1).random((1500, 3)) < 0.3
    written = np.roll(bits, 5 * data_first, axis=1)[:, :: -1 if is_qiskit else 1]
    np.save(tmp_path / "m.npy", written)
    code, _, advice = decoded(capsys, USUAL, "--measurements", tmp_path / "m.npy")
    assert code == 2 * (is_qiskit or data_first)
    assert decoded(capsys, advice or USUAL, "--measurements", tmp_path / "m.npy") == (0, errors_of(circuit, bits), None)


def test_spaces_show_a_data_register_that_comes_first():
    circuit = majorana.repetition_circuit(L=4, rounds=2)
    bits = circuit.compile_sampler(seed=1).sample(2000)
    lines = ["".join(map(str, shot[::-1].astype(int))) for shot in bits]
    keys = [f"{line[4:]} {line[:4]}" for line in lines]
    with pytest.warns(UserWarning, match="show the data register first, and were read so"):
        guessed = majorana.decode_counts(circuit, keys, "mwpm")
    with warnings.catch_warnings(action="error"):
        confirmed = majorana.decode_counts(circuit, keys, "mwpm", data_first=True)
    assert guessed.tallies["mwpm"].errors == confirmed.tallies["mwpm"].errors == errors_of(circuit, bits)


def test_named_registers_are_reversed_one_by_one_and_never_refused():
    circuit = majorana.repetition_circuit(L=4, rounds=4)
    bits = circuit.compile_sampler(seed=1).sample(2000)
    registers = {"data": bits[:, :11:-1], "syndrome": bits[:, 11::-1]}
    with pytest.warns(UserWarning, match="bit_order='qiskit', data_first=False"):
        majorana.decode_counts(circuit, registers, "mwpm")
    report = majorana.decode_counts(circuit, registers, "mwpm", bit_order="qiskit")
    assert report.tallies["mwpm"].errors == errors_of(circuit, bits)


def test_a_circuit_of_ones_own_and_a_sorted_file_of_several_batches(tmp_path, capsys):
    circuit = stim.Circuit.generated("repetition_code:memory", distance=4, rounds=3, after_clifford_depolarization=0.02)
    circuit.to_file(tmp_path / "c.stim")
    bits = circuit.compile_sampler(seed=1).sample(30_000)
    np.save(tmp_path / "m.npy", bits[np.argsort(bits.sum(axis=1)), ::-1])
    command = "--circuit", tmp_path / "c.stim", "--measurements", tmp_path / "m.npy", "--out", tmp_path / "p.01"
    assert decoded(capsys, *command) == (2, None, "--bit-order qiskit") and not (tmp_path / "p.01").exists()
    assert decoded(capsys, *command, "--bit-order qiskit") == (0, errors_of(circuit, bits), None)


@pytest.mark.parametrize("size", ["--L 9 --rounds 1", "--L 3 --rounds 7"])
def test_registers_give_away_another_size_with_as_many_bits(capsys, size):
    assert decoded(capsys, size, "--counts", ROOT / "tests/faults/registers.json")[2] == USUAL


def test_an_inverted_readout_is_named_and_not_taken_for_dropped_shots():
    circuit = majorana.repetition_circuit(L=5, rounds=3)
    bits = circuit.compile_sampler(seed=1).sample(5000)
    bits[:, 1:12:4] ^= True
    with pytest.warns(UserWarning) as said:
        report = majorana.decode_counts(circuit, bits, "mwpm", calibrate=True, bit_order="reversed")
    assert any("D1 D13 fire in most shots" in str(each.message) for each in said) and report.is_calibrated


def test_a_model_that_was_not_measured_is_not_written(tmp_path, capsys):
    counts = {"000 01": 90, "000 10": 90, "001 00": 90, "100 00": 90, "001 01": 60, "100 10": 60}
    (tmp_path / "c.json").write_text(json.dumps(counts))
    assert (
        cli("decode --L 3 --rounds 1 --calibrate --dem-out", tmp_path / "m.dem", "--counts", tmp_path / "c.json") == 0
    )
    assert "No model was measured" in capsys.readouterr().err
    assert not (tmp_path / "m.dem").exists()


def test_the_sample_is_even_over_batches_and_weights():
    """Within 4 standard errors."""
    sample = RandomSample(3000)
    sample.add(np.array([[0], [1], [2]]), np.array([10**9, 0, 3 * 10**9]))
    sample.add(np.array([[3]]), np.array([0]))
    sample.add(np.array([[4]]), np.array([6 * 10**9]))
    assert np.bincount(sample.rows[:, 0]) / 3000 == pytest.approx([0.1, 0, 0.3, 0, 0.6], abs=0.036)
    halves = RandomSample(1000)
    halves.add(np.zeros((1000, 1), int), None)
    for _ in range(100):
        halves.add(np.ones((10, 1), int), None)
    assert halves.rows.mean() == pytest.approx(0.5, abs=0.045)
    few = RandomSample(10)
    few.add(np.arange(4)[:, None], None)
    assert sorted(few.rows[:, 0]) == [0, 1, 2, 3]


@pytest.mark.parametrize(
    "folder, flags",
    [
        ("ibm-sherbrooke-d20", "--circuit circuit.stim --measurements measurements.b8"),
        ("ibm-mumbai-d3", "--circuit circuit.stim --measurements measurements.b8"),
        ("ibm-melbourne-d5", "--circuit circuit-logical-0.stim --counts counts-logical-0.json"),
        ("ibm-melbourne-d5", "--circuit circuit-logical-1.stim --counts counts-logical-1.json"),
    ],
)
def test_real_devices_raise_no_false_alarm(capsys, monkeypatch, folder, flags):
    monkeypatch.chdir(real(folder))
    assert decoded(capsys, flags)[::2] == (0, None)


def write_csv(path, bits, names=None):
    np.savetxt(path, bits, fmt="%d", delimiter=",", header=",".join(names or []), comments="")
    return path


@pytest.mark.parametrize("L, rounds, data_first", [(5, 3, False), (4, 3, False), (7, 7, True), (3, 4, False)])
def test_columns_that_go_ancilla_by_ancilla_are_refused(tmp_path, capsys, L, rounds, data_first):
    bits = majorana.repetition_circuit(L=L, rounds=rounds).compile_sampler(seed=1).sample(2000)
    by_ancilla = bits[:, :-L].reshape(-1, rounds, L - 1).swapaxes(1, 2).reshape(len(bits), -1)
    path = write_csv(tmp_path / "m.csv", np.roll(np.hstack([by_ancilla, bits[:, -L:]]), L * data_first, axis=1))
    assert cli(f"decode --L {L} --rounds {rounds} --decoders mwpm --measurements", path) == 2
    advice = f"ancilla by ancilla. Put them in order round by round, and then give `--L {L} --rounds {rounds}"
    assert advice + " --data-first" * data_first + "`" in capsys.readouterr().err


@pytest.mark.parametrize("ancilla", ["anc{k}", "c[{k}]", "r{t}_a{j}", "a{j}_round{t}", "syn_{t}_{j}"])
def test_a_header_that_is_sorted_as_text_is_refused_whatever_its_families(tmp_path, capsys, ancilla):
    circuit = majorana.repetition_circuit(L=3, rounds=12)
    bits = circuit.compile_sampler(seed=1).sample(3)  # too few for the shots to show anything
    names = [ancilla.format(k=2 * t + j, t=t, j=j) for t in range(12) for j in range(2)] + ["z0", "z1", "z2"]
    command = "decode --L 3 --rounds 12 --decoders mwpm --measurements"
    assert cli(command, write_csv(tmp_path / "m.csv", bits, names)) == 0
    assert cli(command, write_csv(tmp_path / "m.csv", bits[:, ::-1], names[::-1]), "--bit-order qiskit") == 0
    assert "columns" not in capsys.readouterr().err
    assert cli(command, write_csv(tmp_path / "m.csv", bits[:, np.argsort(names)], sorted(names))) == 2
    assert f"The columns {re.sub('{.}', '#', ancilla)} of" in capsys.readouterr().err


def test_names_show_ancilla_by_ancilla_where_the_shots_cannot(tmp_path, capsys):
    names = [f"anc{j}_round{t}" for j in range(2) for t in range(3)] + ["q7", "q3", "q12"]
    path = write_csv(tmp_path / "m.csv", np.zeros((3, 9)), names)
    assert cli("decode --L 3 --rounds 3 --decoders mwpm --measurements", path) == 0
    assert "anc#_round# of" in capsys.readouterr().err
