"""FIG_TLV_MBC c, d: a mirror acts as a mirror image would, and so doubles a cluster that touches it."""

import numpy as np

from experiments.study import Study, main
from majorana import TLV
from majorana.plots.spacetime import draw_states


def draw(study: Study) -> None:
    figure, panels = study.panels(2, 2, height=2.4)
    sites = np.arange(80)
    near = (sites >= 4) & (sites < 16)
    doubled = np.concatenate([near[::-1], near])
    draw_states(panels[0], TLV.evolve(doubled, steps=22, boundary="periodic"), "(c) a symmetric state, no mirror")
    draw_states(panels[1], TLV.evolve(near, steps=22), "(c) its right half, with a mirror")
    draw_states(panels[2], TLV.evolve((sites >= 34) & (sites < 46), steps=22), "(d) 12 errors in the bulk")
    draw_states(panels[3], TLV.evolve(sites < 12, steps=22), "(d) 12 errors at the mirror")
    study.save(figure)


if __name__ == "__main__":
    main(draw)
