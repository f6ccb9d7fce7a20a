"""A worker's part of `rare`: from the circuits of one curve to a batch of runs at each of its points."""

import functools
import json
import zlib
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from majorana.bits.faults import flip_chance, poisson_intensity
from majorana.bits.simd import working_clock
from majorana.chain.experiments import Experiment, experiment
from majorana.checks import InputError
from majorana.decoders.base import ChainDecoder
from majorana.decoders.custom.randomness import Randomness, randomness_of_predictions
from majorana.decoders.mwpm import Matching
from majorana.files.estimates import PLANTING, SPLITTING, PlantedBatch, RunBatch
from majorana.jobs.tasks import Task, kept_for_next_batch
from majorana.models.error_model import ErrorModel
from majorana.models.errors.circuit_models import independent_faults
from majorana.models.errors.dem import Errors
from majorana.models.task_ids import TaskIds
from majorana.rare_events.failure_check import NUDGE, FailureCheck, Level
from majorana.rare_events.fault_sets import FaultTable
from majorana.rare_events.planting.planted_runs import plant
from majorana.rare_events.planting.strings import Strings
from majorana.rare_events.small_failures import Enumeration, SmallFailures, enumerate_failures, small_failures
from majorana.rare_events.splitting.core_search import Mutations
from majorana.rare_events.splitting.cores import Cores
from majorana.rare_events.splitting.descent import Outcome, cores_for_all_batches, descend
from majorana.rare_events.stages import QUICK_CHECK, SEARCH

_MOST_INTENSITY = 12.0  # a probability of 1/2 would take an infinite one; this comes within 10^-10 of it


class PointTask(NamedTuple):
    """A point to estimate.

    `nudged` has an experiment for each slope that is wanted: the point's own, with p or one rate multiplied by NUDGE.
    """

    task: Task
    nudged: list[Experiment]


class CurveModels:
    """What the batches of one curve share.

    Attributes:
        faults: The faults, which are the same at every point. Only their probabilities differ.
        table: The same, as the kernels take them.
        mutations: How the search for cores changes sets of them.
        levels: For each point, its noise and its decoder.
    """

    def __init__(self, points: list[PointTask], metric: str):
        self._models = [point.task.verified_model() for point in points]
        self._matching_guides: dict[int, FailureCheck] = {}
        self._shared_cores: dict[tuple[int, ...], Cores | None] = {}
        self.faults = self._models[0].faults

        own_means = [self._means_of(model.faults) for model in self._models]
        nudged_means = [self._nudged_means_of(point) for point in points]
        # Faults are of one kind if their columns are equal here, so that the first of a kind can speak for it:
        #
        #                   fault 0   fault 1   fault 2
        #     p = 0.01       0.0101    0.0305    0.0101
        #     p = 0.02       0.0204    0.0305    0.0204
        #     kind             0         1         0
        all_means = np.vstack([*own_means, *nudged_means])
        _, first_of_kind, kinds = np.unique(all_means, axis=1, return_index=True, return_inverse=True)
        self.table = FaultTable.of(self.faults, kinds.ravel())
        self._edges = self._models[0].fault_edges
        self.mutations = Mutations(self.table, self._edges)

        decoder = points[0].task.unpackaged()
        self._decoder = decoder
        self._enumerations: dict[int, Enumeration] = {}
        self.levels = []
        for index, point in enumerate(points):
            means = own_means[index][first_of_kind]
            # For each slope and kind: d ln(intensity) / d ln(the rate that was nudged).
            growth = np.log(nudged_means[index][:, first_of_kind] / means) / np.log(NUDGE)
            check = FailureCheck(decoder, self._models[index], metric)
            nudged_checks = []
            if check.is_optimal:
                nudged_models = (ErrorModel.of(each.circuit()) for each in point.nudged)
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
            is_a_cell_rule = self._decoder.circuit_kind == "cells" and not is_random
            gates = self._decoder.cost(self._models[0].chain.L).gates if is_a_cell_rule else None
            self._enumerations[key] = enumerate_failures(self.table, level.check, gates)
        return small_failures(self.table, level, self._enumerations[key], is_random, rng)

    def fail_alike(self, one: int, other: int, small_cores: list[np.ndarray]) -> bool:
        """Whether the decoders of two points are defeated by each other's small failures.

        If not, they share no descent: drawing around a likely core that is harmless would miss those that are not.
        """
        if one == other or not self._decoder.uses_weights or self.randomness != Randomness.NONE:
            return True
        return all(
            self.levels[point].check.which_fail(self.table, cores).all()
            for point, cores in ((one, small_cores[other]), (other, small_cores[one]))
            if len(cores)
        )

    def shared_cores(self, index: int, small_cores: Cores, stage: int, entropy: list[int]) -> Cores | None:
        """Those of all batches of a stage. Any worker finds the same from that entropy, and keeps them."""
        if (index, stage, *entropy) not in self._shared_cores:
            rng = np.random.default_rng(entropy)
            self.seed_decoders(rng)
            cores = cores_for_all_batches(self.table, self.mutations, self.levels[index], small_cores, stage, rng)
            self._shared_cores[index, stage, *entropy] = cores
        return self._shared_cores[index, stage, *entropy]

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

    def _nudged_means_of(self, point: PointTask) -> np.ndarray:
        """float (nudged experiments, faults)."""
        return np.array([self._means_of(independent_faults(each.circuit())) for each in point.nudged])

    def _means_of(self, faults: Errors) -> np.ndarray:
        """float (faults,): how often each occurs in a shot. No rate lies above 1/2, unless by rounding."""
        effects = ("starts", "detectors", "observables")
        if not all(np.array_equal(getattr(faults, name), getattr(self.faults, name)) for name in effects):
            raise InputError(
                "The noise has other faults at one strength than at another. Ask for each p on its own, and set rates "
                "that are next to nothing to 0."
            )
        return np.minimum(poisson_intensity(np.minimum(faults.probabilities, 0.5)), _MOST_INTENSITY)


