"""Recorded shots: where the detectors fire, and the error rates of the shorter chains."""

from __future__ import annotations

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from majorana.checks import InputError
from majorana.plots import style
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
    colours = style.decoder_colours([result.decoder for result in subchains])
    has_limits = False
    for index, result in enumerate(subchains):
        lengths = np.array(list(result.per_round))
        values, lows, highs = np.array(list(result.per_round.values())).T
        is_seen = (values > 0) & ~np.isnan(highs)
        line = style.line(colours[result.decoder], marker=index)
        label = style.literal(result.decoder) + (f", Λ = {result.factor.value:.3g}" if result.factor else "")
        bars = np.abs([values - lows, highs - values])[:, is_seen]
        panel.errorbar(lengths[is_seen], values[is_seen], bars, label=label, **line)
        beside = lengths[values == 0] + 0.015 * np.ptp(lengths) * (index - (len(subchains) - 1) / 2)
        panel.plot(beside, highs[values == 0], "v", color=line["color"], markerfacecolor="none")
        panel.plot(lengths[np.isnan(highs)], lows[np.isnan(highs)], "x", color=line["color"])
        has_limits |= bool(len(beside))
    if any(np.isnan(rate.high) for result in subchains for rate in result.per_round.values()):
        panel.plot([], [], "x", color="grey", label="saturated: lower limit")
    if has_limits:
        panel.plot([], [], "v", color="grey", markerfacecolor="none", label="95% upper limit")
    panel.set(xlabel="code distance of the piece", ylabel="logical error rate per round", yscale="log", xticks=lengths)
    panel.grid(alpha=0.25)
    panel.legend(fontsize=8)
