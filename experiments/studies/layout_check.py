"""How often the check of a recording's layout cries wolf, and how often it misses, on simulated devices."""

import itertools
import re
import warnings

import numpy as np

import majorana
from experiments.study import Study, main
from majorana.analysis.tables import table

SIZES = [(3, 1), (5, 1), (3, 3), (5, 3), (9, 8), (15, 15)]  # L and the rounds
FLAWS = ["none", "bad ancilla", "stuck ancilla", "bad data qubit", "bad final readout", "decay", "leakage"]
STRENGTHS = {"quiet": 0.004, "noisy": 0.03}  # of circuit noise
# Faults that no flag describes.
SCRAMBLES = ["data permuted", "data reversed", "checks permuted", "rounds compared", "observables shuffled"]
SHOTS = (300, 5000)
REPEATS = 1


def device_shots(
    L: int, rounds: int, p: float, flaw: str, reset: bool, logical: int, shots: int, rng: np.random.Generator
) -> np.ndarray:
    """bool (shots, measurements). Each site's noise lies within a factor of two of p."""
    scale = 2 ** rng.uniform(-1, 1, L)
    if flaw == "bad data qubit":
        scale[rng.integers(L)] = min(10, 0.2 / p)
    circuit = majorana.memory_circuit(L=L, rounds=rounds, noise="circuit", p=p, reset_ancillas=reset, site_scale=scale)
    bits = circuit.compile_sampler(seed=int(rng.integers(2**32))).sample(shots)
    ancillas = bits[:, :-L].reshape(shots, rounds, L - 1).copy()
    data = bits[:, -L:] ^ bool(logical)
    bond = rng.integers(L - 1)
    if flaw == "bad ancilla":
        ancillas[:, :, bond] ^= rng.random((shots, rounds)) < rng.uniform(0.2, 0.5)
    if flaw == "stuck ancilla":
        ancillas[:, :, bond] = rng.integers(2)
    if flaw == "bad final readout":
        data[:, rng.integers(L)] ^= rng.random(shots) < 0.3
    if flaw == "decay":  # a 1 reads as 0 far more often than the other way round
        ancillas &= rng.random(ancillas.shape) > 0.1
        data &= rng.random(data.shape) > 0.1
    if flaw == "leakage":  # a leaked ancilla reads 1 until it returns
        is_leaked = np.zeros((shots, L - 1), bool)
        for row in range(rounds):
            is_leaked = rng.random(is_leaked.shape) < np.where(is_leaked, 0.8, 0.02)
            ancillas[:, row] |= is_leaked
    return np.hstack([ancillas.reshape(shots, -1), data])


def scrambled(bits: np.ndarray, L: int, scramble: str, rng: np.random.Generator) -> np.ndarray:
    ancillas = bits[:, :-L].reshape(len(bits), -1, L - 1).copy()
    data = bits[:, -L:]
    if scramble == "data permuted":
        data = data[:, another_order(L, rng)]
    if scramble == "data reversed":
        data = data[:, ::-1]
    if scramble == "checks permuted":
        ancillas = ancillas[:, :, another_order(L - 1, rng)]
    if scramble == "rounds compared":
        ancillas[:, 1:] ^= ancillas[:, :-1].copy()
    if scramble == "observables shuffled":  # flipping all data qubits changes no event
        data = data ^ data[:, :1] ^ rng.permutation(data[:, :1])
    return np.hstack([ancillas.reshape(len(bits), -1), data])


def another_order(count: int, rng: np.random.Generator) -> np.ndarray:
    order = rng.permutation(count)
    return order if np.any(order != np.arange(count)) else order[::-1]


def written(bits: np.ndarray, L: int, layout: dict) -> np.ndarray:
    bits = np.roll(bits, L, axis=1) if layout["data_first"] else bits
    return bits[:, ::-1] if layout["bit_order"] == "qiskit" else bits


