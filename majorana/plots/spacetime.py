"""Space-time pictures. Time runs downward, as in the terminal."""

from __future__ import annotations

import textwrap

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from majorana.dynamics.trace_result import Trace
from majorana.plots.style import COLOURS, literal
from majorana.plots.window import MOMENTS, draw_window

SET_SITES = ListedColormap(["white", COLOURS[1]])


def draw_states(panel: Axes, states: np.ndarray, title: str, colours: str | ListedColormap = SET_SITES) -> AxesImage:
    """Draws (steps, L) values from 0 to 1."""
    steps, L = states.shape
    extent = (0.5, L + 0.5, steps - 0.5, -0.5)
    image = panel.imshow(states, cmap=colours, vmin=0, vmax=1, extent=extent, aspect="auto", interpolation="nearest")
    panel.set(xlabel="site", ylabel="step")
    panel.set_title(literal(title), fontsize=9)
    for axis in (panel.xaxis, panel.yaxis):
        axis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
    return image


def plot_trace(run: Trace) -> Figure:
    """Draws a run in space and time: errors, syndromes and corrections, and beside them any beliefs as shades.

    For `uf-2d`, three more panels show its window at three moments. The rows outside the window are grey.

    Args:
        run: What `trace` returned.

    Returns:
        The figure. It belongs to no window; save it with `.savefig`.

    Examples:
        >>> import majorana
        >>> plot_trace(majorana.trace("tlv", pattern="0001111000")).axes[0].get_title()
        'tlv: clean'
    """
    steps, L = run.errors.shape
    cell = min(0.3, 9 / max(steps, L))
    further_panels = MOMENTS if run.window else int(run.beliefs is not None)
    columns = 2 if further_panels else 1
    rows = 2 if run.window else 1
    width = max(5, columns * (cell * L + 1))
    height = rows * (cell * steps + 1) + 0.6
    figure = Figure(figsize=(width, height), layout="constrained")
    panel, *others = figure.subplots(rows, columns, squeeze=False).ravel()
    draw_states(panel, run.errors, str(run).splitlines()[-1])
    if run.note:
        figure.suptitle(literal(textwrap.fill(run.note, round(13 * width))), fontsize=8)
    if run.beliefs is not None:
        shades = draw_states(others[0], run.beliefs, "belief in an error", "Greys")
        figure.colorbar(shades, ticks=[0, 0.5, 1], aspect=30)
    handles: list = [Patch(color=COLOURS[1], label="error")]
    for bits, shift, marker, colour, label in [
        (run.syndromes, 1.5, "|", "black", "syndrome"),
        (run.corrections, 1, "o", COLOURS[0], "correction"),
    ]:
        times, places = np.nonzero(bits)
        size = cell * (55 if marker == "|" else 25)
        handles += panel.plot(places + shift, times, marker, color=colour, markersize=size, label=label)
    if run.window:
        handles += draw_window(others, run.window, cell)
    figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False)
    return figure
