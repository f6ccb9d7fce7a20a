"""What `discover` reaches from nothing at its default effort, and from a rule of 35 gates in half an hour."""

import time

import majorana
from experiments.annealing import starts
from experiments.study import Study, main
from majorana.analysis.tables import stats_table, table

NOISES = {"p = q": {"p": 0.055, "q": 0.055, "rounds": 48}, "q = 6p": {"p": 0.02, "q": 0.12, "rounds": 64}}
SEEDS = (1, 2, 3, 4, 5)


def summary_of(found: majorana.FoundRules, start: float) -> dict:
    best = found[-1]
    rates = {"rate": best.rate.value, "spin": found.rivals["spin"].value}
    return rates | {
        "gates": best.gates,
        "erodes": best.erodes,
        "seconds": round(time.monotonic() - start),
        "rule": best.text,
    }


def from_nothing(*, noise: str, search_seed: int, effort: float, max_gates: int, seed: int) -> dict:
    start = time.monotonic()
    return summary_of(
        majorana.discover(L=16, **NOISES[noise], max_gates=max_gates, effort=effort, seed=search_seed), start
    )


def going_on(study: Study) -> None:
    """On one core. The rule is judged on longer and quieter shots than it was trained on."""
    size = study.size({"L": 24, "rounds": 72, "effort": 9}, {"L": 6, "rounds": 6, "effort": 0.001})
    found = majorana.discover(
        **size,
        p=0.05,
        start=starts.decoders()["small"],
        max_gates=study.size(100, 35),
        runs=1,
        workers=1,
        seed=1,
        out=study.data / "rule_search_rules.csv",
    )
    majorana.sweep(
        L=size["L"],
        rounds=96,
        p=0.045,
        q="p",
        decoders=[starts.decoders()["small"], found[-1].decoder, "spin"],
        max_shots=study.size(10**7, 100),
        max_errors=5000,
        workers=1,
        seed=1,
        out=study.csv,
    )


def collect(study: Study) -> None:
    size = study.size({"effort": 1, "max_gates": 50}, {"effort": 0.001, "max_gates": 7})
    searches = [{"noise": noise, "search_seed": seed} | size for seed in SEEDS for noise in NOISES]
    study.measure(from_nothing, searches[: study.size(None, 1)], threads=1)
    going_on(study)


def draw(study: Study) -> None:
    rows = []
    for record in sorted(study.records(), key=lambda record: record["noise"]):
        result = record["result"]
        rates = [f"{result[name]:.2%}" for name in ("rate", "spin")]
        rows.append(
            [record["noise"], record["search_seed"], result["gates"], *rates, result["erodes"], result["seconds"]]
        )
    print(table(["noise", "seed", "gates", "rate", "spin", "erodes", "seconds"], rows))
    print(stats_table(majorana.read_stats(study.csv)))


if __name__ == "__main__":
    main(draw, collect)
