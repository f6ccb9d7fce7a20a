"""Logical error rates of several decoders, side by side or overlaid."""

import math
import os
import textwrap
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter

from majorana.analysis.curves import Curve, Point, Stats, curves_of, describe, is_number, key_in, select, tied
from majorana.analysis.rates import METRICS
from majorana.checks import InputError, one_of
from majorana.plots import style
from majorana.sampling.defaults import DECODERS

_MAX_PANELS = 100
_MAX_CURVES = 1000
_NOTES = {"v": "none seen: 95% upper limit", "x": "saturated: lower limit"}


def plot(
    stats: Stats,
    *,
    x: str = "p",
    per: str = "shot",
    metric: str = "errors",
    overlay: bool = False,
    where: Mapping[str, Any] | None = None,
    group_by: Sequence[str] | None = None,
    ignore: Sequence[str] = (),
    out: str | os.PathLike[str] | None = None,
) -> Figure:
    """Draws sinter statistics, given as TaskStats or as CSV files, with 95% bands.

    Args:
        x: The metadata key on the horizontal axis.
        per: "shot" or "round".
        metric: "errors" (wrong prediction), "failed" (wrong or unresolved) or "unresolved".
        overlay: All decoders in one panel, not a column each.
        where: Keeps the tasks whose metadata (or "decoder") has these values.
        group_by: The keys that get a row of panels for each value. Default: noise.
        ignore: Keys that may change along a curve, such as a qubit count.
        out: A PNG, SVG or PDF file to save to.
    """
    one_of("unit", per, ("shot", "round"))
    if out is not None:
        style.check_image_path(out)
    points = select(stats, metric, where, ignore)
    x = key_in(points, x)
    if per == "round" and not all(is_number(r := p.settings.get("rounds")) and r for p in points):
        raise InputError("A rate per round needs `rounds` (or `r`) in every task's metadata. Plot per shot instead.")
    row_keys = ["noise"] if group_by is None else [key_in(points, key) for key in group_by]
    column_keys = [] if overlay else ["decoder"]
    curves = _with_rounds_tied(curves_of(points, x))
    rows = list(dict.fromkeys(describe(curve.settings, row_keys) for curve in curves))
    # Workers finish in any order, so the file's order would shuffle the panels from run to run.
    curves.sort(key=lambda curve: _decoder_order(curve.settings.get("decoder", "")))
    columns = list(dict.fromkeys(describe(curve.settings, column_keys) for curve in curves))
    if len(rows) * len(columns) > _MAX_PANELS:
        raise InputError(f"That makes {len(rows) * len(columns)} panels, over {_MAX_PANELS}. Filter the tasks.")
    if len(curves) > _MAX_CURVES:
        raise InputError(f"That makes {len(curves)} curves, over {_MAX_CURVES}. Filter the tasks.")

    figure = Figure(layout="constrained")
    row_heights, legend_width = [], 1.9  # inches
    grid = figure.subplots(len(rows), len(columns), sharex=True, sharey="row", squeeze=False)
    for row, panels in zip(rows, grid, strict=True):
        members = [curve for curve in curves if describe(curve.settings, row_keys) == row]
        members.sort(key=lambda c: [v if is_number(v := c.settings.get(k)) else 0 for k in ("L", "p", "q")])
        keys = {key for curve in members for key in curve.settings} - {*row_keys, *column_keys}
        ordered = sorted(keys, key=lambda key: (key != "decoder", key != "L", key))
        varying = [key for key in ordered if len({curve.settings.get(key) for curve in members}) > 1]
        labels = list(dict.fromkeys(describe(curve.settings, varying) for curve in members))
        notes = set()
        for curve in members:
            panel = panels[columns.index(describe(curve.settings, column_keys))]
            label = describe(curve.settings, varying)
            notes |= _draw(panel, curve, x, per, metric, label, style.look(labels.index(label), len(labels)))
        for panel, column in zip(panels, columns, strict=True):
            panel.set_title(style.literal(column), fontsize=10)
            _format(panel, [point.settings[x] for point in points])
        panels[0].set_ylabel(f"{METRICS[metric]} per {per}")
        handles = [
            Line2D([], [], label=style.literal(t), **style.look(i, len(labels))) for i, t in enumerate(labels) if t
        ]
        handles += [Line2D([], [], color="grey", ls="", marker=m, mfc="none", label=_NOTES[m]) for m in sorted(notes)]
        shared = textwrap.fill(describe(members[0].settings, [k for k in ordered if k not in varying]), 28)
        title = style.literal(f"{row}\n{shared}".strip())
        panels[-1].legend(
            handles=handles or [Line2D([], [], ls="", label=" ")],
            title=title,
            loc="upper left",
            bbox_to_anchor=(1, 1),
            fontsize=8,
            frameon=False,
        )
        row_heights.append(max(3.1, 0.2 * (len(handles) + title.count("\n")) + 1))
        legend_width = max(legend_width, 0.8 + 0.07 * max(map(len, labels)))
    grid[0, 0].get_gridspec().set_height_ratios(row_heights)
    figure.set_size_inches(max(2.4 * len(columns), 5) + legend_width, max(4, sum(row_heights)))
    for panel in grid[-1]:
        panel.set_xlabel(style.literal(x))
    if out is not None:
        style.save(figure, out)
    return figure


