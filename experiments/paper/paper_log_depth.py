"""Logarithmic depth: where a stack of ln L rows stops gaining from length, beside the rate that locality allows."""

import math

import majorana
from experiments.study import Study, main
from majorana import theory

RATES = (0.02, 0.03, 0.05, 0.07, 0.1, 0.14, 0.2, 0.3, 0.5)
KAPPA = 8  # each step sees 4 sites further to both sides


def collect(study: Study) -> None:
    lengths = [2 * math.ceil(math.exp(depth) / 2) for depth in study.size((4, 6, 8, 10), (2,))]
    sizes = study.size({"max_shots": 10**6, "max_errors": None}, {"max_shots": 50, "workers": 1})
    majorana.sweep(L=lengths, p=RATES, rounds=1, noise="capacity", decoders="tlv-2d:depth=log", out=study.csv, **sizes)


def draw(study: Study) -> None:
    figure, (panel,) = study.panels(1, width=6, height=4)
    majorana.plot(study.csv, metric="failed", color_by="L", ax=panel, legend="upper left")
    critical = theory.light_cone_critical_rate(KAPPA)
    panel.axvline(critical, color="black", linestyle=":")
    panel.text(0.96 * critical, 3e-5, f"locality allows up to {critical:.3f}", rotation=90, ha="right", va="center")
    study.save(figure)


if __name__ == "__main__":
    main(draw, collect)
