"""Logical error rates, or any other results, of several decoders, side by side or overlaid."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping, Sequence
from math import inf
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from majorana.aliases import FilePath
from majorana.analysis.curves import (
    Point,
    curves_of,
    describe,
    is_number,
    is_of_decoders,
    key_in,
    key_with_most_values,
    ordered_values,
    stored_name,
    swept_key,
    with_columns,
    with_ratios,
)
from majorana.analysis.maps import maps_of
from majorana.analysis.marks import Mark, as_ratios
from majorana.analysis.selection import Stats, gathered, other_than_rates, select, select_others
from majorana.analysis.units import SHOT, is_steady, rates_per, unit_in_words, warn_of_settling
from majorana.checks import InputError
from majorana.files.estimates import ESTIMATES, RareRate
from majorana.files.stats import STATISTICS
from majorana.plots import page, style
from majorana.plots.chart import Chart, groups_of
from majorana.plots.curves import MarkedCurve
from majorana.plots.maps import map_figure
from majorana.plots.options import FigureOptions
from majorana.plots.panels import draw_into, new_figure
from majorana.plots.view import Limits
from majorana.rates import metric_in_words

_MAX_CURVES = 1000
_USUAL_NOISES = {"capacity": "Perfect measurements (q = 0)", "phenomenological": "Noisy measurements (q = p)"}
_FULL_NAMES = {
    "tlv": "tlv (TLVdm)",
    "tlv-2d": "tlv-2d (its stack)",
    "majority": "majority (global)",
    "mwpm": "mwpm (matching, global)",
}


def plot(
    stats: Stats,
    *,
    x: str | None = None,
    per: str = "shot",
    metric: str = "errors",
    overlay: bool = False,
    where: Mapping[str, Any] | None = None,
    group_by: Sequence[str] | None = None,
    ignore: Sequence[str] = (),
    observables: int | None = None,
    out: FilePath | None = None,
    columns_by: Sequence[str] | None = None,
    color_by: str = "decoder",
    ratio_to: str | None = None,
    ax: Axes | None = None,
    size: tuple[float, float] | None = None,
    dpi: float | None = None,
    legend: str | bool = "auto",
    xlabel: str | None = None,
    ylabel: str | None = None,
    title: str | None = None,
    labels: Mapping[str, str] | None = None,
    y: str | None = None,
    xscale: str = "auto",
    xlim: Limits | None = None,
    ylim: Limits | None = None,
    math: bool = False,
) -> Figure:
    """Draws sinter statistics and the estimates of `rare`, or lifetimes, with 95% bands.

    Args:
        stats: What `sweep` or `rare` returned, their CSV files, or a list of any of these. Or what `lifetimes`
            returned, or its file, which take all options but `per`, `metric` and `observables`.
        x: The key on the horizontal axis: one of the metadata, or a parameter of a circuit or a decoder. Default: p,
            or what was swept in its place. For lifetimes, the key with the most values.
        y: A second key, for a map in place of curves. It shows the longest chain, and where that stops helping.
        per: "shot", "round", or "steady" for the rate per round of a long memory, which takes several durations. Or a
            key by which the rate per round is divided, such as the time of a round; "steady/tau" divides the
            steady rate.
        metric: "errors" (logical errors), "failed" (wrong or unresolved) or "unresolved". Where a shot has several
            observables, "errors_0" and so on are the errors of one.
        overlay: All decoders in one panel, not a column each. For lifetimes that is the default.
        where: Keeps the tasks whose keys (or "decoder") have these values. A value may be a list.
        group_by: The keys that get a row of panels for each value. Default: noise.
        ignore: Keys that may change along a curve, such as a qubit count.
        observables: How many a shot has, for rates per round. Default: the metadata key `observables`, or what our
            sweep counted, or 1.
        out: A PNG, SVG or PDF file to save to.
        columns_by: The keys that get a column of panels for each value. Default: decoder, or none with `overlay`.
        color_by: The key that colour stands for. Markers and dashes stand for the others.
        ratio_to: A decoder whose results divide all others, or "best" for the lowest rate, or the longest lifetime,
            at each point.
        ax: Axes of your own, to draw everything into. Further calls add to them.
        size: (width, height) in inches, such as (3.4, 2.6) for one column of a journal. If the default rows or columns
            do not fit, their curves share a panel. Default: to fit the panels.
        dpi: Dots per inch. Default: 300, and less for a figure as large as a poster.
        legend: "auto" puts it where it covers no curve. Or "right", "below", "inside", a corner such as "upper left",
            or "none".
        xlabel, ylabel, title: Your own, as plain text unless `math` is set.
        labels: New names for legend entries and panels, such as {"mwpm": "matching"}.
        xscale: "linear" or "log". "auto" is logarithmic for physical rates that span a factor of 3, for any key that
            spans 10, and for one other than L whose values grow by factors. It is linear if `xlim` reaches 0.
        xlim, ylim: (low, high) of an axis. An end that is None follows the data.
        math: Whether your own texts hold mathematics between dollar signs, such as "$p_L$", in Matplotlib's mathtext.

    Returns:
        The figure. Unless it is that of `ax`, it belongs to no window.

    Examples:
        >>> import sinter
        >>> stats = [sinter.TaskStats(str(p), "tlv", {"L": 8, "p": p}, shots=1000, errors=20) for p in (0.01, 0.02)]
        >>> plot(stats).axes[0].get_ylabel()
        'logical error rate per shot'
    """
    captions: dict[str, Any] = {"xlabel": xlabel, "ylabel": ylabel, "title": title, "labels": labels, "math": math}
    options = FigureOptions.checked(
        out, size, dpi, legend, xscale=xscale, xlim=xlim, ylim=ylim, is_a_map=y is not None, **captions
    )
    if ax is not None and (group_by or columns_by or options.size or not isinstance(ax, Axes)):
        raise InputError("ax must be matplotlib Axes. They are one panel, so leave out group_by, columns_by and size.")
    if y is not None and (overlay or group_by or color_by != "decoder"):
        raise InputError("On a map, colour stands for the rate. Leave out overlay, color_by and group_by.")
    results = gathered(stats, in_usual_terms=True)
    others = [] if results.of(STATISTICS) or results.of(ESTIMATES) else other_than_rates(results)
    asked = [key for key in (x, y, color_by, *_listed(group_by), *_listed(columns_by)) if key]
    if others:
        quantity = others[0].quantity
        if per != SHOT or metric != "errors" or observables is not None:
            raise InputError(f"Only error rates take per, metric and observables. Leave them out for the {quantity}.")
        points = select_others(others, where, ignore, asked)
    else:
        points = select(results, metric, where, ignore, estimates=True, columns=asked)
        quantity = f"{metric_in_words(metric)} {style.literal(unit_in_words(per))}"
    marks = {point: rate.mark for point, rate in rates_per(per, points, metric, observables).items()}
    warn_of_settling(points, per)
    if is_steady(per) and {x, y} & {"rounds", "r"}:
        raise InputError("A steady rate is that of all durations together. Choose another axis than the rounds.")
    x = x or (key_with_most_values(points) if others else swept_key(list(marks), asked))
    higher_is_better = any(each.higher_is_better for each in others)
    if ratio_to is not None:
        ratio_to = stored_name(ratio_to, points)
        marks = as_ratios(marks, ratio_to, higher_is_better=higher_is_better)
        quantity = f"{quantity},\nas a ratio to {style.literal(ratio_to)}"
    if not marks:
        raise InputError("That leaves no curves. Choose other tasks.")
    axes = [key_in(points, key) for key in (x, y) if key]
    names_its_observable = any("observable" in point.settings for point in points)  # then "edge" must say so too
    marks = _with_columns(marks, axes, [key_in(points, key) for key in asked] + ["observable"] * names_its_observable)
    x = axes[0]
    if y is not None:
        of_others = {point: mark for point, mark in marks.items() if point.names["decoder"] != ratio_to}
        maps = maps_of(of_others or marks, x, axes[1], lower_is_better=None if ratio_to else not higher_is_better)
        column_keys = ["decoder"] if columns_by is None else [key_in(points, key) for key in _listed(columns_by)]
        return map_figure(maps, x, axes[1], quantity, column_keys, options, ax, are_ratios=ratio_to is not None)
    values = ordered_values(list(marks), x)
    words = [] if all(is_number(value) and not isinstance(value, bool) for value in values) else values
    curves = _curves_along(x, marks, words)

    def keys(given: Sequence[str] | None, default: str, room: float) -> list[str]:
        """`room` is the number of panels that fit."""
        if given is not None:
            return [key_in(points, key) for key in _listed(given)]
        return [default] if len(groups_of(curves, [default])) <= room else []

    width, height = options.size or (inf, inf)
    most_columns = 0 if ax or overlay or others else max((width - 0.5) / page.LEAST_WIDTH, 1)
    column_keys = keys(columns_by, "decoder", most_columns)
    most_rows = 0 if ax or "noise" in column_keys else max(height / page.LEAST_HEIGHT, 1)
    row_keys = keys(group_by, "noise", most_rows)
    stated = {key for each in others for key in each.assumed}
    coloured = key_in(points, color_by)
    panel_height = page.PRINT_PANEL if ax or options.size else page.SCREEN_PANEL
    chart = Chart(
        curves,
        x,
        quantity,
        options.captions,
        coloured,
        row_keys,
        column_keys,
        stated,
        x_words=words,
        view=options.view,
        panel_height=panel_height,
    )
    if ax is None:
        return new_figure(chart, options)
    draw_into(ax, chart, options.legend)
    options.finish(ax.figure.figure, is_ours=False)
    return ax.figure.figure


def _listed(keys: Sequence[str] | None) -> Sequence[str]:
    return [keys] if isinstance(keys, str) else keys or []


def _with_columns(marks: dict[Point, Mark], axes: list[str], others: list[str]) -> dict[Point, Mark]:
    """Along a parameter of some decoders, those without it stay level, so that they can be compared."""
    points = with_columns(list(marks), [*axes, *others])
    marks = dict(zip(points, marks.values(), strict=True))
    for axis in (axis for axis in axes if is_of_decoders(points, axis)):
        values = ordered_values([point for point in marks if axis in point.settings], axis)
        for point in [point for point in marks if axis not in point.parameters]:
            mark = marks.pop(point)
            marks |= {dataclasses.replace(point, settings=point.settings | {axis: value}): mark for value in values}
    return marks


def _curves_along(x: str, marks: dict[Point, Mark], words: list[Any]) -> list[MarkedCurve]:
    curves = curves_of(list(marks), x)
    settings = [curve.settings for curve in curves]
    if len(curves) > _MAX_CURVES:
        advice = page.filter_advice(settings)
        raise InputError(f"That makes {len(curves)} curves, and a figure takes 1 to {_MAX_CURVES}. {advice}")
    # Labels read "rounds=L" or "q=p" once, rather than a number on every curve, where that is true of all of them.
    for axis, key in (("L", "rounds"), ("p", "q")):
        has_one_value = len({each.get(axis) for each in settings}) == 1
        rewritten = [with_ratios(each, axis, only_usual=has_one_value) for each in settings]
        settings = rewritten if len({each.get(key) for each in rewritten}) == 1 else settings

    def place_of(point: Point) -> float:
        return words.index(point.settings[x]) if words else point.settings[x]

    return [
        MarkedCurve(shared, ((place_of(point), marks[point]) for point in curve.points))
        for shared, curve in zip(settings, curves, strict=True)
    ]


def plot_overview(rates: Sequence[RareRate]) -> Figure:
    """The decoders on shared axes, with a panel for each noise."""
    noises = list(dict.fromkeys(rate.metadata["noise"] for rate in rates))
    is_one_p = len({rate.p for rate in rates}) == 1
    figure = plot(rates, x=None if is_one_p else "p", metric=rates[0].metric, columns_by=["noise"])
    figure.set_size_inches(max(figure.get_figwidth(), 3 + 3 * len(noises)), figure.get_figheight())
    if _has_the_usual_noises(rates) and not is_one_p:
        for panel, noise in zip(figure.axes, _USUAL_NOISES, strict=True):
            panel.set_title(_USUAL_NOISES[noise])
    return figure


def _has_the_usual_noises(rates: Sequence[RareRate]) -> bool:
    has_usual_q = all(rate.metadata.get("q") == rate.p for rate in rates if rate.metadata["noise"] != "capacity")
    return has_usual_q and {rate.metadata["noise"] for rate in rates} == _USUAL_NOISES.keys()


def plot_against_p_and_L(by_p: Sequence[RareRate], by_length: Sequence[RareRate]) -> Figure:
    """A column for each noise. The upper row is at one length, and each panel of the lower row at one p."""
    noises = list(dict.fromkeys(rate.metadata["noise"] for rate in by_p))
    figure = style.Figure(figsize=(2.6 + 3.7 * len(noises), 7), layout="constrained")
    grid = figure.subplots(2, len(noises), sharey="row", squeeze=False)
    entries: dict[str, Any] = {}
    for row, rates, x, fixed in zip(grid, (by_p, by_length), "pL", "Lp", strict=True):
        for panel, noise in zip(row, noises, strict=True):
            shown = [rate for rate in rates if rate.metadata["noise"] == noise]
            plot(shown, x=x, metric=shown[0].metric, ax=panel, legend="right", labels=_FULL_NAMES)
            legend: Any = panel.get_legend()
            entries |= zip((text.get_text() for text in legend.get_texts()), legend.legend_handles, strict=True)
            legend.remove()
            name = _USUAL_NOISES[noise] if _has_the_usual_noises(by_p) else style.literal(noise)
            panel.set_title(f"{name}, {describe(shown[0].metadata, [fixed])}", fontsize=10)
            if x == "L":
                panel.set_xticks(sorted({rate.L for rate in shown}))
        for panel in row[1:]:
            panel.set_ylabel("")
    figure.legend(entries.values(), entries.keys(), loc="outside right upper", frameon=False, fontsize=9)
    return figure
