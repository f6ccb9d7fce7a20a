"""Draws curves into one panel, and their legend. Colour stands for one key, and marker and dashes for the others."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.transforms import Affine2D, ScaledTranslation

from majorana.analysis.curves import Curve, Point, describe, is_default, is_number
from majorana.analysis.marks import Kind, Mark
from majorana.analysis.tables import show
from majorana.decoders.names import FACTS
from majorana.plots import style, ticks
from majorana.plots.legends import Contents
from majorana.plots.options import Captions

_NEUTRAL = "#555555"
_SYMBOLS: dict[Kind, dict[str, Any]] = {
    Kind.SAMPLED: {"markersize": style.MARKER_SIZE},
    Kind.ESTIMATED: {"markerfacecolor": "white"},
    Kind.UNCONVERGED: {"marker": "$?$", "markersize": 7, "markeredgewidth": 0.3},
    Kind.UPPER_LIMIT: {"marker": "v", "markerfacecolor": "none", "markersize": 4},
    Kind.LOWER_LIMIT: {"marker": "^", "markerfacecolor": "none", "markersize": 4},
    Kind.SATURATED: {"marker": "x", "markerfacecolor": "none"},
}
_ESTIMATES = {Kind.ESTIMATED, Kind.UNCONVERGED}
_WIDER = {"linewidth": 2.6, "markersize": style.MARKER_SIZE + 2.5, "zorder": 1.9}
_WIDEST = {"linewidth": 4.6, "markersize": style.MARKER_SIZE + 4.5, "zorder": 1.8, "alpha": 0.5}
# A global decoder, the local ones whose rates it often has, and how it is then drawn beneath them.
_BENEATH = {name: (each.drawn_beneath, _WIDEST if each.is_drawn_widest else _WIDER) for name, each in FACTS.items()}
_LIMIT_SPACING = 0.025  # of the panel's width
_MOST_LIMITS_SIDE_BY_SIDE = 4
_ARROWS = {Kind.UPPER_LIMIT: -1, Kind.LOWER_LIMIT: 1}


class Styles:
    """How each of a figure's curves looks. `placed` are the keys that titles of panels already give."""

    def __init__(self, curves: Sequence[Curve], colour_key: str, placed: Sequence[str], captions: Captions):
        self._named = captions.named
        self._colour_key = colour_key
        self._placed = placed
        varying = [key for key in self._varying(curves) if key != colour_key]
        # One other key gets both marker and dashes. Of several, the first gets the marker and the rest the dashes.
        self._marker_keys = varying[:1]
        self._dash_keys = varying[1:] or varying[:1]
        self._markers = _numbered(curves, self._marker_keys or [colour_key])
        self._dashes = _numbered(curves, self._dash_keys)
        values = list(_numbered(curves, [colour_key]))
        self._colours = style.decoder_colours(values) if colour_key == "decoder" else style.colours(values)
        shares_a_panel = colour_key == "decoder" and "decoder" not in placed
        self._beneath = _styles_of_overlapping_decoders(curves) if shares_a_panel else {}

    def _varying(self, curves: Sequence[Curve]) -> list[str]:
        """The keys that differ between curves of one panel, unless they only follow the noise model's defaults."""
        defaults = _defaults_of(curves)
        return [
            key
            for key in _keys(curves)
            if _differs_within(curves, key, [*self._placed, "noise"] if key in defaults else self._placed)
        ]

    def of(self, curve: Curve) -> dict[str, Any]:
        """The keywords for `Axes.plot`."""
        marker = self._markers[_label(curve, self._marker_keys or [self._colour_key])]
        dashes = self._dashes[_label(curve, self._dash_keys)]
        value = _label(curve, [self._colour_key])
        return style.line(self._colours[value], marker, dashes) | self._beneath.get(value, {})

    def label(self, curve: Curve) -> str:
        keys = dict.fromkeys([self._colour_key, *self._marker_keys, *self._dash_keys])
        return self._named(describe(curve.settings, (key for key in keys if key not in self._placed)))

    def legend(self, curves: Sequence[Curve], kinds: set[Kind], heading: str) -> Contents:
        """The entries for some of the curves, and what those share."""
        entries = []
        explained = {*self._placed, *_defaults_of(curves)}
        for keys, overrides in self._sections(curves):
            examples = {_label(curve, keys): curve for curve in _sorted(curves, keys)}
            for label, curve in examples.items():
                entries.append(Line2D([], [], label=self._named(label), **self.of(curve) | overrides))
            explained.update(keys)
        kinds_to_explain = kinds if kinds & _ESTIMATES else kinds - {Kind.SAMPLED}
        for kind in Kind:
            if kind in kinds_to_explain:
                entries.append(Line2D([], [], label=kind.value, color=_NEUTRAL, **_symbol(kind, "o")))
        shared = [key for key in _keys(curves) if key not in explained]
        values = {key: dict.fromkeys(show(curve.settings.get(key)) for curve in curves) for key in shared}
        facts = describe({key: " or ".join(each) for key, each in values.items()}, shared)
        return Contents(entries, self._named(heading), self._named(facts))

    def _sections(self, curves: Sequence[Curve]) -> list[tuple[list[str], dict[str, Any]]]:
        """For colour, marker and dashes: their keys, and the keywords that take the other two out of an entry."""
        sections: list[tuple[list[str], dict[str, Any]]] = []
        grey: dict[str, Any] = {}
        if len(_numbered(curves, [self._colour_key])) > 1:
            grey = {"color": _NEUTRAL, "linewidth": style.LINE_WIDTH, "markersize": style.MARKER_SIZE, "alpha": 1}
            plain_line = {"marker": "", "linestyle": "-"} if self._marker_keys else {}
            if self._colour_key not in self._placed:
                sections.append(([self._colour_key], plain_line))
        if self._marker_keys != self._dash_keys:
            sections.append((self._marker_keys, grey | {"linestyle": ""}))
            sections.append((self._dash_keys, grey | {"marker": ""}))
        elif self._marker_keys:
            sections.append((self._marker_keys, grey))
        return sections


