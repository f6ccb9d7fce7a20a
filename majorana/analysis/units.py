"""Rates per shot as rates per round, per steady round, or per unit of any column."""

import dataclasses
import warnings
from collections.abc import Collection, Iterable, Sequence
from typing import NamedTuple

from majorana.analysis.curves import Point, describe, is_number, key_in
from majorana.analysis.marks import Mark, mark_of
from majorana.analysis.steady import Steady, steady_rate
from majorana.checks import InputError, one_of, whole_number
from majorana.rates import Estimate, observable_of, per_round, per_round_of_two

SHOT, ROUND, STEADY = UNITS = ("shot", "round", "steady")
_NEGLIGIBLE = 0.02  # below this rate per shot, the number of observables changes the rate per round by about 1% at most
_ENDLESS = 2**30  # over so many rounds, chances per round simply add up


class UnitRate(NamedTuple):
    """Attributes:
    converged: None if it was sampled, and nothing speaks against it.
    steady: What more is known of a steady rate.
    """

    estimate: Estimate
    converged: bool | None
    steady: Steady | None = None

    @property
    def mark(self) -> Mark:
        is_upper_limit = self.steady is not None and not self.estimate.low
        if is_upper_limit:
            return mark_of(self.estimate._replace(value=0))
        return mark_of(self.estimate, self.converged)


def unit_in_words(per: str) -> str:
    in_a_long_memory = ", steady" if is_steady(per) else ""
    of_a_column = f"per unit of {_column_of(per)}{in_a_long_memory}"
    return {SHOT: "per shot", ROUND: "per round", STEADY: "per steady round"}.get(per, of_a_column)


def is_steady(per: str) -> bool:
    """Whether it is "steady", or such as "steady/tau"."""
    return per == STEADY or _column_of(per) != per


def _column_of(per: str) -> str:
    return per.removeprefix(f"{STEADY}/") if isinstance(per, str) else per


def rates_per(per: str, points: Sequence[Point], metric: str, observables: int | None) -> dict[Point, UnitRate]:
    """A steady rate stands at the point of its longest shots, without their rounds."""
    if per == SHOT:
        return {point: UnitRate(point.estimate, _converged(point)) for point in points}
    _divisor_of(points[0], per, points)  # a misspelt unit is refused first
    if not all(is_number(point.settings.get("rounds")) and point.settings["rounds"] > 0 for point in points):
        raise InputError("A rate per round needs `rounds` (or `r`) in every task's metadata. Plot per shot instead.")
    if observables is None and metric in ("errors", "failed") and any(map(_needs_its_observables, points)):
        warnings.warn(
            "Statistics do not record how many observables a shot has, and these rates per round depend on it. "
            "Assuming one; say how many with --observables, or with `observables` in the metadata.",
            stacklevel=3,
        )
    if is_steady(per):
        rates = _steady_rates(points, metric, observables)
    else:
        spread = {point: _spread_over(point.settings["rounds"], point, metric, observables) for point in points}
        rates = {point: UnitRate(estimate, _converged(point)) for point, estimate in spread.items()}
    for point, rate in rates.items():
        divisor = _divisor_of(point, per, points)
        rates[point] = rate._replace(estimate=Estimate(*(each / divisor for each in rate.estimate)))
    return rates


def _converged(point: Point) -> bool | None:
    return getattr(point.result, "converged", None)


def _divisor_of(point: Point, per: str, points: Sequence[Point]) -> float:
    if per in UNITS:
        return 1
    per = _column_of(per)
    value = point.value_of(per)
    if is_number(value) and value > 0 and per != "rounds":
        return value
    columns = {key for each in points for key in (*each.settings, *each.parameters) if is_number(each.value_of(key))}
    one_of("unit", per, [*UNITS, *sorted(columns - {"rounds"})])
    raise InputError(
        f"A rate per {key_in(points, per)} needs a value above 0 in every task, and "
        f"{describe(point.settings, sorted(point.settings))} has {'none' if value is None else value}. Filter it out."
    )


def _needs_its_observables(point: Point) -> bool:
    return point.observables is None and point.rate.value > _NEGLIGIBLE


