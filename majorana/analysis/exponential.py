"""The straight line through the logarithms of rates against L, from which the suppression factor Λ comes.

Every length counts alike. Weights would favour the short chains, whose rates are best known and say the least.
"""

import numpy as np
from numpy.typing import ArrayLike

FEWEST_FAILURES = 10  # for a rate to be fitted


def log_factor_coefficients(lengths: ArrayLike) -> np.ndarray:
    """ln Λ, the fall of the line over two sites, is the sum of the log rates with these coefficients."""
    offsets = np.asarray(lengths) - np.mean(np.asarray(lengths))
    return -2 * offsets / (offsets @ offsets)


def line_coefficients(lengths: np.ndarray, at: np.ndarray) -> np.ndarray:
    """float (at, lengths): the same for the line's height at other lengths."""
    return 1 / len(lengths) - np.outer(at - lengths.mean(), log_factor_coefficients(lengths)) / 2
