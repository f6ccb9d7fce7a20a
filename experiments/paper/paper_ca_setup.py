"""FIG_CA_setup d, e: three clusters under GKL and under TLV."""

import numpy as np

from experiments.study import Study, main
from majorana import GKL, TLV
from majorana.plots.spacetime import draw_states


def draw(study: Study) -> None:
    figure, panels = study.panels(2)
    state = np.zeros(160, bool)
    state[20:26] = state[60:84] = state[125:137] = True
    for panel, rule, title in zip(panels, (GKL, TLV), ("(d) GKL", "(e) TLV"), strict=True):
        draw_states(panel, rule.evolve(state, steps=40, boundary="periodic"), title)
    study.save(figure)


if __name__ == "__main__":
    main(draw)
