"""Lays a chart out in rows and columns of panels, or draws it into a user's axes.

             a column for each decoder
            +---------+---------+---------+
a row for   | panel   | panel   | panel   |  the row's legend: its title says what all its curves share,
each noise  +---------+---------+---------+  and its labels what tells them apart
            | panel   | panel   | panel   |
            +---------+---------+---------+

If a given size leaves no room to the right, all rows share one legend, and the panels' titles name the rows.
"""

import dataclasses
import math
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from majorana.checks import InputError
from majorana.plots import legends, page, style
from majorana.plots.chart import Chart, groups_of
from majorana.plots.legends import Contents
from majorana.plots.mathematics import has_mathematics, letters_of
from majorana.plots.options import FigureOptions

_MANY_PANELS = 20
_MAX_PANELS = 100
_MANY_ROWS = 6
_ROOMY_PANEL = 2.2  # inches, ticks included


class _Row(NamedTuple):
    panels: Sequence[Axes]
    legend: Contents


def draw_into(ax: Axes, chart: Chart, legend: str) -> None:
    """Curves of an earlier call are drawn again with the new ones, so that one legend tells them all apart.

    A label may be meant for those, so none is refused.
    """
    earlier, artists = getattr(ax, "_majorana_drawn", (None, set()))
    if earlier and artists <= set(ax.get_children()):
        if (earlier.x, earlier.quantity, earlier.x_words) != (chart.x, chart.quantity, chart.x_words):
            raise InputError(f"These axes already show {earlier.quantity} against {earlier.x}. Use others.")
        view = chart.view.after(earlier.view)
        for artist in artists:
            artist.remove()
        stated = {*earlier.stated, *chart.stated}
        chart = dataclasses.replace(chart, curves=earlier.curves + chart.curves, stated=stated, view=view)
    if old_legend := ax.get_legend():
        old_legend.remove()
    before = set(ax.get_children())
    chart.draw(ax, chart.curves)
    vars(ax)["_majorana_drawn"] = chart, set(ax.get_children()) - before
    chart.view.limit([ax])
    if chart.captions.title is not None:
        ax.set_title(chart.captions.title)

    page.lay_out([ax])
    place_one_legend([ax], chart.legend(chart.curves), legend)
    page.warn_if_cramped([ax], _advice(chart))


def new_figure(chart: Chart, options: FigureOptions) -> Figure:
    """It is saved too, if the options ask for that."""
    chart.captions.check_labels(curve.settings for curve in chart.curves)
    members_of = groups_of(chart.curves, chart.row_keys)
    columns = list(groups_of(chart.curves, chart.column_keys))
    _check_panel_count(len(members_of), len(columns), chart)
    figure = style.Figure(layout="constrained")
    grid = figure.subplots(len(members_of), len(columns), sharey="row", squeeze=False)
    unnamed = f"no {' or '.join(chart.column_keys)} given" if len(columns) > 1 else ""
    rows = []
    for (heading, members), panels in zip(members_of.items(), grid, strict=True):
        in_column = groups_of(members, chart.column_keys)
        for panel, column in zip(panels, columns, strict=True):
            chart.draw(panel, in_column.get(column, []))
            panel.set_title(chart.captions.named(column or unnamed), fontsize=10)
        for panel in panels[1:]:
            panel.set_ylabel("")
        rows.append(_Row(panels, chart.legend(members, heading)))
    chart.view.limit(figure.axes)
    if title := chart.captions.title:
        may_wrap = not has_mathematics(title)  # Matplotlib would break a formula at any space
        figure.suptitle(title, fontsize=11 if options.size is None else page.PRINT_TEXT + 1, wrap=may_wrap)
    entries = max(len(row.legend.entries) for row in rows)
    if entries > legends.MOST_ROWS and options.legend != "none":
        crowded = f"That makes a legend of {entries} entries, too many to read."
        warnings.warn(f"{crowded} {_advice(chart)}", stacklevel=3)

    _fit_to_page(figure, rows, chart, options.size, options.legend)
    options.finish(figure)
    return figure


