"""Ticks whose labels never collide. They are chosen when the figure is drawn, so that holds at any size."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.textpath import text_to_path
from matplotlib.ticker import Locator, LogFormatterSciNotation, MaxNLocator, NullFormatter

from majorana.analysis.tables import show
from majorana.chain.noise import RATES
from majorana.checks import InputError
from majorana.plots.style import literal
from majorana.plots.view import View, reaches_zero

_MOST_TICKS = 7
_GAP = 4  # points between two labels
_ROUND_STEPS = [1, 2, 5, 10]
_FEW_POWERS = 300  # an axis that spans a smaller factor has too few powers of ten to read it by


def scale_x(panel: Axes, key: str, places: Sequence[float], view: View) -> None:
    """A logarithmic axis gets a linear stretch for a 0. Where neither the view nor the places ask for a scale, it stays
    as it was."""
    positive = [place for place in places if place > 0]
    if view.xscale == "log" and (not positive or min(places) < 0):
        raise InputError(f"{key} goes down to {min(places):g}, which no logarithmic axis shows. Make xscale linear.")
    is_logarithmic = view.xscale == "log" or (view.xscale == "auto" and _asks_for_a_logarithm(key, places))
    if is_logarithmic and len(positive) < len(places):
        panel.set_xscale("symlog", linthresh=min(positive), linscale=0.5)
        panel.set_xlim(-0.2 * min(positive), 1.4 * max(positive))
    elif is_logarithmic and not reaches_zero(view.xlim):
        panel.set_xscale("log")
    elif is_logarithmic or view.xscale == "linear":
        panel.set_xscale("linear")
    fit_ticks(panel.xaxis, are_whole=all(float(place).is_integer() for place in places))


def _asks_for_a_logarithm(key: str, places: Sequence[float]) -> bool:
    """A logical rate is a power of a physical one, and an exponential of L. Each is straight on its own scale."""
    positive = [place for place in places if place > 0]
    if not positive or min(places) < 0:
        return False
    span = max(positive) / min(positive) * (1 + 1e-9)
    if span >= 10:
        return True
    if key == "L" or len(positive) < len(places):
        return False
    return span >= 3 if key in ("p", *RATES) else suits_a_logarithm(positive)


def suits_a_logarithm(values: Sequence[float]) -> bool:
    """Whether these, which are above 0, lie more evenly on a logarithmic axis. Two must span a factor of ten."""
    ordered = np.unique(values)
    if len(ordered) < 3:
        return len(ordered) == 2 and bool(ordered[1] >= 10 * ordered[0])
    unevenness = [np.std(steps) / np.mean(steps) for steps in (np.diff(np.log(ordered)), np.diff(ordered))]
    return bool(unevenness[0] < unevenness[1] and ordered[-1] >= 3 * ordered[0])


def name_ticks(axis: Axis, values: Sequence[Any]) -> None:
    """For values that stand at 0, 1, 2 and so on."""
    axis.set_ticks(range(len(values)), [literal(show(value)) for value in values])


def fit_ticks(axis: Axis, *, are_whole: bool = False) -> None:
    """Call it after the scale is set."""
    usual = axis.get_major_locator()
    axis.set_major_locator(_FittingLocator(usual, are_whole))
    if axis.get_scale() in ("log", "symlog"):
        axis.set_major_formatter(_DecimalsOrPowers())
        axis.set_minor_formatter(NullFormatter())


class _FittingLocator(Locator):
    """Takes the finest of several sets of ticks whose labels leave gaps.

    Matplotlib's locators do not measure labels, which then overlap in one column of a journal. On a logarithmic axis
    they also leave a decade or two with one or two labels, and step through many by odd strides such as seven.
    """

    def __init__(self, usual: Locator, are_whole: bool):
        self._usual = usual
        self._are_whole = are_whole
        self._known: dict[tuple[float, ...], list[float]] = {}  # one drawing asks dozens of times

    def nonsingular(self, v0: float, v1: float) -> tuple[float, float]:
        return self._usual.nonsingular(v0, v1)

    def __call__(self) -> Any:
        axis: Any = self.axis
        situation = (*axis.get_view_interval(), _length_of(axis), _font_of(axis).get_size_in_points())
        if situation not in self._known:
            self._known[situation] = self._finest_that_fit(axis)
        return self._known[situation]

    def _finest_that_fit(self, axis: Any) -> list[float]:
        low, high = sorted(axis.get_view_interval())
        for candidate in self._candidates(axis.get_scale(), low, high):
            ticks = [tick for tick in candidate if low <= tick <= high]
            if 0 < len(ticks) <= _MOST_TICKS and _leave_gaps(axis, ticks):
                return ticks
        return []

    def _candidates(self, scale: str, low: float, high: float) -> Iterator[Sequence[float]]:
        if scale == "linear" or (scale == "log" and high < 5 * low):
            for bins in range(6, 0, -1):
                locator = MaxNLocator(bins, steps=_ROUND_STEPS, integer=self._are_whole, min_n_ticks=min(bins, 2))
                yield locator.tick_values(low, high)
        elif scale == "symlog" and low <= 0:
            end_of_the_linear_stretch = self.axis.get_transform().linthresh  # type: ignore[union-attr]
            for ticks in self._candidates("log", end_of_the_linear_stretch, max(high, 5 * end_of_the_linear_stretch)):
                yield [0, *(tick for tick in ticks if tick >= end_of_the_linear_stretch * (1 - 1e-9))]
        elif scale == "log":
            powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
            if high < _FEW_POWERS * low:
                for factors in ((1, 2, 5), (1, 3)):
                    yield [factor * 10.0**power for power in powers for factor in factors]
            for stride in (1, 2, 3, 4, 5, 10, 20, 50, 100):
                yield [10.0**power for power in powers if power % stride == 0]
        else:
            usual = self._usual.tick_values(low, high)
            for stride in range(1, len(usual) + 1):
                yield usual[::stride]


def _length_of(axis: Any) -> float:
    """In points."""
    box = axis.axes.bbox
    return round(72 * (box.width if axis.axis_name == "x" else box.height) / axis.axes.figure.dpi)


def _font_of(axis: Any) -> Any:
    return axis.majorTicks[0].label1.get_fontproperties()


def _leave_gaps(axis: Any, ticks: list[float]) -> bool:
    font = _font_of(axis)
    start, end, *scaled = axis.get_transform().transform(np.array([*axis.get_view_interval(), *ticks]))
    centres = _length_of(axis) * (np.array(scaled) - start) / (end - start)

    def size_of(label: str) -> float:
        if axis.axis_name == "y":
            return font.get_size_in_points()
        return text_to_path.get_text_width_height_descent(label, font, ismath="$" in label)[0]

    sizes = np.array([size_of(label) for label in axis.get_major_formatter().format_ticks(ticks)])
    gaps = np.abs(np.diff(centres)) - (sizes[:-1] + sizes[1:]) / 2
    return bool(np.all(gaps >= _GAP))


class _DecimalsOrPowers(LogFormatterSciNotation):
    """0.02 and 0.05 where those are short, and otherwise powers of ten."""

    def __init__(self) -> None:
        super().__init__(minor_thresholds=(math.inf, math.inf))  # a label for every tick

    def format_ticks(self, values: Any) -> list[str]:
        positive = [value for value in values if value > 0]
        are_short = all(1e-3 <= value < 1e5 for value in positive)
        spans_little = max(positive, default=0) < _FEW_POWERS * min(positive, default=1)
        return [f"{value:g}" for value in values] if are_short and spans_little else super().format_ticks(values)
