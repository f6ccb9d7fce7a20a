"""Draws the marks of curves into a panel: lines and bands, and estimates."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

from matplotlib.axes import Axes

from majorana.analysis.marks import Kind, Mark, mark_of
from majorana.plots import style
from majorana.rates import Estimate

_SYMBOLS: dict[Kind, dict[str, Any]] = {
    Kind.SAMPLED: {"markersize": style.MARKER_SIZE},
    Kind.ESTIMATED: {"markerfacecolor": "white"},
    Kind.UNCONVERGED: {"marker": "$?$", "markersize": 7, "markeredgewidth": 0.3},
    Kind.UPPER_LIMIT: {"marker": "v", "markerfacecolor": "none", "markersize": 4},
    Kind.LOWER_LIMIT: {"marker": "^", "markerfacecolor": "none", "markersize": 4},
    Kind.AT_LEAST: {"marker": "^", "markerfacecolor": "none", "markersize": 4},
    Kind.SATURATED: {"marker": "x", "markerfacecolor": "none"},
}
ESTIMATES = {Kind.ESTIMATED, Kind.UNCONVERGED}


class MarkedCurve:
    """What a chart takes: marks along an axis, under the settings that they share.

    Attributes:
        places: The marks at each x, the surest first. A limit says nothing new beside a value, and is left out.
        note: What the legend says of this curve alone, such as the result of a fit.
    """

    def __init__(self, settings: Mapping[str, Any], marks: Iterable[tuple[float, Mark]], note: str = ""):
        self.settings = settings
        self.note = note
        self.places: dict[float, list[Mark]] = {}
        for x, mark in sorted(marks, key=lambda pair: (pair[0], pair[1].precedence)):
            here = self.places.setdefault(x, [])
            if not (here and mark.is_limit):
                here.append(mark)

    @staticmethod
    def of(settings: Mapping[str, Any], estimates: Mapping[Any, Estimate], note: str = "") -> "MarkedCurve":
        return MarkedCurve(settings, ((x, mark_of(estimate)) for x, estimate in estimates.items()), note)


def symbol_of(kind: Kind, own_marker: str) -> dict[str, Any]:
    """The keywords for `Axes.plot` that draw marks of a kind, without a line."""
    return {"marker": own_marker, "linestyle": "", "markersize": 5, "markeredgewidth": 1} | _SYMBOLS[kind]


def draw_curve(panel: Axes, places: dict[float, list[Mark]], label: str, line: dict[str, Any]) -> None:
    """The line runs through the surest mark at each x. It fades toward doubtful estimates.

    A limit breaks it, unless estimates say how the curve goes on. Without a line there are bars, and no band.
    """
    if any(here[0].kind in ESTIMATES for here in places.values()):
        places = {place: here for place, here in places.items() if not here[0].is_limit}
    colour = line["color"]
    surest = [here[0] for here in places.values()]
    gap = (math.nan,) * 3
    on_the_line = [mark.estimate if mark.kind in (Kind.SAMPLED, Kind.ESTIMATED) else gap for mark in surest]
    values, lows, highs = zip(*on_the_line, strict=True)
    sampled = [index for index, mark in enumerate(surest) if mark.kind == Kind.SAMPLED]
    panel.plot(list(places), values, label=label, markevery=sampled, **line)
    if line["linestyle"]:
        panel.fill_between(list(places), lows, highs, color=colour, alpha=0.15, linewidth=0)
    panel.vlines(list(places), lows, highs, color=colour, alpha=0.4 if line["linestyle"] else 1, linewidth=1)
    if any(mark.kind == Kind.UNCONVERGED for mark in surest):
        heights = [mark.estimate.value for mark in surest]
        faint_line: dict[str, Any] = line | {"marker": "", "alpha": 0.3}
        panel.plot(list(places), heights, **faint_line)
    _draw_other_marks(panel, places, line)


def _draw_other_marks(panel: Axes, places: dict[float, list[Mark]], line: dict[str, Any]) -> None:
    """The line has markers for its sampled rates alone, and error bars for the surest mark at each x."""
    colour = line["color"]
    every_mark = [(x, mark) for x, here in places.items() for mark in here]
    beside_the_line = [(x, mark) for x, here in places.items() for mark in here[1:]]
    for x, mark in beside_the_line:
        if mark.kind != Kind.UNCONVERGED:
            panel.vlines(x, mark.estimate.low, mark.estimate.high, color=colour, alpha=0.4, linewidth=1)
    for kind in (Kind.SAMPLED, Kind.ESTIMATED, Kind.UNCONVERGED):
        unmarked = beside_the_line if kind == Kind.SAMPLED else every_mark
        points = [(x, mark.estimate.value) for x, mark in unmarked if mark.kind == kind]
        if points:
            symbol = symbol_of(kind, line["marker"])
            symbol["markersize"] += line["markersize"] - style.MARKER_SIZE
            panel.plot(*zip(*points, strict=True), color=colour, zorder=line.get("zorder"), **symbol)
