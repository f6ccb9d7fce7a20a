"""The single runs behind an estimate, as its file keeps them."""

import math
from typing import Any, NamedTuple


class _Runs(NamedTuple):
    effort: int
    number: int
    seconds: float
    log_rates: list[float]
    slopes: list[list[float]]


class RunBatch(_Runs):
    """A few independent runs of splitting: for each, the logarithm of its estimate, and that logarithm's derivatives.

    `log_unaided` is the log of their mean without the help of known cores, or None if they had none.
    """

    log_unaided: float | None = None  # no field, so that programs can go on unpacking five

    @property
    def as_entry(self) -> list[Any]:
        return list(self) if self.log_unaided is None else [*self, self.log_unaided]


class PlantedBatch(NamedTuple):
    """A few independent runs of planting: for each, its estimate, which may be 0, and the derivatives of its log.

    `shots` counts those of all the runs. Of their weights w, `effective` is (sum w)^2 / sum w^2, and
    `effective_in_tail` is the same for w^2. `heaviest` is the largest weight of a failing shot.
    """

    effort: int
    number: int
    seconds: float
    rates: list[float]
    slopes: list[list[float]]
    shots: int
    effective: float
    effective_in_tail: float
    heaviest: float


def run_batches(entries: Any) -> list[RunBatch]:
    batches = []
    for effort, number, seconds, log_rates, slopes, *optional in entries:
        batch = RunBatch(effort, number, seconds, log_rates, slopes)
        _check(batch, log_rates, optional)
        if optional:
            (batch.log_unaided,) = optional
        batches.append(batch)
    return batches


def planted_batches(entries: Any) -> list[PlantedBatch]:
    batches = [PlantedBatch(*entry) for entry in entries]
    for batch in batches:
        counts = [batch.shots, batch.effective, batch.effective_in_tail]
        _check(batch, batch.rates, [*counts, batch.heaviest])
        if (
            min(*batch.rates, batch.heaviest) < 0
            or (any(batch.rates) and min(counts) < 1)
            or len(batch.rates) != len(batches[0].rates)
        ):
            raise ValueError("its batches are damaged")
    return batches


def _check(batch: RunBatch | PlantedBatch, runs: list[float], others: list[float]) -> None:
    numbers = [batch.effort, batch.number, batch.seconds, *runs, *others, *(slope for (slope,) in batch.slopes)]
    if not all(map(math.isfinite, numbers)) or len(runs) != len(batch.slopes) or len(runs) < 2:
        raise ValueError("its batches are damaged")
