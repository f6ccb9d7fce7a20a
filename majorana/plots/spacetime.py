"""Space-time pictures. Time runs downward, as in the terminal."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from majorana.plots.style import COLOURS, literal
from majorana.sampling.tracing import Trace


def draw_states(panel: Axes, states: np.ndarray, title: str) -> None:
    """Draws bool (steps, L)."""
    steps, L = states.shape
    colours = ListedColormap(["white", COLOURS[1]])
    extent = (0.5, L + 0.5, steps - 0.5, -0.5)
    panel.imshow(states, cmap=colours, vmin=0, vmax=1, extent=extent, aspect="auto", interpolation="nearest")
    panel.set(xlabel="site", ylabel="step")
    panel.set_title(literal(title), fontsize=9)
    for axis in (panel.xaxis, panel.yaxis):
        axis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))


def plot_trace(run: Trace) -> Figure:
    """Draws a run in space and time: errors, syndromes and corrections.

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
    figure = Figure(figsize=(max(5, cell * L + 1), cell * steps + 1.6), layout="constrained")
    panel = figure.subplots()
    draw_states(panel, run.errors, str(run).splitlines()[-1])
    handles: list = [Patch(color=COLOURS[1], label="error")]
    for bits, shift, marker, colour, label in [
        (run.syndromes, 1.5, "|", "black", "syndrome"),
        (run.corrections, 1, "o", COLOURS[0], "correction"),
    ]:
        times, places = np.nonzero(bits)
        size = cell * (55 if marker == "|" else 25)
        handles += panel.plot(places + shift, times, marker, color=colour, markersize=size, label=label)
    figure.legend(handles=handles, loc="outside lower center", ncols=3, frameon=False)
    return figure
