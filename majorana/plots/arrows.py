"""Limits, as arrows that start at the limit and point to where the value lies.

-+-      -+-
 v        v      Tasks with as many shots have the same limit. Each arrow stays at its x, and reaches past the
          v      one before it. Where colour does not tell the curve, its marker is strung on the shaft.
"""

import collections
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.path import Path
from matplotlib.transforms import ScaledTranslation

from majorana.analysis.marks import Kind, Mark
from majorana.plots.curves import MarkedCurve, symbol_of

_DIRECTIONS = {Kind.UPPER_LIMIT: -1, Kind.LOWER_LIMIT: 1, Kind.AT_LEAST: 1, Kind.SATURATED: 1}
_MOST_IN_A_CROWD = 2
_MOST_TAGS = 4
_BAR = 6  # points, as are the next five
_SHAFT = 4
_HEAD = 3.2
_TAG = 2.6
_GAP = 1
_STROKE = 0.7


class Arrow(NamedTuple):
    """Attributes:
    is_implied: Whether the next point of its curve toward higher rates has only an upper limit too.
    is_tagged: Whether it carries its curve's marker.
    start: How far from the limit, in points, the arrows before it end.
    """

    place: float
    mark: Mark
    line: dict[str, Any]
    is_implied: bool
    is_tagged: bool
    start: float = _SHAFT

    @property
    def length(self) -> float:
        return self.start + (_TAG + _GAP) * self.is_tagged + _GAP + _HEAD

    @property
    def direction(self) -> int:
        return _DIRECTIONS[self.mark.kind]


def arrows_of(lines: Mapping[MarkedCurve, dict[str, Any]], *, falls_with_x: bool) -> list[Arrow]:
    """For the curves of one panel. Where too many would overlap, the implied ones are left out."""
    curves_in = collections.Counter(line["color"] for line in lines.values())
    arrows = []
    heights = []
    for curve, line in lines.items():
        rising = [(place, curve.places[place][0]) for place in sorted(curve.places, reverse=falls_with_x)]
        for (place, mark), (_, higher) in zip(rising, [*rising[1:], (None, None)], strict=False):
            if mark.estimate.value:
                heights.append(math.log(mark.estimate.value))
            if mark.estimate.value and mark.is_limit:
                is_implied = higher is not None and mark.kind == higher.kind == Kind.UPPER_LIMIT
                arrows.append(Arrow(place, mark, line, is_implied, is_tagged=curves_in[line["color"]] > 1))
    near = max(max(heights, default=0) - min(heights, default=0), 3) / 25  # about a marker's height
    crowds = _crowds_of(arrows, near)
    if any(len(crowd) > _MOST_IN_A_CROWD for crowd in crowds):
        crowds = _crowds_of([arrow for arrow in arrows if not arrow.is_implied], near)
    return [arrow for crowd in crowds for arrow in _one_after_another(crowd)]


def _crowds_of(arrows: list[Arrow], near: float) -> list[list[Arrow]]:
    crowds: list[list[Arrow]] = []
    for arrow in arrows:
        for crowd in crowds:
            first = crowd[0]
            gap = abs(math.log(first.mark.estimate.value / arrow.mark.estimate.value))
            if (first.place, first.direction) == (arrow.place, arrow.direction) and gap < near:
                crowd.append(arrow)
                break
        else:
            crowds.append([arrow])
    return crowds


def _one_after_another(crowd: list[Arrow]) -> list[Arrow]:
    """A large crowd would reach through the panel, so it gets one arrow for each colour."""
    if len(crowd) > _MOST_TAGS:
        weakest_last = sorted(crowd, key=lambda arrow: -arrow.direction * arrow.mark.estimate.value)
        weakest = {arrow.line["color"]: arrow for arrow in weakest_last}  # which is true of all of that colour
        crowd = [arrow._replace(is_tagged=False) for arrow in weakest.values()]
    placed = crowd[:1]
    for arrow in crowd[1:]:
        placed.append(arrow._replace(start=placed[-1].length))
    return placed


def draw_arrow(panel: Axes, arrow: Arrow) -> None:
    """Its parts are markers, so that it has one length in points on any axis."""
    # Beneath the rates, which a white tag would turn into estimates, and a longer arrow beneath a shorter.
    layer = 1.7 - arrow.start / 10**4

    def draw(distance: float, **symbol: Any) -> None:
        moved = ScaledTranslation(0, arrow.direction * distance / 72, panel.figure.dpi_scale_trans)
        looks = {"color": arrow.line["color"], "linestyle": "", "markeredgewidth": _STROKE, "zorder": layer} | symbol
        (part,) = panel.plot([arrow.place], [arrow.mark.estimate.value], **looks)
        part.set_transform(panel.transData + moved)

    to_the_head = arrow.length - _HEAD / 2
    draw(to_the_head, marker="v" if arrow.direction < 0 else "^", markersize=_HEAD, markeredgewidth=0.3)
    if arrow.is_tagged:
        tag = {"marker": arrow.line["marker"], "markersize": _TAG, "markerfacecolor": "white", "markeredgewidth": 0.6}
        draw(arrow.start + _GAP + _TAG / 2, **tag, zorder=layer + 1e-5)
    draw(to_the_head / 2, marker="|", markersize=to_the_head)
    if arrow.mark.kind == Kind.SATURATED:
        draw(0, **symbol_of(Kind.SATURATED, ""))
    else:
        draw(0, marker="_", markersize=_BAR, markeredgewidth=1)


def legend_symbol_of(kind: Kind) -> dict[str, Any]:
    """A limit's whole arrow as one marker. Other kinds, and the cross of a saturated rate, have their own."""
    if kind not in _DIRECTIONS or kind == Kind.SATURATED:
        return symbol_of(kind, "o")
    bar = [(-3, -3.5), (3, -3.5)]
    shaft = [(0, -3.5), (0, 1)]
    head = [(-1.2, 1), (1.2, 1), (0, 3.5), (-1.2, 1)]
    parts = [Path(np.array(part) * (1, _DIRECTIONS[kind])) for part in (bar, shaft, head)]
    return {"marker": Path.make_compound_path(*parts), "markersize": 7, "markeredgewidth": _STROKE, "linestyle": ""}
