"""A failure rate that no decoder can beat.

The faults on a string from end to end fire the same detectors as those that are missing from it. So even a decoder
that is told all other faults must guess between the two, and is wrong whenever the less likely one happened. Each row
has a string of its own, and the prediction is wrong if an odd number of those guesses are.
"""

import contextlib
import functools
import math

import numpy as np
from scipy import sparse, special
from scipy.sparse import csgraph

from majorana.bits.faults import flip_chance, poisson_intensity
from majorana.models.error_model import ErrorModel
from majorana.models.fault_edges import FaultEdges

_MOST_STEPS = 2**15  # in the weight of a whole string
_LONGEST_STRING = 2000


def floor_of(model: ErrorModel) -> float:
    """Per shot, for wrong predictions. It is 0 where none is known: for no chain, or one of over 2,000 sites."""
    edges = model.fault_edges
    if edges is None or edges.L > _LONGEST_STRING:
        return 0.0
    chances = np.minimum(model.faults.probabilities, 0.5)
    strings = _likeliest_string_of_each_row(edges, chances)
    wrong_guesses = [_chance_of_a_wrong_guess(tuple(np.sort(chances[string]))) for string in strings]
    floor = flip_chance(poisson_intensity(np.minimum(wrong_guesses, 0.5)).sum())
    return float(f"{floor * (1 - 1e-4):.5g}")  # rounded down


def distance_of(model: ErrorModel) -> int:
    """The fewest graphlike faults that flip an observable and fire no detector, or 0 if there are none.

    Where it does not grow with L, the floor does not fall.
    """
    for skips_other_faults in (False, True):  # Stim then skips the decomposed ones too, so that comes second
        with contextlib.suppress(ValueError):
            return len(model.dem.shortest_graphlike_error(ignore_ungraphlike_errors=skips_other_faults))
    return 0


def _likeliest_string_of_each_row(edges: FaultEdges, chances: np.ndarray) -> list[list[int]]:
    """Each as its faults. Here the rows share no node, not even at the ends."""
    within_rows = np.flatnonzero(edges.rows == edges.far_rows)
    within_rows = within_rows[np.argsort(-chances[edges.faults[within_rows]], kind="stable")]
    width = edges.L + 1
    ends = edges.rows[within_rows] * width + np.array([edges.bonds[within_rows], edges.far_bonds[within_rows]])
    (tails, heads), likeliest = np.unique(ends, axis=1, return_index=True)
    faults = edges.faults[within_rows[likeliest]]
    fault_between = dict(zip(zip(tails.tolist(), heads.tolist(), strict=True), faults.tolist(), strict=True))

    lengths = 1e-9 - np.log(4 * chances[faults] * (1 - chances[faults]))
    nodes = edges.num_rows * width
    graph = sparse.csr_matrix((lengths, (tails, heads)), shape=(nodes, nodes))
    left_ends = np.arange(0, nodes, width)
    _, previous, _ = csgraph.dijkstra(graph, indices=left_ends, min_only=True, return_predecessors=True)

    strings = []
    for node in left_ends + edges.L:
        string = []
        while previous[node] >= 0:
            string.append(fault_between[previous[node], node])
            node = previous[node]
        if string:
            strings.append(string)
    return strings


@functools.lru_cache(maxsize=8)  # most rows are alike
def _chance_of_a_wrong_guess(chances: tuple[float, ...]) -> float:
    """It is the chance that the faults that happen weigh more than the others, with half of that of a tie.

    The weights ln((1 - p) / p) are rounded up to whole steps. That makes faults rarer, so the result stays a floor.
    """
    weights = -special.logit(chances)
    if not weights.max():
        return 0.5
    step = weights.max() / (_MOST_STEPS // len(weights))
    steps = np.ceil(weights / step - 1e-9).astype(int)

    # A pattern's chance is sqrt(its own times its complement's), which all share, times exp(-excess / 2).
    patterns_by_weight = np.zeros(steps.sum() + 1)
    patterns_by_weight[0] = 1
    for own_steps in steps:
        patterns_by_weight = (patterns_by_weight + np.roll(patterns_by_weight, own_steps)) / 2
    excess = step * np.abs(2 * np.arange(steps.sum() + 1) - steps.sum())
    log_shared = -np.log(np.cosh(step * steps / 2)).sum()
    return math.exp(log_shared + special.logsumexp(-excess / 2, b=patterns_by_weight)) / 2