class SearchBatch(NamedTuple):
    """The search for small failures, which is one batch."""

    found: SmallFailures
    randomness: Randomness
    seconds: float


class PointResult(NamedTuple):
    """`failure` is a small set of faults that defeats the decoder, each as Stim writes its effect. It may be empty."""

    batch: RunBatch | PlantedBatch | SearchBatch
    failure: list[str]


class BatchOrder(NamedTuple):
    """Attributes:
    number: Tells this batch from the others of its method and stage.
    foci: For planting, each point's `PlantedWeights.focus`.
    small_cores: For splitting, each point's `SmallFailures.cores`.
    """

    method: str
    stage: int
    number: int
    foci: list[float]
    small_cores: list[np.ndarray]


def run_curve_batch(points: list[PointTask], metric: str, seed: int, order: BatchOrder) -> list[PointResult]:
    """One result for each of them. They have one decoder and lie on one curve, the weakest noise first."""

    def entropy_of(index: int) -> list[int]:
        metadata_digest = zlib.crc32(json.dumps(points[index].task.metadata).encode())
        return [seed, metadata_digest, order.stage - QUICK_CHECK]

    what_is_asked = [(point.task.strong_id, point.task.package, point.nudged) for point in points]
    curve = kept_for_next_batch((what_is_asked, metric), lambda: CurveModels(points, metric))
    if order.method == SEARCH:
        return [_search_batch(curve, index, order, entropy_of(index)) for index in range(len(points))]
    if order.method == PLANTING:
        return [_planted_batch(curve, index, order, entropy_of(index)) for index in range(len(points))]
    return _descent_batches(curve, order, entropy_of)


def _search_batch(curve: CurveModels, index: int, order: BatchOrder, entropy: list[int]) -> PointResult:
    with working_clock() as seconds:
        found = curve.small_failures(index, _seeded(curve, order, entropy))
    smallest = Cores(curve.table, found.cores).smallest[0] if len(found.cores) else np.zeros(0, np.int32)
    failure = smallest[smallest != curve.table.nothing]
    return PointResult(SearchBatch(found, curve.randomness, seconds()), _described(curve, failure))


