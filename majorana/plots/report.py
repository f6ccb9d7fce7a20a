"""Recorded shots: where the detectors fire, and the error rates of the shorter chains."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from majorana.checks import InputError
from majorana.plots import style
from majorana.plots.chart import Chart
from majorana.plots.curves import MarkedCurve
from majorana.plots.options import Captions
from majorana.plots.panels import draw_into
from majorana.recorded.report import Report
from majorana.recorded.suppression import Suppression


def plot_report(report: Report | list[Suppression]) -> Figure:
    """Draws how often each detector fires, and the error rate against length if shorter chains were cut.

    A bad ancilla shows as one bright column, a bad site as two side by side, and leakage as growth over the rounds.

    Args:
        report: What `decode_counts` or `subsample` returned.

    Returns:
        The figure. It belongs to no window; save it with `.savefig`.

    Examples:
        >>> import majorana
        >>> report = majorana.decode_counts(majorana.repetition_circuit(L=3, rounds=1), {"000 00": 9, "001 01": 1})
        >>> plot_report(report).axes[0].get_ylabel()
        'row'
    """
    firing, subchains = (report.firing, report.subchains) if isinstance(report, Report) else (None, report)
    count = (firing is not None) + bool(subchains)
    if not count:
        raise InputError("The model shows no chain, so there is no grid to draw. Leave out the plot.")
    figure = style.Figure(figsize=(5.5 * count, 4.2), dpi=style.PRINT_DPI, layout="constrained")
    panels = figure.subplots(1, count, squeeze=False)[0]
    if firing is not None:
        _draw_firing(panels[0], firing)
    if subchains:
        _draw_subchains(panels[-1], subchains)
    return figure


def _draw_firing(panel: Axes, firing: np.ndarray) -> None:
    rows, bonds = firing.shape
    extent = (0.5, bonds + 0.5, rows - 0.5, -0.5)
    image = panel.imshow(firing, vmin=0, vmax=firing.max() or 1, extent=extent, aspect="auto", interpolation="nearest")
    panel.figure.colorbar(image, label="share of shots in which the detector fires")
    panel.set(xlabel="bond j, between the sites j and j + 1", ylabel="row")
    for axis in (panel.xaxis, panel.yaxis):
        axis.set_major_locator(MaxNLocator(integer=True, min_n_ticks=1))


def _draw_subchains(panel: Axes, subchains: list[Suppression]) -> None:
    curves = []
    for result in subchains:
        factor = f"Λ = {result.factor.value:.3g}" if result.factor else ""
        curves.append(MarkedCurve.of({"decoder": result.decoder}, result.per_round, factor))
    captions = Captions.checked(xlabel="code distance of the piece")
    draw_into(panel, Chart(curves, "L", "logical error rate per round", captions, is_x_linear=True), "auto")
    panel.set_xticks(list(curves[0].places))
