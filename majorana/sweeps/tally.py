"""Counts shots. Samplers and recordings both do it here."""

import collections
import dataclasses

import numpy as np
import sinter

from majorana.decoders.compiled import DecodedShots
from majorana.rates import Rate


@dataclasses.dataclass
class Tally:
    """Attributes:
    shots: All of them.
    discards: Those that postselection, or the decoder, left out of all the counts below.
    judged: Those whose true observables are known.
    errors: The judged shots with a wrong prediction.
    unresolved: The shots whose correction leaves a syndrome.
    failed: The judged shots that are wrong or unresolved.
    """

    shots: int = 0
    discards: int = 0
    judged: int = 0
    errors: int = 0
    unresolved: int = 0
    failed: int = 0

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

    def discard(self, shots: int) -> None:
        self.shots += shots
        self.discards += shots

    def add_decoded(
        self,
        decoded: DecodedShots,
        actual: np.ndarray | None,
        postselected: np.ndarray | None = None,
        weights: np.ndarray | None = None,
    ) -> None:
        """`actual` is packed like the predictions. A mistake on a `postselected` observable discards the shot."""
        mistakes = None if actual is None else decoded.predictions ^ actual
        kept = ~decoded.discarded
        if mistakes is not None and postselected is not None:
            kept &= ~(mistakes & postselected).any(axis=1)
        self.discard(_count(~kept, weights))
        wrong = None if mistakes is None else mistakes.any(axis=1) & kept
        self.add(_count(kept, weights), wrong, decoded.unresolved & kept, weights)

    @property
    def error_rate(self) -> Rate:
        return Rate(self.errors, self.judged)

    @property
    def failure_rate(self) -> Rate:
        return Rate(self.failed, self.judged)

    def as_stats(self, seconds: float) -> sinter.AnonTaskStats:
        counts = +collections.Counter(judged=self.judged, unresolved=self.unresolved, failed=self.failed)
        return sinter.AnonTaskStats(self.shots, self.errors, self.discards, seconds, counts)


def _count(flags: np.ndarray, weights: np.ndarray | None) -> int:
    return int(np.bitwise_count(flags).sum() if weights is None else weights[flags].sum())
