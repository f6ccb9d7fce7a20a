"""Logical error rates of several decoders, side by side or overlaid.

             a column for each decoder
            +---------+---------+---------+
a row for   | panel   | panel   | panel   |  the row's legend: its title says what all its curves share,
each noise  +---------+---------+---------+  and its labels what tells them apart
            | panel   | panel   | panel   |
            +---------+---------+---------+
"""

import dataclasses
import math
import os
import textwrap
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter

from majorana.analysis.curves import Curve, Point, Stats, curves_of, describe, is_number, key_in, select, with_ratios
from majorana.analysis.rates import METRICS, Estimate
from majorana.analysis.units import estimator
from majorana.checks import InputError
from majorana.plots import style
from majorana.sampling.defaults import DECODERS

_MAX_PANELS = 100
_MAX_CURVES = 1000
_UPPER_LIMIT, _LOWER_LIMIT = "v", "x"
_LIMITS = {_UPPER_LIMIT: "none seen: 95% upper limit", _LOWER_LIMIT: "saturated: lower limit"}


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
    observables: int | None = None,
    out: str | os.PathLike[str] | None = None,
) -> Figure:
    """Draws sinter statistics with 95% bands.

    Args:
        stats: sinter.TaskStats, CSV files, or a list of both.
        x: The metadata key on the horizontal axis.
        per: "shot" or "round".
        metric: "errors" (wrong prediction), "failed" (wrong or unresolved) or "unresolved".
        overlay: All decoders in one panel, not a column each.
        where: Keeps the tasks whose metadata (or "decoder") has these values. A value may be a list.
        group_by: The keys that get a row of panels for each value. Default: noise.
        ignore: Keys that may change along a curve, such as a qubit count.
        observables: How many a shot has, for rates per round. Default: the metadata key `observables`, or 1.
        out: A PNG, SVG or PDF file to save to.

    Returns:
        The figure. It belongs to no window.

    Examples:
        >>> import sinter
        >>> stats = [sinter.TaskStats(str(p), "tlv", {"L": 8, "p": p}, shots=1000, errors=20) for p in (0.01, 0.02)]
        >>> plot(stats).axes[0].get_ylabel()
        'wrong prediction per shot'
    """
    if out is not None:
        style.check_image_path(out)
    points = select(stats, metric, where, ignore)
    x = key_in(points, x)
    layout = _Layout(
        x=x,
        row_keys=["noise"] if group_by is None else [key_in(points, key) for key in group_by],
        column_keys=[] if overlay else ["decoder"],
        estimate=estimator(points, per=per, metric=metric, observables=observables),
    )
    figure = _draw_panels(layout, _with_rounds_as_ratio(curves_of(points, x)), f"{METRICS[metric]} per {per}")
    if out is not None:
        style.save(figure, out)
    return figure


@dataclasses.dataclass(frozen=True)
class _Layout:
    """What places a curve in a panel, and a point in it."""

    x: str
    row_keys: list[str]
    column_keys: list[str]
    estimate: Callable[[Point], Estimate]

    def row_of(self, curve: Curve) -> str:
        return describe(curve.settings, self.row_keys)

    def column_of(self, curve: Curve) -> str:
        return describe(curve.settings, self.column_keys)


def _draw_panels(layout: _Layout, curves: list[Curve], y_label: str) -> Figure:
    rows = list(dict.fromkeys(map(layout.row_of, curves)))
    # Workers finish in any order, so the file's order would shuffle the panels from run to run.
    curves = sorted(curves, key=lambda curve: _decoder_order(curve.settings.get("decoder", "")))
    columns = list(dict.fromkeys(map(layout.column_of, curves)))
    if len(rows) * len(columns) > _MAX_PANELS:
        raise InputError(f"That makes {len(rows) * len(columns)} panels, over {_MAX_PANELS}. Filter the tasks.")
    if len(curves) > _MAX_CURVES:
        raise InputError(f"That makes {len(curves)} curves, over {_MAX_CURVES}. Filter the tasks.")

    figure = Figure(layout="constrained")
    grid = figure.subplots(len(rows), len(columns), sharex=True, sharey="row", squeeze=False)
    places = [point.settings[layout.x] for curve in curves for point in curve.points]
    legend_sizes = []
    for row, panels in zip(rows, grid, strict=True):
        members = [curve for curve in curves if layout.row_of(curve) == row]
        legend_sizes.append(_draw_row(layout, members, dict(zip(columns, panels, strict=True))))
        panels[0].set_ylabel(y_label)
        for panel, column in zip(panels, columns, strict=True):
            panel.set_title(style.literal(column), fontsize=10)
            _format_axes(panel, places)
    for panel in grid[-1]:
        panel.set_xlabel(style.literal(layout.x))

    legend_width = max(1.9, *(width for width, _ in legend_sizes))
    row_heights = [max(3.1, height) for _, height in legend_sizes]
    grid[0, 0].get_gridspec().set_height_ratios(row_heights)
    figure.set_size_inches(max(2.4 * len(columns), 5) + legend_width, max(4, sum(row_heights)))
    return figure


