"""Rates as colours over two columns."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.collections import QuadMesh
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patheffects import withStroke

from majorana.analysis.curves import describe, is_default, is_number
from majorana.analysis.maps import Maps, RateMap
from majorana.analysis.marks import Kind
from majorana.analysis.tables import show
from majorana.checks import InputError
from majorana.plots import legends, page, style, ticks
from majorana.plots.chart import in_order, keys_of
from majorana.plots.curves import symbol_of
from majorana.plots.options import Captions, FigureOptions
from majorana.plots.panels import place_one_legend
from majorana.plots.view import Limits, reaches_zero

_MAX_PANELS = 36
_LEAST_RATIO = 1.5  # that gets a full colour, or noise would look like a difference
_FEW_VALUES = 3  # their cells reach far beyond them, so ticks stand at the values alone
_HALO = [withStroke(linewidth=2.6, foreground="white")]  # black shows on any colour with it
_BORDER: dict[str, Any] = {"color": "black", "linewidth": 1.4, "path_effects": _HALO}
_UNMARKED = (Kind.SAMPLED, Kind.ESTIMATED)


class _Side(NamedTuple):
    """One axis of a map. Words, and numbers that suit no scale, stand at 0, 1, 2 and so on."""

    values: list[Any]
    is_logarithmic: bool
    is_listed: bool

    @staticmethod
    def of(key: str, values: list[Any], limits: Limits, scale: str = "auto") -> "_Side":
        if not all(map(is_number, values)):
            return _Side(values, is_logarithmic=False, is_listed=True)
        if scale == "log" and min(values) <= 0:
            raise InputError(
                f"{key} goes down to {min(values):g}, where a logarithmic map has no cell. Leave out xscale."
            )
        if scale != "auto" or reaches_zero(limits):
            return _Side(values, is_logarithmic=scale == "log", is_listed=False)
        needs_logarithms = ticks.suits_a_logarithm([value for value in values if value > 0])
        return _Side(values, needs_logarithms and min(values) > 0, needs_logarithms and min(values) <= 0)

    def place_of(self, indices: Any) -> np.ndarray:
        """Also of those between two values, and half a step beyond the ends."""
        count = len(self.values)
        scaled = np.arange(count) if self.is_listed else np.log(self.values) if self.is_logarithmic else self.values
        extended = np.pad(np.array(scaled, float), 1, "reflect", reflect_type="odd")
        places = np.interp(indices, np.arange(-1, count + 1), extended)
        return np.exp(places) if self.is_logarithmic else places

    @property
    def edges(self) -> np.ndarray:
        return self.place_of(np.arange(len(self.values) + 1) - 0.5)

    def set_ticks(self, axis: Axis) -> None:
        if self.is_listed:
            ticks.name_ticks(axis, self.values)
        elif len(self.values) <= _FEW_VALUES:
            axis.set_ticks(self.values, [show(value) for value in self.values])
            axis.set_ticks([], minor=True)
        else:
            ticks.fit_ticks(axis, are_whole=all(float(value).is_integer() for value in self.values))


def map_figure(
    maps: Maps,
    x: str,
    y: str,
    quantity: str,
    column_keys: Sequence[str],
    options: FigureOptions,
    ax: Axes | None,
    *,
    are_ratios: bool,
) -> Figure:
    """A column of panels for each value of those keys, and a row for whatever else differs. All share their colours."""
    options.captions.check_labels(each.settings for each in maps.maps)
    keys = keys_of(maps.maps)
    worth_saying = [key for key in keys if not all(is_default(each.settings, key) for each in maps.maps)]
    varying = [key for key in keys if len({show(each.settings.get(key)) for each in maps.maps}) > 1]
    row_keys = [key for key in varying if key not in column_keys]
    rows = _values_of(maps.maps, row_keys)
    columns = _values_of(maps.maps, column_keys)
    if len(rows) * len(columns) > (1 if ax else _MAX_PANELS):
        advice = page.filter_advice([each.settings for each in maps.maps])
        raise InputError(
            f"That makes {len(maps.maps)} maps, and there is room for {1 if ax else _MAX_PANELS}. {advice}"
        )
    values = [mark.estimate.value for each in maps.maps for mark in each.cells.values() if mark.estimate.value]
    if not values:
        raise InputError("Every shot may be wrong half the time, so there is nothing to draw. Take fewer rounds.")

    view = options.view
    sides = _Side.of(x, maps.xs, view.xlim, view.xscale), _Side.of(y, maps.ys, view.ylim)
    for side, key, axis in zip(sides, (x, y), "xy", strict=True):
        if side.is_listed:
            view.refuse_for_words(key, axis)

    size = options.size or (3.1 * len(columns) + 1.4, 2.8 * len(rows) + 0.9)
    figure: Any = ax.figure.figure if ax else style.Figure(figsize=size, layout="constrained")
    grid = np.array([[ax]]) if ax else figure.subplots(len(rows), len(columns), sharex=True, sharey=True, squeeze=False)
    colours = _colours_of(values, are_ratios)
    for each in maps.maps:
        panel = grid[rows.index(describe(each.settings, row_keys)), columns.index(describe(each.settings, column_keys))]
        mesh = _draw_map(panel, each, *sides, colours)
        title = describe(each.settings, [key for key in worth_saying if key in ("decoder", *varying)])
        panel.set_title(options.captions.named(title) + _remark_on(each), fontsize=10)
    view.limit(list(grid.ravel()))
    _label_sides(grid, x, y, options.captions)
    bar = figure.colorbar(mesh, ax=grid, label=quantity)
    ticks.fit_ticks(bar.ax.yaxis)
    if options.captions.title is not None:
        (ax.set_title if ax else figure.suptitle)(options.captions.title, fontsize=11)

    panels = list(grid.ravel())
    if options.size:
        page.use_print_text([*panels, bar.ax])
    page.lay_out([*panels, bar.ax])
    shared = describe(maps.maps[0].settings, [key for key in worth_saying if key not in ("decoder", *varying)])
    contents = legends.Contents(_entries_of(maps.maps), facts=options.captions.named(shared))
    place_one_legend(panels, contents, "below" if options.legend in ("auto", "right") else options.legend)
    options.finish(figure, is_ours=ax is None)
    return figure


def _colours_of(values: Sequence[float], are_ratios: bool) -> dict[str, Any]:
    """The keywords for `pcolormesh`. A ratio of 1 is grey, since white is a cell without a result."""
    if not are_ratios:
        return {"norm": LogNorm(min(values), max(values)), "cmap": "viridis"}
    reach = max(max(values), 1 / min(values), _LEAST_RATIO)
    return {"norm": LogNorm(1 / reach, reach), "cmap": "coolwarm"}


def _values_of(maps: Sequence[RateMap], keys: Sequence[str]) -> list[str]:
    return list(dict.fromkeys(describe(each.settings, keys) for each in in_order(maps, keys)))


def _draw_map(panel: Axes, drawn: RateMap, across: _Side, up: _Side, colours: dict[str, Any]) -> QuadMesh:
    """A limit has the colour of its value, under its symbol. A cell without a result stays white."""
    values = np.full((len(up.values), len(across.values)), math.nan)
    for cell, mark in drawn.cells.items():
        values[cell] = mark.estimate.value or math.nan
    panel.set_xscale("log" if across.is_logarithmic else "linear")
    panel.set_yscale("log" if up.is_logarithmic else "linear")
    mesh = panel.pcolormesh(across.edges, up.edges, values, **colours)
    for kind in _marked_kinds([drawn]):
        rows, columns = np.array([cell for cell, mark in drawn.cells.items() if mark.kind == kind]).T
        panel.plot(across.place_of(columns), up.place_of(rows), **_symbol_of(kind))
    for border in drawn.borders:
        panel.plot(across.place_of(border[:, 0]), up.place_of(border[:, 1]), label=_border_label(drawn), **_BORDER)
    across.set_ticks(panel.xaxis)
    up.set_ticks(panel.yaxis)
    return mesh


def _label_sides(grid: np.ndarray, x: str, y: str, captions: Captions) -> None:
    for panel in grid[-1]:
        panel.set_xlabel(style.axis_label(x) if captions.xlabel is None else captions.xlabel)
    for panel in grid[:, 0]:
        panel.set_ylabel(style.axis_label(y) if captions.ylabel is None else captions.ylabel)


def _marked_kinds(maps: Sequence[RateMap]) -> list[Kind]:
    kinds = {mark.kind for each in maps for mark in each.cells.values()}
    return [kind for kind in Kind if kind in kinds and kind not in _UNMARKED]


def _symbol_of(kind: Kind) -> dict[str, Any]:
    return symbol_of(kind, "o") | {"color": "black", "label": kind.value, "path_effects": _HALO}


def _border_label(drawn: RateMap) -> str:
    return f"L={show(drawn.settings['L'])} stops beating L={show(drawn.shorter_L)}"


def _remark_on(drawn: RateMap) -> str:
    """In place of a border."""
    if drawn.shorter_L is None or drawn.borders:
        return ""
    findings = {True: "nowhere clearly worse than", False: "nowhere clearly better than", None: "no clear border with"}
    return f"\n({findings[drawn.length_helps]} L={show(drawn.shorter_L)})"


def _entries_of(maps: Sequence[RateMap]) -> list[Artist]:
    borders = dict.fromkeys(_border_label(each) for each in maps if each.borders)
    entries: list[Artist] = [Line2D([], [], label=label, **_BORDER) for label in borders]
    return entries + [Line2D([], [], **_symbol_of(kind)) for kind in _marked_kinds(maps)]
