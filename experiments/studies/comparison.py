"""The first comparison, as `make run` draws it."""

from experiments.study import Study, main
from majorana import cli, read_estimates
from majorana.plots.comparison import plot_overview


def collect(study: Study) -> None:
    tiny = study.size([], ["--L=4", "--decoders=tlv", "--max-seconds=0", "--workers=1"])
    if cli.main(["compare", "--out", str(study.csv), "--plot", str(study.figures / "comparison.png"), *tiny]):
        raise SystemExit(1)


def draw(study: Study) -> None:
    study.save(plot_overview(read_estimates(study.csv)))


if __name__ == "__main__":
    main(draw, collect)
