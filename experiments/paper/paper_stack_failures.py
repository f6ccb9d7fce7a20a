"""FIG_TLV2D_simulation: the failure probability of one row of the stack, at p=0.2, for four depths."""

import numpy as np

from experiments.drawing import line_style
from experiments.relaxation_stats import relaxation_summary
from experiments.study import Study, main


def collect(study: Study) -> None:
    lengths = study.size([n * n for n in (4, 6, 8, 10, 12, 14, 16, 18, 20, 22, 24, 26, 28)], (16, 36))
    study.measure(relaxation_summary, ({"L": L, "p": 0.2, "shots": study.size(5 * 10**6, 300)} for L in lengths))


def draw(study: Study) -> None:
    figure, (panel,) = study.panels(1, height=3.8)
    rows = sorted(study.records(), key=lambda r: r["L"])
    lengths = np.array([r["L"] for r in rows])
    for i, depth in enumerate(("20", "sqrt", "L", "unlimited")):
        rates = [r["result"]["failed"][depth] / r["shots"] or np.nan for r in rows]
        panel.semilogy(lengths, rates, label=f"depth {depth}", **line_style(i, 4))
    panel.plot(lengths, np.exp(-(lengths**0.32)), "k:", label="exp(-L^0.32)")
    panel.plot(lengths, 1 / lengths, "k--", linewidth=0.8, label="1/L")
    panel.plot(lengths, np.exp(-0.15 * lengths), "k-", linewidth=0.8, label="exp(-0.15 L)")
    panel.set(xlabel="L", ylabel="wrong or unresolved, per row", ylim=(1e-7, 1))
    panel.legend(fontsize=7, ncols=2, loc="lower right")
    study.save(figure)


if __name__ == "__main__":
    main(draw, collect)
