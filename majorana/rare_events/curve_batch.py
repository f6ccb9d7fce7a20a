"""A worker's part of `rare`: from the circuits of one curve to a batch of runs at each of its points."""

import functools
import json
import time
import zlib
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from majorana.chain.circuits import circuit_of
from majorana.chain.noise import Experiment, experiment
from majorana.checks import InputError
from majorana.decoders.base import ChainDecoder
from majorana.decoders.mwpm import Matching
from majorana.files.estimates import RunBatch
from majorana.models.error_model import ErrorModel
from majorana.models.errors.dem import Errors, starts_of
from majorana.models.errors.independent import independent_faults
from majorana.models.task_ids import TaskIds
from majorana.rare_events.failure_check import FailureCheck
from majorana.rare_events.population import FaultTable, Population
from majorana.rare_events.splitting import NUDGE, Level, Outcome, descend
from majorana.sweeps.workers import Job, kept_for_next_batch, packaged, unpackaged, verified_model

_MOST_STRIKES = 12.0  # a probability of 1/2 would take infinitely many; these come within 10^-10 of it


class Target(NamedTuple):
    """A point to estimate. `nudged` are its experiment with one rate or all times NUDGE, one for each slope wanted."""

    job: Job
    nudged: list[Experiment]


class Result(NamedTuple):
    batch: RunBatch
    failure: list[str] | None


def run_descents(targets: list[Target], metric: str, seed: int, effort: int, index: int) -> list[Result]:
    """`targets` lie on one curve, the weakest noise first. Decoders that change with p take several descents."""
    key = [(target.job.strong_id, target.job.package, target.nudged) for target in targets], metric
    curve = kept_for_next_batch(key, lambda: _CurveModels(targets, metric))
    start, outcomes = time.monotonic(), dict[int, Outcome]()
    while waiting := [i for i in range(len(targets)) if i not in outcomes]:
        digest = zlib.crc32(json.dumps(targets[waiting[0]].job.metadata).encode())
        rng = np.random.default_rng([seed, digest, effort, index])
        levels = [curve.levels[i] for i in waiting]
        found = descend(curve.table, levels, curve.guide(waiting[0]), effort, rng)
        outcomes |= {waiting[i]: outcome for i, outcome in found.items()}
    seconds = round((time.monotonic() - start) / len(targets), 3)
    return [
        Result(
            RunBatch(effort, index, seconds, log_rates.round(4).tolist(), slopes.round(3).tolist()),
            None if failure is None else [curve.faults.describe(fault) for fault in failure],
        )
        for _, (log_rates, slopes, failure) in sorted(outcomes.items())
    ]


class _CurveModels:
    def __init__(self, targets: list[Target], metric: str):
        self._models = [verified_model(target.job) for target in targets]
        self.faults = self._models[0].faults
        at_targets = [self._means(model.faults) for model in self._models]
        nudged = [[self._means(independent_faults(circuit_of(spec))) for spec in each.nudged] for each in targets]
        means, kinds = np.unique(np.vstack([at_targets, *nudged]), axis=1, return_inverse=True)
        kinds, by_kind = kinds.ravel(), np.argsort(kinds.ravel(), kind="stable")
        bits = self.faults.num_detectors + self.faults.num_observables
        effects = self.faults.targets(np.arange(self.faults.num_detectors))
        self.table = FaultTable(bits, *effects, kinds, by_kind, starts_of(np.bincount(kinds)))

        decoder, self.levels = unpackaged(targets[0].job), []
        nearby = np.split(means[len(targets) :], len(targets))
        for own, near, model, target in zip(means, nearby, self._models, targets, strict=False):
            judge = FailureCheck(decoder, model, metric)
            others = target.nudged if judge.is_optimal else []
            judges = [FailureCheck(decoder, ErrorModel.of(circuit_of(spec)), metric) for spec in others]
            self.levels.append(Level(own, np.log(near / own) / np.log(NUDGE), judge, judges))
        self.guide = functools.cache(self._guide)
        self.levels[0].judge.fails(Population(self.table).effects, 1)  # compiling is no part of the time budget

    def _means(self, faults: Errors) -> np.ndarray:
        columns = ("starts", "detectors", "observables")
        if not all(np.array_equal(getattr(faults, name), getattr(self.faults, name)) for name in columns):
            raise InputError("The noise has other faults at one p than at another. Ask for each p on its own.")
        with np.errstate(divide="ignore"):
            return np.minimum(-np.log1p(-2 * np.minimum(faults.probabilities, 0.5)) / 2, _MOST_STRIKES)

    def _guide(self, index: int) -> FailureCheck:
        """The optimal decoder's rate follows from the failures of any other, and matching is close and quick."""
        judge, model = self.levels[index].judge, self._models[index]
        return FailureCheck(Matching(), ErrorModel(model.dem), "errors") if judge.is_optimal else judge


def compile_kernels(decoders: Iterable[ChainDecoder]) -> None:
    """Runs a small descent for each decoder in this process, so that workers find the kernels in the cache."""
    spec = experiment(L=6, rounds=1, p=0.3, noise="phenomenological")
    for decoder in decoders:
        job = Job(TaskIds(spec).of("", spec.metadata)[0], "", spec.metadata, spec, packaged(decoder.name, decoder))
        run_descents([Target(job, [spec])], "errors", seed=0, effort=0, index=0)
