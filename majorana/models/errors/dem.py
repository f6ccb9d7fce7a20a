"""A detector error model as flat arrays."""

import dataclasses
from typing import Any

import numpy as np
import stim

from majorana.checks import MAX_DETECTORS, InputError
from majorana.limits import require_memory
from majorana.models.errors.dem_text import MAX_ERRORS, odd_pairs, parse

MAX_OBSERVABLES = 62  # so that a mask fits an int64. Beyond that, masks are Python's integers, which only mwpm takes
_BYTES_PER_ERROR = 200  # the least that reading a model and laying it out take at their peak, as measured


@dataclasses.dataclass(frozen=True)
class Errors:
    """Error i flips detectors[starts[i]:starts[i + 1]] and the observables in the bit mask observables[i].

    Attributes:
        continues: bool (errors,): whether it is a further part of the decomposed error (D0 ^ D1) before it.
        coordinates: float (num_detectors, axes), NaN where a detector has none.
    """

    num_detectors: int
    num_observables: int
    probabilities: np.ndarray
    starts: np.ndarray
    detectors: np.ndarray
    observables: np.ndarray
    continues: np.ndarray
    coordinates: np.ndarray

    @property
    def degrees(self) -> np.ndarray:
        """How many detectors each error flips."""
        return np.diff(self.starts)

    def detectors_of(self, error: int | np.integer) -> list[int]:
        return self.detectors[self.starts[error] : self.starts[error + 1]].tolist()

    def describe(self, error: int | np.integer) -> str:
        """What it flips, as Stim writes it."""
        return targets_text(self.detectors_of(error), int(self.observables[error]))

    def times_fired(self, chosen: np.ndarray | None = None) -> np.ndarray:
        """For each detector, how many of the chosen errors flip it. `chosen` is bool (errors,); by default all."""
        fired = self.detectors if chosen is None else self.detectors[np.repeat(chosen, self.degrees)]
        return np.bincount(fired, minlength=self.num_detectors)

    def count_among(self, chosen: np.ndarray) -> np.ndarray:
        """For each error, how many of the chosen detectors it flips. `chosen` is bool (num_detectors,)."""
        return np.diff(starts_of(chosen[self.detectors])[self.starts])

    def targets(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """(starts, targets), like `starts` and `detectors`: each error's places, and after those its observables."""
        errors = np.arange(len(self.probabilities))
        flipping, observable = np.nonzero(observable_bits(self.observables, self.num_observables))
        owners = np.concatenate([np.repeat(errors, self.degrees), flipping])
        targets = np.concatenate([places[self.detectors], self.num_detectors + observable])
        return starts_of(np.bincount(owners, minlength=len(errors))), targets[np.argsort(owners, kind="stable")]

    def whole(self) -> "Errors":
        """The errors as they happen, with the parts of each decomposed one put together again."""
        if not self.continues.any():
            return self
        firsts = np.flatnonzero(~self.continues)
        owners = np.repeat(np.cumsum(~self.continues) - 1, self.degrees)
        owners, detectors = odd_pairs(owners, self.detectors)
        return dataclasses.replace(
            self,
            probabilities=self.probabilities[firsts],
            starts=starts_of(np.bincount(owners, minlength=len(firsts))),
            detectors=detectors,
            observables=np.bitwise_xor.reduceat(self.observables, firsts),
            continues=self.continues[firsts],
        )

    def merged(self) -> "Errors":
        """Those with the same effect as one, where the first of them stood. None may be decomposed."""
        first_with: dict[tuple[int, ...], int] = {}
        probabilities = self.probabilities.copy()
        for error, mask in enumerate(self.observables.tolist()):
            first = first_with.setdefault((mask, *sorted(self.detectors_of(error))), error)
            if first != error:
                probabilities[first] += probabilities[error] * (1 - 2 * probabilities[first])
        is_first = np.isin(np.arange(len(probabilities)), list(first_with.values()))
        return self.with_probabilities(probabilities).only(is_first)

    def with_probabilities(self, probabilities: np.ndarray) -> "Errors":
        return dataclasses.replace(self, probabilities=probabilities)

    def only(self, chosen: np.ndarray) -> "Errors":
        """`chosen` is bool (errors,), and alike for all parts of an error."""
        return dataclasses.replace(
            self,
            probabilities=self.probabilities[chosen],
            starts=starts_of(self.degrees[chosen]),
            detectors=self.detectors[np.repeat(chosen, self.degrees)],
            observables=self.observables[chosen],
            continues=self.continues[chosen],
        )

    def followed_by(self, others: "Errors") -> "Errors":
        """Both are on the same detectors."""
        columns = ("probabilities", "detectors", "observables", "continues")
        joined: dict[str, Any] = {name: np.append(getattr(self, name), getattr(others, name)) for name in columns}
        return dataclasses.replace(self, starts=starts_of(np.append(self.degrees, others.degrees)), **joined)

    def not_firing(self, dropped: np.ndarray) -> "Errors":
        """The same errors, but none fires these detectors. `dropped` is bool (num_detectors,)."""
        starts = starts_of(self.count_among(~dropped))
        return dataclasses.replace(self, starts=starts, detectors=self.detectors[~dropped[self.detectors]])

    def without(self, dropped: np.ndarray) -> "Errors":
        """The same errors on the detectors that are left, numbered anew. `dropped` is bool (num_detectors,)."""
        if not dropped.any():
            return self
        kept = ~dropped
        errors = self.not_firing(dropped)
        return dataclasses.replace(
            errors,
            num_detectors=int(kept.sum()),
            detectors=(np.cumsum(kept) - 1)[errors.detectors],
            coordinates=self.coordinates[kept],
        )


def observable_bits(masks: np.ndarray | int, count: int) -> np.ndarray:
    """Bit masks (...) -> bool (..., count): whether each holds observable 0, 1 and so on."""
    masks = np.asarray(masks, np.int64 if count <= MAX_OBSERVABLES else object)
    return masks[..., None] >> np.arange(count).astype(masks.dtype) & 1 > 0


def targets_text(detectors: list[int], mask: int) -> str:
    """What an error flips, as Stim writes it: "D3 D4 L0"."""
    observables = [f"L{k}" for k in range(mask.bit_length()) if mask >> k & 1]
    return " ".join([*(f"D{detector}" for detector in detectors), *observables])


def starts_of(sizes: np.ndarray) -> np.ndarray:
    """Where runs of these sizes begin when laid end to end, and where the last one ends."""
    return np.concatenate([[0], np.cumsum(sizes)])


def check_size(dem: stim.DetectorErrorModel) -> None:
    """Refuses a model that is too large, without unfolding it."""
    if not isinstance(dem, stim.DetectorErrorModel):
        raise InputError(f"Expected a stim.Circuit or a stim.DetectorErrorModel, not {type(dem).__name__}.")
    for what, count, limit in [
        ("detectors", dem.num_detectors, MAX_DETECTORS),
        ("errors", dem.num_errors, MAX_ERRORS),
        ("observables", dem.num_observables, MAX_DETECTORS),
    ]:
        if count > limit:
            raise InputError(f"The model has {count:,} {what}, and the limit is {limit:,}. Use a smaller one.")
    require_memory(memory_to_read(dem), f"A model of {dem.num_detectors:,} detectors and {dem.num_errors:,} errors")


def memory_to_read(dem: stim.DetectorErrorModel) -> int:
    return _BYTES_PER_ERROR * dem.num_errors


def read_errors(dem: stim.DetectorErrorModel) -> Errors:
    """Each part of a decomposed error (D0 ^ D1) counts as an error of its own."""
    block = parse(str(dem), np.int64 if dem.num_observables <= MAX_OBSERVABLES else object)
    coordinates = np.full((dem.num_detectors, block.axes.max(initial=-1) + 1), np.nan)
    cells, firsts = np.unique(block.owners * coordinates.shape[1] + block.axes, return_index=True)
    coordinates.flat[cells] = block.values[firsts]  # of two declarations of a detector, Stim keeps the first
    return Errors(
        num_detectors=dem.num_detectors,
        num_observables=dem.num_observables,
        probabilities=block.rates,
        starts=starts_of(block.degrees),
        detectors=block.detectors,
        observables=block.masks,
        continues=block.continues,
        coordinates=coordinates,
    )
