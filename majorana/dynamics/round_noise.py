"""The noise of a lifetime or a trace, and how a run without end draws it for 256 runs at a time.

Unlike a sweep, they assume perfect measurements unless told otherwise.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple, Protocol

import numpy as np

from majorana.bits.faults import Faults
from majorana.bits.simd import WORDS
from majorana.chain.noise import EXTRA_RATES, RATES, known_option
from majorana.chain.own_circuits import AnyExperiment, Noise, any_experiment
from majorana.checks import InputError, yes_or_no
from majorana.models.shot_errors import RoundErrors

PLANES_IN_CACHE = 1 << 12
_PLAIN_MODELS = ("capacity", "phenomenological")


class DrawnRounds(NamedTuple):
    """Attributes:
    errors: uint64 (rounds, L, WORDS).
    events: uint64 (rounds, checks, WORDS).
    heralded: What `Machine.expect` takes, for a decoder that uses heralds.
    """

    errors: np.ndarray
    events: np.ndarray
    heralded: tuple[RoundErrors, np.ndarray] | None = None


class RoundNoise(Protocol):
    """`has_wrong_measurements` says whether a fault can fire more than one row."""

    has_wrong_measurements: bool

    def no_events_yet(self) -> np.ndarray:
        """What a fresh block of runs carries over into its first row."""

    def rounds(self, count: int, carried: np.ndarray, rng: np.random.Generator) -> Iterator[DrawnRounds]:
        """Yields a few rounds at a time, and updates `carried`."""


class PlainNoise:
    """Errors with the chance p and wrong measurements with the chance q. It needs no circuit."""

    def __init__(self, L: int, p: float, q: float, *, ring: bool):
        self._L = L
        self._checks = L if ring else L - 1
        self._errors = Faults.uniform(p, L)
        self._misreadings = Faults.uniform(q, self._checks) if q else None
        self.has_wrong_measurements = q > 0

    def no_events_yet(self) -> np.ndarray:
        return np.zeros((self._checks, WORDS), np.uint64)

    def rounds(self, count: int, carried: np.ndarray, rng: np.random.Generator) -> Iterator[DrawnRounds]:
        all_errors = self._errors.sample(count, rng)[0]
        all_misread = self._misreadings.sample(count, rng)[0] if self._misreadings else None
        size = max(1, PLANES_IN_CACHE // self._L)
        for start in range(0, count, size):
            errors = all_errors[start : start + size]
            sites = np.concatenate([errors, errors[:, :1]], axis=1) if self._checks == self._L else errors
            events = sites[:, :-1] ^ sites[:, 1:]
            if all_misread is not None:  # a wrong measurement shows in its own row and in the next
                misread = all_misread[start : start + size]
                events ^= misread
                events[0] ^= carried
                events[1:] ^= misread[:-1]
                carried[:] = misread[-1]
            yield DrawnRounds(errors, events)


class NoiseSettings(NamedTuple):
    """`options` has q and the other options of `memory_circuit` that were given."""

    noise: Noise
    p: float
    options: dict[str, Any]
    ring: bool

    @staticmethod
    def of(
        noise: Noise | None, p: float, q: float | str | None, options: dict[str, Any], ring: bool
    ) -> "NoiseSettings":
        if noise is None and q is None:
            q = 0
        given = {known_option(name): value for name, value in (options | {"q": q}).items()}
        chosen = {name: value for name, value in given.items() if value is not None}
        settings = NoiseSettings("phenomenological" if noise is None else noise, p, chosen, yes_or_no("ring", ring))
        if ring and not settings.is_plain:
            raise InputError(
                "A ring has no circuit, so its noise is phenomenological. Give p and q, and no other noise or option."
            )
        return settings

    @property
    def is_plain(self) -> bool:
        """Whether p and q say it all, so that it can be drawn without a circuit."""
        return self.noise in _PLAIN_MODELS and self.options.keys() <= {"q"}

    @property
    def is_noisy(self) -> bool:
        rates = [self.options.get(name, 0) for name in (*RATES, *EXTRA_RATES)]
        return callable(self.noise) or any(rate not in (0, "p") for rate in (self.p, *rates))

    def experiment(self, L: int, rounds: int) -> AnyExperiment:
        return any_experiment(L=L, rounds=rounds, noise=self.noise, p=self.p, **self.options)

    def metadata(self, L: int, rounds: int) -> dict[str, Any]:
        """As in a sweep. Only a ring says what it is, so that rows for the open chain stay as they were."""
        return self.experiment(L, rounds).metadata | ({"ring": True} if self.ring else {})
