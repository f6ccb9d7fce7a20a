"""FIG_TLV_decoding a-c: the fixed points of TLVdm, and three of its cycles."""

import numpy as np

from experiments.drawing import draw_patterns
from experiments.study import Study, main
from majorana import TLV, attractors
from majorana.plots.spacetime import draw_states


def draw(study: Study) -> None:
    figure, panels = study.panels(3, 2, height=2.4)
    odd, even = attractors(16), attractors(16, rule=TLV.shifted())
    for panel, found, title in zip(panels, (odd, even), ("(a) first site odd", "(b) first site even"), strict=False):
        draw_patterns(panel, np.array([a.states[0] for a in found if len(a.states) == 1]), title)
        panel.set(ylabel="fixed points", yticks=[])
    cycles = [a for a in odd if len(a.states) > 1]
    densities = [a.states.mean() for a in cycles]
    panels[2].semilogy(densities, [a.basin for a in cycles], "o", markersize=4)
    panels[2].set(xlabel="mean density of a cycle", ylabel="basin, of 65,536")
    print(f"Cycles have densities from {min(densities):.2f} to {max(densities):.2f}.")
    by_period = {len(a.states): a for a in reversed(cycles)}
    for panel, cycle in zip(panels[3:], sorted(by_period.values(), key=lambda a: -a.basin), strict=False):
        title = f"(c) period {len(cycle.states)}, basin {cycle.basin}, density {cycle.states.mean():.2f}"
        draw_states(panel, TLV.evolve(cycle.states[0], steps=16), title)
        panel.hlines(np.arange(16) + 0.5, 0.5, 16.5, color="white", linewidth=1)
    study.save(figure)


if __name__ == "__main__":
    main(draw)
