"""Logical error rates that are too small to sample."""

from __future__ import annotations

import collections
import json
import math
from collections.abc import Iterable
from typing import Any

from majorana.aliases import FilePath, Progress
from majorana.chain.experiments import Experiment
from majorana.checks import InputError
from majorana.decoders.base import ChainDecoder
from majorana.files.estimates import RareRate
from majorana.jobs import defaults
from majorana.jobs.combinations import Noises, combinations
from majorana.jobs.workers import Workers
from majorana.rare_events.estimate_curves import estimate_curves
from majorana.rare_events.failure_check import NUDGE
from majorana.rare_events.point_runs import Goal
from majorana.rare_events.stages import WORK_PER_STAGE
from majorana.sweeps.decoder_lists import Decoders, named_decoders
from majorana.sweeps.varying import Vary, spread


def rare(
    *,
    L: int | Iterable[int] = defaults.RARE_L,
    p: float | Iterable[float] | None = None,
    rounds: int | str | Iterable[int | str] = "L",
    noise: Noises | None = None,
    decoders: Decoders = defaults.RARE_DECODERS,
    metric: str = "errors",
    method: str = "auto",
    precision: float = defaults.PRECISION,
    max_seconds: float = defaults.MAX_SECONDS,
    seed: int | None = None,
    out: FilePath | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    vary: Vary | None = None,
    **options: Any,
) -> list[RareRate]:
    """Estimates logical error rates per shot that are too small to sample, for every combination of the arguments.

    A script must call it under `if __name__ == "__main__":`. A notebook needs no guard.

    Args:
        L, p, rounds, noise, decoders, vary: As in `sweep`. The values of p share their work, and form a curve.
        metric: "errors" (logical errors), "failed" (wrong or unresolved) or "unresolved".
        method: "auto" takes what works at each point. "planting" or "splitting" forces one; the other checks it.
        precision: A point is done when its interval can be trusted, and lies within a factor of 1 + precision.
        max_seconds: The time for each curve: wall time, summed over the workers and over earlier runs. The first
            stages always run, with a warning if they take longer. A further one runs only if it is expected to fit.
        seed: Default: the one in `out`, or else a fresh one, which the results report.
        out: A file of estimates to resume from and update.
        workers, scheduler: As in `sweep`.
        progress: Called with (finished curves, all curves, seconds of work) after each batch, as in `sweep`.
        **options: q and the other options of `memory_circuit`, as in `sweep`.

    Returns:
        An estimate for each point. Check its `converged`. Its `method` says how it was made.

    Examples:
        >>> (rate,) = rare(L=9, p=1e-3, rounds=1, noise="capacity", decoders="majority", seed=1, workers=1)
        >>> print(f"{rate.value:.0e}", rate.converged)
        1e-13 True
    """
    options, decoders = spread(vary, noise, options, decoders)
    experiments = combinations(L, p, rounds, noise, options, defaults.RARE_P)
    goal = Goal(metric, method, precision, max_seconds)
    return rates_at(experiments, named_decoders(decoders), goal, Workers(workers, scheduler), seed, out, progress)


def rates_at(
    experiments: list[Experiment],
    decoders: dict[str, ChainDecoder],
    goal: Goal,
    workers: Workers,
    seed: int | None,
    out: FilePath | None,
    progress: Progress | None,
    default_seed: int | None = None,
) -> list[RareRate]:
    """As `estimate_curves`, with the slope along p."""
    if not all(experiment.p for experiment in experiments):
        raise InputError("rare needs p above 0. To leave out one kind of fault, set its own rate to 0.")

    def nudged(experiment: Experiment) -> list[Experiment]:
        return [experiment.changed(p=NUDGE * experiment.p)]

    estimates = estimate_curves(experiments, nudged, decoders, goal, workers, seed, out, progress, default_seed)
    return [estimate.rate for estimate in estimates]


def short_of_time(rates: Iterable[RareRate]) -> int:
    """How many have not converged, but may."""
    return sum(not rate.converged and not rate.is_out_of_reach for rate in rates)


def seconds_for_another_stage(rates: Iterable[RareRate]) -> int:
    """A `max_seconds` that takes every curve a stage further, if it has not converged. A smaller one may do nothing."""
    rates_by_curve = collections.defaultdict(list)
    for rate in rates:
        rates_by_curve[rate.decoder, json.dumps(rate.metadata | {"p": None, "q": None})].append(rate)
    unconverged = [curve for curve in rates_by_curve.values() if not all(rate.converged for rate in curve)]
    seconds_spent = [sum(map(_seconds_of, curve)) for curve in unconverged]
    # What is spent, the next stage, and room for the search for small failures, whose time is not stored.
    return math.ceil((1 + WORK_PER_STAGE + 1) * max(seconds_spent)) + 1


def _seconds_of(rate: RareRate) -> float:
    return sum(batch.seconds for batch in rate.batches) + sum(batch.seconds for batch in rate.planted)
