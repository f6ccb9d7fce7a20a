"""FIG_TLV2D_example: the registers of the 2D circuit, L=10 and depth 5, as they remove one cluster."""

import numpy as np

from experiments.study import Study, main
from majorana import Pipeline
from majorana.automata.rules import syndrome
from majorana.plots.spacetime import draw_states


def draw(study: Study) -> None:
    figure, panels = study.panels(3, 3, height=2.5, width=3.3)
    pipeline, errors = Pipeline(L=10, depth=5), np.array([0, 0, 0, 1, 1, 1, 1, 0, 0, 0], bool)
    for tick, panel in enumerate(panels[:7]):
        errors ^= pipeline.tick(syndrome(errors))
        draw_states(panel, np.vstack([np.zeros_like(errors), pipeline.corrections, errors]), f"after tick {tick}")
        rows, bonds = np.nonzero(np.vstack([pipeline.memory, pipeline.syndromes]))
        panel.plot(bonds + 1.5, rows, "ks")
        panel.hlines([0.5, 6.5], 0.5, 10.5, color="grey")
        panel.set(yticks=range(8), yticklabels=["memory", *(f"row {row}" for row in range(6)), "chain"], ylabel="")
    for panel in panels[7:]:
        panel.axis("off")
    panels[7].text(0, 0.6, "black: syndrome registers, and\nthe memory of the last syndrome")
    panels[7].text(0, 0.3, "orange: correction registers,\nand the errors on the chain")
    study.save(figure)


if __name__ == "__main__":
    main(draw)
