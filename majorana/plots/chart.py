"""The one chart that every figure of curves is: marks along an axis, with any fits drawn over them."""

import dataclasses
import math
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, TypeVar

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from majorana.analysis.curves import describe, is_default, is_number
from majorana.analysis.maps import RateMap
from majorana.analysis.marks import Kind
from majorana.analysis.tables import show
from majorana.plots import page, style, ticks
from majorana.plots.arrows import Arrow, arrows_of, draw_arrow, legend_symbol_of
from majorana.plots.curves import ESTIMATES, MarkedCurve, draw_curve
from majorana.plots.layers import layers_of_decoders
from majorana.plots.legends import Contents
from majorana.plots.options import Captions
from majorana.plots.view import View

_NEUTRAL = "#555555"
_MOST_BELOW = 2.5  # the factors by which an interval may stretch the axis
_MOST_ABOVE = 6
_Drawn = TypeVar("_Drawn", MarkedCurve, RateMap)


@dataclasses.dataclass
class Chart:
    """Colour stands for one key, and marker and dashes for the others.

    `panels` makes a figure of it. A figure with a layout of its own calls `draw`, `view.limit` and `legend`.

    Attributes:
        x, quantity: The key on the horizontal axis, and what the vertical one shows, whatever their labels.
        row_keys, column_keys: Those that get a row, or a column, of panels for each value.
        stated: The keys that the legend gives even where they have the noise model's default.
        are_joined: Whether a line and a band run through the marks of a curve.
        is_x_linear: Otherwise its scale suits the marks. The view overrules both.
        x_words: The values of x if some are no numbers. The marks then stand at their indices.
        draw_fits: Gets a panel, and how each curve there is drawn. It returns further entries for the legend.
        panel_height: About, in points. It tells which curves touch, and how much of the axis an arrow takes.
    """

    curves: list[MarkedCurve]
    x: str
    quantity: str
    captions: Captions
    color_by: str = "decoder"
    row_keys: Sequence[str] = ()
    column_keys: Sequence[str] = ()
    stated: Collection[str] = ()
    are_joined: bool = True
    is_x_linear: bool = False
    x_words: Sequence[Any] = ()
    draw_fits: Callable[[Axes, Mapping[MarkedCurve, dict[str, Any]]], list[Artist]] | None = None
    view: View = View()
    panel_height: float = page.PRINT_PANEL

    def __post_init__(self) -> None:
        if self.x_words:
            self.view.refuse_for_words(self.x)
        self._placed = [*self.row_keys, *self.column_keys]  # titles give these already
        varying = [key for key in self._varying_keys() if key != self.color_by]
        # One other key gets both marker and dashes. Of several, the first gets the marker and the rest the dashes.
        # Without lines, the marker has to stand for them all.
        self._marker_keys = varying[:1] if self.are_joined else varying
        self._dash_keys = varying[len(self._marker_keys) :] or self._marker_keys
        self._label_keys = [key for key in (self.color_by, *varying) if key not in self._placed]
        self._markers = _numbered(self.curves, self._marker_keys or [self.color_by])
        self._dashes = _numbered(self.curves, self._dash_keys)
        values = list(_numbered(self.curves, [self.color_by]))
        self._colours = style.decoder_colours(values) if self.color_by == "decoder" else style.colours(values)
        shares_a_panel = self.color_by == "decoder" and "decoder" not in self._placed
        by_panel = list(groups_of(self.curves, self._placed).values())
        self._beneath = layers_of_decoders(by_panel, self.panel_height) if shares_a_panel else {}
        self._entries_of_fits: dict[Any, Artist] = {}

    def draw(self, panel: Axes, curves: Sequence[MarkedCurve]) -> None:
        """Those of its curves that belong in this panel."""
        lines = {curve: self._line_of(curve) for curve in in_order(curves, keys_of(curves)) if curve.places}
        arrows = arrows_of(lines, falls_with_x=self.x == "L")
        limits_before = panel.dataLim.get_points().copy()
        for arrow in arrows:
            draw_arrow(panel, arrow)
        for curve, line in lines.items():
            draw_curve(panel, curve.places, self._name_of(curve), line)
        panel.dataLim.set_points(limits_before)
        self._make_room(panel, list(lines), arrows)
        panel.set_yscale("log")
        ticks.fit_ticks(panel.yaxis)
        if self.x_words:
            ticks.name_ticks(panel.xaxis, self.x_words)
        else:
            is_linear = self.is_x_linear and self.view.xscale == "auto"
            view = self.view._replace(xscale="linear") if is_linear else self.view
            ticks.scale_x(panel, self.x, [place for curve in self.curves for place in curve.places], view)
        panel.grid(alpha=0.25)
        panel.set_xlabel(style.axis_label(self.x) if self.captions.xlabel is None else self.captions.xlabel)
        panel.set_ylabel(self.quantity if self.captions.ylabel is None else self.captions.ylabel)
        if self.draw_fits:
            self._entries_of_fits |= {entry.get_label(): entry for entry in self.draw_fits(panel, lines)}

    def legend(self, curves: Sequence[MarkedCurve], heading: str = "") -> Contents:
        """The entries for some of its curves, once they are drawn, and what those share."""
        named = self.captions.named
        entries = []
        explained = {*self._placed, *self._defaults_of(curves)}
        if any(curve.note for curve in curves):
            for curve in in_order(curves, keys_of(curves)):
                label = ": ".join(filter(None, [self._name_of(curve), curve.note]))
                entries.append(Line2D([], [], label=label, **self._line_of(curve)))
            explained.update(self._label_keys)
        else:
            for keys, overrides in self._sections(curves):
                examples = {_label(curve, keys): curve for curve in in_order(curves, keys)}
                for label, curve in examples.items():
                    line = self._line_of(curve, in_its_layer=self.color_by in keys)
                    entries.append(Line2D([], [], label=named(label), **line | overrides))
                explained.update(keys)
        kinds = {mark.kind for curve in curves for here in curve.places.values() for mark in here}
        kinds_to_explain = kinds if kinds & ESTIMATES else kinds - {Kind.SAMPLED}
        for kind in Kind:
            if kind in kinds_to_explain:
                entries.append(Line2D([], [], label=kind.value, color=_NEUTRAL, **legend_symbol_of(kind)))
        shared = [key for key in keys_of(curves) if key not in explained]
        values = {key: dict.fromkeys(show(curve.settings.get(key)) for curve in curves) for key in shared}
        facts = describe({key: " or ".join(each) for key, each in values.items()}, shared)
        return Contents([*entries, *self._entries_of_fits.values()], named(heading), named(facts))

    def _make_room(self, panel: Axes, curves: Sequence[MarkedCurve], arrows: Sequence[Arrow]) -> None:
        """For the marks in view. The interval of one error reaches down by a factor of 40, and may run off."""
        marks = [(x, mark) for curve in curves for x, here in curve.places.items() for mark in here]
        panel.update_datalim([(x, 1) for x, _ in marks], updatey=False)
        in_view = [(x, mark) for x, mark in marks if self.view.shows(x)]
        ends = []
        for _, mark in in_view or marks:
            value, low, high = mark.estimate
            if mark.kind == Kind.UNCONVERGED:  # its interval is not drawn
                ends.append(value)
            else:
                ends += [max(low, value / _MOST_BELOW), min(high, value * _MOST_ABOVE)]
        ends = [end for end in ends if end > 0]
        if not ends:
            return
        span = max(math.log(max(ends)) - math.log(min(ends)), 1)
        for arrow in arrows:
            if self.view.shows(arrow.place):
                share = min(arrow.length / self.panel_height, 0.4)
                ends.append(arrow.mark.estimate.value * math.exp(arrow.direction * span * share / (1 - share)))
        panel.update_datalim([(1, end) for end in ends], updatex=False)

    def _varying_keys(self) -> list[str]:
        """The keys that differ between curves of one panel, unless they only follow the noise model's defaults."""
        defaults = self._defaults_of(self.curves)
        return [
            key
            for key in keys_of(self.curves)
            if _differs_within(self.curves, key, [*self._placed, "noise"] if key in defaults else self._placed)
        ]

    def _defaults_of(self, curves: Sequence[MarkedCurve]) -> set[str]:
        keys = set(keys_of(curves)).difference(self.stated)
        return {key for key in keys if all(is_default(curve.settings, key) for curve in curves)}

    def _line_of(self, curve: MarkedCurve, *, in_its_layer: bool = True) -> dict[str, Any]:
        """The keywords for `Axes.plot`."""
        marker = self._markers[_label(curve, self._marker_keys or [self.color_by])]
        dashes = self._dashes[_label(curve, self._dash_keys)]
        value = _label(curve, [self.color_by])
        line = style.line(self._colours[value], marker, dashes)
        if in_its_layer:
            line = style.restyled(line, self._beneath.get(value, {}))
        return line if self.are_joined else line | {"linestyle": ""}

    def _name_of(self, curve: MarkedCurve) -> str:
        return self.captions.named(describe(curve.settings, self._label_keys))

    def _sections(self, curves: Sequence[MarkedCurve]) -> list[tuple[list[str], dict[str, Any]]]:
        """For colour, marker and dashes: their keys, and the keywords that take the other two out of an entry."""
        sections: list[tuple[list[str], dict[str, Any]]] = []
        grey: dict[str, Any] = {}
        if len(_numbered(curves, [self.color_by])) > 1:
            grey = {"color": _NEUTRAL}
            plain_line = {"marker": "", "linestyle": "-"} if self._marker_keys else {}
            if self.color_by not in self._placed:
                sections.append(([self.color_by], plain_line))
        if self._marker_keys != self._dash_keys:
            sections.append((self._marker_keys, grey | {"linestyle": ""}))
            sections.append((self._dash_keys, grey | {"marker": ""}))
        elif self._marker_keys:
            sections.append((self._marker_keys, grey))
        return sections


