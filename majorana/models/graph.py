"""A model's errors as a graph on its detectors."""

import dataclasses
import itertools

import numpy as np
import stim

from majorana.checks import InputError
from majorana.models.dem import Errors

BOUNDARY = -1


class NotAChain(InputError):
    def __init__(self, cause: str):
        super().__init__(f"The model is not an open chain (a repetition code): {cause}.")


@dataclasses.dataclass(frozen=True)
class Graph:
    """Edge i joins the detectors u[i] < v[i], or u[i] and v[i] = BOUNDARY. No two edges have the same ends.

    Attributes:
        probabilities: That an odd number of the errors with these ends happen.
        observables: The bit mask flipped by the likeliest of those errors.
        rivals: The mask flipped by the least likely of them.
    """

    num_detectors: int
    num_observables: int
    u: np.ndarray
    v: np.ndarray
    probabilities: np.ndarray
    observables: np.ndarray
    rivals: np.ndarray

    def to_dem(self) -> stim.DetectorErrorModel:
        lines = [f"logical_observable L{k}" for k in range(self.num_observables)]
        lines.append(f"detector D{self.num_detectors - 1}")
        columns = (self.u, self.v, self.probabilities, self.observables)
        for u, v, probability, mask in zip(*(column.tolist() for column in columns), strict=True):
            targets = [f"D{d}" for d in (u, v) if d != BOUNDARY]
            targets += [f"L{k}" for k in range(self.num_observables) if mask >> k & 1]
            lines.append(f"error({probability}) {' '.join(targets)}")
        return stim.DetectorErrorModel("\n".join(lines))


def graph_of(errors: Errors) -> Graph:
    """Errors that flip no detector are left out: no decoder can do anything about them."""
    degrees = np.diff(errors.starts)
    plain = (degrees == 1) | (degrees == 2)
    first = errors.starts[:-1][plain]
    u = errors.detectors[first]
    v = np.where(degrees[plain] == 2, errors.detectors[first + degrees[plain] - 1], BOUNDARY)
    columns = [u, v, errors.observables[plain], errors.probabilities[plain]]
    if np.any(degrees > 2):
        parts = _split_hyperedges(errors, set(zip(*(column.tolist() for column in columns[:3]), strict=True)))
        columns = [np.append(old, new) for old, new in zip(columns, zip(*parts, strict=True), strict=True)]
    return _merge(errors, *columns)


def _split_hyperedges(errors: Errors, edges: set[tuple[int, ...]]) -> list[tuple[int, int, int, float]]:
    """Writes each error on three or four detectors as two edges that the model has anyway."""
    masks: dict[tuple[int, ...], list[int]] = {}
    for u, v, mask in sorted(edges):
        masks.setdefault((u, v), []).append(mask)
    parts = []
    for i in np.flatnonzero(np.diff(errors.starts) > 2):
        detectors = errors.detectors[errors.starts[i] : errors.starts[i + 1]].tolist()
        ends = [*detectors, BOUNDARY][:4] if len(detectors) <= 4 else []
        pairs = list(itertools.combinations(ends, 2))
        splits = (
            ((*one, mask), (*other, mask ^ int(errors.observables[i])))
            for one, other in zip(pairs, reversed(pairs), strict=True)
            for mask in masks.get(one, [])
        )
        split = next((both for both in splits if both[1] in edges), None)
        if split is None:
            raise NotAChain(
                f"an error flips {len(detectors)} detectors (D{detectors[0]} to D{detectors[-1]}) and does not split "
                "into two errors on at most two. Each detector must compare one check between neighbouring rounds"
            )
        parts += [(u, v, mask, errors.probabilities[i]) for u, v, mask in split]
    return parts


def _merge(errors: Errors, u: np.ndarray, v: np.ndarray, masks: np.ndarray, rates: np.ndarray) -> Graph:
    ends = u * (errors.num_detectors + 1) + v + 1
    order = np.lexsort((masks, ends))
    ends, masks, rates = ends[order], masks[order], rates[order]
    variants = np.flatnonzero(np.diff(ends, prepend=-1) | np.diff(masks, prepend=-1))
    ends, masks, rates = ends[variants], masks[variants], _odd_chance(rates, variants)

    order = np.lexsort((masks, -rates, ends))
    ends, masks, rates = ends[order], masks[order], rates[order]
    first, last = np.flatnonzero(np.diff(ends, prepend=-1)), np.flatnonzero(np.diff(ends, append=-1))
    u, v = np.divmod(ends[first], errors.num_detectors + 1)
    return Graph(
        errors.num_detectors, errors.num_observables, u, v - 1, _odd_chance(rates, first), masks[first], masks[last]
    )


def _odd_chance(rates: np.ndarray, starts: np.ndarray) -> np.ndarray:
    """For each run of independent events, the chance that an odd number happen. Tiny rates keep their digits."""
    chance, sizes = rates[starts], np.diff(starts, append=len(rates))
    runs = np.arange(len(starts))
    for k in range(1, sizes.max(initial=0)):
        runs = runs[sizes[runs] > k]
        chance[runs] += rates[starts[runs] + k] * (1 - 2 * chance[runs])
    return chance
