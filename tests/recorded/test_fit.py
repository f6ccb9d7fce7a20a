import re
import warnings

import numpy as np
import pytest
import stim
from helpers import cli, real

import majorana
from majorana.models.error_model import ErrorModel
from majorana.recorded.fit.misfits import FitTest


def shots(checks, L, rounds=5, p=0.03, count=3000):
    """Each round's checks, then the sites."""
    rng = np.random.default_rng(1)
    sites = np.zeros((count, L), bool)
    rows = []
    for _ in range(rounds):
        sites ^= rng.random(sites.shape) < p
        rows.append(np.stack([sites[:, a] ^ sites[:, b] for a, b in checks], 1) ^ (rng.random((count, L - 1)) < p))
    return np.hstack([*rows, sites ^ (rng.random(sites.shape) < p)])


def compared(bits, L):
    changes = bits.copy()
    changes[:, L - 1 : -L] ^= bits[:, : 1 - 2 * L]
    return changes


def finding(circuit, events, actual):
    misfit = FitTest(ErrorModel.of(circuit)).misfit(events, actual)
    return misfit and misfit.finding


def converted(circuit, bits):
    return circuit.compile_m2d_converter().convert(measurements=bits, separate_observables=True)


LINE = [(0, 1), (1, 2), (2, 3), (3, 4)]
USUAL = majorana.repetition_circuit(L=5, rounds=5)
RAW = shots(LINE, 5)


def test_the_order_of_ibms_tutorial_is_named_and_then_fits(tmp_path, capsys):
    star = shots([(0, 1), (0, 2)], L=3)
    command = "decode --L 3 --rounds 5 --decoders mwpm --measurements", tmp_path / "m.npy"
    np.save(tmp_path / "m.npy", star)
    assert cli(*command) == 2
    order = re.search(r"data qubits lie in the order (\d), (\d), (\d)", capsys.readouterr().err).groups()
    assert order == ("1", "0", "2")
    assert cli(*command, "--bit-order reversed") == 0 and "order 1, 0, 2" in capsys.readouterr().err
    np.save(tmp_path / "m.npy", star[:, [*range(10), 11, 10, 12]])
    assert cli(*command) == 0 and "fit" not in capsys.readouterr().err


@pytest.mark.parametrize("reset", [True, False])
def test_compared_rounds_get_their_cause_and_no_flags(reset):
    circuit = majorana.repetition_circuit(L=5, rounds=5, reset_ancillas=reset)
    with pytest.raises(majorana.InputError, match="already compared with the round before") as refusal:
        majorana.decode_counts(circuit, compared(RAW, 5), "mwpm")
    assert "`" not in str(refusal.value)


def test_no_flags_are_advised_where_the_order_explains_more():
    """Here another bit order beats the given one, and shows no misfit of its own."""
    bits = shots([(0, 1), (1, 2)], L=3, rounds=3, p=0.01, count=1000)
    with pytest.raises(majorana.InputError, match="fit neither.*already compared"):
        majorana.decode_counts(majorana.repetition_circuit(L=3, rounds=3), compared(bits, 3), "mwpm")


@pytest.mark.parametrize(
    "bits, expected",
    [
        (RAW[:, [*range(20), 24, 23, 22, 21, 20]], "data qubits lie in the order 4, 3, 2, 1, 0"),
        (RAW[:, [*range(20), 22, 20, 21, 23, 24]], "data qubits lie in the order 1, 2, 0, 3, 4"),
        (shots([(0, 1), (2, 3), (3, 4), (1, 2)], 5), "checks lie in the order 0, 3, 1, 2"),
        (shots([(0, 1), (0, 2), (0, 3), (0, 4)], 5), "data qubits 0 and 2, not with 1 and 2"),
        (np.hstack([RAW[:, :20].reshape(-1, 5, 4)[:, ::-1].reshape(-1, 20), RAW[:, 20:]]), "run backward"),
    ],
)
def test_events_show_the_order_of_their_measurements(bits, expected):
    assert expected in finding(USUAL, *converted(USUAL, bits))


def test_events_alone_show_wrong_neighbours_and_wrong_edges():
    events, _ = converted(USUAL, RAW)
    swapped = events.reshape(-1, 6, 4)[:, :, [0, 2, 1, 3]].reshape(-1, 24)
    assert "fire together, though no error" in finding(USUAL, swapped, None)
    rng = np.random.default_rng(1)
    assert "of the correlation" in finding(USUAL, rng.permuted(events, axis=0), None)
    no_reset = majorana.repetition_circuit(L=5, rounds=5, reset_ancillas=False)
    assert "not reset" in finding(USUAL, *converted(USUAL, no_reset.compile_sampler(seed=1).sample(3000)))


