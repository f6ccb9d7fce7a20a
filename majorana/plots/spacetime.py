"""Space-time pictures. Time runs downward, as in the terminal."""

from __future__ import annotations

import math
import textwrap
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import Colormap, LinearSegmentedColormap, ListedColormap
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator

from majorana.decoders.uf.history import WindowHistory
from majorana.dynamics.trace_result import Trace
from majorana.plots.style import COLOURS, Figure, literal

SET_SITES = ListedColormap(["white", COLOURS[1]])
_MEMORY_COLOURS = LinearSegmentedColormap.from_list("memory", ["white", COLOURS[2]])
_MOST_COLUMNS = 5
_MOMENTS = 3
_GROWING: dict[str, Any] = {"color": "#BBBBBB", "linewidth": 1.2, "label": "growth"}
_OPEN: dict[str, Any] = {"color": COLOURS[5], "linewidth": 2.0, "label": "open edge"}
_WALKED: dict[str, Any] = {"color": COLOURS[4], "linewidth": 3.0, "label": "path of a defect"}


def draw_states(panel: Axes, states: np.ndarray, title: str, colours: str | Colormap = SET_SITES) -> AxesImage:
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
    """Draws a run in space and time: errors, syndromes and corrections, and beside them any beliefs or memories.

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
    cell = min(0.15, 2.2 / L, 4 / steps) if run.shown else min(0.3, 9 / max(steps, L))
    further_panels = _MOMENTS if run.window else len(run.shown) + (run.beliefs is not None)
    rows = 2 if run.window else math.ceil((1 + further_panels) / _MOST_COLUMNS)
    columns = math.ceil((1 + further_panels) / rows)
    width = max(5, columns * (cell * L + 1))
    height = rows * (cell * steps + 1) + 0.6
    figure = Figure(figsize=(width, height), layout="constrained")
    panel, *others = figure.subplots(rows, columns, squeeze=False).ravel()
    for unused in others[further_panels:]:
        unused.remove()
    draw_states(panel, run.errors, str(run).splitlines()[-1])
    if run.note:
        figure.suptitle(literal(textwrap.fill(run.note, round(13 * width))), fontsize=8)
    if run.beliefs is not None:
        shades = draw_states(others[0], run.beliefs, "belief in an error", "Greys")
        figure.colorbar(shades, ticks=[0, 0.5, 1], aspect=30)
    for name, its_panel in zip(run.shown, others, strict=False):
        _draw_memory(its_panel, name, run, cell)
    handles: list = [Patch(color=COLOURS[1], label="error")]
    for bits, shift, marker, colour, label in [
        (run.syndromes, 1.5, "|", "black", "syndrome"),
        (run.corrections, 1, "o", COLOURS[0], "correction"),
    ]:
        times, places = np.nonzero(bits)
        size = cell * (55 if marker == "|" else 25)
        handles += panel.plot(places + shift, times, marker, color=colour, markersize=size, label=label, clip_on=False)
    if run.shown:
        handles.append(Patch(color=COLOURS[2], label="memory"))
    if run.window:
        handles += _draw_window(others, run.window, cell)
    figure.legend(handles=handles, loc="outside lower center", ncols=4, frameon=False)
    return figure


def _draw_memory(panel: Axes, name: str, run: Trace, cell_inches: float) -> None:
    """Cell j stands at j + 0.5, where the errors' panel has its check. The syndrome is drawn over it to go by."""
    values = run.memories[name]
    highest = max(int(values.max()), 1)
    image = draw_states(panel, values / highest, name if highest == 1 else f"{name}, up to {highest}", _MEMORY_COLOURS)
    steps, cells = values.shape
    image.set_extent((0, cells, steps - 0.5, -0.5))
    panel.set_xlim(0, cells)
    times, bonds = np.nonzero(run.syndromes)
    panel.plot((bonds + 1) % cells + 0.5, times, "|", color="black", markersize=cell_inches * 55)


def _draw_window(panels: list[Axes], history: WindowHistory, cell_inches: float) -> list[Line2D]:
    """The window of `uf-2d` at a few moments: clusters growing, and the paths that the defects took.

    The earlier panels share the pulses evenly, and the last shows the end. Returns the entries of a legend.
    """
    pulse_times = history.pulses[:, 0] if len(history.pulses) else [0]
    shares = np.arange(1, len(panels)) / len(panels)
    moments = [*np.quantile(pulse_times, shares, method="lower").tolist(), history.end]
    for panel, time in zip(panels, moments, strict=True):
        _draw_moment(panel, history, time, scale=min(1, cell_inches / 0.2))
    lines = [Line2D([], [], **line) for line in (_GROWING, _OPEN, _WALKED)]
    return [Line2D([], [], marker="o", color="black", linestyle="", markersize=4, label="event"), *lines]


def _draw_moment(panel: Axes, history: WindowHistory, time: int, scale: float) -> None:
    newest, step = divmod(time, history.settings.steps)
    L = history.events.shape[1] + 1
    stubs = []
    open_edges = []
    for edge in history.grown_edges(time):
        near = np.array(edge.near)
        far = np.array(edge.far)
        if edge.is_open and far[0] <= newest:
            open_edges.append((near, far))
        else:
            stubs += [(near, near + edge.from_near * (far - near)), (far, far + edge.from_far * (near - far))]
    for segments, line in ((stubs, _GROWING), (open_edges, _OPEN), (history.walked_edges(time), _WALKED)):
        points = np.reshape(segments, (-1, 2, 2))[..., ::-1] + [0.5, 0]  # bond j lies between the sites j and j + 1
        panel.add_collection(LineCollection(list(points), colors=line["color"], linewidths=scale * line["linewidth"]))

    rows, bonds = np.nonzero(history.events[: newest + 1])
    panel.plot(bonds + 1.5, rows, "o", color="black", markersize=4 * scale)
    oldest = max(newest - history.settings.depth + 1, 0)
    for outside in ((-0.5, oldest - 0.5), (newest + 0.5, max(history.rows, newest) + 0.5)):
        panel.axhspan(*outside, color="#F0F0F0", linewidth=0, zorder=0)
    panel.set(xlabel="site", ylabel="row", xlim=(0.5, L + 0.5), ylim=(history.rows - 0.5, -0.5))
    panel.set_title(f"round {newest}, step {step + 1}", fontsize=9)
    for axis in (panel.xaxis, panel.yaxis):
        axis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
