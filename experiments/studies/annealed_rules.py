"""The annealed rules beside `signal` and `spin`, on the noise that they were found for and on much else."""

from typing import Any

import sinter

import majorana
from experiments.study import Study, main
from majorana.analysis.tables import table

DECODERS = ("signal", "annealed-small", "annealed", "annealed-large", "spin")
USUAL = {"L": 24, "rounds": 96, "noise": "phenomenological"}
HEADLINE = {"p": 0.045}
CHANGES: list[dict[str, Any]] = [
    HEADLINE,
    {"p": 0.03},
    {"p": 0.065},
    {"p": 0.045, "rounds": 12},
    {"p": 0.045, "rounds": 1000},
    *({"p": 0.01, "L": L} for L in (3, 4, 5, 8)),
    {"p": 0.001, "L": 5},
    {"p": 0.02, "L": 12},
    *({"p": 0.055, "L": L} for L in (48, 96)),
    {"p": 0.07, "q": 0.01},
    {"p": 0.02, "q": 0.1},
    {"p": 0.09, "noise": "capacity"},
    {"p": 0.028, "noise": "direct"},
    {"p": 0.012, "noise": "circuit"},
    {"p": 0.012, "noise": "circuit", "reset_ancillas": False},
    {"p": 0.01, "noise": "biased"},
    {"p": 0.009, "noise": "si1000"},
]


def collect(study: Study) -> None:
    for change in study.size(CHANGES, CHANGES[:1]):
        limits = {"max_errors": 20_000, "max_shots": 2 * 10**7} if change is HEADLINE else {"max_errors": 1000}
        limits = study.size({"max_shots": 4 * 10**6} | limits, {"max_shots": 50})
        majorana.sweep(**USUAL | change, **limits, decoders=DECODERS, workers=1, seed=1, out=study.csv)


def draw(study: Study) -> None:
    by_experiment = sinter.group_by(majorana.read_stats(study.csv), key=lambda stats: str(stats.json_metadata))
    rows = []
    for of_all_decoders in by_experiment.values():
        rates = {record["decoder"]: record for record in majorana.records(of_all_decoders, per="round")}
        of_spin = rates["spin"]["rate"]
        ratios = [
            f"{rates[name]['rate'] / of_spin:.3g} ({rates[name]['errors']})" if of_spin else None
            for name in DECODERS[:-1]
        ]
        experiment = ", ".join(f"{key}={value}" for key, value in of_all_decoders[0].json_metadata.items())
        rows.append([experiment, f"{of_spin:.1e}", *ratios])
    print("The rate per round of spin, and those of the others as a multiple of it (from so many errors).")
    print(table(["experiment", "spin", *DECODERS[:-1]], rows))


if __name__ == "__main__":
    main(draw, collect)
