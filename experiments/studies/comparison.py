"""The default comparison, as `make run` draws it."""

import majorana
from experiments.study import Study, main


def collect(study: Study) -> None:
    majorana.sweep(out=study.csv, **study.size({}, {"L": 6, "p": 0.1, "max_shots": 50}))


def draw(study: Study) -> None:
    study.save(majorana.plot(study.csv))


if __name__ == "__main__":
    main(draw, collect)
