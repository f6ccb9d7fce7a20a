"""The paper's claim that a stack of depth sqrt(L) fails like exp(-L^0.32), followed to lower p than it could sample."""

import numpy as np

import majorana
from experiments.study import Study, main
from majorana.analysis.tables import table

LENGTHS = (16, 36, 64, 144, 256, 400, 784)
RATES = (0.2, 0.1, 0.03, 0.01, 0.001)


def collect(study: Study) -> None:
    sizes = study.size({"L": LENGTHS, "p": RATES}, {"L": (8, 16), "p": 0.2, "max_seconds": 0, "workers": 1})
    common = {"rounds": 1, "noise": "capacity", "decoders": "tlv-2d-sqrt", "metric": "failed"}
    majorana.rare(**common, **sizes, precision=0.5, seed=1, out=study.csv)


def draw(study: Study) -> None:
    figure, (panel,) = study.panels(1, width=6, height=4.6)
    majorana.plot(study.csv, x="L", metric="failed", color_by="p", ax=panel)
    lengths = np.geomspace(min(LENGTHS), max(LENGTHS))
    panel.plot(lengths, np.exp(-(lengths**0.32)), "k:")
    panel.annotate("exp(−L^0.32)", (lengths[30], np.exp(-(lengths[30] ** 0.32))), (0, 5), textcoords="offset points")
    study.save(figure)
    rates, rows = sorted(majorana.read_estimates(study.csv), key=lambda rate: rate.L), []
    for p in sorted({rate.p for rate in rates}):
        curve = [rate for rate in rates if rate.p == p]
        sure = study.size([rate for rate in curve if rate.converged], curve)
        power = np.polyfit(np.log([r.L for r in sure]), np.log(-np.log([r.value for r in sure])), 1)[0]
        cells = (f"{f'{r.value:.1e}' if r.converged else '?'} ({len(r.failure)})" for r in curve)
        rows.append([p, *cells, f"{power:.2f}"])
    print(table(["p", *(f"L={rate.L}" for rate in curve), "fitted power"], rows))


if __name__ == "__main__":
    main(draw, collect)
