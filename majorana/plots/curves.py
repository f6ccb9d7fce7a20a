"""Draws the marks of curves into a panel: lines and bands, estimates, and limits."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.transforms import Affine2D, ScaledTranslation

from majorana.analysis.marks import Kind, Mark, mark_of
from majorana.decoders.names import FACTS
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
_WIDER = {"linewidth": 2.6, "markersize": style.MARKER_SIZE + 2.5, "zorder": 1.9}
_WIDEST = {"linewidth": 4.6, "markersize": style.MARKER_SIZE + 4.5, "zorder": 1.8, "alpha": 0.5}
# A global decoder, the local ones whose rates it often has, and how it is then drawn beneath them.
_BENEATH = {name: (each.drawn_beneath, _WIDEST if each.is_drawn_widest else _WIDER) for name, each in FACTS.items()}
_LIMIT_SPACING = 0.025  # of the panel's width
_MOST_LIMITS_SIDE_BY_SIDE = 4
_ARROWS = {Kind.UPPER_LIMIT: -1, Kind.LOWER_LIMIT: 1, Kind.AT_LEAST: 1}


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


def styles_of_overlapping_decoders(curves: Sequence[MarkedCurve]) -> dict[str, dict[str, float]]:
    """For the global decoders whose rates are mostly those of a local one, to within the width of a line."""
    heights: dict[str, dict[frozenset, float]] = {}
    for curve in curves:
        decoder = curve.settings.get("decoder", "")
        others = frozenset(curve.settings.items()) - {("decoder", decoder)}
        for x, (mark, *_) in curve.places.items():
            if not mark.is_limit:
                heights.setdefault(decoder, {})[others | {x}] = math.log(mark.estimate.value)
    all_heights = [height for of_decoder in heights.values() for height in of_decoder.values()]
    line_width = (max(all_heights, default=0) - min(all_heights, default=0)) / 80

    def overlap(one: str, other: str) -> bool:
        shared = heights.get(one, {}).keys() & heights.get(other, {}).keys()
        close = [each for each in shared if abs(heights[one][each] - heights[other][each]) <= line_width]
        return 2 * len(close) > len(shared)

    return {name: wider for name, (others, wider) in _BENEATH.items() if any(overlap(name, each) for each in others)}


def symbol_of(kind: Kind, own_marker: str) -> dict[str, Any]:
    """The keywords for `Axes.plot` that draw marks of a kind, without a line."""
    return {"marker": own_marker, "linestyle": "", "markersize": 5, "markeredgewidth": 1} | _SYMBOLS[kind]


class _Limit(NamedTuple):
    """It is implied if the next point of its curve toward higher rates has only an upper limit too."""

    place: float
    mark: Mark
    line: dict[str, Any]
    is_implied: bool


def draw_limits(panel: Axes, lines: Mapping[MarkedCurve, dict[str, Any]], *, falls_with_x: bool) -> None:
    """Each is its curve's marker, with an arrowhead. Tasks with as many shots have the same limit, so those that would
    overlap are set side by side. Where that takes too much room, the implied ones are left out."""
    limits = []
    heights = []
    for curve, line in lines.items():
        rising = [(place, curve.places[place][0]) for place in sorted(curve.places, reverse=falls_with_x)]
        for (place, mark), (_, higher) in zip(rising, [*rising[1:], (None, None)], strict=False):
            is_implied = higher is not None and mark.kind == higher.kind == Kind.UPPER_LIMIT
            limits += [_Limit(place, mark, line, is_implied)] if mark.is_limit and mark.estimate.value else []
            heights += [math.log(mark.estimate.value)] if mark.estimate.value else []
    near = max(max(heights, default=0) - min(heights, default=0), 3) / 25  # about a marker's height
    crowds = _crowds_of(limits, near)
    if any(len(crowd) > _MOST_LIMITS_SIDE_BY_SIDE for crowd in crowds):
        crowds = _crowds_of([limit for limit in limits if not limit.is_implied], near)
    for crowd in crowds:
        for index, limit in enumerate(crowd):
            _draw_limit(panel, limit, shift=_LIMIT_SPACING * (index - (len(crowd) - 1) / 2))


def _crowds_of(limits: list[_Limit], near: float) -> list[list[_Limit]]:
    crowds: list[list[_Limit]] = []
    for limit in limits:
        for crowd in crowds:
            gap = abs(math.log(crowd[0].mark.estimate.value / limit.mark.estimate.value))
            if crowd[0].place == limit.place and gap < near:
                crowd.append(limit)
                break
        else:
            crowds.append([limit])
    return crowds


def _draw_limit(panel: Axes, limit: _Limit, shift: float) -> None:
    """`shift` is a share of the panel's width."""
    shifted = panel.transScale + panel.transLimits + Affine2D().translate(shift, 0) + panel.transAxes
    direction = _ARROWS.get(limit.mark.kind, 0)
    beyond = ScaledTranslation(0, direction * (style.MARKER_SIZE + 1) / 72, panel.figure.dpi_scale_trans)
    symbols = [(symbol_of(limit.mark.kind, ""), shifted + beyond)]
    if direction:
        symbols.append(({"marker": limit.line["marker"], "linestyle": "", "markersize": style.MARKER_SIZE}, shifted))
    for symbol, transform in symbols:
        (drawn,) = panel.plot([limit.place], [limit.mark.estimate.value], color=limit.line["color"], **symbol)
        drawn.set(transform=transform, clip_on=False)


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
        panel.fill_between(list(places), lows, highs, color=colour, alpha=0.2, linewidth=0)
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