def _styles_of_overlapping_decoders(curves: Sequence[Curve]) -> dict[str, dict[str, float]]:
    """For the global decoders whose rates are mostly those of a local one, to within the width of a line."""
    heights: dict[str, dict[frozenset, float]] = {}
    for point in (point for curve in curves for point in curve.points if point.rate.value):
        experiment = frozenset(point.settings.items()) - {("decoder", point.settings.get("decoder"))}
        heights.setdefault(point.settings.get("decoder", ""), {})[experiment] = math.log(point.rate.value)
    all_heights = [height for of_decoder in heights.values() for height in of_decoder.values()]
    line_width = (max(all_heights, default=0) - min(all_heights, default=0)) / 80

    def overlap(one: str, other: str) -> bool:
        shared = heights.get(one, {}).keys() & heights.get(other, {}).keys()
        close = [each for each in shared if abs(heights[one][each] - heights[other][each]) <= line_width]
        return 2 * len(close) > len(shared)

    return {name: wider for name, (others, wider) in _BENEATH.items() if any(overlap(name, each) for each in others)}


def _defaults_of(curves: Sequence[Curve]) -> set[str]:
    return {key for key in _keys(curves) if all(is_default(curve.settings, key) for curve in curves)}


def _differs_within(curves: Sequence[Curve], key: str, group_keys: Sequence[str]) -> bool:
    values: dict[str, set[Any]] = {}
    for curve in curves:
        values.setdefault(describe(curve.settings, group_keys), set()).add(curve.settings.get(key))
    return any(len(of_group) > 1 for of_group in values.values())


def _keys(curves: Sequence[Curve]) -> list[str]:
    keys = {key for curve in curves for key in curve.settings}
    return sorted(keys, key=lambda key: (key != "decoder", key != "L", key))


def _label(curve: Curve, keys: Sequence[str]) -> str:
    return describe(curve.settings, keys) or f"no {' or '.join(keys)} given"


def _sorted(curves: Sequence[Curve], keys: Sequence[str]) -> list[Curve]:
    return sorted(curves, key=lambda curve: order_of(curve, keys))


def order_of(curve: Curve, keys: Sequence[str]) -> list[tuple[Any, str]]:
    """Workers finish in any order, so the file's order would shuffle panels and styles from run to run."""
    values = ((key, curve.settings.get(key)) for key in keys)
    return [(value, "") if is_number(value) else (style.rank(key, value), str(value)) for key, value in values]