def test_observables_of_other_shots_are_noticed_however_they_arrive(tmp_path, capsys):
    events, actual = converted(USUAL, RAW)
    other = np.roll(actual, 1, axis=0)
    for name, table in {"m": RAW, "e": events, "o": other, "right": actual, "eo": np.hstack([events, other])}.items():
        np.save(tmp_path / f"{name}.npy", table)
    for flags, is_wrong in [
        ("--dets {0}/e.npy --obs {0}/right.npy", False),
        ("--dets {0}/e.npy --obs {0}/o.npy --calibrate", True),
        ("--dets {0}/eo.npy --obs-appended", True),
        ("--measurements {0}/m.npy --obs {0}/o.npy", True),
    ]:
        assert cli("decode --L 5 --rounds 5 --decoders mwpm", flags.format(tmp_path)) == 0
        assert capsys.readouterr().err.count("almost nothing about the observable L0") == is_wrong
    with pytest.warns(UserWarning, match="almost nothing about the observable L0"):
        majorana.subsample(USUAL, events, other, [3], "mwpm")


def test_a_model_that_is_no_chain_is_tested_too():
    circuit = stim.Circuit.generated(
        "surface_code:rotated_memory_z", distance=3, rounds=3, after_clifford_depolarization=0.01
    )
    events, actual = circuit.compile_detector_sampler(seed=1).sample(3000, separate_observables=True)
    assert finding(circuit, events, actual) is None
    assert "observable L0" in finding(circuit, events, actual[::-1])
    assert "of the correlation" in finding(circuit, np.random.default_rng(1).permuted(events, axis=0), actual)


@pytest.mark.parametrize(
    "noise",
    [
        {"noise": "capacity", "p": 0.05},
        {"noise": "circuit", "p": 0.2},
        {"noise": "si1000", "p": 0.01, "reset_ancillas": False},
        {"noise": "biased", "p": 0.02, "site_scale": (0.05, 5, 0.05, 1, 3)},
        {"p": 0.001, "q": 0.2},
        {"p": 0.02, "poison": 0.02},
        {"p": 0.02, "erasure": 0.05},
    ],
)
@pytest.mark.parametrize("count", [40, 4000])
def test_right_shots_fit(noise, count):
    circuit = majorana.memory_circuit(L=5, rounds=5, **noise)
    events, actual = circuit.compile_detector_sampler(seed=1).sample(count, separate_observables=True)
    assert finding(circuit, events, actual) is None


@pytest.mark.parametrize("flaw", ["readout", "ancilla", "stuck", "bursts", "leakage"])
def test_a_flawed_device_fits(flaw):
    rng = np.random.default_rng(1)
    bits = shots(LINE, 5, p=0.01, count=20_000)
    coins = rng.random(bits.shape) < 0.5
    if flaw == "readout":
        bits[:, 22] ^= rng.random(len(bits)) < 0.35
    if flaw in ("ancilla", "bursts"):
        bits[:, 1:20:4] = coins[:, 1:20:4]
    if flaw == "stuck":
        bits[:, 1:20:4] = True
    if flaw == "bursts":
        bits ^= coins & (rng.random((len(bits), 1)) < 0.05)
    if flaw == "leakage":
        is_leaked = np.logical_or.accumulate(rng.random((len(bits), 5, 4)) < 0.05, axis=1)
        bits[:, :20] ^= coins[:, :20] & is_leaked.reshape(-1, 20)
    assert finding(USUAL, *converted(USUAL, bits)) is None


def test_a_real_device_fits_until_two_data_qubits_are_swapped():
    folder = real("ibm-sherbrooke-d20")
    circuit = stim.Circuit.from_file(folder / "circuit.stim")
    bits = stim.read_shot_data_file(path=folder / "measurements.b8", format="b8", num_measurements=400)
    with warnings.catch_warnings(action="error"):
        assert finding(circuit, *converted(circuit, bits)) is None
    bits[:, [385, 390]] = bits[:, [390, 385]]
    assert "agrees with the final readout of the data qubits" in finding(circuit, *converted(circuit, bits))
