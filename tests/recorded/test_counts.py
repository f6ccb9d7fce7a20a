import collections
import json
import tracemalloc

import numpy as np
import pytest
from helpers import cli, real

import majorana
from majorana.files.qiskit_counts import Entries

CIRCUIT = majorana.repetition_circuit(L=4, rounds=2, reset_ancillas=False, logical=1)
BITS = CIRCUIT.compile_sampler(seed=1).sample(3000)
KEYS = [
    " ".join(f"{sum(int(bit) << k for k, bit in enumerate(shot[a:b])):0{b - a}b}" for a, b in ((6, 10), (3, 6), (0, 3)))
    for shot in BITS
]
COUNTS = dict(collections.Counter(KEYS))
FORMS = {
    "json": json.dumps(COUNTS),
    "indented": json.dumps(COUNTS, indent=2),
    "printed": f"{COUNTS}\n",
    "a Counter": repr(collections.Counter(KEYS)),
    "NumPy's integers": str({key: np.int64(count) for key, count in COUNTS.items()}),
    "no spaces": json.dumps({key.replace(" ", ""): count for key, count in COUNTS.items()}),
    "hexadecimal": json.dumps({hex(int(key.replace(" ", ""), 2)): count for key, count in COUNTS.items()}),
    "a key twice": "{" + ", ".join(f'"{key}": 1' for key in KEYS) + "}",
    "a list": json.dumps(KEYS),
    "a printed list": str(KEYS),
    "lines": "\n".join(KEYS),
}


def expected():
    events, actual = CIRCUIT.compile_m2d_converter().convert(measurements=BITS, separate_observables=True)
    return (majorana.decode(CIRCUIT, events, "tlv") != actual).sum(), events.mean(axis=0).reshape(3, 3)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_what_the_measurements_give(tmp_path, form, encoding):
    (tmp_path / "c.json").write_text(FORMS[form], encoding, newline="\r\n")
    report, (errors, firing) = majorana.decode_counts(CIRCUIT, tmp_path / "c.json", "tlv"), expected()
    assert (report.tallies["tlv"].shots, report.tallies["tlv"].errors) == (3000, errors) and errors > 20
    assert np.allclose(report.firing, firing)


def test_keys_beyond_one_batch_keep_their_own_counts():
    circuit = majorana.repetition_circuit(L=4, rounds=2)
    bits = np.tile(circuit.compile_sampler(seed=1).sample(997), (20, 1))
    weights = np.arange(len(bits)) // 5000
    keys = ["".join(map(str, shot[::-1].astype(int))) for shot in bits]
    counts = Entries(list(zip(keys, weights.tolist(), strict=True)))
    events, actual = circuit.compile_m2d_converter().convert(measurements=bits, separate_observables=True)
    report = majorana.decode_counts(circuit, counts, "tlv", subsample=[4])
    errors = weights @ (majorana.decode(circuit, events, "tlv") != actual)[:, 0]
    assert (report.tallies["tlv"].shots, report.tallies["tlv"].errors) == (weights.sum(), errors)
    assert report.subchains[0].per_shot[4].value == pytest.approx(errors / weights.sum())
    assert np.allclose(report.firing.ravel(), weights @ events / weights.sum())


def test_a_large_count_costs_no_memory():
    peaks = []
    for factor in (1, 100, 10**9):  # the second already fills the sample on which the fit is tested
        tracemalloc.start()
        report = majorana.decode_counts(CIRCUIT, {key: n * factor for key, n in COUNTS.items()}, "tlv", subsample=[3])
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert report.tallies["tlv"].errors == expected()[0] * 10**9 and peaks[2] < 1.5 * peaks[1]


@pytest.mark.parametrize(
    "text, message",
    [
        ('{"111 000 000": 1}', r"9 bits \(registers of 3, 3, 3\), but the circuit has 10"),
        ('{"0x7c0": 1}', "11 bits, but the circuit has 10"),
        ('{"1111 000 000": 1, "111 1000 000": 1}', "different registers"),
        ('{"1111000000": 0.5}', "Probabilities"),
        ('{"1111000000": -1}', "not a whole number"),
        ('{"1111000000": 1.024}', "not a whole number"),
        ('{"1111000000": 1,024}', "not JSON or printed Python"),
        ('{"1111000000": 0}', "holds 0 shots"),
        ("{}", "holds 0 shots"),
        ("", "holds 0 shots"),
        ("{960: 5}", "the key '960' is not text of bits"),
        ('{"counts": {"1111000000": 1}}', "Save one circuit's counts"),
        ('[{"1111000000": 1}]', "Save one circuit's counts"),
        ('{"1111000000": 1, "11', "truncated"),
        ("{'1111000000': __import__('os').getpid()}", "is not plain data"),
        ('{"1111000000": 1.000}', "is 1.000, not a whole number"),
        ("{'1111000000': 1.000}", "is 1.000, not a whole number"),
        ("[" * 100_000, "not JSON or printed Python"),
        ("0,1,1\n", "--measurements"),
        ("1111000002", "not text of bits"),
    ],
    ids=lambda value: value[:40],
)
def test_what_does_not_fit_is_named(tmp_path, text, message):
    (tmp_path / "c.json").write_text(text)
    with pytest.raises(majorana.InputError, match=message):
        majorana.decode_counts(CIRCUIT, tmp_path / "c.json")


