"""A worker's part of `rare`: from the circuits of one curve to a batch of runs at each of its points."""

import json
import zlib
from collections.abc import Callable, Iterable
from typing import NamedTuple

import numpy as np

from majorana.bits.simd import working_clock
from majorana.chain.noise import experiment
from majorana.decoders.base import ChainDecoder
from majorana.decoders.randomness import Randomness
from majorana.files.estimate_runs import PlantedBatch, RunBatch
from majorana.files.estimates import PLANTING, SPLITTING
from majorana.models.task_ids import TaskIds
from majorana.rare_events.curve_models import CurveModels, Target
from majorana.rare_events.efforts import SCOUTING, SEARCH
from majorana.rare_events.planting.planted_runs import plant
from majorana.rare_events.small_failures import SmallFailures
from majorana.rare_events.splitting.cores import Cores
from majorana.rare_events.splitting.descent import Outcome, descend
from majorana.sweeps.workers import Job, kept_for_next_batch, packaged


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
    number: Tells this batch from the others of its method and effort.
    foci: For planting, each point's `PlantedWeights.focus`.
    small_cores: For splitting, each point's `SmallFailures.cores`.
    """

    method: str
    effort: int
    number: int
    foci: list[float]
    small_cores: list[np.ndarray]


def run_curve_batch(targets: list[Target], metric: str, seed: int, order: BatchOrder) -> list[PointResult]:
    """One result for each target. They have one decoder and lie on one curve, the weakest noise first."""

    def entropy_of(index: int) -> list[int]:
        metadata_digest = zlib.crc32(json.dumps(targets[index].job.metadata).encode())
        return [seed, metadata_digest, order.effort - SCOUTING]

    what_is_asked = [(target.job.strong_id, target.job.package, target.nudged) for target in targets]
    curve = kept_for_next_batch((what_is_asked, metric), lambda: CurveModels(targets, metric))
    if order.method == SEARCH:
        return [_search_batch(curve, index, order, entropy_of(index)) for index in range(len(targets))]
    if order.method == PLANTING:
        return [_planted_batch(curve, index, order, entropy_of(index)) for index in range(len(targets))]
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
        outcome = plant(curve.table, strings, level, curve.guide(index), order.effort, order.foci[index], rng)
    batch = PlantedBatch(
        effort=order.effort,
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
    points = range(len(curve.levels))
    outcomes: dict[int, Outcome] = {}
    with working_clock() as seconds:
        while waiting := [index for index in points if index not in outcomes]:
            weakest = waiting[0]
            levels = [curve.levels[index] for index in waiting]
            small_cores = Cores.of(curve.table, [order.small_cores[index] for index in waiting])
            cores = curve.shared_cores(weakest, small_cores, order.effort, entropy_of(weakest))
            rng = _seeded(curve, order, entropy_of(weakest))
            guide = curve.guide(weakest)
            served = descend(curve.table, curve.mutations, levels, guide, order.effort, rng, small_cores, cores)
            for place_in_waiting, outcome in served.items():
                outcomes[waiting[place_in_waiting]] = outcome
    seconds_each = round(seconds() / len(points), 3)

    results = []
    for index in points:
        outcome = outcomes[index]
        log_rates = outcome.log_rates.round(4).tolist()
        slopes = outcome.slopes.round(3).tolist()
        batch = RunBatch(order.effort, order.number, seconds_each, log_rates, slopes)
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

    The result is thrown away, so the experiment can stand in for its own nudged copy.
    """
    spec = experiment(L=6, rounds=1, p=0.3, noise="phenomenological")
    strong_id = TaskIds(spec).usual("", spec.metadata)
    for decoder in decoders:
        if decoder.is_custom:  # it may not take this circuit
            continue
        job = Job(strong_id, "", spec.metadata, spec, packaged(decoder.name, decoder))
        for method in (SEARCH, PLANTING, SPLITTING):
            order = BatchOrder(method, effort=0, number=0, foci=[0], small_cores=[np.zeros((0, 1), np.int32)])
            run_curve_batch([Target(job, nudged=[spec])], "errors", seed=0, order=order)