def _fit_to_page(figure: Figure, rows: list[_Row], chart: Chart, size: tuple[float, float] | None, place: str) -> None:
    """Sets the figure's size, and adds its legends."""
    if place == "auto" and (size is None or _has_room_to_the_right(rows, size)):
        place = "right"
    figure.set_size_inches(size or _size_to_fit(rows, place))
    if size is not None:
        page.use_print_text(figure.axes)
    if place == "right":
        for row in rows:
            legends.to_the_right(row.panels[-1], row.legend, page.PRINT_TEXT if size is None else page.SMALLEST_TEXT)
        gridspec: Any = figure.axes[0].get_gridspec()
        gridspec.set_height_ratios([_height_to_fit(row) for row in rows])
    else:
        _share_one_legend(rows, chart, place)
    if size is not None:
        page.lay_out(figure.axes)
        page.warn_if_cramped(figure.axes, _advice(chart))


def _has_room_to_the_right(rows: list[_Row], size: tuple[float, float]) -> bool:
    width, height = size
    for_the_panels = _ROOMY_PANEL * len(rows[0].panels) + 0.8
    is_wide = all(for_the_panels + _width_to_the_right(row.legend) <= width for row in rows)
    is_tall = all(_height_to_the_right(row.legend) <= height / len(rows) for row in rows)
    return is_wide and is_tall


def _size_to_fit(rows: list[_Row], place: str) -> tuple[float, float]:
    for_the_legends = max(1.9, *(_width_to_the_right(row.legend) for row in rows)) if place == "right" else 0
    return 1.9 * len(rows[0].panels) + 2.6 + for_the_legends, max(4, sum(map(_height_to_fit, rows)))


def _height_to_fit(row: _Row) -> float:
    return max(3.1, _height_to_the_right(row.legend))


def _share_one_legend(rows: list[_Row], chart: Chart, place: str) -> None:
    contents = rows[0].legend
    if len(rows) > 1:
        contents = chart.legend(chart.curves)
        for row in rows:
            for panel in row.panels:
                panel.title.set_text(": ".join(filter(None, [row.legend.heading, panel.get_title()])))
    panels = [panel for row in rows for panel in row.panels]
    page.lay_out(panels)
    place_one_legend(panels, contents, place)


def place_one_legend(panels: Sequence[Axes], contents: Contents, place: str) -> None:
    """For panels that have been laid out. `auto` is inside if that covers no curve, and otherwise below."""
    with_axes = [panel for panel in panels if panel.axison]
    if place == "none":
        return
    if place == "right":
        legends.to_the_right(with_axes[-1], contents)
        page.lay_out(panels)
    elif place in ("auto", "below"):
        went_inside = place == "auto" and legends.inside(with_axes, contents, only_if_free=True)
        if not went_inside:
            owner: Any = panels[0] if len(panels) == 1 else panels[0].figure
            legends.below(owner, contents)
            page.lay_out(panels)
    else:
        legends.inside(with_axes, contents, place)


def _width_to_the_right(contents: Contents) -> float:
    """About, in inches."""
    letters = max((letters_of(str(entry.get_label())) for entry in contents.entries), default=0)
    of_entries = contents.columns_to_the_right * (0.6 + 0.062 * letters)
    return max(of_entries, 0.2 + 0.062 * max(letters_of(contents.heading), min(letters_of(contents.facts), 28)))


def _height_to_the_right(contents: Contents) -> float:
    """About, in inches, with the ticks below the panel beside it."""
    title_lines = bool(contents.heading) + math.ceil(len(contents.facts) / 22)
    return 0.5 + 0.16 * (min(len(contents.entries), legends.MOST_ROWS) + title_lines)


def _advice(chart: Chart, keys: Sequence[str] | None = None) -> str:
    return page.filter_advice([curve.settings for curve in chart.curves], keys)


def _check_panel_count(rows: int, columns: int, chart: Chart) -> None:
    count = rows * columns
    if count <= _MANY_PANELS and rows <= _MANY_ROWS:
        return
    advice = _advice(chart, [*chart.row_keys, *chart.column_keys])
    if columns > 1:
        advice += " Or draw the decoders into one panel with --overlay."
    if count > _MAX_PANELS:
        raise InputError(f"That makes {count} panels, over {_MAX_PANELS}. {advice}")
    warnings.warn(f"That makes {count} panels, too many to read. {advice}", stacklevel=4)
