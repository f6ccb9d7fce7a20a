"""Curves of several lengths with their crossings, beside their scaling collapse."""

from __future__ import annotations

import textwrap
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from majorana.aliases import FilePath
from majorana.analysis.curves import describe, is_default
from majorana.analysis.selection import Stats
from majorana.analysis.thresholds import Threshold, threshold
from majorana.checks import InputError
from majorana.plots import legends, page, style
from majorana.plots.chart import Chart
from majorana.plots.curves import MarkedCurve
from majorana.plots.legends import Contents
from majorana.plots.options import Captions, FigureOptions
from majorana.plots.panels import place_one_legend
from majorana.plots.view import Limits, View
from majorana.rates import Estimate, metric_in_words

_MANY_ROWS = 6
_MAX_ROWS = 40
_TWO_FULL_PANELS = 5  # inches
_CROSSING: dict[str, Any] = {"color": "black", "marker": "x", "markersize": 5, "linestyle": "", "zorder": 4}


def plot_threshold(
    results: Threshold | Sequence[Threshold] | Stats,
    *,
    metric: str = "errors",
    where: Mapping[str, Any] | None = None,
    ignore: Sequence[str] = (),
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
    """Draws the curves of each analysis with their crossings marked, beside the scaling collapse.

    The collapse shows the points that were fitted. Where there is no threshold, the reason stands in its place.

    Args:
        results: What `threshold` returned, or the statistics that it takes.
        metric, where, ignore: For statistics, as in `threshold`.
        out: A PNG, SVG or PDF file to save to.
        size: (width, height) in inches. If it is upright, as (3.4, 4.4) is, the collapse goes below the curves.
        dpi, legend, xlabel, ylabel, title, labels, xscale, xlim, ylim, math: As in `plot`. `xlabel`, `title`, `xscale`
            and `xlim` are those of the curves, and not of the collapse.

    Returns:
        The figure, with two panels for each analysis. It belongs to no window.

    Examples:
        >>> import sinter
        >>> errors = {(8, 0.09): 900, (8, 0.11): 1800, (16, 0.09): 700, (16, 0.11): 2200}
        >>> stats = [sinter.TaskStats(f"{L} {p}", "mwpm", {"L": L, "p": p}, 10_000, n) for (L, p), n in errors.items()]
        >>> len(plot_threshold(stats).axes)
        2
    """
    captions: dict[str, Any] = {"xlabel": xlabel, "ylabel": ylabel, "title": title, "labels": labels, "math": math}
    options = FigureOptions.checked(out, size, dpi, legend, xscale=xscale, xlim=xlim, ylim=ylim, **captions)
    analyses = _analyses_in(results, metric, where, ignore)
    options.captions.check_labels(each.settings | {"L": L} for each in analyses for L, _ in each.rates)
    advice = page.filter_advice([each.settings for each in analyses])
    if len(analyses) > _MAX_ROWS:
        raise InputError(f"That makes {len(analyses)} analyses, and a figure takes {_MAX_ROWS}. {advice}")
    if len(analyses) > _MANY_ROWS:
        warnings.warn(f"That makes {len(analyses)} rows of panels, too many to read. {advice}", stacklevel=2)

    figure = style.Figure(figsize=options.size or (9, 3.6 * len(analyses)), layout="constrained")
    is_upright = figure.get_figwidth() < figure.get_figheight() / len(analyses)
    is_narrow = not is_upright and figure.get_figwidth() < _TWO_FULL_PANELS
    shape = (2 * len(analyses), 1) if is_upright else (len(analyses), 2)
    pairs = figure.subplots(*shape, sharey="row" if is_narrow else False, squeeze=False).reshape(-1, 2)
    contents_of_legends = []
    for analysis, (left, right) in zip(analyses, pairs, strict=True):
        contents_of_legends.append(draw_crossings(left, analysis, options.captions, options.view))
        _draw_collapse(right, analysis, left.get_ylabel(), is_narrow)
    options.view.limit(list(pairs[:, 0]))
    View(ylim=options.view.ylim).limit([panel for panel in figure.axes if panel.axison])
    if options.size:
        page.use_print_text(figure.axes)
    page.lay_out(figure.axes)
    for contents, (left, right) in zip(contents_of_legends, pairs, strict=True):
        # One analysis may use the whole width of the figure for its legend. Several keep theirs beside their curves.
        place_one_legend([left, right] if len(analyses) == 1 else [left], contents, options.legend)
    page.lay_out(figure.axes)
    for analysis, (_, right) in zip(analyses, pairs, strict=True):
        if analysis.threshold is None:
            _write_verdict(right, analysis.verdict)
    page.warn_if_cramped(figure.axes, advice)
    options.finish(figure)
    return figure


def _analyses_in(results: Any, metric: str, where: Mapping[str, Any] | None, ignore: Sequence[str]) -> list[Threshold]:
    listed = results if isinstance(results, list | tuple) else [results]
    if not listed or not all(isinstance(each, Threshold) for each in listed):
        return threshold(results, metric=metric, where=where, ignore=ignore)
    if where or ignore or metric not in ("errors", listed[0].metric):
        raise InputError("These analyses are done already. Give metric, where and ignore to `threshold` instead.")
    if not all(each.rates for each in listed):
        raise InputError("A Threshold without rates has nothing to draw. Take it from `threshold`.")
    return list(listed)


def draw_crossings(panel: Axes, analysis: Threshold, captions: Captions, view: View | None = None) -> Contents:
    """The curves of an analysis with its crossings over them. Returns their legend."""
    curves = _curves_of(analysis, {(L, p): p for L, p in analysis.rates})
    quantity = f"{metric_in_words(analysis.metric)} per shot"
    chart = Chart(
        curves,
        analysis.x,
        quantity,
        captions,
        "L",
        draw_fits=lambda panel, _: _mark_crossings(panel, analysis),
        view=view or View(),
    )
    chart.draw(panel, curves)
    shown = [key for key in ("decoder", "noise", *sorted(analysis.settings)) if not is_default(analysis.settings, key)]
    facts = captions.named(describe(analysis.settings, dict.fromkeys(shown)))
    panel.set_title(facts if captions.title is None else captions.title, fontsize=10)
    return chart.legend(curves)


def _curves_of(analysis: Threshold, places: Mapping[tuple[int, float], float]) -> list[MarkedCurve]:
    """Of the rates whose (L, p) has a place. Every length gets a curve, so that it looks alike in both panels."""
    rates: dict[int, dict[float, Estimate]] = {L: {} for L, _ in analysis.rates}
    for (L, p), x in places.items():
        rates[L][x] = analysis.rates[L, p]
    return [MarkedCurve.of({"L": L}, of_length) for L, of_length in rates.items()]


def _mark_crossings(panel: Axes, analysis: Threshold) -> list[Artist]:
    """A crossing's bar is its interval."""
    marks = {}
    for (shorter, longer), crossing in analysis.crossings.items():
        if crossing:
            is_resolved = (shorter, longer) not in analysis.finer_steps
            mark = _CROSSING if is_resolved else _CROSSING | {"marker": ""}
            bar = [[crossing.value - crossing.low], [crossing.high - crossing.value]]
            height = _height_at(panel, analysis, shorter, crossing.value)
            panel.errorbar(crossing.value, height, xerr=bar, capsize=2, elinewidth=0.8, **mark)
            if is_resolved:
                marks["crossing"] = mark
            else:
                marks["crossing, in this range"] = {"color": "black"}
    entries: list[Artist] = [Line2D([], [], label=label, **mark) for label, mark in marks.items()]
    if analysis.threshold:
        band: dict[str, Any] = {"color": "grey", "alpha": 0.2, "linewidth": 0, "label": "threshold"}
        entries.append(panel.axvspan(analysis.threshold.low, analysis.threshold.high, **band))
    return entries


def _draw_collapse(panel: Axes, analysis: Threshold, ylabel: str, is_narrow: bool) -> None:
    """A narrow panel shares the vertical axis of the curves."""
    if analysis.threshold is None or analysis.nu is None:
        panel.set_axis_off()
        return
    scaled = {(L, p): (p - analysis.threshold.value) * L ** (1 / analysis.nu.value) for L, p in analysis.fitted}
    symbol = "p" if analysis.x == "p" else "x"  # a user's key stays out of mathematics
    captions = Captions(rf"$({symbol} - {symbol}_c)\,L^{{1/\nu}}$", "" if is_narrow else None, None, {})
    curves = _curves_of(analysis, scaled)
    Chart(curves, "p", ylabel, captions, "L", are_joined=False, is_x_linear=True).draw(panel, curves)
    result = f"${symbol}_c$ = {analysis.threshold}\n$\\nu$ = {analysis.nu}"
    panel.set_title(result.replace(" [", "\n[") if is_narrow else result, fontsize=10)


def _write_verdict(panel: Axes, verdict: str) -> None:
    size = page.PRINT_TEXT
    letters = legends.letters_in(page.inches_of(panel.figure, panel.bbox.width), size)
    text = textwrap.fill(style.literal(verdict), letters)
    panel.text(0.5, 0.5, text, transform=panel.transAxes, ha="center", va="center", fontsize=size, in_layout=False)


def _height_at(panel: Axes, analysis: Threshold, L: int, p: float) -> float:
    """Of the line that is drawn for that length, which is straight on the panel's scale."""
    seen = {place: rate.value for (length, place), rate in sorted(analysis.rates.items()) if length == L and rate.value}
    place, *places = panel.xaxis.get_transform().transform(np.array([p, *seen]))
    return float(np.exp(np.interp(place, places, np.log(list(seen.values())))))
