"""The scale and the limits of a figure's axes, where a user sets them."""

import math
import numbers
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple, TypeAlias

from matplotlib.axes import Axes

from majorana.checks import InputError, one_of

Limits: TypeAlias = tuple[float | None, float | None]
_SCALES = ("auto", "linear", "log")
_OPEN: Limits = (None, None)
_LARGEST = 1e300  # Matplotlib overflows near the end of the floats


class View(NamedTuple):
    """An end that is None follows the data."""

    xscale: str = "auto"
    xlim: Limits = _OPEN
    ylim: Limits = _OPEN

    @staticmethod
    def checked(xscale: Any, xlim: Any, ylim: Any, *, is_y_logarithmic: bool) -> "View":
        scale = one_of("xscale", "auto" if xscale is None else xscale, _SCALES)
        view = View(scale, _checked_limits("xlim", xlim), _checked_limits("ylim", ylim))
        if scale == "log" and reaches_zero(view.xlim):
            raise InputError("A logarithmic axis has no 0. Give xlim numbers above 0, or make xscale linear.")
        if is_y_logarithmic and reaches_zero(view.ylim):
            raise InputError("The vertical axis is logarithmic, and has no 0. Give ylim numbers above 0, such as 1e-6.")
        return view

    def after(self, earlier: "View") -> "View":
        """What this one leaves open stays as the earlier one has it."""
        given = {name: value for name, value in self._asdict().items() if value != View._field_defaults[name]}
        return View.checked(*earlier._replace(**given), is_y_logarithmic=True)

    def refuse_for_words(self, key: str, axis: str = "x") -> None:
        is_set = self.ylim != _OPEN if axis == "y" else self.xlim != _OPEN or self.xscale != "auto"
        if is_set:
            names = "ylim" if axis == "y" else "xscale and xlim"
            raise InputError(
                f"The values of {key} stand side by side, on no scale. Leave out {names}, and choose among them with a "
                "filter."
            )

    def shows(self, x: float) -> bool:
        low, high = _ends_of(self.xlim)
        return low <= x <= high

    def limit(self, panels: Sequence[Axes]) -> None:
        """Call it once all are drawn, since panels that share an axis stop following the data together."""
        for axis, limits in (("x", self.xlim), ("y", self.ylim)):
            if limits == _OPEN:
                continue
            natural = [getattr(panel, f"get_{axis}lim")() for panel in panels]
            drawn = [getattr(panel.dataLim, f"interval{axis}") for panel in panels]
            _check_overlap(f"{axis}lim", limits, min(low for low, _ in drawn), max(high for _, high in drawn))
            widest = min(map(min, natural)), max(map(max, natural))
            for panel, own in zip(panels, natural, strict=True):
                low, high = _filled(limits, own)
                if low >= high:  # all of this panel lies beyond the one end that was given
                    low, high = _filled(limits, widest)
                if low <= 0 and getattr(panel, f"get_{axis}scale")() == "log":
                    raise InputError(f"These axes are logarithmic, and have no 0. Give {axis}lim numbers above 0.")
                getattr(panel, f"set_{axis}lim")(low, high)


def reaches_zero(limits: Limits) -> bool:
    return any(end is not None and end <= 0 for end in limits)


def _filled(limits: Limits, others: tuple[float, float]) -> tuple[float, float]:
    low, high = limits
    return others[0] if low is None else low, others[1] if high is None else high


def _ends_of(limits: Limits) -> tuple[float, float]:
    return _filled(limits, (-math.inf, math.inf))


def _check_overlap(name: str, limits: Limits, least: float, most: float) -> None:
    low, high = _ends_of(limits)
    if least <= most and (high < least or low > most):
        raise InputError(f"{name} leaves nothing to see: the figure reaches from {least:.3g} to {most:.3g}. Widen it.")


def _is_an_end(end: Any) -> bool:
    is_a_number = isinstance(end, numbers.Real) and not isinstance(end, bool)
    return end is None or (is_a_number and abs(end) <= _LARGEST)


def _checked_limits(name: str, limits: Any) -> Limits:
    if limits is None:
        return _OPEN
    ends = list(limits) if isinstance(limits, Iterable) else []
    if len(ends) != 2 or not all(map(_is_an_end, ends)):
        raise InputError(
            f"{name} takes two finite numbers, the lower first, not {limits!r}. For an end that follows the data, "
            "write auto, or None in Python."
        )
    first, second = (None if end is None else float(end) for end in ends)
    low, high = _ends_of((first, second))
    if low >= high:
        fix = f"Write {high:g} before {low:g}." if low > high else "Move them apart."
        raise InputError(f"{name} runs from the lower end to the higher, not from {low:g} to {high:g}. {fix}")
    return first, second
