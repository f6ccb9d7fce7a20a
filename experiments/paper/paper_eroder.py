"""FIG_TLV_ERODER: the steps that erase l adjacent errors."""

import numpy as np

from experiments.drawing import line_style
from experiments.study import Study, main
from majorana import erosion_steps


def draw(study: Study) -> None:
    figure, (panel,) = study.panels(1)
    sizes = np.arange(26)
    for i, parity in enumerate(("odd", "even")):
        steps = [erosion_steps(size, first_site_odd=parity == "odd") for size in sizes]
        panel.plot(
            sizes,
            steps,
            label=f"from an {parity} site",
            **line_style(i, 2) | {"markersize": 6 - 3 * i, "linestyle": ""},
        )
    panel.plot(sizes, 0.75 * sizes + 1, "k--", label="3l/4 + 1")
    panel.plot(sizes, sizes, "k-", label="l")
    panel.set(xlabel="errors l", ylabel="steps")
    panel.legend()
    study.save(figure)


if __name__ == "__main__":
    main(draw)
