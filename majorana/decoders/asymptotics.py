"""What is known of a decoder on chains longer than any that were sampled. `footprint` and `threshold` go by it."""

import math
from typing import NamedTuple


class Conditions(NamedTuple):
    """What the statistics tell of the experiments along a curve. None stands for a circuit that is not ours.

    Attributes:
        has_noisy_checks: Whether measuring the checks can go wrong in any way.
        has_ancillas: Whether gates and ancillas measure them.
        fixed_rounds: The rounds of a shot, if they are the same at every L.
    """

    has_noisy_checks: bool | None = None
    has_ancillas: bool | None = None
    fixed_rounds: float | None = None


class Asymptotics(NamedTuple):
    """It holds where all faults are local. None stands for what is not known.

    Attributes:
        is_exponential: Whether the rate per round falls exponentially with L, where it falls at all.
        crossing_settles: Whether the crossings of sampled lengths lead to a threshold.
        longest: The longest chain for which those two are true.
        reason: Why they are false, or end at `longest`, as a clause.
        caveat: A sentence to go with any extrapolation.
    """

    is_exponential: bool | None = None
    crossing_settles: bool | None = None
    longest: float = math.inf
    reason: str = ""
    caveat: str = ""


FULL_DISTANCE = Asymptotics(is_exponential=True, crossing_settles=True)


def of_a_shrinking_distance(conditions: Conditions) -> Asymptotics:
    """For a decoder that is defeated by a number of faults which grows more slowly than L, at any noise."""
    crossing_settles = False if conditions.has_noisy_checks else None
    reason = "an ever smaller share of the sites defeats it, though short chains can hide that"
    return Asymptotics(is_exponential=False, crossing_settles=crossing_settles, reason=reason)
