"""Notices when shots without events have been dropped, as some public data sets do to save space, and counts them.

Split the detectors into two halves. Independent errors can only make the halves more alike than chance would: if 40%
of the shots are quiet in one half and 30% in the other, at least 12% are quiet in both. Far fewer means that some
are missing. All detectors then seem to avoid each other, and calibration would take real edges for absent.

Two detectors that share no error fire independently. If they fire in a and b of N shots, they fire together in
a b / N. Dropping quiet shots changes none of the three counts, so they give N.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from majorana.bits import slicing
from majorana.models.calibration.correlations import NodePairs, WeightedShots
from majorana.models.grid.chain_model import ChainModel

_SIGNIFICANT = 4  # standard errors
_LEAST_SHORTFALL = 0.1  # of the shots that are expected; with very many, anything would be significant
_INVERTED = 0.75  # a detector that fires so often also makes quiet shots rare, with none dropped
_MOST_PAIRS = 2000
_FEWEST_COINCIDENCES = 100  # they fix N to a tenth, which moves a probability p by about 4p of itself


class QuietShots:
    """Counts the shots by which half is quiet. The halves are early and late, and again left and right.

    Attributes:
        restored: How many quiet shots `restoring` has put back.
    """

    def __init__(self, chain: ChainModel):
        self.restored = 0
        self._chain = chain
        rows, bonds = np.divmod(chain.places, chain.bonds)
        in_first_half = np.array([rows < chain.rows / 2, bonds < chain.bonds / 2])
        self._first_halves = slicing.pack(in_first_half & ~chain.is_herald)
        self._second_halves = slicing.pack(~in_first_half & ~chain.is_herald)
        self._counts = np.zeros((2, 2, 2))  # [the way of splitting, the first half fires, the second half fires]
        self._pairs = _independent_pairs(chain)
        self._fired = np.zeros(chain.grid_size)
        self._coincidences = 0

    def restoring(self, shots: Iterable[WeightedShots]) -> Iterator[WeightedShots]:
        """Passes the shots on, and after them the quiet ones that are missing, if the others tell how many."""
        for batch in map(WeightedShots._make, shots):
            self.count(batch)
            yield batch
        if self.are_missing and self._coincidences >= _FEWEST_COINCIDENCES:
            self.restored = self._missing()
            yield WeightedShots(np.zeros_like(self._first_halves[:1]), np.array([self.restored]))

    @property
    def given(self) -> int:
        """All shots that came in."""
        return int(self._counts[0].sum())

    @property
    def seen(self) -> int:
        """Those without any event."""
        return int(self._counts[0, 0, 0])

    @property
    def are_missing(self) -> bool:
        if self._fired.max() >= _INVERTED * self.given:
            return False
        return any(_has_too_few_quiet_shots(counts) for counts in self._counts)

    def count(self, batch: WeightedShots) -> None:
        events, weights = batch
        for counts, first, second in zip(self._counts, self._first_halves, self._second_halves, strict=True):
            first_fires = (events & first).any(axis=1)
            second_fires = (events & second).any(axis=1)
            counts += np.bincount(2 * first_fires + second_fires, weights, 4).reshape(2, 2)
        planes = slicing.slice_packed(events, self._chain.places)[:, : self._chain.grid_size]
        self._fired += slicing.count_shots(planes, weights)
        both_fire = planes[:, self._pairs.first] & planes[:, self._pairs.second]
        self._coincidences += int(slicing.count_shots(both_fire, weights).sum())

    def _missing(self) -> int:
        """At least so many as make the halves independent. That count is the more precise, unless it is far too low."""
        quiet_by_chance = self._counts[:, 0, 1] * self._counts[:, 1, 0] / np.maximum(self._counts[:, 1, 1], 1)
        by_halves = math.ceil(quiet_by_chance.max()) - self.seen
        all_shots = self._fired[self._pairs.first] @ self._fired[self._pairs.second] / self._coincidences
        by_pairs = round(all_shots) - self.given
        standard_error = all_shots / math.sqrt(self._coincidences)
        return by_pairs if by_pairs > by_halves + 2 * standard_error else by_halves


def _independent_pairs(chain: ChainModel) -> NodePairs:
    """Places that no edge joins. They lie on different bonds, since leakage links the rows of one."""
    size = chain.grid_size
    drawn = np.random.default_rng(0).choice(size**2, min(size**2, 2 * _MOST_PAIRS), replace=False)
    first, second = np.divmod(drawn, size)
    edges = ~chain.graph.is_boundary
    low, high = np.sort([chain.graph.u[edges], chain.graph.v[edges]], axis=0)
    is_independent = (first < second) & (first % chain.bonds != second % chain.bonds)
    is_independent &= ~np.isin(drawn, low * size + high)
    return NodePairs(first[is_independent], second[is_independent])


def _has_too_few_quiet_shots(counts: np.ndarray) -> bool:
    shots = counts.sum()
    first_is_quiet = counts[0, :].sum() / shots
    second_is_quiet = counts[:, 0].sum() / shots
    both_quiet_by_chance = first_is_quiet * second_is_quiet
    both_fire_by_chance = (1 - first_is_quiet) * (1 - second_is_quiet)
    shortfall = both_quiet_by_chance - counts[0, 0] / shots
    standard_error = math.sqrt(both_quiet_by_chance * both_fire_by_chance / shots)
    is_large = shortfall > _LEAST_SHORTFALL * min(both_quiet_by_chance, both_fire_by_chance)
    return is_large and shortfall > _SIGNIFICANT * standard_error + 1 / shots
