"""What the experiments' figures share, in the package's own colours."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from majorana.plots.spacetime import SET_SITES
from majorana.plots.style import colours, decoder_colours, line, literal, rank


def line_style(index: int, count: int) -> dict[str, Any]:
    """The keywords that set one of `count` curves apart from the others."""
    return line(colours(range(count))[index], marker=index)


def decoder_line(name: str) -> dict[str, Any]:
    return line(decoder_colours([name])[name], marker=rank("decoder", name))


def draw_patterns(panel: Axes, patterns: np.ndarray, title: str) -> None:
    """Draws (n, L) patterns that are not steps of one run, as separate strips of cells."""
    sites = np.arange(patterns.shape[1] + 1) + 0.5
    for row, pattern in enumerate(patterns):
        panel.pcolormesh(sites, [row - 0.33, row + 0.33], [pattern], cmap=SET_SITES, vmin=0, vmax=1, ec="grey", lw=0.5)
    panel.set(xlabel="site", xlim=(0.3, sites[-1] + 0.2), ylim=(len(patterns) - 0.5, -0.5), frame_on=False)
    panel.xaxis.set_major_locator(MaxNLocator(5, integer=True))
    panel.set_title(literal(title), fontsize=9)
