"""The noise of a run without end, drawn for 256 runs at a time."""

from collections.abc import Iterator
from typing import Protocol

import numpy as np

from majorana.bits.faults import Faults
from majorana.bits.simd import WORDS
from majorana.bits.strikes import flip_chance, mean_strikes
from majorana.chain.any_noise import AnyExperiment, noise_name
from majorana.checks import InputError
from majorana.dynamics.settings import NoiseSettings
from majorana.dynamics.site_faults import UNSEEN, SiteFaults, site_faults
from majorana.models.errors.dem import starts_of
from majorana.models.grid.chain_model import ChainModel
from majorana.models.task_ids import TaskIds

_PLANES_IN_CACHE = 1 << 12
SAMPLE_ROUNDS = 10  # of the circuit whose middle stands for all rounds
_MIDDLE_ROW = 4

Rounds = Iterator[tuple[np.ndarray, np.ndarray]]


class RoundNoise(Protocol):
    """`has_wrong_measurements` says whether a fault can fire more than one row."""

    has_wrong_measurements: bool

    def no_events_yet(self) -> np.ndarray:
        """What a fresh block of runs carries over into its first row."""

    def rounds(self, count: int, carried: np.ndarray, rng: np.random.Generator) -> Rounds:
        """Yields the errors, uint64 (rounds, L, WORDS), and the events, a few rounds at a time. Updates `carried`."""


class PlainNoise:
    """Errors with the chance p and wrong measurements with the chance q. It needs no circuit."""

    def __init__(self, L: int, p: float, q: float):
        self._L = L
        self._errors = Faults.uniform(p, L)
        self._misreadings = Faults.uniform(q, L - 1) if q else None
        self.has_wrong_measurements = q > 0

    def no_events_yet(self) -> np.ndarray:
        return np.zeros((self._L - 1, WORDS), np.uint64)

    def rounds(self, count: int, carried: np.ndarray, rng: np.random.Generator) -> Rounds:
        all_errors = self._errors.sample(count, rng)[0]
        all_misread = self._misreadings.sample(count, rng)[0] if self._misreadings else None
        size = max(1, _PLANES_IN_CACHE // self._L)
        for start in range(0, count, size):
            errors = all_errors[start : start + size]
            events = errors[:, :-1] ^ errors[:, 1:]
            if all_misread is not None:  # a wrong measurement shows in its own row and in the next
                misread = all_misread[start : start + size]
                events ^= misread
                events[0] ^= carried
                events[1:] ^= misread[:-1]
                carried[:] = misread[-1]
            yield errors, events


class CircuitNoise:
    """Each round has the faults that first show in a row from the middle of a circuit.

    Attributes:
        chain: That circuit's, for a decoder's weights.
    """

    def __init__(self, L: int, settings: NoiseSettings):
        shorter = _Sample(settings.experiment(L, SAMPLE_ROUNDS))
        longer = _Sample(settings.experiment(L, SAMPLE_ROUNDS + 1))
        self.chain: ChainModel = shorter.faults.chain
        chances = shorter.round_from(_MIDDLE_ROW)
        later_chances = longer.round_from(_MIDDLE_ROW + 1)
        are_alike = chances.keys() == later_chances.keys() and np.allclose(
            [later_chances[effect] for effect in chances], list(chances.values()), rtol=1e-4, atol=0
        )
        if not are_alike or longer.faults.chain.rows != self.chain.rows + 1:
            raise InputError(
                f"A lifetime repeats one round for ever, but the rounds of {noise_name(settings.noise)} are not "
                "all alike, each with one row of detectors. Use sweep, with several numbers of rounds."
            )
        # Stim merges the faults that fire nothing over all rounds.
        chances[(), True] = float(flip_chance(max(longer.unseen_strikes - shorter.unseen_strikes, 0)))

        self._span = max(max(places, default=0) for places, _ in chances) // self.chain.bonds + 1
        self.has_wrong_measurements = self._span > 1
        size = self._span * self.chain.bonds
        targets = [[*places, *[size] * flips_site_one] for places, flips_site_one in chances]
        starts = starts_of(np.array([len(each) for each in targets]))
        self._faults = Faults(np.array(list(chances.values())), starts, np.concatenate(targets), size, extra=1)

    def no_events_yet(self) -> np.ndarray:
        return np.zeros((self._span - 1, self.chain.bonds, WORDS), np.uint64)

    def rounds(self, count: int, carried: np.ndarray, rng: np.random.Generator) -> Rounds:
        for fired, site_one in self._faults.sample_in_chunks(count, max(1, _PLANES_IN_CACHE // self.chain.L), rng):
            rows = len(fired)
            by_lag = fired.reshape(rows, self._span, self.chain.bonds, WORDS)
            walls = np.bitwise_xor.reduce(by_lag, axis=1)
            errors = np.bitwise_xor.accumulate(np.concatenate([site_one, walls], axis=1), axis=1)

            events = np.concatenate([carried, np.zeros_like(walls)])
            for lag in range(self._span):
                events[lag : lag + rows] ^= by_lag[:, lag]
            carried[:] = events[rows:]
            yield errors, events[:rows]


class _Sample:
    def __init__(self, spec: AnyExperiment):
        model = TaskIds(spec).model
        self.faults: SiteFaults = site_faults(model, model.faults)
        self._chances = model.faults.probabilities
        is_unseen = (self.faults.first_rows == UNSEEN) & self.faults.flips_site_one
        self.unseen_strikes = float(mean_strikes(np.minimum(self._chances[is_unseen], 0.5 - 1e-16)).sum())

    def round_from(self, row: int) -> dict[tuple[tuple[int, ...], bool], float]:
        """The chance of each effect: the places that it fires, counted from that row, and whether site 1 flips."""
        chances: dict[tuple[tuple[int, ...], bool], float] = {}
        for fault in np.flatnonzero(self.faults.first_rows == row):
            places = np.sort(self.faults.places_of(fault)) - row * self.faults.chain.bonds
            effect = tuple(places.tolist()), bool(self.faults.flips_site_one[fault])
            earlier = chances.get(effect, 0.0)
            chances[effect] = earlier + self._chances[fault] * (1 - 2 * earlier)
        return chances
