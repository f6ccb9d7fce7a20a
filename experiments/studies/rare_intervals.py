"""How often the intervals of `rare` hold a rate that is known."""

import math

from scipy.stats import binom

import majorana
from experiments.study import Study, grouped, main
from majorana.analysis.rates import Rate
from majorana.analysis.tables import table

CASES = {
    "majority": {"L": 15, "rounds": 1, "noise": "capacity", "p": 0.001},
    "tlv-2d:depth=4L": {"L": 16, "rounds": 1, "noise": "capacity", "p": 0.001, "metric": "failed"},
    "signal": {"L": 12, "rounds": 4, "noise": "phenomenological", "p": 0.008},
}


def known_rate(study: Study, decoder: str) -> float:
    """A closed form, a census of all patterns, or direct sampling."""
    case = CASES[decoder]
    if decoder == "majority":
        return binom.sf(case["L"] // 2, case["L"], case["p"])
    if decoder.startswith("tlv"):
        return majorana.census(case["L"]).failure_probability(case["p"])
    (stats,) = majorana.read_stats(study.csv)
    return stats.errors / stats.shots or math.nan


def estimate(*, decoder: str, repeat: int, max_seconds: float, seed: int) -> dict:
    (rate,) = majorana.rare(**CASES[decoder], decoders=decoder, max_seconds=max_seconds, seed=seed, workers=1)
    return {name: getattr(rate, name) for name in ("value", "low", "high", "converged")}


def collect(study: Study) -> None:
    shots = study.size(10**10, 100)
    majorana.sweep(**CASES["signal"], decoders="signal", max_shots=shots, max_errors=5000, out=study.csv)
    points = [{"decoder": decoder, "repeat": repeat} for repeat in range(100) for decoder in CASES]
    study.measure(estimate, [point | {"max_seconds": study.size(120, 0)} for point in points[: study.size(None, 1)]])


def draw(study: Study) -> None:
    rows = []
    for decoder, records, _ in grouped(study.records(), "decoder"):
        truth, results = known_rate(study, decoder), [record["result"] for record in records]
        converged = [result for result in results if result["converged"]]
        held = Rate(sum(result["low"] <= truth <= result["high"] for result in converged), len(converged))
        mean = sum(result["value"] for result in results) / len(results)
        rows.append([decoder, f"{truth:.3g}", len(results), len(converged), held, f"{mean / truth:.3f}"])
    print(table(["decoder", "known rate", "estimates", "converged", "held the truth", "mean / truth"], rows))


if __name__ == "__main__":
    main(draw, collect)
