"""Noise as a number that adds up.

A fault with the probability p acts like one that *strikes* a Poisson number of times, where two strikes cancel. The
mean number of strikes is -ln(1 - 2p) / 2, about p when that is small. Independent faults with one effect add their
means, and so do the rounds of an experiment.
"""

import numpy as np
from numpy.typing import ArrayLike


def mean_strikes(probability: ArrayLike) -> np.ndarray:
    """For probabilities from 0 to 1/2. At 1/2 it is infinite."""
    with np.errstate(divide="ignore"):
        return -np.log1p(-2 * np.asarray(probability)) / 2


def flip_chance(strikes: ArrayLike) -> np.ndarray:
    """The chance of an odd number of strikes, given their mean."""
    return -np.expm1(-2 * np.asarray(strikes)) / 2
