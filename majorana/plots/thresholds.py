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
from majorana.plots import legends, page, style, ticks
from majorana.plots.legends import Contents
from majorana.plots.options import Captions, FigureOptions
from majorana.plots.panels import place_one_legend
from majorana.rates import METRICS, Estimate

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
) -> Figure:
    """Draws the curves of each analysis with their crossings marked, beside the scaling collapse.

    The collapse shows the points that were fitted. Where there is no threshold, the reason stands in its place.

    Args:
        results: What `threshold` returned, or the statistics that it takes.
        metric, where, ignore: For statistics, as in `threshold`.
        out: A PNG, SVG or PDF file to save to.
        size: (width, height) in inches. If it is upright, as (3.4, 4.4) is, the collapse goes below the curves.
        dpi, legend, xlabel, ylabel, title, labels: As in `plot`. `xlabel` and `title` are those of the curves.

    Returns:
        The figure, with two panels for each analysis. It belongs to no window.

    Examples:
        >>> import sinter
        >>> errors = {(8, 0.09): 900, (8, 0.11): 1800, (16, 0.09): 700, (16, 0.11): 2200}
        >>> stats = [sinter.TaskStats(f"{L} {p}", "mwpm", {"L": L, "p": p}, 10_000, n) for (L, p), n in errors.items()]
        >>> len(plot_threshold(stats).axes)
        2
    """
    options = FigureOptions.checked(out, size, dpi, legend, xlabel=xlabel, ylabel=ylabel, title=title, labels=labels)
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
        contents_of_legends.append(draw_crossings(left, analysis, options.captions))
        _draw_collapse(right, analysis, left.get_ylabel(), is_narrow)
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


def draw_crossings(panel: Axes, analysis: Threshold, captions: Captions) -> Contents:
    """Colour and marker both stand for the length. A crossing's bar is its interval."""
    entries: list[Artist] = []
    for L, line in _lines_of(analysis).items():
        rates = _rates_of(analysis, L)
        seen = {p: rate for p, rate in rates.items() if rate.value}
        _draw_rates(panel, list(seen), list(seen.values()), line)
        limits = {p: rate.high for p, rate in rates.items() if not rate.value}
        panel.plot(list(limits), list(limits.values()), "v", color=line["color"], markerfacecolor="none")
        entries.append(Line2D([], [], label=captions.named(f"L={L}"), **line))
    if not all(rate.value for rate in analysis.rates.values()):
        entries.append(Line2D([], [], label="upper limit", marker="v", color="grey", fillstyle="none", linestyle=""))

    marks = {}
    for (shorter, longer), crossing in analysis.crossings.items():
        if crossing:
            is_resolved = (shorter, longer) not in analysis.finer_steps
            mark = _CROSSING if is_resolved else _CROSSING | {"marker": ""}
            bar = [[crossing.value - crossing.low], [crossing.high - crossing.value]]
            height = _height_at(analysis, shorter, crossing.value)
            panel.errorbar(crossing.value, height, xerr=bar, capsize=2, elinewidth=0.8, **mark)
            if is_resolved:
                marks["crossing"] = mark
            else:
                marks["crossing, in this range"] = {"color": "black"}
    entries += [Line2D([], [], label=label, **mark) for label, mark in marks.items()]
    if analysis.threshold:
        band: dict[str, Any] = {"color": "grey", "alpha": 0.2, "linewidth": 0, "label": "threshold"}
        entries.append(panel.axvspan(analysis.threshold.low, analysis.threshold.high, **band))

    shown = [key for key in ("decoder", "noise", *sorted(analysis.settings)) if not is_default(analysis.settings, key)]
    panel.set_title(captions.title_or(describe(analysis.settings, dict.fromkeys(shown))), fontsize=10)
    panel.set(**captions.of_axes(style.axis_label("p"), f"{METRICS[analysis.metric]} per shot"))
    ticks.scale_y_logarithmic(panel)
    ticks.scale_x(panel, [p for _, p in analysis.rates])
    panel.grid(alpha=0.25)
    return Contents(entries)


def _draw_collapse(panel: Axes, analysis: Threshold, ylabel: str, is_narrow: bool) -> None:
    """A narrow panel shares the vertical axis of the curves."""
    if analysis.threshold is None or analysis.nu is None:
        panel.set_axis_off()
        return
    for L, line in _lines_of(analysis).items():
        fitted = {p: rate for p, rate in _rates_of(analysis, L).items() if (L, p) in analysis.fitted}
        scaled = [(p - analysis.threshold.value) * L ** (1 / analysis.nu.value) for p in fitted]
        _draw_rates(panel, scaled, list(fitted.values()), line | {"linestyle": ""})
    result = f"$p_c$ = {analysis.threshold}\n$\\nu$ = {analysis.nu}"
    panel.set_title(result.replace(" [", "\n[") if is_narrow else result, fontsize=10)
    panel.set(xlabel=r"$(p - p_c)\,L^{1/\nu}$", ylabel="" if is_narrow else ylabel)
    ticks.scale_y_logarithmic(panel)
    ticks.fit_ticks(panel.xaxis)
    panel.grid(alpha=0.25)


def _write_verdict(panel: Axes, verdict: str) -> None:
    size = page.PRINT_TEXT
    letters = legends.letters_in(page.inches_of(panel.figure, panel.bbox.width), size)
    text = textwrap.fill(style.literal(verdict), letters)
    panel.text(0.5, 0.5, text, transform=panel.transAxes, ha="center", va="center", fontsize=size, in_layout=False)


def _lines_of(analysis: Threshold) -> dict[int, dict[str, Any]]:
    colours = style.colours(sorted({L for L, _ in analysis.rates}))
    return {L: style.line(colour, marker=index) for index, (L, colour) in enumerate(colours.items())}


def _rates_of(analysis: Threshold, L: int) -> dict[float, Estimate]:
    return {p: rate for (length, p), rate in sorted(analysis.rates.items()) if length == L}


def _draw_rates(panel: Axes, places: list[float], rates: list[Estimate], line: dict[str, Any]) -> None:
    small_markers: dict[str, Any] = line | {"markersize": 3}
    values, lows, highs = np.array(rates).reshape(-1, 3).T
    panel.errorbar(places, values, [values - lows, highs - values], elinewidth=0.8, **small_markers)


def _height_at(analysis: Threshold, L: int, p: float) -> float:
    """Of the line that is drawn for that length."""
    seen = {place: rate.value for place, rate in _rates_of(analysis, L).items() if rate.value}
    return float(np.exp(np.interp(p, list(seen), np.log(list(seen.values())))))