def test_a_reversed_bit_order_is_named_and_can_be_stated():
    backward = [key[::-1] for key in KEYS]
    with pytest.raises(majorana.InputError, match="`bit_order='reversed', data_first=False`"):
        majorana.decode_counts(CIRCUIT, [key.replace(" ", "") for key in backward])
    with pytest.warns(UserWarning, match="opposite order, give `bit_order='reversed', data_first=False`"):
        majorana.decode_counts(CIRCUIT, backward, "tlv")  # two rounds without reset look alike when run backward
    assert majorana.decode_counts(CIRCUIT, backward, "tlv", bit_order="reversed").tallies["tlv"].errors == expected()[0]
    with pytest.warns(UserWarning, match="bit order"):
        majorana.decode_counts(CIRCUIT, [key.replace(" ", "") for key in backward], "tlv", bit_order="qiskit")


def test_hexadecimal_keys_that_are_too_short_are_noticed():
    with pytest.warns(UserWarning, match="use only 10 bits, and the circuit has 13"):
        keys = json.loads(FORMS["hexadecimal"])
        majorana.decode_counts(majorana.repetition_circuit(L=4, rounds=3), keys, "tlv", bit_order="qiskit")


def test_the_usual_experiment_needs_no_circuit(tmp_path, capsys):
    (path := tmp_path / "c.json").write_text(FORMS["json"])
    command = "decode --L 4 --rounds 2 --no-reset --decoders tlv --counts", path
    assert cli(*command, "--logical 1 --out", tmp_path / "p.01") == 0
    assert capsys.readouterr().out.splitlines()[1].split()[:3] == ["tlv", "3000", str(expected()[0])]
    assert len((tmp_path / "p.01").read_text().split()) == len(COUNTS)
    assert cli(*command) == 0 and "logical state" in capsys.readouterr().err
    for flags in (
        "--logical 2",
        "--obs o.01",
        "--dem-out m.dem",
        "--bit-order little",
        f"--out {path} --out-format 01",
    ):
        assert cli(*command, flags) == 2 and len(capsys.readouterr().err.splitlines()) == 1
    assert cli("decode --L 4 --counts", path) == cli("decode --circuit c.stim --rounds 2 --counts", path) == 2


@pytest.mark.parametrize("logical, errors", [(0, 566), (1, 932)])
def test_ibm_melbourne(capsys, monkeypatch, logical, errors):
    monkeypatch.chdir(real("ibm-melbourne-d5"))
    assert (
        cli(f"decode --circuit circuit-logical-{logical}.stim --counts counts-logical-{logical}.json --decoders mwpm")
        == 0
    )
    assert capsys.readouterr().out.splitlines()[1].split()[:3] == ["mwpm", "8192", str(errors)]


def test_a_forgotten_flag_and_registers_that_do_not_fit_are_pointed_out(tmp_path, capsys):
    circuit = majorana.repetition_circuit(L=5, rounds=6, reset_ancillas=False)
    circuit.compile_sampler(seed=1).sample_write(500, filepath=str(path := tmp_path / "m.01"))
    (keys := tmp_path / "k.txt").write_text("\n".join(line[::-1] for line in path.read_text().split()))
    for shots in (("--measurements", path), ("--counts", keys)):
        assert cli("decode --L 5 --rounds 6 --decoders tlv", *shots) == 0 and "6 --no-reset`" in capsys.readouterr().err
        assert (
            cli("decode --L 5 --rounds 6 --no-reset --decoders tlv", *shots) == 0
            and "reset" not in capsys.readouterr().err
        )
    with pytest.warns(UserWarning, match="have 3, 4, 3 bits, but the circuit measures 3, 3, 4"):
        majorana.decode_counts(CIRCUIT, {"111 1000 000": 1}, "tlv")
