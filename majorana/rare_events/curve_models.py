"""What a worker builds once for all the batches of one curve."""

import functools
from typing import NamedTuple

import numpy as np

from majorana.bits.strikes import flip_chance, mean_strikes
from majorana.chain.any_noise import AnyExperiment, any_circuit
from majorana.checks import InputError
from majorana.decoders.mwpm import Matching
from majorana.decoders.randomness import Randomness, randomness_of_predictions
from majorana.models.error_model import ErrorModel
from majorana.models.errors.dem import Errors
from majorana.models.errors.independent import independent_faults
from majorana.models.fault_edges import edges_if_any
from majorana.rare_events.failure_check import FailureCheck
from majorana.rare_events.fault_table import FaultTable
from majorana.rare_events.levels import NUDGE, Level
from majorana.rare_events.planting.strings import Strings
from majorana.rare_events.small_failures import Enumeration, SmallFailures, enumerate_failures, small_failures
from majorana.rare_events.splitting.cores import Cores
from majorana.rare_events.splitting.descent import cores_for_all_batches
from majorana.rare_events.splitting.mutations import Mutations
from majorana.sweeps.workers import Job, unpackaged, verified_model

_MOST_STRIKES = 12.0  # a probability of 1/2 would take infinitely many; these come within 10^-10 of it


class Target(NamedTuple):
    """A point to estimate.

    `nudged` has an experiment for each slope that is wanted: the point's own, with p or one rate multiplied by NUDGE.
    """

    job: Job
    nudged: list[AnyExperiment]


class CurveModels:
    """What the batches of one curve share.

    Attributes:
        faults: The faults, which are the same at every point. Only their probabilities differ.
        table: The same, as the kernels take them.
        mutations: How the search for cores changes sets of them.
        levels: For each point, its noise and its decoder.
    """

    def __init__(self, targets: list[Target], metric: str):
        self._models = [verified_model(target.job) for target in targets]
        self._matching_guides: dict[int, FailureCheck] = {}
        self._shared_cores: dict[tuple[int, ...], Cores | None] = {}
        self.faults = self._models[0].faults

        own_means = [self._means_of(model.faults) for model in self._models]
        nudged_means = [self._nudged_means_of(target) for target in targets]
        # Faults are of one kind if their columns are equal here, so that the first of a kind can speak for it:
        #
        #                   fault 0   fault 1   fault 2
        #     p = 0.01       0.0101    0.0305    0.0101
        #     p = 0.02       0.0204    0.0305    0.0204
        #     kind             0         1         0
        all_means = np.vstack([*own_means, *nudged_means])
        _, first_of_kind, kinds = np.unique(all_means, axis=1, return_index=True, return_inverse=True)
        self.table = FaultTable.of(self.faults, kinds.ravel())
        self._edges = edges_if_any(self._models[0])
        self.mutations = Mutations(self.table, self._edges)

        decoder = unpackaged(targets[0].job)
        self._decoder = decoder
        self._enumerations: dict[int, Enumeration] = {}
        self.levels = []
        for index, target in enumerate(targets):
            means = own_means[index][first_of_kind]
            # For each slope and kind: d ln(mean strikes) / d ln(the rate that was nudged).
            growth = np.log(nudged_means[index][:, first_of_kind] / means) / np.log(NUDGE)
            check = FailureCheck(decoder, self._models[index], metric)
            nudged_checks = []
            if check.is_optimal:
                nudged_models = (ErrorModel.of(any_circuit(spec)) for spec in target.nudged)
                nudged_checks = [FailureCheck(decoder, model, metric) for model in nudged_models]
            self.levels.append(Level(means, growth, check, nudged_checks))

    def strings(self, index: int) -> Strings:
        """Those to plant at that point."""
        chances = flip_chance(self.levels[index].means[self.table.kinds])
        return Strings(self._edges, chances)

    def seed_decoders(self, rng: np.random.Generator) -> None:
        for level in self.levels:
            level.check.seed_from(rng)

    @functools.cached_property
    def randomness(self) -> Randomness:
        return randomness_of_predictions(self._decoder, self._models[0])

    def small_failures(self, index: int, rng: np.random.Generator) -> SmallFailures:
        """The optimal decoder has no weakness to look for, and is dear."""
        level = self.levels[index]
        if level.check.is_optimal:
            return SmallFailures(complete_up_to=0, lower_bound=0.0, cores=np.zeros((0, 1), np.int32))
        is_random = self.randomness != Randomness.NONE
        is_the_same_at_each_point = not (self._decoder.uses_weights or is_random)
        key = 0 if is_the_same_at_each_point else index
        if is_random or key not in self._enumerations:
            self._enumerations[key] = enumerate_failures(self.table, level.check)
        return small_failures(self.table, level, self._enumerations[key], is_random, rng)

    def shared_cores(self, index: int, small_cores: Cores, effort: int, entropy: list[int]) -> Cores | None:
        """Those of all batches of an effort. Any worker finds the same from that entropy, and keeps them."""
        if (index, effort, *entropy) not in self._shared_cores:
            rng = np.random.default_rng(entropy)
            self.seed_decoders(rng)
            cores = cores_for_all_batches(self.table, self.mutations, self.levels[index], small_cores, effort, rng)
            self._shared_cores[index, effort, *entropy] = cores
        return self._shared_cores[index, effort, *entropy]

    def guide(self, index: int) -> FailureCheck:
        """What says which shots fail, for the estimate at that point.

        The optimal decoder's rate follows from the failures of any other, and matching is close and quick.
        """
        own_check = self.levels[index].check
        if not own_check.is_optimal:
            return own_check
        if index not in self._matching_guides:
            self._matching_guides[index] = FailureCheck(Matching(), self._models[index], "errors")
        return self._matching_guides[index]

    def _nudged_means_of(self, target: Target) -> np.ndarray:
        """float (nudged experiments, faults)."""
        return np.array([self._means_of(independent_faults(any_circuit(spec))) for spec in target.nudged])

    def _means_of(self, faults: Errors) -> np.ndarray:
        """float (faults,): how often each strikes in a shot. No rate lies above 1/2, unless by rounding."""
        effects = ("starts", "detectors", "observables")
        if not all(np.array_equal(getattr(faults, name), getattr(self.faults, name)) for name in effects):
            raise InputError(
                "The noise has other faults at one strength than at another. Ask for each p on its own, and set rates "
                "that are next to nothing to 0."
            )
        return np.minimum(mean_strikes(np.minimum(faults.probabilities, 0.5)), _MOST_STRIKES)