def _draw_row(layout: _Layout, curves: list[Curve], panels: dict[str, Axes]) -> tuple[float, float]:
    """Draws the curves and their legend, and returns the width and height in inches that the legend needs."""
    curves = sorted(curves, key=lambda c: [v if is_number(v := c.settings.get(k)) else 0 for k in ("L", "p", "q")])
    unplaced = {key for curve in curves for key in curve.settings} - {*layout.row_keys, *layout.column_keys}
    keys = sorted(unplaced, key=lambda key: (key != "decoder", key != "L", key))
    varying = [key for key in keys if len({curve.settings.get(key) for curve in curves}) > 1]
    unset = f"no {' or '.join(varying)} given" if varying else ""
    curve_labels = [describe(curve.settings, varying) or unset for curve in curves]
    labels = list(dict.fromkeys(curve_labels))
    line_styles = {label: style.line_style(index, len(labels)) for index, label in enumerate(labels)}

    limit_markers = set()
    for curve, label in zip(curves, curve_labels, strict=True):
        limit_markers |= _draw_curve(layout, curve, panels[layout.column_of(curve)], label, line_styles[label])

    entries = [Line2D([], [], label=style.literal(label), **line_styles[label]) for label in labels if label]
    for marker in sorted(limit_markers):
        entries.append(Line2D([], [], color="grey", ls="", marker=marker, mfc="none", label=_LIMITS[marker]))
    shared = textwrap.fill(describe(curves[0].settings, [key for key in keys if key not in varying]), 28)
    title = style.literal(f"{layout.row_of(curves[0])}\n{shared}".strip())
    *_, last_panel = panels.values()
    last_panel.legend(
        handles=entries or [Line2D([], [], ls="", label=" ")],
        title=title,
        loc="upper left",
        bbox_to_anchor=(1, 1),
        fontsize=8,
        frameon=False,
    )
    return 0.8 + 0.07 * max(map(len, labels)), 1 + 0.2 * (len(entries) + title.count("\n"))


def _draw_curve(layout: _Layout, curve: Curve, panel: Axes, label: str, line_style: dict) -> set[str]:
    """A point that gives only a limit breaks the line. Returns the markers of those limits."""
    colour, places = line_style["color"], [point.settings[layout.x] for point in curve.points]
    on_line, limit_markers = [], set()
    for place, point in zip(places, curve.points, strict=True):
        estimate = layout.estimate(point)
        is_saturated = math.isnan(estimate.high)
        if is_saturated or not point.rate.hits:
            marker, limit = (_LOWER_LIMIT, estimate.low) if is_saturated else (_UPPER_LIMIT, estimate.high)
            panel.plot([place], [limit], marker=marker, color=colour, mfc="none", ls="", markersize=5)
            limit_markers.add(marker)
            estimate = Estimate(math.nan, math.nan, math.nan)
        on_line.append(estimate)
    values, lows, highs = zip(*on_line, strict=True)
    panel.plot(places, values, label=style.literal(label), **line_style)
    panel.fill_between(places, lows, highs, color=colour, alpha=0.2, linewidth=0)
    panel.vlines(places, lows, highs, color=colour, alpha=0.4, linewidth=1)
    return limit_markers


def _decoder_order(name: str) -> tuple[int, str]:
    return (*DECODERS, name).index(name), name


def _with_rounds_as_ratio(curves: list[Curve]) -> list[Curve]:
    """Labels read "rounds=L" once, rather than a number on every curve, where that is true of all of them."""
    rewritten = [Curve(with_ratios(curve.settings, "L"), curve.points) for curve in curves]
    return rewritten if len({curve.settings.get("rounds") for curve in rewritten}) == 1 else curves


def _format_axes(panel: Axes, places: list[float]) -> None:
    panel.set_yscale("log")
    panel.grid(alpha=0.25)
    if min(places) > 0 and max(places) >= 10 * min(places):
        panel.set_xscale("log")
        panel.xaxis.set_minor_formatter(NullFormatter())
