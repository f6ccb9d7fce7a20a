"""Error budgets, from the faults that failing shots hold beyond those of any shot."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from majorana.aliases import Progress
from majorana.analysis.tables import table
from majorana.chain.experiments import experiment
from majorana.chain.noise import Noise, rounds_for
from majorana.checks import InputError, real_number
from majorana.files.estimates import FLOOR, SPLITTING
from majorana.jobs import defaults
from majorana.jobs.workers import Workers
from majorana.rare_events.estimate_curves import estimate_curves
from majorana.rare_events.failure_check import NUDGE
from majorana.rare_events.point_runs import Goal
from majorana.rare_events.stages import Convergence, weighted_means
from majorana.rates import Estimate
from majorana.sweeps.decoder_lists import Decoders, named_decoders

_LEAST_MARGIN = 0.0005  # slopes come from a finite step in each rate, and are no more exact than that
_LEAST_EXPONENT = 0.2
_SATURATED = 0.4


class _Shares(NamedTuple):
    decoder: str
    metadata: dict[str, Any]
    rate: Estimate
    shares: dict[str, Estimate]
    exponent: float
    converged: bool
    seed: int


class Budget(_Shares):
    """What `error_budget` returns for each decoder. Print it for a table, or draw it with `plot_budget`.

    Attributes:
        decoder: The decoder's name.
        metadata: The experiment, as in a sweep.
        rate: The logical error rate per shot.
        shares: For each kind of fault, its share of the faults that make shots fail. They sum to 1. Removing a kind
            altogether usually gains more than its share.
        exponent: The sum of the slopes d ln(rate) / d ln(r) over the kinds' rates r. A share is a slope over this sum,
            so lowering a kind's rate by 1% lowers the logical rate by share * exponent percent.
        converged: Whether the rate converged and the shares are as precise as was asked.
        seed: The seed that repeats it.
        method, failure, complete_up_to: As in `RareRate`.

    Examples:
        >>> import majorana
        >>> (budget,) = majorana.error_budget(L=3, p=0.001, noise="capacity", decoders="mwpm", seed=1, workers=1)
        >>> budget.shares["data"].value, round(budget.exponent)
        (1.0, 2)
    """

    # These are no fields, so that programs can go on unpacking seven.
    method: str = SPLITTING
    failure: Sequence[str] = ()
    complete_up_to: int | None = None

    def _replace(self, /, **fields: Any) -> Budget:
        replaced = super()._replace(**fields)
        vars(replaced).update(vars(self))
        return replaced

    __replace__ = _replace  # for copy.replace

    def __str__(self) -> str:
        rows = [
            [
                kind,
                f"{value:.1%} [{low:.1%}, {high:.1%}]",
                None if self.method == FLOOR else f"{value * self.rate.value:.2e}",
                f"{value * self.exponent:.2f}",
            ]
            for kind, (value, low, high) in sorted(self.shares.items(), key=lambda item: -item[1].value)
        ]
        warning = "" if self.converged else " Did NOT converge: allow more time."
        origin = f"seed {self.seed}" if self.method == FLOOR else f"by {self.method} with seed {self.seed}"
        rate = f"at least {self.rate.low:.1e}" if self.method == FLOOR else self.rate
        heading = f"{self.decoder}: {rate} logical errors per shot, exponent {self.exponent:.1f}, {origin}.{warning}"
        lines = [heading, table(["fault", "share [95%]", "share x rate", "slope"], rows)]
        if self.failure:
            complete = f" All sets of up to {self.complete_up_to} were tried." if self.complete_up_to else ""
            lines.append(f"The fewest faults found to defeat it: {len(self.failure)}.{complete}")
        return "\n".join(lines)


def shares_of(convergence: Convergence, kinds: Sequence[str]) -> dict[str, Estimate]:
    """The runs' slopes are those along each kind's rate."""
    with np.errstate(divide="ignore", invalid="ignore"):
        shares, margins = weighted_means(
            convergence.slopes, convergence.weights, of=lambda slopes: slopes / slopes.sum()
        )
    margins = np.maximum(margins, _LEAST_MARGIN)
    return {
        kind: Estimate(share, share - margin, share + margin)
        for kind, share, margin in zip(kinds, shares.tolist(), margins.tolist(), strict=True)
    }


def error_budget(
    *,
    L: int,
    p: float,
    rounds: int | str = "L",
    noise: Noise = defaults.BUDGET_NOISE,
    decoders: Decoders = defaults.BUDGET_DECODERS,
    method: str = "auto",
    share_margin: float = defaults.SHARE_MARGIN,
    precision: float | None = None,
    max_seconds: float = defaults.MAX_SECONDS,
    seed: int | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> list[Budget]:
    """How much each kind of fault contributes to a decoder's logical error rate, however small that is.

    A kind's share is r dP/dr for its rate r, over the sum of these for all kinds. The decoder keeps its weights.
    A script must call it under `if __name__ == "__main__":`. A notebook needs no guard.

    Args:
        L, p, rounds, noise: One experiment, as in `memory_circuit`. Rounds may be "L" or a multiple such as "2L".
            For a function of your own, the kinds of faults are its circuit's noisy instructions, by name and tag.
        decoders: As in `sweep`.
        share_margin: It works until each share is known to within this much.
        precision: An older name of `share_margin`.
        method, max_seconds, seed, workers, scheduler, progress: As in `rare`.
        **options: q and the other options of `memory_circuit`.

    Returns:
        A budget for each decoder.

    Examples:
        >>> (budget,) = error_budget(L=3, p=0.01, decoders="mwpm", seed=1, workers=1)
        >>> max(budget.shares, key=budget.shares.get)
        'idle'
    """
    chosen = experiment(L=L, p=p, rounds=rounds_for(rounds, L), noise=noise, **options)
    nudged = chosen.with_each_kind_of_fault_scaled(NUDGE)
    share_margin = real_number("share_margin", share_margin if precision is None else precision, least=0.001, most=1)
    goal = _SharesGoal("errors", method, defaults.PRECISION, max_seconds, list(nudged), share_margin)
    crew = Workers(workers, scheduler)
    estimates = estimate_curves(
        [chosen], lambda _: list(nudged.values()), named_decoders(decoders), goal, crew, seed, progress=progress
    )
    budgets = []
    for rate, convergence in estimates:
        if rate.value > _SATURATED or rate.slope - rate.slope_margin < _LEAST_EXPONENT:
            raise InputError(
                f"{rate.decoder} fails in {rate.value:.0%} of the shots, and hardly less with less noise, so there is "
                "nothing to share out. Lower p, or leave that decoder out."
            )
        shares = shares_of(convergence, goal.kinds)
        converged = goal.is_met(convergence)
        budget = Budget(rate.decoder, rate.metadata, convergence.rate, shares, rate.slope, converged, rate.seed)
        budget.method = rate.method
        budget.failure = rate.failure
        budget.complete_up_to = rate.complete_up_to
        budgets.append(budget)
    return budgets


@dataclasses.dataclass
class _SharesGoal(Goal):
    kinds: list[str]
    share_margin: float

    def is_met(self, convergence: Convergence) -> bool:
        shares = shares_of(convergence, self.kinds).values()
        return convergence.converged and all(share.high - share.value <= self.share_margin for share in shares)
