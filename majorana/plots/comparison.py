"""Logical error rates of several decoders, side by side or overlaid.

             a column for each decoder
            +---------+---------+---------+
a row for   | panel   | panel   | panel   |  the row's legend: its title says what all its curves share,
each noise  +---------+---------+---------+  and its labels what tells them apart
            | panel   | panel   | panel   |
            +---------+---------+---------+
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from majorana.aliases import FilePath
from majorana.analysis.axes import swept_key, with_default_rates
from majorana.analysis.curves import Curve, Point, curves_of, describe, key_in, with_ratios
from majorana.analysis.marks import Kind, Mark, as_ratios, marks_of
from majorana.analysis.rates import METRICS
from majorana.analysis.shot_or_round import estimator
from majorana.checks import InputError, real_number
from majorana.files.estimates import RareRate
from majorana.plots import style
from majorana.plots.curves import Styles, draw_panel, order_of
from majorana.results.selection import Stats, select

_MANY_PANELS = 20
_MAX_PANELS = 100
_MAX_CURVES = 1000
_PIXELS_OF_A_LARGE_FIGURE = 5 * 10**7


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
) -> Figure:
    """Draws sinter statistics, and the estimates of `rare`, with 95% bands.

    Args:
        stats: What `sweep` or `rare` returned, their CSV files, or a list of any of these.
        x: The metadata key on the horizontal axis. Default: p, or the rate or length that was swept in its place.
        per: "shot" or "round".
        metric: "errors" (wrong prediction), "failed" (wrong or unresolved) or "unresolved".
        overlay: All decoders in one panel, not a column each.
        where: Keeps the tasks whose metadata (or "decoder") has these values. A value may be a list.
        group_by: The keys that get a row of panels for each value. Default: noise.
        ignore: Keys that may change along a curve, such as a qubit count.
        observables: How many a shot has, for rates per round. Default: the metadata key `observables`, or 1.
        out: A PNG, SVG or PDF file to save to.
        columns_by: The keys that get a column of panels for each value. Default: decoder, or none with `overlay`.
        color_by: The key that colour stands for. Markers and dashes stand for the others.
        ratio_to: A decoder whose rates divide all others, or "best" for the lowest rate at each point.
        ax: Axes of your own, to draw everything into. Further calls add to them. For a figure of one journal column,
            this leaves the most room.
        size: (width, height) in inches. Default: to fit the panels.
        dpi: Dots per inch. Default: 300, and less for a figure as large as a poster.

    Returns:
        The figure. Unless it is that of `ax`, it belongs to no window.

    Examples:
        >>> import sinter
        >>> stats = [sinter.TaskStats(str(p), "tlv", {"L": 8, "p": p}, shots=1000, errors=20) for p in (0.01, 0.02)]
        >>> plot(stats).axes[0].get_ylabel()
        'wrong prediction per shot'
    """
    if out is not None:
        style.check_image_path(out)
    size = None if size is None else style.checked_size(size)
    dpi = None if dpi is None else real_number("dpi", dpi, least=10, most=2400)
    if ax is not None and (group_by or columns_by or size or not isinstance(ax, Axes)):
        raise InputError("ax must be matplotlib Axes. They are one panel, so leave out group_by, columns_by and size.")
    points = select(stats, metric, where, ignore, estimates=True)
    points = with_default_rates(points, x := x or swept_key(points))
    x = key_in(points, x)
    marks = marks_of(points, estimator(points, per=per, metric=metric, observables=observables))
    y_label = f"{METRICS[metric]} per {per}"
    if ratio_to is not None:
        marks = as_ratios(marks, ratio_to)
        y_label = f"{y_label},\nas a ratio to {style.literal(ratio_to)}"
    curves = _with_ratios_in_labels(curves_of(list(marks), x))
    if not 0 < len(curves) <= _MAX_CURVES:
        raise InputError(f"That makes {len(curves)} curves, and a figure takes 1 to {_MAX_CURVES}. Choose other tasks.")

    def keys(given: Sequence[str] | None, default: list[str]) -> list[str]:
        return (
            default
            if given is None
            else [key_in(points, key) for key in ([given] if isinstance(given, str) else given)]
        )

    column_keys = keys(columns_by, [] if overlay or ax else ["decoder"])
    row_keys = keys(group_by, [] if ax or "noise" in column_keys else ["noise"])
    color_by = key_in(points, color_by)
    if ax is None:
        figure = _draw_panels(
            curves, x, marks, Styles(curves, color_by, [*row_keys, *column_keys]), row_keys, column_keys, y_label
        )
        figure.set_size_inches(size or tuple(figure.get_size_inches()))
        fitting_dpi = math.isqrt(int(_PIXELS_OF_A_LARGE_FIGURE / figure.get_size_inches().prod()))
        figure.set_dpi(dpi := dpi or min(style.PRINT_DPI, fitting_dpi))
    else:
        figure = ax.figure.figure
        _draw_into(ax, curves, x, marks, color_by, y_label)
    if out is not None:
        style.save(figure, out, dpi or style.PRINT_DPI)
    return figure


class _Drawn(NamedTuple):
    axes: tuple[str, str]
    curves: list[Curve]
    marks: dict[Point, Mark]
    artists: list[Artist]


def _draw_into(ax: Axes, curves: list[Curve], x: str, marks: dict[Point, Mark], color_by: str, y_label: str) -> None:
    """Curves of an earlier call are drawn again with the new ones, so that one legend tells them all apart."""
    earlier: _Drawn | None = getattr(ax, "_majorana_drawn", None)
    if earlier and set(earlier.artists) <= set(ax.get_children()):
        if earlier.axes != (x, y_label):
            raise InputError(f"These axes already show {earlier.axes[1]} against {earlier.axes[0]}. Use others.")
        for artist in earlier.artists:
            artist.remove()
        curves = earlier.curves + curves
        marks = earlier.marks | marks
    before = set(ax.get_children())
    styles = Styles(curves, color_by, [])
    kinds = draw_panel(ax, curves, x, marks, styles)
    vars(ax)["_majorana_drawn"] = _Drawn((x, y_label), curves, marks, list(set(ax.get_children()) - before))
    ax.set_ylabel(y_label)
    _legend(ax, *styles.legend(curves, kinds, ""))


def _draw_panels(
    curves: list[Curve],
    x: str,
    marks: dict[Point, Mark],
    styles: Styles,
    row_keys: list[str],
    column_keys: list[str],
    y_label: str,
) -> Figure:
    rows = _groups(curves, row_keys)
    columns = list(_groups(curves, column_keys))
    _check_panel_count(len(rows) * len(columns), curves, [*row_keys, *column_keys])
    figure = Figure(layout="constrained")
    grid = figure.subplots(len(rows), len(columns), sharey="row", squeeze=False)
    legend_widths = []
    row_heights = []
    for (heading, members), panels in zip(rows.items(), grid, strict=True):
        kinds = set[Kind]()
        in_column = _groups(members, column_keys)
        for panel, column in zip(panels, columns, strict=True):
            kinds |= draw_panel(panel, in_column.get(column, []), x, marks, styles)
            unnamed = f"no {' or '.join(column_keys)} given" if len(columns) > 1 else ""
            panel.set_title(style.literal(column or unnamed), fontsize=10)
        panels[0].set_ylabel(y_label)
        entries, title = styles.legend(members, kinds, heading)
        _legend(panels[-1], entries, title, loc="upper left", bbox_to_anchor=(1, 1))
        legend_widths.append(0.8 + 0.06 * max((len(str(entry.get_label())) for entry in entries), default=0))
        row_heights.append(max(3.1, 0.9 + 0.18 * (len(entries) + title.count("\n"))))
    grid[0, 0].get_gridspec().set_height_ratios(row_heights)
    figure.set_size_inches(1.9 * len(columns) + 2.6 + max(1.9, *legend_widths), max(4, sum(row_heights)))
    return figure


def _groups(curves: list[Curve], keys: list[str]) -> dict[str, list[Curve]]:
    groups: dict[str, list[Curve]] = {}
    for curve in sorted(curves, key=lambda curve: order_of(curve, keys)):
        groups.setdefault(describe(curve.settings, keys), []).append(curve)
    return groups


def _check_panel_count(count: int, curves: list[Curve], keys: list[str]) -> None:
    if count > _MANY_PANELS:
        examples = " ".join(f"{key}={curves[0].settings[key]}" for key in keys if key in curves[0].settings)
        advice = (
            f"Narrow it with a filter (--filter {examples}, or where= in Python), or draw the decoders into one panel "
            "with --overlay."
        )
        if count > _MAX_PANELS:
            raise InputError(f"That makes {count} panels, over {_MAX_PANELS}. {advice}")
        warnings.warn(f"That makes {count} panels, too many to read. {advice}", stacklevel=4)


def _legend(panel: Axes, entries: list[Line2D], title: str, **place: Any) -> None:
    entries = entries or [Line2D([], [], linestyle="", label=" ")]
    panel.legend(
        handles=entries,
        title=title,
        fontsize=8,
        title_fontsize=9,
        handlelength=2.8,
        frameon=False,
        alignment="left",
        **place,
    )


def _with_ratios_in_labels(curves: list[Curve]) -> list[Curve]:
    """Labels read "rounds=L" or "q=p" once, rather than a number on every curve, where that is true of all of them."""
    for axis, key in (("L", "rounds"), ("p", "q")):
        rewritten = [Curve(with_ratios(curve.settings, axis), curve.points) for curve in curves]
        curves = rewritten if len({curve.settings.get(key) for curve in rewritten}) == 1 else curves
    return curves


def plot_overview(rates: Sequence[RareRate]) -> Figure:
    """The decoders on shared axes, with a panel for each noise."""
    noises = list(dict.fromkeys(rate.metadata["noise"] for rate in rates))
    is_one_p = len({rate.p for rate in rates}) == 1
    figure = plot(rates, x=None if is_one_p else "p", metric=rates[0].metric, columns_by=["noise"])
    figure.set_size_inches(max(figure.get_figwidth(), 3 + 3 * len(noises)), figure.get_figheight())
    has_usual_q = all(rate.metadata.get("q") == rate.p for rate in rates if rate.metadata["noise"] != "capacity")
    if sorted(noises) == ["capacity", "phenomenological"] and has_usual_q and not is_one_p:
        titles = "Perfect measurements (q = 0)", "Noisy measurements (q = p)"
        for panel, title in zip(figure.axes, titles, strict=True):
            panel.set(title=title, xlabel="error rate p, per site and round")
    return figure
