"""FIG_TLV_FIXED: all fixed points under each boundary, with the sizes of their basins."""

import numpy as np

from experiments.drawing import draw_patterns
from experiments.study import Study, main
from majorana import TLV, attractors

CASES = {
    "ring, L=16 (as the infinite chain)": (16, TLV, "periodic"),
    "ring, L=14": (14, TLV, "periodic"),
    "mirrors, first site odd": (16, TLV, "mirrored"),
    "mirrors, first site even": (16, TLV.shifted(), "mirrored"),
}


def draw(study: Study) -> None:
    figure, panels = study.panels(2, 2, height=2.4)
    for panel, (title, (L, rule, boundary)) in zip(panels, CASES.items(), strict=True):
        fixed = [a for a in attractors(L, rule=rule, boundary=boundary) if len(a.states) == 1]
        draw_patterns(panel, np.array([a.states[0] for a in fixed]), title)
        panel.set(yticks=range(len(fixed)), yticklabels=[a.basin for a in fixed], ylabel="patterns that end in it")
    study.save(figure)


if __name__ == "__main__":
    main(draw)
