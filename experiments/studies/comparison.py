"""The first comparison, as `make run` draws it."""

from experiments.study import Study, main
from majorana import cli, read_estimates
from majorana.plots.comparison import plot_against_p_and_L


def collect(study: Study) -> None:
    tiny = study.size([], ["--L=4", "--other-lengths=3", "--p=0.1", "--decoders=tlv", "--max-seconds=0", "--workers=1"])
    if cli.main(["compare", "--out", str(study.csv), "--plot", str(study.figures / "comparison.png"), *tiny]):
        raise SystemExit(1)


def draw(study: Study) -> None:
    rates = read_estimates(study.csv)
    longest = max(rate.L for rate in rates)
    middle_p = next(rate.p for rate in rates if longest > rate.L)
    by_p = [rate for rate in rates if longest == rate.L]
    by_length = [rate for rate in rates if rate.p == middle_p]
    study.save(plot_against_p_and_L(by_p, by_length))


if __name__ == "__main__":
    main(draw, collect)
