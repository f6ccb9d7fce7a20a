"""From the weights of planted shots to an estimate, its interval, and whether the weights can be believed."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from majorana.files.estimates import PlantedBatch
from majorana.models.error_model import ErrorModel
from majorana.models.fault_edges import FaultEdges
from majorana.rare_events.planting.strings import Strings
from majorana.rare_events.stages import BATCHES_PER_STAGE, Convergence, complete_stages, rate_between, student

LEAST_EFFECTIVE = 100
LEAST_EFFECTIVE_IN_TAIL = 3
# Both lie above 1.96, since the weights are skewed, and work stops when the heaviest happen to be missing.
_ERRORS_DOWNWARD = 2.1
_ERRORS_UPWARD = 2.7
_FIRST_UPWARD_MARGIN = 0.25
_FIRST_PROMISE = 10  # effective samples after the first stage
_PROMISE_PER_STAGE = 1.8
_DEEP = 1e-12  # below this rate, splitting takes very long for a good decoder


class PlantedWeights:
    """All shots of the complete stages together. They are independent, so no stage is wasted.

    Attributes:
        rate: The mean weight.
        focus: The weight of the shots that most need decoding in the next stage.
        rates: float (runs,). The runs with the same place in each stage are joined, so that all are equally long.
        effective: How many equal weights would be as precise.
        effective_in_tail: The same for their squares. If it is small, the spread itself rests on a few shots, and
            heavier ones are likely still to come.
    """

    def __init__(self, batches: Sequence[PlantedBatch]):
        self._stages = complete_stages(batches)
        whole = sorted(batch for batch in batches if batch.stage < self._stages)
        self._shots = sum(batch.shots for batch in whole)
        self.effective = 0.0
        self.effective_in_tail = 0.0
        self.rate = 0.0
        self.focus = 0.0
        self.rates = np.zeros(0)
        if not any(rate for batch in whole for rate in batch.rates):
            return

        shares_of_shots = np.array([[batch.shots / self._shots] for batch in whole])
        parts = shares_of_shots * [batch.rates for batch in whole] * BATCHES_PER_STAGE
        parts_by_stage = parts.reshape(self._stages, -1)
        self.rates = parts_by_stage.sum(axis=0)
        self.rate = float(self.rates.mean())
        self.focus = float(np.median([batch.heaviest for batch in whole[-BATCHES_PER_STAGE:]]))
        slopes_by_stage = np.reshape([batch.slopes for batch in whole], (*parts_by_stage.shape, -1))
        shares_of_runs = parts_by_stage / np.where(self.rates > 0, self.rates, 1)
        self._slopes = (shares_of_runs[..., None] * slopes_by_stage).sum(axis=0)

        # Each batch's sums of w, w^2 and w^4, in units in which all w sum to 1.
        sums = parts.sum(axis=1) / parts.sum()
        squares = sums**2 / [max(batch.effective, 1) for batch in whole]
        fourth_powers = squares**2 / [max(batch.effective_in_tail, 1) for batch in whole]
        self.effective = 1 / squares.sum()
        self.effective_in_tail = squares.sum() ** 2 / fourth_powers.sum()

    @property
    def are_sound(self) -> bool:
        return self.effective >= LEAST_EFFECTIVE and self.effective_in_tail >= LEAST_EFFECTIVE_IN_TAIL

    @property
    def grow_evenly(self) -> bool:
        """Whether the effective samples grow with the shots. Under a heavy tail they stay at a handful."""
        return self.effective >= _FIRST_PROMISE * _PROMISE_PER_STAGE ** (self._stages - 1)

    @property
    def are_worth_more_shots(self) -> bool:
        """For a decoder that planting suits."""
        return self.are_sound or self.grow_evenly or self.rate < _DEEP

    def convergence(self, precision: float) -> Convergence | None:
        """None if no shot has failed."""
        if not self.effective:
            return None
        standard_error = math.sqrt(max(1 / self.effective - 1 / self._shots, 1 / self._shots**2))
        # The spread is known as well as from so many samples as its own sum has effective ones (Satterthwaite).
        errors_if_few = student(max(self.effective_in_tail, LEAST_EFFECTIVE_IN_TAIL) + 1)
        downward = max(_ERRORS_DOWNWARD, errors_if_few) * standard_error
        upward = max(_ERRORS_UPWARD, errors_if_few) * standard_error
        # Failures that lie on no one string leave no trace in the spread until one is drawn.
        upward = max(upward, _FIRST_UPWARD_MARGIN / math.sqrt(2**self._stages - 1))
        rate = rate_between(math.log(self.rate), downward, upward)
        converged = self.are_sound and upward <= math.log1p(precision)
        return Convergence(rate, bool(converged), self._slopes, self.rates / self.rates.sum())


# Whether planting suits a decoder. It does if the decoder fails as the best one does: when half of a string is faulty.
#
# A weaker one also fails on faults that lie on no one string. Those are hardly ever drawn, so the weights can look even
# while they miss a good part of the rate.


class StringSummary(NamedTuple):
    """Attributes:
    string_sum: As in `Strings`.
    shortest: The fewest faults on any string.
    """

    string_sum: float
    shortest: int

    @staticmethod
    def of(model: ErrorModel) -> "StringSummary":
        """Raises CannotPlant."""
        edges = model.fault_edges
        strings = Strings(edges, model.faults.probabilities)
        assert edges is not None
        return StringSummary(strings.string_sum, _fewest_faults_across(edges))

    def does_planting_suit(self, weights: PlantedWeights, fewest_faults: int | None, has_small_failures: bool) -> bool:
        """`fewest_faults` is the size of the smallest failing set, if one was found."""
        keeps_the_distance = fewest_faults is None or 2 * fewest_faults >= self.shortest
        is_the_only_way = weights.rate < _DEEP and not has_small_failures
        return 0 < weights.rate < self.string_sum and (keeps_the_distance or is_the_only_way)


def _fewest_faults_across(edges: FaultEdges) -> int:
    """Counted on the bonds alone, as if steps in time were free."""
    links = sparse.csr_matrix((np.ones(len(edges.faults)), (edges.bonds, edges.far_bonds)), (edges.L + 1,) * 2)
    return int(csgraph.shortest_path(links, unweighted=True, indices=0)[edges.L])
