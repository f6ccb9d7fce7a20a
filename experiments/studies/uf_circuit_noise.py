"""uf-2d beside matching under si1000 noise, down to low p: the rates, and the fewest faults that defeat each."""

import majorana
from experiments.study import Study, main
from majorana.analysis.tables import estimates_table

POINTS = ((16, 0.002), (16, 0.0005), (24, 0.0005))  # L = rounds, and p


def collect(study: Study) -> None:
    settings = {"noise": "si1000", "decoders": ["uf-2d", "mwpm"], "seed": 1, "out": study.csv}
    for L, p in study.size(POINTS, [(3, 0.01)]):
        majorana.rare(L=L, p=p, **settings, max_seconds=study.size(900, 0))


def draw(study: Study) -> None:
    print(estimates_table(majorana.read_estimates(study.csv)))


if __name__ == "__main__":
    main(draw, collect)
