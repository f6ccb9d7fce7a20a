"""How often the intervals of `rare` hold a rate that is known."""

import collections
import math
from unittest import mock

import numpy as np
from scipy.stats import binom

import majorana
from experiments.study import Study, main
from majorana.analysis.tables import table
from majorana.jobs.workers import Workers, pool_in_this_process

NOISY = {"noise": "phenomenological"}
# Each case has the source of its known rate, and the arguments of `rare`.
CASES = {
    "vote": ("closed form", {"decoders": "majority", "L": 15, "rounds": 1, "noise": "capacity", "p": 0.001}),
    "long": ("closed form", {"decoders": "majority", "L": 96, "rounds": 4, "noise": "capacity", "p": 0.01}),
    "stack": (
        "census",
        {"decoders": "tlv-2d:depth=4L", "L": 16, "rounds": 1, "noise": "capacity", "p": 0.001, "metric": "failed"},
    ),
    "noisy stack": ("enumeration", {"decoders": "tlv-2d", "L": 8, "rounds": 2, "p": 0.001} | NOISY),
    "short spin": ("enumeration", {"decoders": "spin", "L": 8, "rounds": 2, "p": 0.001} | NOISY),
    "odd spin": ("enumeration", {"decoders": "spin", "L": 11, "rounds": 1, "p": 0.001} | NOISY),
    "uf-2d": ("enumeration", {"decoders": "uf-2d", "L": 7, "rounds": 2, "noise": "circuit", "p": 0.001}),
    "ml": ("enumeration", {"decoders": "ml", "L": 7, "rounds": 2, "noise": "si1000", "p": 0.0001}),
    "matching": ("sampling", {"decoders": "mwpm", "L": 16, "rounds": 12, "p": 0.04} | NOISY),
    "spin": ("sampling", {"decoders": "spin", "L": 12, "rounds": 4, "p": 0.02} | NOISY),
    "signal": ("sampling", {"decoders": "signal", "L": 12, "rounds": 4, "p": 0.008} | NOISY),
}


def enumerated(*, decoders: str, **experiment: object) -> float:
    """Decodes every set of events, and adds up the chances of the wrong predictions."""
    circuit = majorana.memory_circuit(**experiment)
    detectors = circuit.num_detectors
    outcomes = np.arange(2 << detectors)  # the highest bit is the observable
    chances = (outcomes == 0).astype(float)
    for error in circuit.detector_error_model().flattened():
        if error.type == "error":
            targets = error.targets_copy()
            flipped = sum(1 << (each.val if each.is_relative_detector_id() else detectors) for each in targets)
            chances += error.args_copy()[0] * (chances[outcomes ^ flipped] - chances)
    events = np.unpackbits(outcomes[: 1 << detectors, None].view(np.uint8), axis=1, count=detectors, bitorder="little")
    predicted = majorana.decode(circuit, events, decoders)[:, 0]
    return float(np.where(predicted, *chances.reshape(2, -1)).sum())


def known_rate(study: Study, name: str) -> float:
    source, case = CASES[name]
    L = case["L"]
    if source == "closed form":
        row = binom.sf(L // 2, L, case["p"]) + (L % 2 == 0) * binom.pmf(L // 2, L, case["p"]) / 2
        return binom.pmf(range(1, case["rounds"] + 1, 2), case["rounds"], row).sum()
    if source == "census":
        return majorana.census(L).failure_probability(case["p"])
    if source == "enumeration":
        return enumerated(**case)
    (stats,) = (stats for stats in majorana.read_stats(study.csv) if stats.decoder == case["decoders"])
    return stats.errors / stats.shots or math.nan


def estimate(*, case: str, repeat: int, seed: int) -> dict:
    (rate,) = majorana.rare(**CASES[case][1], seed=seed)
    return {name: getattr(rate, name) for name in ("value", "low", "high", "converged", "method")}


def collect(study: Study) -> None:
    points = [{"case": name, "repeat": repeat} for repeat in range(100) for name in CASES]
    with mock.patch.object(Workers, "pool", pool_in_this_process):
        for source, case in study.size(CASES.values(), []):
            if source == "sampling":
                majorana.sweep(**case, max_shots=10**10, max_errors=2500, out=study.csv)
        study.measure(estimate, study.size(points, points[:1]), threads=1)


def draw(study: Study) -> None:
    results_by_case = collections.defaultdict(list)
    for record in study.records():
        results_by_case[record["case"]].append(record["result"])
    rows = []
    for name, results in results_by_case.items():
        truth = known_rate(study, name)
        converged = [result for result in results if result["converged"]]
        planted = sum(result["method"] == "planting" for result in converged)
        held = sum(result["low"] <= truth <= result["high"] for result in converged)
        mean = sum(result["value"] for result in results) / len(results)
        rows.append([name, f"{truth:.3g}", len(results), len(converged), planted, held, f"{mean / truth:.3f}"])
    print(table(["case", "known rate", "estimates", "converged", "planted", "held the truth", "mean / truth"], rows))


if __name__ == "__main__":
    main(draw, collect)
