"""The decomposition of a pattern into independent clusters, on which the sparse-error proof rests."""

from __future__ import annotations

from typing import Any

import numpy as np

from majorana.automata.rules import bit_array
from majorana.checks import whole_number


def independent_clusters(errors: Any, *, k: int = 8) -> list[np.ndarray]:
    """Splits a pattern into independent clusters, as the proof for sparse errors does.

    A cluster of width l comes off once no other error that is left lies within k * l of it. Width counts sites, so a
    lone error has width 1 and a territory. The chain is taken as infinite, and clean outside the pattern.

    Args:
        errors: bool (L,).
        k: How many of its widths a cluster must keep free on each side.

    Returns:
        The clusters, each an array of indices, the narrowest first.

    Examples:
        >>> [cluster.tolist() for cluster in independent_clusters([1, 1, 0, 0, 0, 0, 0, 0, 1], k=2)]
        [[8], [0, 1]]
    """
    k = whole_number("k", k, least=1, most=10**6)
    left = np.flatnonzero(bit_array("errors", errors, ndim=1))
    clusters = []
    width = 1
    while len(left):
        groups = np.split(left, np.flatnonzero(np.diff(left) > k * width) + 1)
        clusters += [group for group in groups if group[-1] - group[0] < width]
        wider = [group for group in groups if group[-1] - group[0] >= width]
        left = np.concatenate([left[:0], *wider])
        width = min((group[-1] - group[0] + 1 for group in wider), default=0)  # groups only merge as width grows
    return clusters
