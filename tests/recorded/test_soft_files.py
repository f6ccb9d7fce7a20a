import numpy as np
import pytest
from helpers import cli
from known_shots import sample

import majorana

CIRCUIT = majorana.repetition_circuit(L=4, rounds=3, logical=1)
SHOTS = sample(CIRCUIT, 700, most_doubt=0.49)
ONES = np.where(SHOTS.measurements, 1 - SHOTS.doubts, SHOTS.doubts)
COMMAND = "decode --L 4 --rounds 3 --logical 1 --decoders ml"


@pytest.mark.parametrize(
    "name, write, flags",
    [
        ("ones.npy", lambda path: np.save(path, ONES), ""),
        ("ones.npy", lambda path: np.save(path, np.roll(ONES, 4, axis=1)[:, ::-1]), "--bit-order qiskit --data-first"),
        ("ones.csv", lambda path: np.savetxt(path, ONES, delimiter=",", header="chances"), ""),
        (
            "ones.csv",
            lambda path: path.write_text("\n".join(";".join(map(str, row)) for row in ONES).replace(".", ",")),
            "",
        ),
    ],
)
def test_a_file_of_several_batches_gives_what_the_function_does(name, write, flags, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("majorana.recorded.shot_files.chunk_shots", lambda detectors: 256)
    write(tmp_path / name)
    assert cli(COMMAND, flags, "--soft", tmp_path / name, "--out", tmp_path / "out.01") == 0
    expected = majorana.decode(CIRCUIT, SHOTS.events, "ml", doubts=SHOTS.doubts)
    assert np.array_equal(np.loadtxt(tmp_path / "out.01"), expected[:, 0])
    assert capsys.readouterr().out.splitlines()[1].split()[:3] == ["ml", "700", str((expected != SHOTS.actual).sum())]
    assert (expected != majorana.decode(CIRCUIT, SHOTS.events, "ml")).sum() > 10


@pytest.mark.parametrize(
    "value, columns, flags, message",
    [
        (np.nan, 13, "", "nan in shot 300, column 2"),
        (1.01, 13, "", "1.01 in shot 300, column 2"),
        (0.5, 12, "", "wrong width"),
        (0.5, 13, "--calibrate", "do not go with --soft"),
        (0.5, 13, "--soft-format b8", "only the formats npy and csv"),
    ],
)
@pytest.mark.parametrize("name", ["ones.npy", "ones.csv"])
def test_refusals(name, value, columns, flags, message, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr("majorana.recorded.shot_files.chunk_shots", lambda detectors: 256)
    ones = ONES[:, :columns].copy()
    ones[300, 2] = value
    (np.save if name.endswith("npy") else np.savetxt)(tmp_path / name, ones)
    assert cli(COMMAND, flags, "--soft", tmp_path / name, "--out", tmp_path / "out.01") == 2
    assert message in capsys.readouterr().err and not (tmp_path / "out.01").exists()


@pytest.mark.parametrize("table, said", [(SHOTS.doubts, "not that it is wrong"), (SHOTS.measurements, "as certain")])
def test_doubts_and_plain_bits_get_a_word(table, said, tmp_path, capsys):
    np.save(tmp_path / "t.npy", table)
    cli("decode --L 4 --rounds 3 --decoders uf-2d --bit-order reversed --soft", tmp_path / "t.npy")
    assert said in capsys.readouterr().err
