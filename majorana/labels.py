"""Labels for things that belong together."""

import numpy as np


def group_labels(*properties: np.ndarray) -> np.ndarray:
    """Numbers the groups of things that agree in all of the properties, each an array of whole numbers or bools.

    Examples:
        >>> group_labels(np.array([5, 5, 2, 5]), np.array([True, False, True, True])).tolist()
        [2, 1, 0, 2]
    """
    labels = np.zeros(len(properties[0]), np.int64)
    for values in properties:
        distinct, ranks = np.unique(values, return_inverse=True)
        labels = np.unique(labels * len(distinct) + ranks, return_inverse=True)[1]
    return labels
