"""Notices when the shots without events have been dropped, as some public data sets do to save space.

Split the detectors into two halves. Independent errors can only make the halves more alike than chance would: if 40%
of the shots are quiet in one half and 30% in the other, at least 12% are quiet in both. Far fewer means that some
are missing. All detectors then seem to avoid each other, and calibration would take real edges for absent.
"""

import math
from collections.abc import Iterable, Iterator

import numpy as np

from majorana.bits.slicing import pack
from majorana.models.calibration.correlations import WeightedShots
from majorana.models.grid.chain_model import ChainModel

_SIGNIFICANT = 4  # standard errors
_LEAST_SHORTFALL = 0.1  # of the shots that are expected; with very many, anything would be significant


class QuietShots:
    """Counts the shots by which half is quiet. The halves are early and late, and again left and right."""

    def __init__(self, chain: ChainModel):
        rows, bonds = np.divmod(chain.places, chain.bonds)
        in_first_half = np.array([rows < chain.rows / 2, bonds < chain.bonds / 2])
        self._first_halves = pack(in_first_half & ~chain.is_herald)
        self._second_halves = pack(~in_first_half & ~chain.is_herald)
        self._counts = np.zeros((2, 2, 2))  # [the way of splitting, the first half fires, the second half fires]

    def counting(self, shots: Iterable[WeightedShots]) -> Iterator[WeightedShots]:
        """Passes the shots on."""
        for events, weights in shots:
            for counts, first, second in zip(self._counts, self._first_halves, self._second_halves, strict=True):
                first_fires = (events & first).any(axis=1)
                second_fires = (events & second).any(axis=1)
                counts += np.bincount(2 * first_fires + second_fires, weights, 4).reshape(2, 2)
            yield WeightedShots(events, weights)

    @property
    def seen(self) -> int:
        """The shots without any event."""
        return int(self._counts[0, 0, 0])

    @property
    def are_missing(self) -> bool:
        return any(_has_too_few_quiet_shots(counts) for counts in self._counts)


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
