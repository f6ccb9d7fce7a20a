"""How much each kind of fault contributes to a logical error rate."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from majorana.analysis.rates import Estimate
from majorana.analysis.tables import table
from majorana.files.estimates import FLOOR, SPLITTING
from majorana.rare_events.efforts import Convergence, weighted_means

_LEAST_MARGIN = 0.0005  # slopes come from a finite step in each rate, and are no more exact than that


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
        rate: The wrong predictions per shot.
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
        doubt = "" if self.converged else " Did NOT converge: allow more time."
        origin = f"seed {self.seed}" if self.method == FLOOR else f"by {self.method} with seed {self.seed}"
        rate = f"at least {self.rate.low:.1e}" if self.method == FLOOR else self.rate
        heading = f"{self.decoder}: {rate} wrong per shot, exponent {self.exponent:.1f}, {origin}.{doubt}"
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
