"""Whether the crossings of these lengths may be called a threshold, which is where those of all longer chains lie.

That they agree within their intervals is not enough, since few shots make any crossings agree. Either the decoder is
known to have a threshold, or the intervals are narrow enough to bound the drift.
"""

import itertools
import math
from collections.abc import Mapping
from typing import TypeAlias

from majorana.analysis.background import Background
from majorana.rates import Estimate

Pair: TypeAlias = tuple[int, int]
Crossings: TypeAlias = Mapping[Pair, Estimate]  # two or more, the shortest pair first

DRIFTS = "No threshold: the crossing drifts with L."
_MOST_DRIFT = 0.02  # as a share of p, each time L doubles. The crossings of our local rules fall by 4% and more
_LEAST_SPAN = 4  # the longest chain over the shortest


def is_significant(crossings: Crossings) -> bool:
    return max(each.low for each in crossings.values()) > min(each.high for each in crossings.values())


def obstacle(crossings: Crossings, background: Background, x: str) -> str | None:
    """The verdict, if they give no threshold along x."""
    pairs = list(crossings)
    shortest = pairs[0][0]
    next_longest, longest = pairs[-1]
    asymptotics = background.asymptotics
    if background.floor:
        objection = background.floor
    elif asymptotics.crossing_settles is False:
        objection = f"the crossing of {background.name} moves with L under such noise, so longer chains cross elsewhere"
    elif asymptotics.crossing_settles and longest <= asymptotics.longest:
        return None
    elif about_the_drift := _objection_about_the_drift(crossings, shortest, longest):
        objection = f"{background.name} is not known to have one at these lengths, and {about_the_drift}"
    else:
        return None
    if is_significant(crossings):
        return DRIFTS
    return (
        f"A crossing of these lengths only: L={next_longest} and L={longest} cross at {x} = {crossings[pairs[-1]]}. "
        f"That is no threshold, since {objection}."
    )


def widened(threshold: Estimate, crossings: Crossings) -> Estimate:
    """For crossings that still move: the way from the last of them to the threshold may be nothing, or twice as far."""
    *_, last = crossings.values()
    way = abs(threshold.value - last.value)
    return Estimate(threshold.value, min(threshold.low - way, last.low), max(threshold.high + way, last.high))


def _objection_about_the_drift(crossings: Crossings, shortest: int, longest: int) -> str | None:
    if longest < _LEAST_SPAN * shortest:
        return f"the lengths are too close together to show a drift. Add L={_LEAST_SPAN * shortest} or more"
    first, *_, last = crossings
    _, most = _drift_between(first, last, crossings)
    wanders = any(_drift_between(*pairs, crossings)[0] > _MOST_DRIFT for pairs in itertools.combinations(crossings, 2))
    if most <= _MOST_DRIFT and not wanders:
        return None
    more_shots = max(2, math.ceil((most / _MOST_DRIFT) ** 2))
    return (
        f"the crossing may move by {most:.1%} each time L doubles, where {_MOST_DRIFT:.0%} would pass. Add "
        f"L={2 * longest}, or take {more_shots} times the shots"
    )


def _drift_between(shorter: Pair, longer: Pair, crossings: Crossings) -> tuple[float, float]:
    """The least and the most that the intervals allow, in either direction, in the unit of `_MOST_DRIFT`."""
    before = crossings[shorter]
    after = crossings[longer]
    doublings = math.log2(math.prod(longer) / math.prod(shorter)) / 2
    least = max(after.low - before.high, before.low - after.high, 0)
    most = max(after.high - before.low, before.high - after.low)
    unit = doublings * (abs(after.value) or after.high - after.low)
    return least / unit, most / unit
