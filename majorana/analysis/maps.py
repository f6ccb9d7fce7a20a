"""Rates over two columns, and the line across them at which a longer chain stops helping."""

import itertools
import math
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import contourpy
import numpy as np

from majorana.analysis.curves import Point, families, ordered_values
from majorana.analysis.marks import Kind, Mark, ratio_of
from majorana.checks import InputError

Cells = dict[tuple[int, int], Mark]  # by their row and column


class RateMap(NamedTuple):
    """Attributes:
    settings: What its cells share.
    shorter_L: The length that it is compared with, if there is one.
    borders: Lines of (column, row), between the cells in which it beats that length and those in which it loses.
    length_helps: Without a border: whether it only wins, or only loses. None if the rates do not tell.
    """

    settings: dict[str, Any]
    cells: Cells
    shorter_L: float | None = None
    borders: Sequence[np.ndarray] = ()
    length_helps: bool | None = None


class Maps(NamedTuple):
    xs: list[Any]
    ys: list[Any]
    maps: list[RateMap]


def maps_of(marks: Mapping[Point, Mark], x: str, y: str, *, lower_is_better: bool | None) -> Maps:
    """One for the longest chain of each decoder and noise. If neither side is better, each length gets its own."""
    if x == y:
        raise InputError(f"A map needs two different keys, and both are {x}. Choose another for x or y.")
    points = sorted(marks, key=lambda point: marks[point].precedence, reverse=True)  # the surest have the last word
    xs = ordered_values(points, x)
    ys = ordered_values(points, y)
    for key, values in ((x, xs), (y, ys)):
        if len(values) < 2:
            raise InputError(f"A map needs two values of {key} or more. For curves, leave out y.")

    maps = []
    for shared, indices in families([point.settings for point in points], x, y):
        members = [points[index] for index in sorted(indices)]
        cells = {(ys.index(point.settings[y]), xs.index(point.settings[x])): marks[point] for point in members}
        maps.append(RateMap(shared, cells))
    if lower_is_better is None or not all(isinstance(each.settings.get("L"), int | float) for each in maps):
        return Maps(xs, ys, maps)

    longest_maps = []
    for shared, indices in families([each.settings for each in maps], "L"):
        *shorter, longest = (maps[index] for index in indices)
        if shorter:
            longest = longest._replace(settings=shared | {"L": longest.settings["L"]})
            longest = _compared(longest, shorter[-1], (len(ys), len(xs)), lower_is_better)
        longest_maps.append(longest)
    return Maps(xs, ys, longest_maps)


def _compared(longer: RateMap, shorter: RateMap, shape: tuple[int, int], lower_is_better: bool) -> RateMap:
    """Where both lengths have saturated their ratio is 1 give or take, so only a significant change of sign counts."""
    gaps = np.full(shape, math.nan)
    signs = np.zeros(shape, int)
    for cell in longer.cells.keys() & shorter.cells.keys():
        ratio = ratio_of(longer.cells[cell], shorter.cells[cell])
        if ratio and ratio.estimate.value and ratio.kind != Kind.UNCONVERGED:
            signs[cell] = _sign_of(ratio)
            if signs[cell] or not ratio.is_limit:
                gaps[cell] = math.log(ratio.estimate.value)
    counts = (signs != 0) | _between_opposite_signs(signs) | _between_opposite_signs(signs.T).T
    borders: Any = contourpy.contour_generator(z=np.ma.masked_invalid(np.where(counts, gaps, math.nan))).lines(0)
    seen = set(signs.ravel().tolist()) - {0}
    length_helps = (seen == {-1}) == lower_is_better if len(seen) == 1 else None
    return longer._replace(shorter_L=shorter.settings["L"], borders=borders, length_helps=length_helps)


def _sign_of(ratio: Mark) -> int:
    """-1 if it is surely below 1, and 1 if it is surely above."""
    is_below = ratio.estimate.high < 1 and (ratio.kind == Kind.UPPER_LIMIT or not ratio.is_limit)
    is_above = ratio.estimate.low > 1 and ratio.kind != Kind.UPPER_LIMIT
    return is_above - is_below


def _between_opposite_signs(signs: np.ndarray) -> np.ndarray:
    """Along each row."""
    is_between = np.zeros(signs.shape, bool)
    for row, its_signs in enumerate(signs):
        for before, after in itertools.pairwise(np.flatnonzero(its_signs)):
            is_between[row, before:after] = its_signs[before] != its_signs[after]
    return is_between