def _differs_within(curves: Sequence[MarkedCurve], key: str, group_keys: Sequence[str]) -> bool:
    values: dict[str, set[Any]] = {}
    for curve in curves:
        values.setdefault(describe(curve.settings, group_keys), set()).add(curve.settings.get(key))
    return any(len(of_group) > 1 for of_group in values.values())


def keys_of(curves: Sequence[_Drawn]) -> list[str]:
    keys = {key for curve in curves for key in curve.settings}
    return sorted(keys, key=lambda key: (key != "decoder", key != "L", key))


def _label(curve: MarkedCurve, keys: Sequence[str]) -> str:
    return describe(curve.settings, keys) or f"no {' or '.join(keys)} given"


def in_order(curves: Sequence[_Drawn], keys: Sequence[str]) -> list[_Drawn]:
    """Workers finish in any order, so the file's order would shuffle panels and styles from run to run."""

    def rank(key: str, value: Any) -> tuple[Any, str]:
        return (value, "") if is_number(value) else (style.rank(key, value), str(value))

    return sorted(curves, key=lambda curve: [rank(key, curve.settings.get(key)) for key in keys])


def groups_of(curves: list[MarkedCurve], keys: Sequence[str]) -> dict[str, list[MarkedCurve]]:
    groups: dict[str, list[MarkedCurve]] = {}
    for curve in in_order(curves, keys):
        groups.setdefault(describe(curve.settings, keys), []).append(curve)
    return groups


def _numbered(curves: Sequence[MarkedCurve], keys: Sequence[str]) -> dict[str, int]:
    labels = dict.fromkeys(_label(curve, keys) for curve in in_order(curves, keys))
    return {label: index for index, label in enumerate(labels)}
