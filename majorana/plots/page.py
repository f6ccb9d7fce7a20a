"""Fits a figure's text onto a page of a given size, and tells a user how to narrow one that does not fit."""

import shlex
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.layout_engine import PlaceHolderLayoutEngine
from matplotlib.text import Text
from matplotlib.transforms import Bbox

from majorana.analysis.tables import show
from majorana.plots.mathematics import letters_of, wrapped

SMALLEST_TEXT = 7  # points; journals refuse less
PRINT_TEXT = 8
LEAST_WIDTH = 1.6  # inches for a panel with its ticks
LEAST_HEIGHT = 1.7
PRINT_PANEL = 115  # points; the usual height of a panel in a journal
SCREEN_PANEL = 220  # and in a figure that takes the size it needs
_LEAST_CURVES = 0.7  # inches for the curves alone
_KEYS_NAMED = 3


def inches_of(figure: Any, pixels: float) -> float:
    return pixels / figure.dpi


def use_print_text(panels: Sequence[Axes]) -> None:
    """A figure of a given size is printed at that size, beside text of 9 or 10 points."""
    for panel in panels:
        panel.tick_params(labelsize=PRINT_TEXT, pad=2)
        for text in (panel.title, panel.xaxis.label, panel.yaxis.label):
            text.set_fontsize(PRINT_TEXT)
        for axis in (panel.xaxis, panel.yaxis):
            axis.labelpad = 2
            axis.get_offset_text().set_fontsize(PRINT_TEXT)


def lay_out(panels: Sequence[Axes]) -> None:
    """Brings them to their places, and breaks titles and labels that are longer than their panels into lines."""
    _arrange(panels)
    has_changed = False
    for panel in panels:
        has_changed |= _wrap(panel.title, panel.bbox.width, "width")
        has_changed |= _wrap(panel.xaxis.label, panel.bbox.width, "width")
        has_changed |= _wrap(panel.yaxis.label, 1.1 * panel.bbox.height, "height")
    if has_changed:
        _arrange(panels)


def _arrange(panels: Sequence[Axes]) -> None:
    """A user's figure without a layout of its own is only touched if text would fall off it."""
    figure: Any = panels[0].figure.figure
    engine = figure.get_layout_engine()
    with warnings.catch_warnings(action="ignore", category=UserWarning):  # `warn_if_cramped` says it better
        if engine is not None:
            engine.execute(figure)
        is_adjustable = engine is None or isinstance(engine, PlaceHolderLayoutEngine)
        if is_adjustable and all(each.get_subplotspec() for each in figure.axes):
            boxes = [box for panel in panels if (box := panel.get_tightbbox())]
            if _any_falls_off(figure, boxes):
                figure.tight_layout(pad=0.3)


def _any_falls_off(figure: Any, boxes: Sequence[Bbox]) -> bool:
    return not all(figure.bbox.padded(1).contains(*corner) for box in boxes for corner in (box.min, box.max))


def _wrap(text: Text, room: float, extent: str) -> bool:
    """Returns whether it had to. Matplotlib's `wrap` minds only the figure's edge, and lets two titles collide."""
    length = getattr(text.get_window_extent(), extent)
    if length <= room or " " not in text.get_text():
        return False
    longest_line = max(map(letters_of, text.get_text().splitlines()))
    letters = max(int(longest_line * room / length), 8)
    text.set_text(wrapped(text.get_text(), letters, break_on_hyphens=False))
    return True


def warn_if_cramped(panels: Sequence[Axes], advice: str) -> None:
    figure: Any = panels[0].figure.figure
    sides = [side for panel in panels for side in panel.bbox.size]
    legends = [*figure.legends, *filter(None, (panel.get_legend() for panel in panels))]
    titles = [panel.title for panel in panels if panel.get_title()]
    boxes = [each.get_window_extent() for each in (*legends, *titles)]
    collides = any(legend.get_window_extent().overlaps(panel.bbox) for legend in figure.legends for panel in panels)
    is_tiny = inches_of(figure, min(sides)) < _LEAST_CURVES
    if _any_falls_off(figure, boxes) or collides or is_tiny:
        warnings.warn(f"The figure is too small for its panels and its legend. {advice}", stacklevel=2)


def filter_advice(settings: Sequence[Mapping[str, Any]], keys: Sequence[str] | None = None) -> str:
    """Names the keys that differ between the curves, by default those with the most values, in a filter that works."""
    all_keys = dict.fromkeys(key for each in settings for key in each)
    counts = {key: len({show(each.get(key)) for each in settings}) for key in all_keys}
    by_count = sorted(counts, key=lambda key: (key in ("decoder", "L"), -counts[key]))
    varying = [key for key in keys or by_count if counts.get(key, 0) > 1][:_KEYS_NAMED]
    if not varying:
        return "Give it a larger size."

    def conditions(each: Mapping[str, Any]) -> list[str]:
        return [shlex.quote(f"{key}={show(each[key])}") for key in varying if key in each]

    example = max(map(conditions, settings), key=len)
    differences = ", ".join(f"{key} ({counts[key]} values)" for key in varying)
    return (
        f"The curves differ in {differences}. Narrow it with a filter, as in --filter {' '.join(example)}, or with "
        "where= in Python."
    )
