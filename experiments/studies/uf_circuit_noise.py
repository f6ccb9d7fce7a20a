"""uf-2d beside matching under circuit-level noise, down to low p: the rates, and the fewest faults that defeat each."""

import majorana
from experiments.study import Study, main
from majorana.analysis.tables import estimates_table

POINTS = (("circuit", 13, 0.001), ("si1000", 16, 0.002), ("si1000", 16, 0.0005), ("si1000", 24, 0.0005))  # noise, L, p


def collect(study: Study) -> None:
    settings = {"decoders": ["uf-2d", "mwpm"], "seed": 1, "out": study.csv}
    for noise, L, p in study.size(POINTS, [("si1000", 3, 0.01)]):
        majorana.rare(noise=noise, L=L, p=p, **settings, max_seconds=study.size(900, 0))


def draw(study: Study) -> None:
    print(estimates_table(majorana.read_estimates(study.csv)))


if __name__ == "__main__":
    main(draw, collect)
