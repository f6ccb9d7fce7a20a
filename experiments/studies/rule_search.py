"""What `discover` reaches from nothing at its default effort."""

import time

import majorana
from experiments.study import Study, main
from majorana.analysis.tables import table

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


def collect(study: Study) -> None:
    size = study.size({"effort": 1, "max_gates": 50}, {"effort": 0.001, "max_gates": 7})
    searches = [{"noise": noise, "search_seed": seed} | size for seed in SEEDS for noise in NOISES]
    study.measure(from_nothing, searches[: study.size(None, 1)], threads=1)


def draw(study: Study) -> None:
    rows = []
    for record in sorted(study.records(), key=lambda record: record["noise"]):
        result = record["result"]
        rates = [f"{result[name]:.2%}" for name in ("rate", "spin")]
        rows.append(
            [record["noise"], record["search_seed"], result["gates"], *rates, result["erodes"], result["seconds"]]
        )
    print(table(["noise", "seed", "gates", "rate", "spin", "erodes", "seconds"], rows))


if __name__ == "__main__":
    main(draw, collect)
