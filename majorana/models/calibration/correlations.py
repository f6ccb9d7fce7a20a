"""How much noise two parities of detectors share: measured on shots, and predicted by a model.

Noise is counted in Poisson intensities, which add up over independent errors (see `bits.faults`). Let x(a) be the
intensity of all errors that flip a. An error that flips both a and b leaves a XOR b alone, so such errors have

    (x(a) + x(b) - x(a XOR b)) / 2.

Shots show x(a) through the *bias* of a, which is 1 - 2 P(a fires) = exp(-2 x(a)).

A *node* is a place of the grid, or a *column*: the parity of one bond over all rows. With two rows and three bonds:

    places     0  1  2
               3  4  5
    columns    6  7  8       node 7 is node 1 XOR node 4
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy import sparse

from majorana.bits import slicing
from majorana.bits.faults import poisson_intensity
from majorana.models.errors.dem import Errors
from majorana.models.grid.chain_model import ChainModel

COIN_TOSS = 0.499  # stands for 1/2, which would take an infinite intensity
_FAINT = 3  # standard errors: a bias below this has no logarithm worth taking


class WeightedShots(NamedTuple):
    """Packed events, and how often each shot occurred if not once."""

    events: np.ndarray
    weights: np.ndarray | None = None

    @property
    def total(self) -> int:
        return len(self.events) if self.weights is None else int(self.weights.sum())

    def times_fired(self, detectors: int) -> np.ndarray:
        """int (detectors,)."""
        return slicing.count_shots(slicing.slice_packed(self.events, np.arange(detectors)), self.weights)


class NodePairs(NamedTuple):
    """Pair i is the nodes first[i] and second[i]."""

    first: np.ndarray
    second: np.ndarray


class Intensities(NamedTuple):
    """Measured intensities, whose variance is infinite where the shots cannot tell, and what the model predicts."""

    measured: np.ndarray
    variances: np.ndarray
    predicted: np.ndarray

    def at(self, index: int | slice | np.ndarray) -> "Intensities":
        return Intensities(self.measured[index], self.variances[index], self.predicted[index])


def intensities_of(probabilities: np.ndarray) -> np.ndarray:
    """Correlations cannot tell p from 1 - p, so the smaller stands for both."""
    smaller = np.minimum(probabilities, 1 - probabilities)
    return poisson_intensity(np.minimum(smaller, COIN_TOSS))


class Correlations:
    """Attributes:
    shots: How many there were.
    single: The intensity on each node.
    shared: The intensity that the two nodes of each pair share.
    is_random: bool (nodes,): whether a node fires about every other shot.
    is_linked: bool (pairs,): whether the XOR of a pair is clearly not random.
    """

    def __init__(self, chain: ChainModel, errors: Errors, pairs: NodePairs, shots: Iterable[WeightedShots]):
        counts = _count(chain, pairs, shots)
        self.shots = counts.shots
        self._divisor = max(counts.shots, 1)
        node_bias = np.abs(1 - 2 * counts.fired / self._divisor)
        xor_bias = np.abs(1 - 2 * counts.differed / self._divisor)
        least_bias = _FAINT / self._divisor**0.5
        self.is_random = node_bias < least_bias
        self.is_linked = xor_bias >= least_bias
        node_bias[self.is_random] = np.nan
        xor_bias[~self.is_linked] = np.nan

        flips = _incidence(chain, errors)
        error_intensities = intensities_of(errors.probabilities)
        self.single = self._estimates(
            measured=-np.log(node_bias) / 2,
            variances_of_one_shot=(node_bias**-2 - 1) / 4,
            predicted=flips @ error_intensities,
        )
        first_bias = node_bias[pairs.first]
        second_bias = node_bias[pairs.second]
        flips_both = flips[pairs.first].multiply(flips[pairs.second])
        self.shared = self._estimates(
            measured=np.log(xor_bias / first_bias / second_bias) / 4,
            variances_of_one_shot=_variance_of_shared(first_bias, second_bias, xor_bias),
            predicted=flips_both @ error_intensities,
        )

    def _estimates(self, measured: np.ndarray, variances_of_one_shot: np.ndarray, predicted: np.ndarray) -> Intensities:
        """NaN in `measured` stands for unknown."""
        never_seen = 1 / self._divisor  # what no shot showed may yet happen
        variances = (np.maximum(variances_of_one_shot, 0) + never_seen) / self._divisor
        return Intensities(np.nan_to_num(measured), np.where(np.isnan(measured), np.inf, variances), predicted)


def _variance_of_shared(a: np.ndarray, b: np.ndarray, xor: np.ndarray) -> np.ndarray:
    """Of ln(xor / a / b) / 4, to first order. Each bias is the mean of a sign, and two signs multiply to the third."""
    own_terms = a**-2 + b**-2 + xor**-2
    cross_terms = 2 * (xor / a / b - a / b / xor - b / a / xor)
    return (own_terms + cross_terms - 1) / 16


class _Counts(NamedTuple):
    """The number of shots, how often each node fired, and how often the two of each pair differed."""

    shots: int
    fired: np.ndarray
    differed: np.ndarray


def _count(chain: ChainModel, pairs: NodePairs, shots: Iterable[WeightedShots]) -> _Counts:
    total = 0
    fired = np.zeros(chain.grid_size + chain.bonds)
    differed = np.zeros(len(pairs.first))
    for batch in shots:
        events, weights = batch
        planes = slicing.slice_packed(events, chain.places)
        columns = np.bitwise_xor.reduce(chain.grid_of(planes), axis=1)
        nodes = np.concatenate([planes[:, : chain.grid_size], columns], axis=1)
        fired += slicing.count_shots(nodes, weights)
        differed += slicing.count_shots(nodes[:, pairs.first] ^ nodes[:, pairs.second], weights)
        total += batch.total
    return _Counts(total, fired, differed)


def _incidence(chain: ChainModel, errors: Errors) -> sparse.csr_array:
    """(nodes, errors): 1 where an error flips a node."""
    # One entry for each detector of each error, and a second for that detector's column.
    error_count = len(errors.degrees)
    is_on_grid = ~chain.is_herald[errors.detectors]
    owners = np.repeat(np.arange(error_count), errors.degrees)[is_on_grid]
    places = chain.places[errors.detectors[is_on_grid]]
    columns = chain.grid_size + places % chain.bonds
    nodes = np.concatenate([places, columns])
    shape = chain.grid_size + chain.bonds, error_count
    flips = sparse.csr_array((np.ones(len(nodes), np.int64), (nodes, np.tile(owners, 2))), shape)
    flips.data %= 2  # equal entries were added up, and an error that fires a bond twice leaves its column alone
    return flips
