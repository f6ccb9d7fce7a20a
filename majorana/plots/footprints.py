"""Rates per round against L, with their extrapolation to a target."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from majorana.aliases import FilePath
from majorana.analysis.curves import with_ratios
from majorana.analysis.exponential_fit import ExponentialFit
from majorana.analysis.footprints import Footprint
from majorana.analysis.units import unit_in_words
from majorana.checks import InputError
from majorana.plots import style
from majorana.plots.chart import Chart
from majorana.plots.curves import MarkedCurve
from majorana.plots.options import FigureOptions
from majorana.plots.panels import new_figure
from majorana.plots.view import Limits
from majorana.rates import metric_in_words


def plot_footprint(
    results: Footprint | Sequence[Footprint],
    *,
    out: FilePath | None = None,
    size: tuple[float, float] | None = None,
    dpi: float | None = None,
    legend: str | bool = "auto",
    xlabel: str | None = None,
    ylabel: str | None = None,
    title: str | None = None,
    labels: Mapping[str, str] | None = None,
    xscale: str = "auto",
    xlim: Limits | None = None,
    ylim: Limits | None = None,
    math: bool = False,
) -> Figure:
    """Draws the fitted rates, their extrapolation with its band, and the length that reaches the target.

    Args:
        results: What `footprint` returned. A curve without a length shows only its rates.
        out, size, dpi, legend, xlabel, ylabel, title, labels, xscale, xlim, ylim, math: As in `plot`.

    Returns:
        The figure. It belongs to no window.

    Examples:
        >>> import majorana, sinter
        >>> stats = [sinter.TaskStats(str(L), "mine", {"L": L, "rounds": 1}, 10**6, 3 ** (12 - L)) for L in (3, 5, 7)]
        >>> plot_footprint(majorana.footprint(stats)).axes[0].get_ylabel()
        'logical error rate per round'
    """
    captions: dict[str, Any] = {"xlabel": xlabel, "ylabel": ylabel, "title": title, "labels": labels, "math": math}
    options = FigureOptions.checked(out, size, dpi, legend, xscale=xscale, xlim=xlim, ylim=ylim, **captions)
    drawn = [each for each in ([results] if isinstance(results, Footprint) else results) if each.rates]
    if not drawn or len({(each.metric, each.target, each.per) for each in drawn}) > 1:
        raise InputError("A figure takes footprints of one target and metric, of which some have usable rates.")
    result_of = {_curve_of(each): each for each in drawn}
    curves = list(result_of)
    target = drawn[0].target
    ends = [target, *(end for each in drawn for rate in each.rates.values() for end in (rate.low, rate.high))]

    def draw_fits(panel: Axes, lines: Mapping[MarkedCurve, dict[str, Any]]) -> list[Artist]:
        for curve, line in lines.items():
            _draw_fit(panel, result_of[curve], line["color"])
        panel.set_ylim(min(ends) / 100, 10 * max(ends))
        return [panel.axhline(target, color="grey", linestyle=":", label=f"target, {target:g}")]

    quantity = f"{metric_in_words(drawn[0].metric)} {style.literal(unit_in_words(drawn[0].per))}"
    chart = Chart(
        curves,
        "L",
        quantity,
        options.captions,
        are_joined=False,
        is_x_linear=True,
        draw_fits=draw_fits,
        view=options.view,
    )
    return new_figure(chart, options)


def _curve_of(result: Footprint) -> MarkedCurve:
    answer = f"L = {result.L} [{result.low}, {result.high}]" if result.L else "no footprint"
    return MarkedCurve.of(with_ratios(result.settings, "p"), result.rates, answer)


def _draw_fit(panel: Axes, result: Footprint, colour: Any) -> None:
    """The line is dashed where no rate was measured."""
    if result.L is None or result.low is None or result.high is None:
        return
    lengths = list(result.rates)
    fit = ExponentialFit.of(result.rates)
    measured = np.linspace(lengths[0], lengths[-1])
    everywhere = np.linspace(min(lengths[0], result.low), max(lengths[-1], result.high), 200)
    middle, lowest, highest = np.exp(fit.heights(everywhere))
    panel.plot(measured, np.exp(fit.heights(measured)[0]), color=colour, linewidth=style.LINE_WIDTH)
    panel.plot(everywhere, middle, color=colour, linewidth=style.LINE_WIDTH, linestyle="--")
    panel.fill_between(everywhere, lowest, highest, color=colour, alpha=0.15, linewidth=0)
    margins = [[result.L - result.low], [result.high - result.L]]
    panel.errorbar(result.L, result.target, xerr=margins, color=colour, marker="|", markersize=9, capsize=2)
