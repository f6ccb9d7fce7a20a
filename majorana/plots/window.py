"""The window of `uf-2d` at a few moments of a run: clusters growing, and the paths that the defects took."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from majorana.decoders.uf.history import WindowHistory
from majorana.plots.style import COLOURS

MOMENTS = 3
_GROWING: dict[str, Any] = {"color": "#BBBBBB", "linewidth": 1.2, "label": "growth"}
_OPEN: dict[str, Any] = {"color": COLOURS[5], "linewidth": 2.0, "label": "open edge"}
_WALKED: dict[str, Any] = {"color": COLOURS[4], "linewidth": 3.0, "label": "path of a defect"}


def draw_window(panels: list[Axes], history: WindowHistory, cell_inches: float) -> list[Line2D]:
    """The earlier panels share the pulses evenly, and the last shows the end. Returns the entries of a legend."""
    pulse_times = history.pulses[:, 0] if len(history.pulses) else [0]
    shares = np.arange(1, len(panels)) / len(panels)
    moments = [*np.quantile(pulse_times, shares, method="lower").tolist(), history.end]
    for panel, time in zip(panels, moments, strict=True):
        _draw_moment(panel, history, time, scale=min(1, cell_inches / 0.2))
    lines = [Line2D([], [], **look) for look in (_GROWING, _OPEN, _WALKED)]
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
    for segments, look in ((stubs, _GROWING), (open_edges, _OPEN), (history.walked_edges(time), _WALKED)):
        points = np.reshape(segments, (-1, 2, 2))[..., ::-1] + [0.5, 0]  # bond j lies between the sites j and j + 1
        panel.add_collection(LineCollection(list(points), colors=look["color"], linewidths=scale * look["linewidth"]))

    rows, bonds = np.nonzero(history.events[: newest + 1])
    panel.plot(bonds + 1.5, rows, "o", color="black", markersize=4 * scale)
    oldest = max(newest - history.settings.depth + 1, 0)
    for outside in ((-0.5, oldest - 0.5), (newest + 0.5, max(history.rows, newest) + 0.5)):
        panel.axhspan(*outside, color="#F0F0F0", linewidth=0, zorder=0)
    panel.set(xlabel="site", ylabel="row", xlim=(0.5, L + 0.5), ylim=(history.rows - 0.5, -0.5))
    panel.set_title(f"round {newest}, step {step + 1}", fontsize=9)
    for axis in (panel.xaxis, panel.yaxis):
        axis.set_major_locator(MaxNLocator(5, integer=True, min_n_ticks=1))
