"""FIG_TLV_RESULT_P a-d: the success of TLVdm within a time limit, under the light-cone bound."""

import math

import numpy as np

from experiments.relaxation_stats import relaxation_summary
from experiments.study import Study, grouped, main
from majorana import theory


def collect(study: Study) -> None:
    lengths, shots = study.size((16, 64, 144, 400, 784), (16, 36)), study.size(10**6, 300)
    points = ({"L": L, "p": p / 100, "shots": shots} for L in lengths for p in range(30, 51, 2))
    study.measure(relaxation_summary, points)


def draw(study: Study) -> None:
    figure, panels = study.panels(2, 2)
    groups, rates = grouped(study.records(), "L"), np.linspace(0.3, 0.5, 400)
    for panel, letter, limit in zip(panels, "abcd", ("unlimited", "L", "sqrt", "20"), strict=True):
        for L, rows, line_keywords in groups:
            success = [1 - r["result"]["failed"][limit] / r["shots"] for r in rows]
            panel.plot([r["p"] for r in rows], success, label=f"L={L}", **line_keywords)
            if limit != "unlimited" and L in (groups[0][0], groups[-1][0]):
                reach = 4 * {"L": L, "sqrt": math.isqrt(L), "20": 20}[limit]
                bound = np.exp([theory.log_light_cone_bound(L, p, reach=reach) for p in rates])
                panel.fill_between(rates, bound, 1, color=line_keywords["color"], alpha=0.2, linewidth=0)
        panel.set(title=f"({letter}) step limit: {limit}", xlabel="p", ylabel="ends clean", ylim=(0, 1.02))
    panels[0].legend(fontsize=8, title="shaded: ruled out")
    study.save(figure)


if __name__ == "__main__":
    main(draw, collect)
