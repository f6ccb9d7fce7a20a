"""FIG_global_majority d, e: the logical bit over time, without and with a vote after each step."""

import numpy as np

from experiments.drawing import line_style
from experiments.study import Study, main
from majorana import theory


def draw(study: Study) -> None:
    figure, (free, voted) = study.panels(2)
    short, long = np.arange(61), np.logspace(0, 10, 100)
    for i, L in enumerate(range(1, 20, 2)):
        line = line_style(i, 10) | {"marker": "", "label": f"L={L}"}
        free.plot(short, [1 - np.exp(theory.log_majority_failure(L, 0.05, latency=t)) for t in short], **line)
        voted.semilogx(long, [theory.majority_survival(L, 0.05, t) for t in long], **line)
    free.set(title="(d) no correction, p=0.05", xlabel="steps", ylabel="chance that the bit is right")
    voted.set(title="(e) a vote after each step", xlabel="steps")
    free.legend(ncols=2, fontsize=8)
    study.save(figure)


if __name__ == "__main__":
    main(draw)