def _planted_batch(curve: CurveModels, index: int, order: BatchOrder, entropy: list[int]) -> PointResult:
    rng = _seeded(curve, order, entropy)
    with working_clock() as seconds:
        strings = curve.strings(index)
        level = curve.levels[index]
        outcome = plant(curve.table, strings, level, curve.guide(index), order.stage, order.foci[index], rng)
    batch = PlantedBatch(
        stage=order.stage,
        number=order.number,
        seconds=round(seconds(), 3),
        rates=[float(f"{rate:.5g}") for rate in outcome.rates],
        slopes=outcome.slopes.round(3).tolist(),
        shots=outcome.shots,
        effective=round(float(outcome.effective[0]), 2),
        effective_in_tail=round(float(outcome.effective[1]), 2),
        heaviest=float(f"{outcome.heaviest:.3g}"),
    )
    return PointResult(batch, _described(curve, outcome.failure))


def _descent_batches(
    curve: CurveModels, order: BatchOrder, entropy_of: Callable[[int], list[int]]
) -> list[PointResult]:
    """A descent always serves the weakest point that is still waiting, and on its way those of the others that it can.

    A decoder whose decisions change between the second p and the third would take two:

        p               0.001   0.003   0.01    0.03
        first descent     x <---- x <-------------------- the top
        second descent                    x <---- x <---- the top
    """
    indices = range(len(curve.levels))
    outcomes: dict[int, Outcome] = {}
    with working_clock() as seconds:
        while waiting := [index for index in indices if index not in outcomes]:
            weakest = waiting[0]
            alike = [index for index in waiting if curve.fail_alike(weakest, index, order.small_cores)]
            levels = [curve.levels[index] for index in alike]
            small_cores = Cores.of(curve.table, [order.small_cores[index] for index in alike])
            cores = curve.shared_cores(weakest, small_cores, order.stage, entropy_of(weakest))
            rng = _seeded(curve, order, entropy_of(weakest))
            guide = curve.guide(weakest)
            served = descend(curve.table, curve.mutations, levels, guide, order.stage, rng, small_cores, cores)
            for place, outcome in served.items():
                outcomes[alike[place]] = outcome
    seconds_each = round(seconds() / len(indices), 3)

    results = []
    for index in indices:
        outcome = outcomes[index]
        log_rates = outcome.log_rates.round(4).tolist()
        slopes = outcome.slopes.round(3).tolist()
        batch = RunBatch(order.stage, order.number, seconds_each, log_rates, slopes)
        if outcome.log_unaided is not None:
            batch.log_unaided = round(outcome.log_unaided, 4)
        results.append(PointResult(batch, _described(curve, outcome.failure)))
    return results


def _seeded(curve: CurveModels, order: BatchOrder, entropy: list[int]) -> np.random.Generator:
    """The batch's generator, from which the curve's decoders are seeded too."""
    method_number = (SPLITTING, PLANTING, SEARCH).index(order.method) + 1
    rng = np.random.default_rng([*entropy, order.number, method_number])
    curve.seed_decoders(rng)
    return rng


def _described(curve: CurveModels, failure: np.ndarray | None) -> list[str]:
    return [] if failure is None else [curve.faults.describe(fault) for fault in failure]


def compile_kernels(decoders: Iterable[ChainDecoder]) -> None:
    """Runs a small batch of each method and decoder in this process, so that workers find the kernels in the cache.

    Give it only built-in decoders, since a user's may not take this circuit. The result is thrown away, so the
    experiment can stand in for its own nudged copy.
    """
    small = experiment(L=6, rounds=1, p=0.3, noise="phenomenological")
    strong_id = TaskIds(small).usual("", small.metadata)
    for decoder in decoders:
        task = Task(strong_id, "", small.metadata, small, decoder)
        for method in (SEARCH, PLANTING, SPLITTING):
            order = BatchOrder(method, stage=0, number=0, foci=[0], small_cores=[np.zeros((0, 1), np.int32)])
            run_curve_batch([PointTask(task, nudged=[small])], "errors", seed=0, order=order)