def _decoder_order(name: str) -> tuple[int, str]:
    return (*DECODERS, name).index(name), name


def _with_rounds_tied(curves: list[Curve]) -> list[Curve]:
    """Labels read "rounds=L" once, rather than a number on every curve, where that is true of all of them."""
    ties = [tied(curve.settings, "L") for curve in curves]
    if len({settings.get("rounds") for settings in ties}) > 1:
        return curves
    return [Curve(settings, curve.points) for settings, curve in zip(ties, curves, strict=True)]


def _estimate(point: Point, per: str, metric: str) -> tuple[float, float, float]:
    """(value, low, high). Per round, `high` is NaN where the shot rate may have reached its ceiling."""
    rate = point.rate
    if per == "shot":
        return rate.value, rate.low, rate.high
    ceiling = 0.5 if metric == "errors" else 1  # two wrong rounds make a right prediction
    floor = max(0.0, min(rate.low, ceiling - (rate.value - rate.low)))  # stays below the ceiling if the rate is past it
    value, low, high = (
        -ceiling * math.expm1(math.log1p(-r / ceiling) / point.settings["rounds"]) if r < ceiling else math.nan
        for r in (rate.value, floor, rate.high)
    )
    return value, low, high


def _draw(panel: Axes, curve: Curve, x: str, per: str, metric: str, label: str, look: dict) -> set[str]:
    """Returns the markers of the limits that were drawn."""
    line, notes = [], set()
    for point in curve.points:
        place = point.settings[x]
        value, low, high = _estimate(point, per, metric)
        if point.rate.hits and not math.isnan(high):
            line.append((place, value, low, high))
            continue
        line.append((place, math.nan, math.nan, math.nan))
        marker, limit = ("x", low) if math.isnan(high) else ("v", high)
        panel.plot([place], [limit], marker=marker, color=look["color"], mfc="none", ls="", markersize=5)
        notes.add(marker)
    places, values, lows, highs = zip(*line, strict=True)
    panel.plot(places, values, label=style.literal(label), **look)
    panel.fill_between(places, lows, highs, color=look["color"], alpha=0.2, linewidth=0)
    panel.vlines(places, lows, highs, color=look["color"], alpha=0.4, linewidth=1)
    return notes


def _format(panel: Axes, places: list[float]) -> None:
    panel.set_yscale("log")
    panel.grid(alpha=0.25)
    if min(places) > 0 and max(places) >= 10 * min(places):
        panel.set_xscale("log")
        panel.xaxis.set_minor_formatter(NullFormatter())
