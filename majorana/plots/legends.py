"""Puts a legend where it fits: beside the curves inside a panel, to the right of the panels, or below them."""

import math
import textwrap
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox, ScaledTranslation

from majorana.checks import one_of
from majorana.plots.page import SMALLEST_TEXT, inches_of

# Curves mostly rise to the right, so the first two are likeliest to be free.
_INSIDE = (
    *("lower right", "upper left", "lower left", "upper right"),
    *("center right", "center left", "lower center", "upper center"),
)
PLACES = ("auto", "right", "below", "inside", "none", *_INSIDE)
_OTHER_SPELLINGS = {None: "auto", True: "auto", False: "none", "best": "inside", "outside": "right"}
MOST_ROWS = 30
_LETTER = 0.6  # a typical width, as a share of the font's size


class Contents(NamedTuple):
    """What a legend says: its entries, under a heading and the facts that all curves share."""

    entries: Sequence[Artist]
    heading: str = ""
    facts: str = ""

    @property
    def columns_to_the_right(self) -> int:
        return max(math.ceil(len(self.entries) / MOST_ROWS), 1)


def checked_place(place: Any) -> str:
    is_other_spelling = isinstance(place, str | bool | None) and place in _OTHER_SPELLINGS
    return _OTHER_SPELLINGS[place] if is_other_spelling else one_of("place for a legend", place, PLACES)


def to_the_right(panel: Axes, key: Contents, size: float = 8) -> None:
    title = f"{key.heading}\n{textwrap.fill(key.facts, 28)}".strip()
    columns = key.columns_to_the_right
    _legend(panel, key, title, size, ncols=columns, loc="upper left", bbox_to_anchor=(1, 1), borderaxespad=0.3)


def inside(
    panels: Sequence[Axes], key: Contents, place: str = "inside", *, only_if_free: bool = False
) -> Legend | None:
    """In the place, and the shape, that covers the fewest curves. The figure must have been laid out."""
    best: tuple[int, Axes, dict[str, Any]] | None = None
    for panel in panels:
        obstacles = _obstacles_in(panel)
        for columns in (1, 2):
            legend = _in_panel(panel, key, ncols=columns, loc="center")
            box = legend.get_window_extent()
            legend.remove()
            sticks_out = box.width > panel.bbox.width or box.height > panel.bbox.height
            for corner in _INSIDE if place == "inside" else [place]:
                covered = _count_covered(obstacles, _box_at(panel, box, corner)) + 10**6 * sticks_out
                if best is None or covered < best[0]:
                    best = covered, panel, {"ncols": columns, "loc": corner}
    assert best is not None
    covered, panel, options = best
    if covered and only_if_free:
        return None
    legend = _in_panel(panel, key, **options)
    legend.set_in_layout(False)
    if covered:
        legend.set_frame_on(True)
        warnings.warn("The legend covers a curve there. The place `auto` finds one where it does not.", stacklevel=4)
    return legend


def below(owner: Axes | Figure, key: Contents, size: float = SMALLEST_TEXT) -> None:
    """In as many columns as its owner's width takes. A panel must have been laid out."""
    width = inches_of(owner.figure, owner.bbox.width) - 0.1
    place: dict[str, Any] = {"loc": "outside lower center"}
    if isinstance(owner, Axes):
        ticks_and_label = owner.xaxis.get_tightbbox() or owner.bbox
        drop = inches_of(owner.figure, owner.bbox.y0 - ticks_and_label.y0)
        under_them = owner.transAxes + ScaledTranslation(0, -drop, owner.figure.dpi_scale_trans)
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": under_them, "borderaxespad": 0.1}

    title = _title_of(key, width, size)
    # Of two numbers of columns that give as many rows, the smaller looks fuller.
    count = max(len(key.entries), 1)
    for columns in sorted({math.ceil(count / rows) for rows in range(math.ceil(count / 8), count + 1)}, reverse=True):
        legend = _legend(owner, key, title, size, ncols=columns, **place)
        if columns == 1 or inches_of(owner.figure, legend.get_window_extent().width) <= width:
            break
        legend.remove()


def _in_panel(panel: Axes, key: Contents, **options: Any) -> Legend:
    width = 0.45 * options["ncols"] * inches_of(panel.figure, panel.bbox.width)
    size = SMALLEST_TEXT if inches_of(panel.figure, panel.bbox.width) < 4 else 8
    return _legend(panel, key, _title_of(key, width, size), size, borderaxespad=0.3, **options)


def letters_in(inches: float, size: float) -> int:
    return max(int(72 * inches / (_LETTER * size)), 12)


def _title_of(key: Contents, width: float, size: float) -> str:
    letters = letters_in(width, size)
    return textwrap.fill(", ".join(filter(None, [key.heading, key.facts])), letters, break_long_words=False)


def _legend(owner: Axes | Figure, key: Contents, title: str, size: float, **options: Any) -> Legend:
    return owner.legend(
        handles=key.entries or [Line2D([], [], linestyle="", label=" ")],
        title=title,
        fontsize=size,
        title_fontsize=size,
        handlelength=2.6,
        handletextpad=0.5,
        columnspacing=1,
        labelspacing=0.3,
        borderpad=0.3,
        frameon=False,
        edgecolor="none",
        alignment="left",
        **options,
    )


def _obstacles_in(panel: Axes) -> list[Any]:
    """The paths of its lines, bars and bands, in pixels."""
    lines = [line.get_transform().transform_path(line.get_path()) for line in panel.lines]
    bands = [each.get_transform().transform_path(path) for each in panel.collections for path in each.get_paths()]
    spans = [patch.get_transform().transform_path(patch.get_path()) for patch in panel.patches]
    return [*lines, *bands, *spans]


def _box_at(panel: Axes, box: Bbox, corner: str) -> Bbox:
    """Where a legend of that size would lie, with a margin for the markers beside it."""
    vertical, horizontal = corner.split()
    x = {"left": 0, "center": 0.5, "right": 1}[horizontal]
    y = {"lower": 0, "center": 0.5, "upper": 1}[vertical]
    point = panel.figure.dpi / 72
    return box.anchored((x, y), container=panel.bbox.padded(-2.5 * point)).padded(2.5 * point)


def _count_covered(paths: list[Any], box: Bbox) -> int:
    return sum(box.count_contains(path.vertices) + path.intersects_bbox(box, filled=False) for path in paths)
