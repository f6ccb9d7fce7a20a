"""How much noise two parities of detectors share: measured on shots, and predicted by a model.

Noise is counted as *intensity*, x = -ln(1 - 2p) / 2 for an error with the probability p. Independent errors add their
intensities. So if x(a) is the intensity of all errors that flip a, those that flip both a and b have

    (x(a) + x(b) - x(a XOR b)) / 2.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from majorana.bits import slicing
from majorana.models.errors.dem import Errors
from majorana.models.grid.chain_model import ChainModel

WeightedShots = tuple[np.ndarray, np.ndarray | None]  # packed events, and how often each shot occurred if not once
_FAINT = 3  # standard errors: a bias below this has no logarithm worth taking


def intensity(probability: np.ndarray) -> np.ndarray:
    return -np.log1p(-2 * np.minimum(np.minimum(probability, 1 - probability), 0.499)) / 2


def probability(intensity: np.ndarray) -> np.ndarray:
    return -np.expm1(-2 * intensity) / 2


class Intensities(NamedTuple):
    """Measured intensities, whose variance is infinite where the shots cannot tell, and what the model predicts."""

    measured: np.ndarray
    variances: np.ndarray
    predicted: np.ndarray


class Correlations:
    """Of *nodes*: the grid's places, and after them each bond's parity over all rows.

    Attributes:
        single: The intensity on each node.
        shared: The intensity that the two nodes of each of the given pairs share.
        is_random: bool (nodes,): whether a node fires about every other shot.
        agree: bool (pairs,): whether the XOR of a pair is clearly not random.
    """

    def __init__(self, chain: ChainModel, errors: Errors, pairs: np.ndarray, shots: Iterable[WeightedShots]):
        self.shots, fired, differed = _counts(chain, pairs, shots)
        count = max(self.shots, 1)
        single, both = np.abs(1 - 2 * fired / count), np.abs(1 - 2 * differed / count)
        self.is_random, self.agree = single < _FAINT / count**0.5, both >= _FAINT / count**0.5
        single, both = np.where(self.is_random, np.nan, single), np.where(self.agree, both, np.nan)

        flips, intensities = _incidence(chain, errors), intensity(errors.probabilities)
        a, b = single[pairs[0]], single[pairs[1]]
        shared_variances = (a**-2 + b**-2 + both**-2 + 2 * (both / a / b - a / b / both - b / a / both) - 1) / 16
        self.single = self._estimates(-np.log(single) / 2, (single**-2 - 1) / 4, flips @ intensities)
        predicted = flips[pairs[0]].multiply(flips[pairs[1]]) @ intensities
        self.shared = self._estimates(np.log(both / a / b) / 4, shared_variances, predicted)

    def _estimates(self, measured: np.ndarray, variances_of_one_shot: np.ndarray, predicted: np.ndarray) -> Intensities:
        count = max(self.shots, 1)
        variances = (np.maximum(variances_of_one_shot, 0) + 1 / count) / count  # what was never seen may yet happen
        return Intensities(np.nan_to_num(measured), np.where(np.isnan(measured), np.inf, variances), predicted)


def _counts(chain: ChainModel, pairs: np.ndarray, shots: Iterable[WeightedShots]) -> tuple[int, np.ndarray, np.ndarray]:
    """The number of shots, how often each node fired, and how often the two of each pair differed."""
    places = chain.rows * chain.bonds
    total, fired, differed = 0, np.zeros(places + chain.bonds), np.zeros(pairs.shape[1])
    for events, weights in shots:
        grid = slicing.slice_packed(events, chain.places)[:, :places]
        columns = np.bitwise_xor.reduce(grid.reshape(len(grid), chain.rows, chain.bonds, -1), axis=1)
        nodes = np.concatenate([grid, columns], axis=1)
        fired += slicing.count_shots(nodes, weights)
        differed += slicing.count_shots(nodes[:, pairs[0]] ^ nodes[:, pairs[1]], weights)
        total += len(events) if weights is None else int(weights.sum())
    return total, fired, differed


def _incidence(chain: ChainModel, errors: Errors) -> sparse.csr_array:
    """(nodes, errors): 1 where an error flips a node."""
    count = chain.rows * chain.bonds
    places, owners = chain.places[errors.detectors], np.repeat(np.arange(len(errors.degrees)), errors.degrees)
    places, owners = places[places < count], owners[places < count]
    entries = np.concatenate([places, count + places % chain.bonds]), np.tile(owners, 2)
    flips = sparse.csr_array((np.ones(2 * len(places), np.int64), entries), (count + chain.bonds, len(errors.degrees)))
    flips.data %= 2
    return flips
