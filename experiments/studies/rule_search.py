"""What `discover` reaches: from nothing at its default effort, and from a given rule in half an hour."""

import time

import majorana
from experiments.study import Study, main
from majorana.analysis.tables import table

NOISES = {"p = q": {"p": 0.055, "q": 0.055, "rounds": 48}, "q = 6p": {"p": 0.02, "q": 0.12, "rounds": 64}}
SEEDS = (1, 2, 3, 4, 5)
LONG_SEARCH = {"L": 24, "p": 0.05, "rounds": 72, "max_gates": 100}
LONG_SEARCH_IS_JUDGED_AT = {"L": 24, "p": 0.045, "q": "p", "rounds": 96}


def small(cell):
    """A rule of 34 gates, from an earlier search."""
    cell = cell.facing()
    check = cell.check
    event = cell.event
    m1 = cell.memory("m1")
    m2 = cell.memory("m2")
    g1 = m1.twin() & m1
    g2 = ~g1 & ~check
    g3 = g1 ^ ~g2
    g4 = m1 & ~m2.twin()
    g5 = g4.twin().behind() & g1
    g6 = event.ahead() & ~event
    g7 = ~g6 & ~g2
    g8 = ~g5.twin().ahead() & g7
    flip = cell.flip_ahead(g8 & check.ahead())
    g10 = event.ahead() & ~g1.ahead()
    g11 = ~g10 & ~g6.twin().ahead()
    g12 = ~g2.ahead() & ~flip
    g13 = ~g4.ahead() & ~g12
    g14 = g2.ahead() & ~g11.twin()
    g15 = g13 & ~cell.check_after(flip)
    m1.next = ~g14.twin() & ~g15
    m2.next = g3.ahead()
    return flip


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
