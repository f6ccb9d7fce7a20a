"""The light-cone bound on any local decoder, and the sparse-error bounds on TLVdm."""

import math

from scipy import special

from majorana.checks import probability, real_number, whole_number

_RADIUS = 4
_SPARSENESS = 2 * _RADIUS  # k = 2Rm, since TLV erodes l errors within m * l steps for m = 1


def log_light_cone_bound(L: int, p: float, *, reach: int) -> float:
    """An upper bound on the success of any decoder that sees only so far.

    Args:
        L: The number of sites.
        p: The chance of an error on each site.
        reach: The sites that it sees to each side: 4 per step for TLV.

    Examples:
        >>> round(log_light_cone_bound(300, 0.5, reach=1), 2)
        -69.31
    """
    L = whole_number("L", L, least=1)
    p = probability("p", p)
    window = 2 * whole_number("reach", reach, least=0) + 1
    return -L / window * math.log1p((p / (1 - p)) ** window)


def light_cone_critical_rate(kappa: float) -> float:
    """The rate above which a window of kappa * log(L) sites must fail on long chains: 1 / (1 + e^(1 / kappa)).

    Args:
        kappa: How fast the window grows.

    Examples:
        >>> round(light_cone_critical_rate(1), 3)
        0.269
    """
    return float(special.expit(-1 / real_number("kappa", kappa, least=1e-300, most=math.inf)))


def sparse_critical_rate(k: int = _SPARSENESS) -> float:
    """The rate below which the sparse-error bounds decay.

    Args:
        k: How many of its widths an independent cluster keeps free on each side.

    Examples:
        >>> f"{sparse_critical_rate():.1e}"
        '3.2e-06'
    """
    k = whole_number("k", k, least=1)
    return (2 * k * (4 * k + 3)) ** -2


def log_uncovered_bound(p: float, width: int, *, k: int = _SPARSENESS) -> float:
    """An upper bound on the chance that a site holds an error outside all independent clusters up to some width.

    Args:
        p: The chance of an error on each site.
        width: The widest clusters that count, in sites.
        k: How many of its widths an independent cluster keeps free on each side.

    Examples:
        >>> round(math.exp(log_uncovered_bound(sparse_critical_rate() / 100, 35)), 6)
        0.01
    """
    p = probability("p", p)
    width = whole_number("width", width, least=0)
    if p == 0:
        return -math.inf
    return min(0.0, width ** (math.log(2) / math.log(4 * k + 3)) * math.log(p / sparse_critical_rate(k)) / 2)


def log_semi_infinite_bound(p: float, *, sites: int, steps: int) -> float:
    """An upper bound on the chance that an interval of a chain with one mirror still holds an error.

    Args:
        p: The chance of an error on each site.
        sites: The length of the interval.
        steps: The time that has passed.

    Examples:
        >>> round(math.exp(log_semi_infinite_bound(1e-12, sites=20, steps=35)), 6)
        9.4e-05
    """
    sites = whole_number("sites", sites, least=1)
    steps = whole_number("steps", steps, least=0)
    return min(0.0, math.log(2 * _RADIUS * steps + sites) + log_uncovered_bound(p, steps))


def log_sparse_failure_bound(L: int, p: float, *, steps: int) -> float:
    """An upper bound on the chance that TLVdm has not cleaned the chain in time.

    Args:
        L: The number of sites.
        p: The chance of an error on each site.
        steps: The time allowed.

    Examples:
        >>> log_sparse_failure_bound(800, 1e-9, steps=100) < math.log(0.2)
        True
    """
    t = min(whole_number("steps", steps, least=0), whole_number("L", L, least=1) // (2 * _RADIUS))
    return min(0.0, math.log(4 * _RADIUS * t + L) + log_uncovered_bound(p, t))