def decoded(bits: np.ndarray, L: int, rounds: int, layout: dict) -> tuple[int, bool, dict | None]:
    """The errors of matching, whether the check speaks up, and the layout that it advises if any."""
    circuit = majorana.repetition_circuit(
        L=L, rounds=rounds, reset_ancillas=layout["reset_ancillas"], logical=layout["logical"]
    )
    with warnings.catch_warnings(record=True, action="always") as said:
        report = majorana.decode_counts(
            circuit, bits, "mwpm", bit_order=layout["bit_order"], data_first=layout["data_first"]
        )
    advice = None
    for warning in said:
        if settings := re.search("fit another layout.*?`(.*?)`", str(warning.message)):
            values = {"True": True, "False": False, "0": 0, "1": 1}
            named = re.findall(r"(\w+)='?(\w+)", settings[1])
            advice = layout | {name: values.get(value, value) for name, value in named if name in layout}
    fits_none = any("fit neither" in str(warning.message) for warning in said)
    return report.tallies["mwpm"].errors, fits_none or advice is not None, advice


def trial(*, L: int, rounds: int, strength: str, flaw: str, shots: int, repeat: int, seed: int) -> dict:
    """One device, read in its right layout, in one with a single wrong flag, and with its bits scrambled."""
    rng = np.random.default_rng(seed)
    right = {
        "bit_order": str(rng.choice(["qiskit", "reversed"])),
        "data_first": bool(rng.integers(2)),
        "reset_ancillas": bool(rng.integers(2)),
        "logical": int(rng.integers(2)),
    }
    measured = device_shots(L, rounds, STRENGTHS[strength], flaw, right["reset_ancillas"], right["logical"], shots, rng)
    bits = written(measured, L, right)

    mistake = str(rng.choice([name for name in right if rounds > 1 or name != "reset_ancillas"]))
    opposites = {"bit_order": {"qiskit": "reversed", "reversed": "qiskit"}, "logical": {0: 1, 1: 0}}
    wrong = right | {mistake: opposites.get(mistake, {True: False, False: True})[right[mistake]]}

    errors, is_false_alarm, _ = decoded(bits, L, rounds, right)
    wrong_errors, is_noticed, advice = decoded(bits, L, rounds, wrong)

    # Comparing changes nothing in a single round, and without reset it gives just what reset ancillas would.
    can_compare = rounds > 1 and right["reset_ancillas"]
    scramble = str(rng.choice([name for name in SCRAMBLES if can_compare or name != "rounds compared"]))
    scrambled_bits = written(scrambled(measured, L, scramble, rng), L, right)
    scrambled_errors, is_scramble_noticed, advice_on_scramble = decoded(scrambled_bits, L, rounds, right)
    # After one round, a layout and its mirror image fit alike, and decode alike.
    is_mirror = (
        advice and rounds == 1 and all((advice[k] != right[k]) == (k in ("bit_order", "data_first")) for k in right)
    )
    return {
        "wolf": is_false_alarm,
        "mistake": mistake,
        "noticed": is_noticed,
        "advised_right": bool(advice == right or is_mirror),
        "errors": errors,
        "wrong_errors": wrong_errors,
        "scramble": scramble,
        "scramble_noticed": is_scramble_noticed,
        "scramble_advised": advice_on_scramble is not None,
        "scrambled_errors": scrambled_errors,
    }


def collect(study: Study) -> None:
    cases = itertools.product(range(REPEATS), SIZES, STRENGTHS, FLAWS, SHOTS)
    points = [
        {"L": L, "rounds": rounds, "strength": strength, "flaw": flaw, "shots": shots, "repeat": repeat}
        for repeat, (L, rounds), strength, flaw, shots in cases
    ]
    study.measure(trial, points[: study.size(None, 1)], threads=1)  # warnings are caught for the whole process


def draw(study: Study) -> None:
    rows = []
    for has_one_round, shots, strength in itertools.product((False, True), SHOTS[::-1], STRENGTHS):
        results = [
            record["result"]
            for record in study.records()
            if (record["rounds"] == 1, record["shots"], record["strength"]) == (has_one_round, shots, strength)
        ]
        wolves = sum(result["wolf"] for result in results)
        misses = sum(not result["noticed"] for result in results)
        misled = sum(result["noticed"] and not result["advised_right"] for result in results)
        scrambles_missed = sum(not result["scramble_noticed"] for result in results)
        scrambles_advised = sum(result["scramble_advised"] for result in results)
        counts = [len(results), wolves, misses, misled, scrambles_missed, scrambles_advised]
        rows.append(["1" if has_one_round else "3 to 15", shots, strength, *counts])
    of_flags = ["false alarms", "misses", "right flags not first"]
    print(table(["rounds", "shots", "noise", "devices", *of_flags, "scrambles missed", "flags for a scramble"], rows))


if __name__ == "__main__":
    main(draw, collect)
