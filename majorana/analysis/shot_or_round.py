"""A point's rate in the unit that was asked for: per shot or per round."""

import warnings
from collections.abc import Callable, Sequence

from majorana.analysis.curves import Point, is_number
from majorana.analysis.rates import Estimate, per_round
from majorana.checks import InputError, one_of, whole_number

_NEGLIGIBLE = 0.02  # below this rate per shot, the number of observables changes the rate per round by about 1% at most


def estimator(
    points: Sequence[Point], *, per: str, metric: str, observables: int | None
) -> Callable[[Point], Estimate]:
    """Checks that the points can be given in this unit, and returns the function that does it."""
    if one_of("unit", per, ("shot", "round")) == "shot":
        return lambda point: point.per_shot
    if not all(is_number(point.settings.get("rounds")) and point.settings["rounds"] > 0 for point in points):
        raise InputError("A rate per round needs `rounds` (or `r`) in every task's metadata. Plot per shot instead.")
    if observables is None and metric != "unresolved" and any(map(_needs_its_observables, points)):
        warnings.warn(
            "Statistics do not record how many observables a shot has, and these rates per round depend on it. "
            "Assuming one; say how many with --observables, or with `observables` in the metadata.",
            stacklevel=3,
        )

    def estimate(point: Point) -> Estimate:
        count = point.settings.get("observables", 1) if observables is None else observables
        count = whole_number("observables", count, least=1)
        return per_round(point.per_shot, metric, rounds=point.settings["rounds"], observables=count)

    return estimate


def _needs_its_observables(point: Point) -> bool:
    return not point.is_ours and "observables" not in point.settings and point.rate.value > _NEGLIGIBLE  # ours have one