def _spread_over(rounds: float, point: Point, metric: str, observables: int | None) -> Estimate:
    """The rate of one round, if a shot had so many."""
    if observable_of(metric) is not None:
        return per_round(point.estimate, metric, rounds=rounds, observables=1)
    are_two_as_we_know = observables is None and point.observables == 2 and "observables" not in point.settings
    if are_two_as_we_know and metric != "unresolved":
        shares = point.shares_of_two if metric == "errors" else None
        return per_round_of_two(point.estimate, metric, rounds=rounds, shares=shares)
    count = point.observables if observables is None else observables
    count = whole_number("observables", 1 if count is None else count, least=1)
    return per_round(point.estimate, metric, rounds=rounds, observables=count)


def _by_memory(points: Iterable[Point]) -> list[list[Point]]:
    """Groups those that differ in their rounds alone."""
    groups: dict[frozenset, list[Point]] = {}
    for point in points:
        groups.setdefault(frozenset(_without_rounds(point).settings.items()), []).append(point)
    return list(groups.values())


def _without_rounds(point: Point) -> Point:
    return dataclasses.replace(point, settings={key: value for key, value in point.settings.items() if key != "rounds"})


def _steady_rates(points: Sequence[Point], metric: str, observables: int | None) -> dict[Point, UnitRate]:
    rates = {}
    left_out = []
    for group in _by_memory(points):
        least_sure_first = sorted(group, key=lambda point: mark_of(point.estimate, _converged(point)).precedence)[::-1]
        by_rounds = {point.settings["rounds"]: point for point in least_sure_first}
        intensities = {
            rounds: Estimate(*(_ENDLESS * each for each in _spread_over(_ENDLESS, point, metric, observables)))
            for rounds, point in by_rounds.items()
        }
        steady = steady_rate(intensities)
        if steady is None:
            left_out.append(_without_rounds(group[0]))
            continue
        verdicts = {_converged(by_rounds[rounds]) for rounds in steady.durations} - {None}
        verdicts |= {False} if steady.has_levelled_off is False else set()
        longest = _without_rounds(by_rounds[steady.durations[-1]])
        rates[longest] = UnitRate(steady.estimate, all(verdicts) if verdicts else None, steady)

    lack = "A steady rate takes two durations or more, as in --rounds 4L 8L 16L, of which one has not saturated"
    if not rates:
        raise InputError(f"{lack}. No point has that.")
    if left_out:
        warnings.warn(f"{lack}. That leaves out {_some_of(left_out)}.", stacklevel=4)
    if moving := [point for point, rate in rates.items() if rate.steady and rate.steady.has_levelled_off is False]:
        warnings.warn(
            f"The rate has not levelled off at {_some_of(moving)}: it still changes with the rounds. It is taken from "
            "the longest shots, and marked as not converged. Add longer ones.",
            stacklevel=4,
        )
    return rates


def _some_of(points: Sequence[Point]) -> str:
    first = describe(points[0].settings, sorted(points[0].settings))
    return f"{len(points)} points, such as {first}" if len(points) > 1 else first


def note_on_settling(points: Iterable[Point], among: Collection[str] | None = None) -> str | None:
    """For rates per round that leave a memory's in doubt. `among` has the ids of the points to speak of."""
    alone = [group[0] for group in _by_memory(points) if len({point.settings["rounds"] for point in group}) == 1]
    alone = [point for point in alone if among is None or point.strong_id in among]
    names = dict.fromkeys(point.settings["decoder"] for point in alone if _settles(point))
    if not names:
        return None
    return (
        f"There is only one duration for {', '.join(names)}. A decoder that settles without noise at the end of a shot "
        "can have a far higher rate per round in a long memory. For that, run several, as in --rounds 4L 8L 16L, and "
        "give --per steady, or steady/KEY for a rate per unit of time."
    )


def warn_of_settling(points: Iterable[Point], per: str) -> None:
    if per != SHOT and not is_steady(per) and (note := note_on_settling(points)):
        warnings.warn(note, stacklevel=3)


def _settles(point: Point) -> bool:
    return any(each.key == "settle" and each.value for each in point.parameters.values())