def _numbered(curves: Sequence[Curve], keys: Sequence[str]) -> dict[str, int]:
    labels = dict.fromkeys(_label(curve, keys) for curve in _sorted(curves, keys))
    return {label: index for index, label in enumerate(labels)}


def _symbol(kind: Kind, own_marker: str) -> dict[str, Any]:
    """The keywords for `Axes.plot` that draw marks of a kind, without a line."""
    return {"marker": own_marker, "linestyle": "", "markersize": 5, "markeredgewidth": 1} | _SYMBOLS[kind]


def draw_panel(panel: Axes, curves: Sequence[Curve], x: str, marks: dict[Point, Mark], styles: Styles) -> set[Kind]:
    """Returns the kinds of marks that it drew."""
    by_curve = [(curve, _by_place(curve, x, marks)) for curve in _sorted(curves, _keys(curves))]
    _draw_limits(panel, [(styles.of(curve), places) for curve, places in by_curve], falls_with_x=x == "L")
    for curve, places in by_curve:
        _draw_curve(panel, places, styles.label(curve), styles.of(curve))
    ticks.scale_y_logarithmic(panel)
    panel.grid(alpha=0.25)
    ticks.scale_x(panel, [place for _, places in by_curve for place in places])
    return {mark.kind for _, places in by_curve for here in places.values() for mark in here}


def _by_place(curve: Curve, x: str, marks: dict[Point, Mark]) -> dict[float, list[Mark]]:
    """The marks at each x, the surest first. A limit says nothing new beside a value."""
    places: dict[float, list[Mark]] = {}
    for point in sorted(curve.points, key=lambda point: (point.settings[x], marks[point].precedence)):
        here = places.setdefault(point.settings[x], [])
        if not (here and marks[point].is_limit):
            here.append(marks[point])
    return places


class _Limit(NamedTuple):
    """It is implied if the next point of its curve toward higher rates has only an upper limit too."""

    place: float
    mark: Mark
    line: dict[str, Any]
    is_implied: bool


def _draw_limits(
    panel: Axes, curves: list[tuple[dict[str, Any], dict[float, list[Mark]]]], *, falls_with_x: bool
) -> None:
    """Each is its curve's marker, with an arrowhead. Tasks with as many shots have the same limit, so those that would
    overlap are set side by side. Where that takes too much room, the implied ones are left out."""
    limits = []
    heights = []
    for line, places in curves:
        rising = [(place, places[place][0]) for place in sorted(places, reverse=falls_with_x)]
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
    symbols = [(_symbol(limit.mark.kind, ""), shifted + beyond)]
    if direction:
        symbols.append(({"marker": limit.line["marker"], "linestyle": "", "markersize": style.MARKER_SIZE}, shifted))
    for symbol, transform in symbols:
        (drawn,) = panel.plot([limit.place], [limit.mark.estimate.value], color=limit.line["color"], **symbol)
        drawn.set(transform=transform, clip_on=False)


def _draw_curve(panel: Axes, places: dict[float, list[Mark]], label: str, line: dict[str, Any]) -> None:
    """The line runs through the surest mark at each x. It fades toward unconverged estimates.

    A limit breaks it, unless estimates say how the curve goes on.
    """
    if any(here[0].kind in _ESTIMATES for here in places.values()):
        places = {place: here for place, here in places.items() if not here[0].is_limit}
    colour = line["color"]
    surest = [here[0] for here in places.values()]
    gap = (math.nan,) * 3
    on_the_line = [mark.estimate if mark.kind in (Kind.SAMPLED, Kind.ESTIMATED) else gap for mark in surest]
    values, lows, highs = zip(*on_the_line, strict=True)
    sampled = [index for index, mark in enumerate(surest) if mark.kind == Kind.SAMPLED]
    panel.plot(list(places), values, label=label, markevery=sampled, **line)
    panel.fill_between(list(places), lows, highs, color=colour, alpha=0.2, linewidth=0)
    panel.vlines(list(places), lows, highs, color=colour, alpha=0.4, linewidth=1)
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
            symbol = _symbol(kind, line["marker"])
            symbol["markersize"] += line["markersize"] - style.MARKER_SIZE
            panel.plot(*zip(*points, strict=True), color=colour, zorder=line.get("zorder"), **symbol)
