"""Global majority voting under independent errors."""

import math

import numpy as np
from scipy import special

from majorana.checks import probability, real_number, whole_number


def flip_probability(p: float, t: float) -> float:
    """p(t) = (1 - (1 - 2p)^t) / 2: the chance that a site is flipped after t steps.

    Args:
        p: The chance of an error, for each site and step.
        t: The number of steps.

    Examples:
        >>> round(flip_probability(0.1, 2), 6)
        0.18
    """
    p = probability("p", p)
    t = real_number("t", t, most=math.inf)
    if p in (0, 0.5) or t == 0:
        return p if t else 0.0
    return -math.expm1(t * math.log1p(-2 * p)) / 2


def log_majority_failure(L: int, p: float, *, latency: float = 1) -> float:
    """The chance that a global vote fails. Half of the ties fail.

    Args:
        L: The number of sites.
        p: The chance of an error, for each site and step.
        latency: The steps for which errors gather before a vote.

    Examples:
        >>> round(math.exp(log_majority_failure(3, 0.1)), 6)
        0.028
    """
    L = whole_number("L", L, least=1, most=10**8)
    p = flip_probability(p, latency)
    if p == 0:
        return -math.inf
    k = np.arange((L + 1) // 2, L + 1)
    terms = -special.betaln(k + 1, L - k + 1) - math.log(L + 1) + k * math.log(p) + (L - k) * math.log1p(-p)
    return min(float(special.logsumexp(terms, b=np.where(2 * k == L, 0.5, 1))), math.log(0.5))


def log_majority_lifetime(L: int, p: float, *, latency: float = 1) -> float:
    """The decay time latency / log(1 / (1 - 2P)), where P is the failure of one vote. It tends to latency / 2P.

    Args:
        L: The number of sites.
        p: The chance of an error, for each site and step.
        latency: The steps for which errors gather before a vote.

    Examples:
        >>> round(math.exp(log_majority_lifetime(3, 0.1)), 2)
        17.35
    """
    log_failure = log_majority_failure(L, p, latency=real_number("latency", latency, least=1, most=1e300))
    if log_failure < -40:
        return math.log(latency / 2) - log_failure
    twice = 2 * math.exp(log_failure)
    return math.log(latency) - math.log(-math.log1p(-twice)) if twice < 1 else -math.inf


def majority_survival(L: int, p: float, t: float) -> float:
    """The chance that the logical bit is right after t steps with a vote after each.

    Args:
        L: The number of sites.
        p: The chance of an error, for each site and step.
        t: The number of steps.

    Examples:
        >>> round(majority_survival(3, 0.1, 1), 6)
        0.972
    """
    return 1 - flip_probability(min(math.exp(log_majority_failure(L, p)), 0.5), t)
