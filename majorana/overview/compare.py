"""Estimates a few decoders over a range of p, and draws them on shared axes."""

from __future__ import annotations

import os
from collections.abc import Iterable
from typing import Any

from majorana.aliases import FilePath, Progress
from majorana.checks import distinct_files
from majorana.overview.summary import Comparison
from majorana.plots import style
from majorana.plots.comparison import plot_overview
from majorana.rare_events.point_runs import Goal
from majorana.rare_events.rare import rates_at
from majorana.sweeps import defaults
from majorana.sweeps.combinations import Noises, combinations
from majorana.sweeps.decoder_lists import Decoders, named_decoders
from majorana.sweeps.workers import Workers


def compare(
    *,
    L: int | Iterable[int] = defaults.COMPARE_L,
    p: float | Iterable[float] | None = None,
    rounds: int | str | Iterable[int | str] = "L",
    noise: Noises | None = None,
    decoders: Decoders = defaults.COMPARE_DECODERS,
    metric: str = "errors",
    precision: float = defaults.COMPARE_PRECISION,
    max_seconds: float = defaults.COMPARE_SECONDS,
    seed: int | None = None,
    out: FilePath | None = None,
    plot: FilePath | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> Comparison:
    """Which decoder makes the fewest errors, and by how much. It is `rare` with rougher defaults, and a summary.

    A script must call it under `if __name__ == "__main__":`. A notebook needs no guard.

    Args:
        L, p, rounds, noise, decoders: As in `sweep`.
        metric, precision, max_seconds, out, workers, scheduler, progress: As in `rare`.
        seed: Default: the one in `out`, or else 1.
        plot: A PNG, SVG or PDF file for the figure, which has a panel for each noise.
        **options: q and the other options of `memory_circuit`, as in `sweep`.

    Returns:
        The estimates, in a list that prints as a summary.

    Examples:
        >>> result = compare(L=8, p=0.01, noise="phenomenological", decoders=["tlv", "mwpm"], workers=1)
        >>> min(result, key=lambda rate: rate.value).decoder
        'mwpm'
    """
    if plot is not None:
        style.check_image_path(plot)
        distinct_files(plot, [out])
    if seed is None and not (out and os.path.exists(out)):
        seed = defaults.COMPARE_SEED
    points = combinations(L, p, rounds, noise, options, defaults.COMPARE_P)
    goal = Goal(metric, "auto", precision, max_seconds)
    rates = rates_at(points, named_decoders(decoders), goal, Workers(workers, scheduler), seed, out, progress)
    if plot is not None:
        style.save(plot_overview(rates), plot)
    return Comparison(rates)
