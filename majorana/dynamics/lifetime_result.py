"""The result of a lifetime's runs."""

from typing import NamedTuple


class Lifetime(NamedTuple):
    """What `lifetime` returns. Times count steps.

    Attributes:
        mean: All steps survived, by censored runs too, over the number of failures. With no run censored this is the
            plain mean; otherwise it assumes a constant failure rate past the cap. NaN if no run failed.
        standard_error: Of `mean`. NaN with fewer than two failures.
        at_least: The mean of min(lifetime, cap), which assumes nothing.
        runs: All runs.
        censored: The runs that reached the cap without failing.
        seed: The seed that repeats the result.

    Examples:
        >>> import majorana
        >>> result = majorana.lifetime(L=10, p=0, runs=5, max_steps=100)
        >>> result.mean, result.at_least, result.censored
        (nan, 100.0, 5)
    """

    mean: float
    standard_error: float
    at_least: float
    runs: int
    censored: int
    seed: int
