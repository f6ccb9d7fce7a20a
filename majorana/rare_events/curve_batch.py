"""A worker's part of `rare`: from the circuits of one curve to a batch of runs at each of its points."""

import json
import time
import zlib
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from majorana.bits.strikes import mean_strikes
from majorana.chain.circuits import circuit_of
from majorana.chain.noise import Experiment, experiment
from majorana.checks import InputError
from majorana.decoders.base import ChainDecoder
from majorana.decoders.mwpm import Matching
from majorana.files.estimates import RunBatch
from majorana.models.error_model import ErrorModel
from majorana.models.errors.dem import Errors
from majorana.models.errors.independent import independent_faults
from majorana.models.task_ids import TaskIds
from majorana.rare_events.failure_check import FailureCheck
from majorana.rare_events.population import FaultTable, Population
from majorana.rare_events.splitting import NUDGE, Level, Outcome, descend
from majorana.sweeps.workers import Job, kept_for_next_batch, packaged, unpackaged, verified_model

_MOST_STRIKES = 12.0  # a probability of 1/2 would take infinitely many; these come within 10^-10 of it


class Target(NamedTuple):
    """A point to estimate.

    `nudged` has an experiment for each slope that is wanted: the point's own, with p or one rate multiplied by NUDGE.
    """

    job: Job
    nudged: list[Experiment]


class PointResult(NamedTuple):
    """`failure` is a small set of faults that defeats the decoder, each as Stim writes its effect. It may be empty."""

    batch: RunBatch
    failure: list[str]


def run_curve_batch(targets: list[Target], metric: str, seed: int, effort: int, number: int) -> list[PointResult]:
    """One result for each target. They have one decoder and lie on one curve, the weakest noise first.

    `effort` sets how much the runs mix, and `number` tells this batch from the others of that effort.

    A descent always serves the weakest point that is still waiting, and on its way those of the others that it can.
    A decoder whose decisions change between the second p and the third would take two:

        p               0.001   0.003   0.01    0.03
        first descent     x <---- x <-------------------- the top
        second descent                    x <---- x <---- the top
    """
    what_is_asked = [(target.job.strong_id, target.job.package, target.nudged) for target in targets]
    curve = kept_for_next_batch((what_is_asked, metric), lambda: _CurveModels(targets, metric))

    start = time.monotonic()
    outcomes: dict[int, Outcome] = {}
    while waiting := [index for index in range(len(targets)) if index not in outcomes]:
        weakest = waiting[0]
        metadata_digest = zlib.crc32(json.dumps(targets[weakest].job.metadata).encode())
        rng = np.random.default_rng([seed, metadata_digest, effort, number])
        levels = [curve.levels[index] for index in waiting]
        served = descend(curve.table, levels, curve.guide(weakest), effort, rng)
        for place_in_waiting, outcome in served.items():
            outcomes[waiting[place_in_waiting]] = outcome
    seconds_each = round((time.monotonic() - start) / len(targets), 3)

    results = []
    for index in range(len(targets)):
        outcome = outcomes[index]
        log_rates = outcome.log_rates.round(4).tolist()
        slopes = outcome.slopes.round(3).tolist()
        failure = [] if outcome.failure is None else [curve.faults.describe(fault) for fault in outcome.failure]
        results.append(PointResult(RunBatch(effort, number, seconds_each, log_rates, slopes), failure))
    return results


class _CurveModels:
    """What the batches of one curve share.

    Attributes:
        faults: The faults, which are the same at every point. Only their probabilities differ.
        table: The same, as the kernels take them.
        levels: For each point, its noise and its decoder.
    """

    def __init__(self, targets: list[Target], metric: str):
        self._models = [verified_model(target.job) for target in targets]
        self._matching_guides: dict[int, FailureCheck] = {}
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

        decoder = unpackaged(targets[0].job)
        self.levels = []
        for index, target in enumerate(targets):
            means = own_means[index][first_of_kind]
            # For each slope and kind: d ln(mean strikes) / d ln(the rate that was nudged).
            growth = np.log(nudged_means[index][:, first_of_kind] / means) / np.log(NUDGE)
            check = FailureCheck(decoder, self._models[index], metric)
            nudged_checks = []
            if check.is_optimal:
                nudged_models = (ErrorModel.of(circuit_of(spec)) for spec in target.nudged)
                nudged_checks = [FailureCheck(decoder, model, metric) for model in nudged_models]
            self.levels.append(Level(means, growth, check, nudged_checks))
        self._warm_up()

    def _warm_up(self) -> None:
        """Makes one idle move, so that compiling the kernels does not count against the time allowed."""
        population = Population(self.table)
        no_strikes = np.zeros_like(self.levels[0].means)
        for check in (self.levels[0].check, self.guide(0)):
            population.move(no_strikes, 1, check.fails, np.random.default_rng(0))
        population.totals(no_strikes)

    def guide(self, index: int) -> FailureCheck:
        """What says which shots fail, on the way down to that point.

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
        return np.array([self._means_of(independent_faults(circuit_of(spec))) for spec in target.nudged])

    def _means_of(self, faults: Errors) -> np.ndarray:
        """float (faults,): how often each strikes in a shot. No rate lies above 1/2, unless by rounding."""
        effects = ("starts", "detectors", "observables")
        if not all(np.array_equal(getattr(faults, name), getattr(self.faults, name)) for name in effects):
            raise InputError(
                "The noise has other faults at one strength than at another. Ask for each p on its own, and set rates "
                "that are next to nothing to 0."
            )
        return np.minimum(mean_strikes(np.minimum(faults.probabilities, 0.5)), _MOST_STRIKES)


def compile_kernels(decoders: Iterable[ChainDecoder]) -> None:
    """Runs a small descent for each decoder in this process, so that workers find the kernels in the cache.

    The result is thrown away, so the experiment can stand in for its own nudged copy.
    """
    spec = experiment(L=6, rounds=1, p=0.3, noise="phenomenological")
    strong_id = TaskIds(spec).usual("", spec.metadata)
    for decoder in decoders:
        job = Job(strong_id, "", spec.metadata, spec, packaged(decoder.name, decoder))
        run_curve_batch([Target(job, nudged=[spec])], "errors", seed=0, effort=0, number=0)
