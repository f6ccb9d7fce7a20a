"""Constraints by locality: a global vote that takes L / c steps fails half the time on long chains."""

import numpy as np

from experiments.drawing import line_style
from experiments.study import Study, main
from majorana import theory


def draw(study: Study) -> None:
    figure, (panel,) = study.panels(1, width=4.6)
    lengths = np.unique(np.geomspace(2, 20_000, 60).astype(int) | 1).tolist()
    optimum = 0.0
    for i, c in enumerate((1, 10, 100, np.inf)):
        logs = [theory.log_majority_failure(L, 0.05, latency=max(1, L / c)) for L in lengths]
        optimum = min(optimum, *logs) if c < np.inf else optimum
        panel.loglog(lengths, np.exp(logs), label=f"c={c:g}".replace("inf", "∞"), **line_style(i, 4))
    panel.set(
        title="a vote every max(1, L/c) steps, p=0.05",
        xlabel="L",
        ylabel="failure per vote",
        ylim=(np.exp(optimum) / 1000, 50),
    )
    panel.legend(loc="lower right")
    study.save(figure)


if __name__ == "__main__":
    main(draw)
