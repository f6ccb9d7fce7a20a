"""FIG_CA_setup d, e: three clusters under GKL and under TLV."""

import numpy as np

from experiments.study import Study, main
from majorana import GKL, TLV, relax
from majorana.plots.spacetime import draw_states


def draw(study: Study) -> None:
    figure, panels = study.panels(2)
    state = np.zeros(160, bool)
    state[20:26] = state[60:84] = state[125:137] = True
    steps = 5 + relax([state], rule=GKL, boundary="periodic").steps[0]  # until the slower rule is done
    for panel, rule, title in zip(panels, (GKL, TLV), ("(d) GKL", "(e) TLV"), strict=True):
        draw_states(panel, rule.evolve(state, steps=steps, boundary="periodic"), title)
    study.save(figure)


if __name__ == "__main__":
    main(draw)
