"""What the width of the signal rule's counter costs on the chain."""

import majorana
from experiments.study import Study, main
from majorana.analysis.tables import table
from majorana.rates import Rate


def collect(study: Study) -> None:
    widths = [f"signal:bits={bits}" for bits in study.size((1, 2, 3, 4, 6, 12), (2,))]
    settings = {"L": study.size((48, 96), 8), "max_shots": study.size(200_000, 100), "max_errors": None}
    majorana.sweep(p=0.05, noise="phenomenological", decoders=widths, out=study.csv, **settings)


def draw(study: Study) -> None:
    rows = [[s.decoder, s.json_metadata["L"], Rate(s.errors, s.shots)] for s in majorana.read_stats(study.csv)]
    print(table(["decoder", "L", "wrong at p=q=0.05"], sorted(rows, key=lambda row: row[1])))


if __name__ == "__main__":
    main(draw, collect)
