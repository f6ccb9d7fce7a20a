import os
import weakref

import chains
import numpy as np
import pytest
import stim
from helpers import ROOT, cli, compiled, predict, real

import majorana
from majorana.files.shot_formats import STIM_FORMATS

SHOTS = 16_448  # more than one batch


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Writes a circuit and its shots, and returns (events, actual, the predictions of tlv)."""
    monkeypatch.chdir(tmp_path)
    circuit = majorana.memory_circuit(L=6, rounds=4, p=0.05)
    circuit.to_file("c.stim")
    events, actual = circuit.compile_detector_sampler(seed=1).sample(SHOTS, separate_observables=True)
    for format in STIM_FORMATS:
        stim.write_shot_data_file(data=events, path=f"d.{format}", format=format, num_detectors=25)
        stim.write_shot_data_file(data=actual, path=f"o.{format}", format=format, num_observables=1)
    return events, actual, predict(compiled("tlv", 6, 4), events).astype(bool)


def counts(capsys):
    rows = [
        line.split()
        for line in capsys.readouterr().out.split("\n\n")[0].splitlines()[1:]
        if not line.startswith("Wrote")
    ]
    return {row[0]: tuple(map(int, row[1:4])) for row in rows}


@pytest.mark.parametrize("format", STIM_FORMATS)
def test_every_format(run, capsys, format):
    _, actual, expected = run
    assert cli(f"decode --circuit c.stim --dets d.{format} --obs o.{format} --decoders tlv --out p.{format}") == 0
    assert counts(capsys)["tlv"][:2] == (SHOTS, (actual != expected).sum())
    assert np.array_equal(stim.read_shot_data_file(path=f"p.{format}", format=format, num_observables=1), expected)


def test_arrays_in_and_out(run, capsys):
    events, actual, expected = run
    np.save("d.npy", events)
    np.savetxt("o.csv", actual)
    for out, load in (("p.npy", np.load), ("p.csv", np.loadtxt)):
        assert cli("decode --circuit c.stim --dets d.npy --obs o.csv --decoders tlv --out", out) == 0
        assert counts(capsys)["tlv"][:2] == (SHOTS, (actual != expected).sum())
        assert np.array_equal(load(out).reshape(-1, 1), expected)


def test_an_empty_model_is_called_empty(run, tmp_path, capsys):
    (tmp_path / "m.dem").write_text("\n")
    assert cli("decode --dem m.dem --dets d.b8") == 2 and "m.dem is empty" in capsys.readouterr().err


@pytest.mark.parametrize("format", ["01", "hits", "dets"])
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_as_windows_saves_it(run, tmp_path, capsys, format, encoding):
    for path in (tmp_path / f"d.{format}", tmp_path / "c.stim"):
        path.write_text(path.read_text() + "\n\n", encoding=encoding, newline="\r\n")
    assert cli(f"decode --circuit c.stim --dets d.{format} --obs o.01 --decoders tlv") == 0
    assert counts(capsys)["tlv"][:2] == (SHOTS, (run[1] != run[2]).sum())


@pytest.mark.parametrize(
    "name, cut, message",
    [("d.b8", 1, "truncated"), ("d.r8", 1, "truncated|counts"), ("d.01", 3, "width"), ("d.b8", 4, "counts differ")],
)
def test_damage_is_named_and_nothing_is_written(run, tmp_path, capsys, name, cut, message):
    (tmp_path / name).write_bytes((tmp_path / name).read_bytes()[:-cut])
    assert cli(f"decode --circuit c.stim --dets {name} --obs o.01 --decoders tlv --out p.01") == 2
    error = capsys.readouterr().err
    assert any(word in error for word in message.split("|")) and not (tmp_path / "p.01").exists()


def test_a_noiseless_circuit_still_decodes(run, capsys):
    majorana.memory_circuit(L=6, rounds=4, p=0).to_file("quiet.stim")
    assert cli("decode --circuit quiet.stim --dets d.b8 --obs o.b8 --decoders tlv") == 0
    assert counts(capsys)["tlv"][1] == (run[1] != run[2]).sum()


def test_measurements_with_sweep_bits(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    text = str(majorana.memory_circuit(L=6, rounds=3, p=0.001))
    (tmp_path / "c.stim").write_text(text.replace("TICK", "CZ " + " ".join(f"sweep[{k}] {k}" for k in range(6)), 1))
    flipped = stim.Circuit(text.replace("TICK", "Z 0 1 2 3", 1))
    flipped.compile_sampler(seed=1).sample_write(100, filepath="m.01")
    for sweep, errors in (("111100", 0), ("000000", 100)):
        (tmp_path / "s.01").write_text(f"{sweep}\n" * 100)
        assert cli("decode --circuit c.stim --measurements m.01 --sweep s.01 --decoders mwpm") == 0
        assert counts(capsys)["mwpm"][1] == errors


def test_ibm_shots(capsys, monkeypatch):
    monkeypatch.chdir(real("ibm-sherbrooke-d20"))
    expected = {
        "mwpm": (1, 0),
        "spin": (5, 1),
        "uf-2d": (2, 0),
        "signal": (20, 1),
        "majority:every=end": (45, 0),
        "tlv": (266, 33),
        "tlv-2d": (477, 708),
    }
    for source in ("--dets detection_events.b8 --obs obs_flips_actual.01", "--measurements measurements.b8"):
        assert cli("decode --circuit circuit.stim", source, "--decoders", *expected) == 0
        assert counts(capsys) == {name: (1000, *pair) for name, pair in expected.items()}


def test_it_says_what_it_read(run, capsys):
    assert cli("decode --circuit c.stim --dets d.b8 --decoders mwpm --out p.01") == 0
    assert "L=6 sites, with 5 rows" in capsys.readouterr().err


def test_a_dets_file_without_observables_is_not_scored(run, tmp_path, capsys):
    for flags in ("--obs-appended", "--obs d.dets"):
        assert cli("decode --circuit c.stim --dets d.dets --decoders tlv --out p.01", flags) == 2
        assert "no observable" in capsys.readouterr().err and not (tmp_path / "p.01").exists()
    (tmp_path / "few.dets").write_text("shot D0\n" * 10)  # each predicts a flip
    assert cli("decode --circuit c.stim --dets few.dets --obs-appended --decoders tlv") == 2
    (tmp_path / "few.dets").write_text("shot D0\n" * 9)
    assert cli("decode --circuit c.stim --dets few.dets --obs-appended --decoders tlv") == 0
    assert "only if none was ever flipped" in capsys.readouterr().err


@pytest.mark.parametrize("format", STIM_FORMATS)
def test_appended_observables(run, capsys, format):
    events, actual, expected = run
    both = np.hstack([events, actual])
    stim.write_shot_data_file(data=both, path=f"a.{format}", format=format, num_detectors=25, num_observables=1)
    assert cli(f"decode --circuit c.stim --dets a.{format} --obs-appended --decoders tlv") == 0
    assert counts(capsys)["tlv"][:2] == (SHOTS, (actual != expected).sum())


@pytest.mark.parametrize("format", STIM_FORMATS)
def test_swapped_files_are_refused(run, capsys, format):
    assert cli(f"decode --circuit c.stim --dets o.{format} --obs d.{format} --decoders tlv") == 2
    assert ("swapped" if format == "dets" else "width") in capsys.readouterr().err


def test_other_peoples_decoders(run, tmp_path, capsys):
    flags = "--decoders mine majority:every=end never pymatching mwpm --custom-decoders plugins:decoders --out p.01"
    assert cli("decode --circuit c.stim --dets d.b8 --obs o.01", flags) == 0
    found = counts(capsys)
    assert found["mine"] == found["majority:every=end"] and found["pymatching"] == found["mwpm"]
    assert found["never"] == (SHOTS, run[1].sum(), 0) and (tmp_path / "p.never.01").read_text() == "0\n" * SHOTS


def test_mwpm_needs_no_chain(tmp_path, capsys):
    circuit = stim.Circuit.from_file(ROOT / "tests/faults/two-chains.stim")
    circuit.compile_sampler(seed=1).sample_write(1000, filepath=str(tmp_path / "m.01"))
    command = ["decode --circuit", ROOT / "tests/faults/two-chains.stim", "--measurements", tmp_path / "m.01"]
    assert cli(*command) == 2 and "separate chains" in capsys.readouterr().err
    assert cli(*command, "--decoders mwpm") == 0 and 0 < counts(capsys)["mwpm"][1] < 30


def test_calibration_writes_a_model_that_decodes_alike(run, tmp_path, capsys):
    majorana.memory_circuit(L=6, rounds=4, p=0.01, q=0.2).to_file("guess.stim")
    shots = "--dets d.b8 --obs o.b8 --decoders mwpm bp-signal"
    assert cli("decode --circuit guess.stim --calibrate --dem-out m.dem", shots) == 0
    calibrated = counts(capsys)
    assert cli("decode --dem m.dem", shots) == 0 and counts(capsys) == calibrated
    assert cli("decode --circuit guess.stim", shots) == 0 and counts(capsys)["mwpm"][1] > calibrated["mwpm"][1]
    assert cli("decode --dem m.dem --calibrate --dem-out m.dem", shots) == 2


def test_calibration_refuses_a_pipe_before_reading_it(run, capsys):
    os.mkfifo("pipe.b8")
    assert cli("decode --circuit c.stim --dets pipe.b8 --calibrate") == 2 and "twice" in capsys.readouterr().err


def test_subsample_and_plot(run, tmp_path, capsys):
    assert cli("decode --circuit c.stim --dets d.b8 --obs o.b8 --decoders tlv --subsample 4 6 --plot p.svg") == 0
    (result,) = majorana.subsample(stim.Circuit.from_file("c.stim"), *run[:2], [4, 6], "tlv")
    assert str(result) in capsys.readouterr().out and result.per_shot[6].value == (run[1] != run[2]).mean()
    assert all(text in (tmp_path / "p.svg").read_text() for text in ("detector fires", "code distance of the piece"))
    assert cli("decode --circuit c.stim --dets d.b8 --subsample 4") == 2 and "--obs" in capsys.readouterr().err


def test_the_picture_follows_the_grid_and_errors_are_given_for_each_observable():
    lines = str(
        chains.memory(5, 2, extra="X_ERROR(0.3) 3") + stim.Circuit("OBSERVABLE_INCLUDE(1) rec[-1] rec[-2]")
    ).splitlines()
    lines[-6:-2] = lines[-6:-2][::-1]  # the last row is numbered backward
    circuit = stim.Circuit("\n".join(lines))
    bits = circuit.compile_sampler(seed=1).sample(2000)
    events, actual = circuit.compile_m2d_converter().convert(measurements=bits, separate_observables=True)
    report = majorana.decode_counts(circuit, ["".join(map(str, shot[::-1].astype(int))) for shot in bits], "tlv")
    first, second = (majorana.decode(circuit, events, "tlv") != actual).sum(axis=0)
    assert first > second and str(report).split()[-4:] == ["L0", str(first), "L1", str(second)]
    drawn = majorana.plot_report(report).axes[0].images[0].get_array()
    assert np.allclose(drawn, events.mean(axis=0)[[0, 1, 2, 3, 4, 5, 6, 7, 11, 10, 9, 8]].reshape(3, 4))


def test_no_file_is_deleted_while_it_is_mapped(tmp_path, monkeypatch):
    """Windows refuses that."""
    maps = []
    new_map = np.memmap.__new__
    unlink = os.unlink

    def recording_new(cls, *arguments, **options):
        mapped = new_map(cls, *arguments, **options)
        maps.append(weakref.ref(mapped))
        return mapped

    def strict_unlink(path, **options):
        assert not any(each() is not None for each in maps)
        unlink(path, **options)

    monkeypatch.setattr(np.memmap, "__new__", recording_new)
    monkeypatch.setattr(os, "unlink", strict_unlink)
    (tmp_path / "m.dem").write_text("error(0.1) D0 L0\nerror(0.1) D1 L1")
    (tmp_path / "e.01").write_text("00\n10\n01\n")
    command = "decode --decoders mwpm --dem", tmp_path / "m.dem", "--dets", tmp_path / "e.01"
    assert cli(*command, "--out", tmp_path / "p.npy") == 0
    written = np.load(tmp_path / "p.npy")
    assert written.dtype == bool and written.tolist() == [[0, 0], [1, 0], [0, 1]]
