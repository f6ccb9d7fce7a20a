"""What a test of the fit finds, and how much evidence that takes."""

from typing import NamedTuple

import numpy as np

_SIGNIFICANT = 5  # standard errors; the strongest of many rivals is tested


class Misfit(NamedTuple):
    """Attributes:
    finding: Whole sentences.
    shows_the_cause: Whether the shots show how their bits are really arranged, which no flaw of a device imitates.
    mended: bool (shots, rows, bonds): the events with that cause undone, if they show enough of it.
    """

    finding: str
    shows_the_cause: bool = False
    mended: np.ndarray | None = None


def is_positive(terms: np.ndarray) -> bool:
    """Whether the mean of one term for each shot lies significantly above 0.

    One coincidence counts about 1. The variance allows for one more, since rare ones may not have occurred at all.
    """
    variance = len(terms) * terms.var(dtype=np.float64) + 1
    return bool(terms.sum(dtype=np.float64) > _SIGNIFICANT * np.sqrt(variance))


def centred(values: np.ndarray) -> np.ndarray:
    """(shots, ...) -> float, each less its mean over the shots. The mean of a product of two is their covariance."""
    return np.subtract(values, values.mean(axis=0, dtype=np.float64), dtype=np.float32)
