"""The noise of a run without end, drawn for 256 runs at a time."""

from collections.abc import Iterator
from typing import NamedTuple, Protocol

import numpy as np

from majorana.bits.faults import Faults
from majorana.bits.simd import WORDS
from majorana.models.shot_errors import RoundErrors

PLANES_IN_CACHE = 1 << 12


class Rounds(NamedTuple):
    """Attributes:
    errors: uint64 (rounds, L, WORDS).
    events: uint64 (rounds, L - 1, WORDS).
    flagged: What `Machine.expect` takes, for a decoder that uses flags.
    """

    errors: np.ndarray
    events: np.ndarray
    flagged: tuple[RoundErrors, np.ndarray] | None = None


class RoundNoise(Protocol):
    """`has_wrong_measurements` says whether a fault can fire more than one row."""

    has_wrong_measurements: bool

    def no_events_yet(self) -> np.ndarray:
        """What a fresh block of runs carries over into its first row."""

    def rounds(self, count: int, carried: np.ndarray, rng: np.random.Generator) -> Iterator[Rounds]:
        """Yields a few rounds at a time, and updates `carried`."""


class PlainNoise:
    """Errors with the chance p and wrong measurements with the chance q. It needs no circuit."""

    def __init__(self, L: int, p: float, q: float):
        self._L = L
        self._errors = Faults.uniform(p, L)
        self._misreadings = Faults.uniform(q, L - 1) if q else None
        self.has_wrong_measurements = q > 0

    def no_events_yet(self) -> np.ndarray:
        return np.zeros((self._L - 1, WORDS), np.uint64)

    def rounds(self, count: int, carried: np.ndarray, rng: np.random.Generator) -> Iterator[Rounds]:
        all_errors = self._errors.sample(count, rng)[0]
        all_misread = self._misreadings.sample(count, rng)[0] if self._misreadings else None
        size = max(1, PLANES_IN_CACHE // self._L)
        for start in range(0, count, size):
            errors = all_errors[start : start + size]
            events = errors[:, :-1] ^ errors[:, 1:]
            if all_misread is not None:  # a wrong measurement shows in its own row and in the next
                misread = all_misread[start : start + size]
                events ^= misread
                events[0] ^= carried
                events[1:] ^= misread[:-1]
                carried[:] = misread[-1]
            yield Rounds(errors, events)
