"""Heralds as other people write them."""

import os
import re
import threading
import warnings

import numpy as np
import pytest
import stim
from chains import memory
from helpers import ROOT, cli, model_of

import majorana
from majorana.models.error_model import ErrorModel

pytestmark = pytest.mark.filterwarnings("ignore:.*were set aside", "ignore:.*no longer exact")
GIVEN_ITS_HERALD = ROOT / "tests/faults/given-flag.dem"


def shots_given_heralds(rate, count):
    """Each of the last 20 detectors fires at that rate, and only then can its errors happen."""
    rng = np.random.default_rng(1)
    shots = np.zeros((count, 45), bool)
    shots[:, 24:44] = rng.random((count, 20)) < rate
    for error in stim.DetectorErrorModel.from_file(GIVEN_ITS_HERALD):
        if error.type == "error":
            targets = [
                t.val if t.is_relative_detector_id() else 44 for t in error.targets_copy() if not t.is_separator()
            ]
            happens = rng.random(count) < error.args_copy()[0]
            if "^" in str(error):
                happens &= shots[:, targets.pop()]
            shots[:, targets] ^= happens[:, None]
    return shots[:, :44], shots[:, 44:]


def test_chances_given_a_herald_are_recognised():
    dem = stim.DetectorErrorModel.from_file(GIVEN_ITS_HERALD)
    events, actual = shots_given_heralds(0.02, 20_000)
    errors = {}
    for name in ("mwpm", "uf-2d", "ml:flags=use", "pymatching"):
        with pytest.warns(UserWarning, match=r"20 heralds .* far less often .* in [12]\...% .* not 50.00%.*given that"):
            errors[name] = (majorana.decode(dem, events, name) != actual).sum()
    assert errors["ml:flags=use"] <= errors["uf-2d"] <= errors["mwpm"] < 15 and errors["pymatching"] > 400


def test_each_error_keeps_its_chance_given_its_herald():
    events, _ = shots_given_heralds(0.02, 5000)
    with pytest.warns(UserWarning, match="far less often"):
        model = ErrorModel(stim.DetectorErrorModel.from_file(GIVEN_ITS_HERALD)).with_herald_counts(events.sum(0), 5000)
    whole = model.errors.whole()
    chances = {whole.describe(k): whole.probabilities[k] for k in range(len(whole.degrees))}
    rate = events[:, 24].mean()
    expected = {"D0 D4 D24": rate / 2, "D4 D5 D24": rate / 4, "D24": rate / 4, "D0 D1": 0.005}
    assert {name: chances[name] for name in expected} == pytest.approx(expected, rel=0.01)


@pytest.mark.parametrize("shots", [1, 10, 3000])
def test_a_right_model_is_left_alone_and_too_much_erasure_is_scaled_down(shots):
    truth, guess = (majorana.memory_circuit(L=6, rounds=6, p=0.02, erasure=rate) for rate in (0.01, 0.6))
    events = truth.compile_detector_sampler(seed=1).sample(shots)
    with warnings.catch_warnings(action="error"):
        right = majorana.decode(truth, events, "ml:flags=use")
    with pytest.warns(UserWarning, match="6[56] heralds .* scaled down"):
        assert np.array_equal(majorana.decode(guess, events, "ml:flags=use"), right)


def test_files_are_read_twice_for_it_and_a_pipe_is_refused(tmp_path, capsys):
    shots = np.packbits(np.hstack(shots_given_heralds(0.02, 4000)), axis=1, bitorder="little").tobytes()
    (tmp_path / "file.b8").write_bytes(shots)
    command = "decode --obs-appended --decoders mwpm --dem", GIVEN_ITS_HERALD, "--dets"
    for flags in ("", "--calibrate"):
        assert cli(*command, tmp_path / "file.b8", flags) == 0
        out, err = capsys.readouterr()
        assert "far less often" in err and int(out.split("mwpm")[1].split()[1]) < 6
    os.mkfifo(tmp_path / "pipe.b8")
    threading.Thread(target=(tmp_path / "pipe.b8").write_bytes, args=[shots], daemon=True).start()
    assert cli(*command, tmp_path / "pipe.b8") == 2 and "Save it to a file first" in capsys.readouterr().err


def erased_gates(L, cases, background):
    """After each gate, its herald fires with no error, that of the ancilla, that of the site, or both."""
    herald, lines, heralds = 2 * L, [], []
    for t in range(2):
        for ancilla, site in [(ancilla, ancilla + side) for side in (-1, 1) for ancilla in range(1, 2 * L - 1, 2)]:
            lines += [f"CX {site} {ancilla}", f"DEPOLARIZE2({background}) {site} {ancilla}"]
            for k, hit in enumerate(["", f"X{ancilla}", f"X{site}", f"X{ancilla} X{site}"]):
                gate = "ELSE_CORRELATED_ERROR" if k else "E"
                lines.append(f"{gate}({cases[k] / (1 - sum(cases[:k]))}) X{herald} {hit}")
            heralds.append(sum("DETECTOR" in line for line in lines))
            lines += [f"MR {herald}", "DETECTOR rec[-1]"]
        for bond in range(L - 1):
            lines += [f"MR {2 * bond + 1}", f"DETECTOR({bond}, {t}) rec[-1]" + f" rec[{-1 - 3 * (L - 1)}]" * t]
    lines.append("M " + " ".join(map(str, range(0, 2 * L, 2))))
    lines += [f"DETECTOR({b}, 2) rec[{b - L}] rec[{b + 1 - L}] rec[{b + 1 - 2 * L}]" for b in range(L - 1)]
    return stim.Circuit("\n".join([*lines, "OBSERVABLE_INCLUDE(0) rec[-1]"])), heralds


@pytest.mark.parametrize("L", [3, 4, 6])
@pytest.mark.parametrize(
    "cases, background", [([0.03] * 4, 0.01), ([0.03] * 4, 0), ([0.05, 0.04, 0.02, 0.01], 0.01)], ids=str
)
def test_a_herald_that_two_qubits_share_is_found_and_used(L, cases, background):
    circuit, heralds = erased_gates(L, cases, background)
    for dem in (model_of(circuit), circuit.detector_error_model(approximate_disjoint_errors=True)):
        chain = ErrorModel(dem).chain
        assert (chain.L, chain.rows, chain.heralds.tolist()) == (L, 3, heralds)
    events, actual = circuit.compile_detector_sampler(seed=1).sample(3000, separate_observables=True)
    knowing, blind = ((majorana.decode(circuit, events, name) != actual).sum() for name in ("uf-2d", "mwpm"))
    assert knowing < 0.6 * blind


@pytest.mark.parametrize("name", ["ml:flags=use", "uf-2d"])
def test_heralds_without_detectors_get_a_word(name, in_process):
    def unheralded(L, rounds, p):
        return stim.Circuit(
            re.sub(r"DETECTOR\(-?\d\.5.*\n", "", str(memory(L, rounds, heralds=f"HERALDED_ERASE({p})")))
        )

    circuit = unheralded(4, 2, 0.1)
    with pytest.warns(UserWarning, match=f"8 heralds of the circuit are part of no detector, so {name} cannot"):
        majorana.decode(circuit, np.zeros((1, 9), bool), name)
    with pytest.warns(UserWarning, match="8 heralds of the circuit are part of no detector"):
        majorana.sweep(L=4, rounds=2, p=0.1, noise=unheralded, decoders=name, max_shots=10)
    with pytest.warns(UserWarning, match="no herald detectors, so ml:flags=use is plain ml"):
        majorana.decoder("ml:flags=use").compile_decoder_for_dem(dem=model_of(circuit))
