"""Puts a legend where it fits: beside the curves inside a panel, to the right of the panels, or below them."""

import itertools
import math
import warnings
from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.legend import Legend
from matplotlib.lines import Line2D
from matplotlib.path import Path
from matplotlib.transforms import Bbox, ScaledTranslation

from majorana.checks import one_of
from majorana.plots.mathematics import wrapped
from majorana.plots.page import PRINT_TEXT, SMALLEST_TEXT, inches_of

# Curves mostly rise to the right, so the first two are likeliest to be free.
_CORNERS = (
    *("lower right", "upper left", "lower left", "upper right"),
    *("center right", "center left", "lower center", "upper center"),
)
PLACES = ("auto", "right", "below", "inside", "none", *_CORNERS)
_OTHER_SPELLINGS = {None: "auto", True: "auto", False: "none", "best": "inside", "outside": "right"}
MOST_ROWS = 30
_MOST_COLUMNS = 8
_MARKER_RADIUS = 2.5  # points
_WORSE_THAN_ANY_COVER = 10**6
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


def to_the_right(panel: Axes, contents: Contents, size: float = PRINT_TEXT) -> None:
    title = f"{contents.heading}\n{wrapped(contents.facts, 28)}".strip()
    columns = contents.columns_to_the_right
    _legend(panel, contents, title, size, ncols=columns, loc="upper left", bbox_to_anchor=(1, 1), borderaxespad=0.3)


def inside(panels: Sequence[Axes], contents: Contents, place: str = "inside", *, only_if_free: bool = False) -> bool:
    """In the place, and the shape, that covers the fewest curves. The figure must have been laid out.

    Returns whether it added the legend. Matplotlib's `loc="best"` overlooks error bars and the size of markers, and
    does not tell whether its place is free.
    """
    corners: Sequence[Any] = _CORNERS if place == "inside" else [place]
    covered = {}
    for panel, columns in itertools.product(panels, (1, 2)):
        obstacles = _obstacles_in(panel)
        trial = _in_panel(panel, contents, columns, "center")
        for corner in corners:
            trial.set_loc(corner)
            covered[panel, columns, corner] = _count_covered(panel, obstacles, trial.get_window_extent())
        trial.remove()
        if 0 in covered.values():
            break
    panel, columns, corner = min(covered, key=covered.__getitem__)
    is_free = covered[panel, columns, corner] == 0
    if only_if_free and not is_free:
        return False
    legend = _in_panel(panel, contents, columns, corner)
    legend.set_in_layout(False)
    if not is_free:
        legend.set_frame_on(True)
        warnings.warn("The legend covers a curve there. The place `auto` finds one where it does not.", stacklevel=4)
    return True


def below(owner: Axes | Figure, contents: Contents, size: float = SMALLEST_TEXT) -> None:
    """In as many columns as its owner's width takes, with a panel's vertical label. That must have been laid out."""
    pixels = owner.bbox.width
    place: dict[str, Any] = {"loc": "outside lower center"}
    if isinstance(owner, Axes):  # Matplotlib has the places "outside ..." only for a whole figure
        under = owner.xaxis.get_tightbbox() or owner.bbox
        beside = owner.yaxis.get_tightbbox() or owner.bbox
        margin = max(owner.bbox.x0 - beside.x0, 0)
        pixels += margin
        shift = inches_of(owner.figure, -margin / 2), inches_of(owner.figure, under.y0 - owner.bbox.y0)
        under_them = owner.transAxes + ScaledTranslation(*shift, owner.figure.dpi_scale_trans)
        place = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": under_them, "borderaxespad": 0.1}

    width = inches_of(owner.figure, pixels) - 0.05
    title = _title_of(contents, width, size)
    # Of two numbers of columns that give as many rows, the smaller looks fuller.
    count = max(len(contents.entries), 1)
    fewest_rows = math.ceil(count / _MOST_COLUMNS)
    column_counts = {math.ceil(count / rows) for rows in range(fewest_rows, count + 1)}
    for columns in sorted(column_counts, reverse=True):
        legend = _legend(owner, contents, title, size, ncols=columns, **place)
        if columns == 1 or inches_of(owner.figure, legend.get_window_extent().width) <= width:
            break
        legend.remove()


def _in_panel(panel: Axes, contents: Contents, columns: int, corner: str) -> Legend:
    width = inches_of(panel.figure, panel.bbox.width)
    size = SMALLEST_TEXT if width < 4 else PRINT_TEXT
    title = _title_of(contents, 0.45 * columns * width, size)
    return _legend(panel, contents, title, size, ncols=columns, loc=corner, borderaxespad=0.3)


def letters_in(inches: float, size: float) -> int:
    return max(int(72 * inches / (_LETTER * size)), 12)


def _title_of(contents: Contents, width: float, size: float) -> str:
    letters = letters_in(width, size)
    return wrapped(", ".join(filter(None, [contents.heading, contents.facts])), letters)


def _legend(owner: Axes | Figure, contents: Contents, title: str, size: float, **options: Any) -> Legend:
    is_in_print = size <= SMALLEST_TEXT  # every line of it is then taken from the curves
    has_dashes = any(isinstance(entry, Line2D) and entry.is_dashed() for entry in contents.entries)
    return owner.legend(
        handles=contents.entries or [Line2D([], [], linestyle="", label=" ")],
        title=title,
        fontsize=size,
        title_fontsize=size,
        handlelength=1.5 if is_in_print and not has_dashes else 2.6,
        handletextpad=0.4,
        columnspacing=0.8,
        labelspacing=0.25 if is_in_print else 0.3,
        borderpad=0.15 if is_in_print else 0.3,
        frameon=False,
        edgecolor="none",
        alignment="left",
        **options,
    )


def _obstacles_in(panel: Axes) -> list[Path]:
    """Its lines, bars and bands, in pixels."""
    lines = [line.get_transform().transform_path(line.get_path()) for line in panel.lines]
    bands = [each.get_transform().transform_path(path) for each in panel.collections for path in each.get_paths()]
    spans = [patch.get_transform().transform_path(patch.get_path()) for patch in panel.patches]
    return [*lines, *bands, *spans]


def _count_covered(panel: Axes, obstacles: list[Path], legend: Bbox) -> int:
    box = legend.padded(_MARKER_RADIUS * panel.figure.dpi / 72)
    covered = sum(box.count_contains(path.vertices) + path.intersects_bbox(box, filled=False) for path in obstacles)
    sticks_out = legend.width > panel.bbox.width or legend.height > panel.bbox.height
    return covered + _WORSE_THAN_ANY_COVER * sticks_out
