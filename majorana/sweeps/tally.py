"""Counts shots. Samplers and recordings both do it here."""

import collections
import dataclasses

import numpy as np
import sinter

from majorana.bits.slicing import unpack
from majorana.decoders.compiled import DecodedShots
from majorana.rates import Rate, counts_of_observables

_MOST_OBSERVABLES = 64  # that are counted one by one


@dataclasses.dataclass
class Tally:
    """Attributes:
    shots: All of them.
    discards: Those that postselection, or the decoder, left out of all the counts below.
    judged: Those whose true observables are known.
    errors: The judged shots with a wrong prediction.
    unresolved: The shots whose correction leaves a syndrome.
    failed: The judged shots that are wrong or unresolved.
    of_each_observable: The custom counts of their errors, where a sampler has several.
    """

    shots: int = 0
    discards: int = 0
    judged: int = 0
    errors: int = 0
    unresolved: int = 0
    failed: int = 0
    of_each_observable: collections.Counter[str] = dataclasses.field(default_factory=collections.Counter, repr=False)

    def add(
        self, shots: int, wrong: np.ndarray | None, unresolved: np.ndarray, weights: np.ndarray | None = None
    ) -> None:
        """Each array has a set bit for each such shot, as bools or as planes. `wrong` is None if it is not known.

        With bools, `weights` may say how often each shot occurred.
        """
        self.shots += shots
        self.unresolved += _count(unresolved, weights)
        if wrong is not None:
            self.judged += shots
            self.errors += _count(wrong, weights)
            self.failed += _count(wrong | unresolved, weights)

    def add_each_observable(self, shots: int, mistakes: np.ndarray) -> None:
        """`mistakes` is (shots or blocks, observables, ...), with a set bit for each wrong prediction."""
        if 1 < mistakes.shape[1] <= _MOST_OBSERVABLES:
            errors = [_count(of_one, None) for of_one in mistakes.swapaxes(0, 1)]
            self.of_each_observable.update(counts_of_observables(shots, errors))

    def discard(self, shots: int) -> None:
        self.shots += shots
        self.discards += shots

    def add_decoded(
        self,
        decoded: DecodedShots,
        actual: np.ndarray | None,
        postselected: np.ndarray | None = None,
        weights: np.ndarray | None = None,
        observables: int = 1,
    ) -> None:
        """`actual` is packed like the predictions. A mistake on a `postselected` observable discards the shot."""
        mistakes = None if actual is None else decoded.predictions ^ actual
        kept = ~decoded.discarded
        if mistakes is not None and postselected is not None:
            kept &= ~(mistakes & postselected).any(axis=1)
        self.discard(_count(~kept, weights))
        wrong = None if mistakes is None else mistakes.any(axis=1) & kept
        self.add(_count(kept, weights), wrong, decoded.unresolved & kept, weights)
        if mistakes is not None and observables > 1:
            self.add_each_observable(_count(kept, None), unpack(mistakes[kept], observables))

    @property
    def error_rate(self) -> Rate:
        return Rate(self.errors, self.judged)

    @property
    def failure_rate(self) -> Rate:
        return Rate(self.failed, self.judged)

    def as_stats(self, seconds: float) -> sinter.AnonTaskStats:
        counts = +collections.Counter(judged=self.judged, unresolved=self.unresolved, failed=self.failed)
        return sinter.AnonTaskStats(self.shots, self.errors, self.discards, seconds, counts + self.of_each_observable)


def _count(flags: np.ndarray, weights: np.ndarray | None) -> int:
    return int(np.bitwise_count(flags).sum() if weights is None else weights[flags].sum())
