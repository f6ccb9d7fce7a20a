"""A run without end in which each round has the faults that first show in a row from the middle of a circuit."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import stim

from majorana.bits import slicing
from majorana.bits.faults import Faults
from majorana.bits.simd import BLOCK, WORDS
from majorana.bits.strikes import flip_chance, mean_strikes
from majorana.chain.any_noise import AnyExperiment, noise_name
from majorana.checks import InputError
from majorana.dynamics.round_noise import PLANES_IN_CACHE, Rounds
from majorana.dynamics.settings import NoiseSettings
from majorana.dynamics.site_faults import UNSEEN, SiteFaults, site_faults
from majorana.models.errors.dem import starts_of
from majorana.models.errors.independent import independent_faults
from majorana.models.shot_errors import RoundErrors, ShotErrors
from majorana.models.task_ids import TaskIds

SAMPLE_ROUNDS = 10
_MIDDLE_ROW = 4


class _Effect(NamedTuple):
    """`places` count from the round's own row."""

    places: tuple[int, ...]
    flips_site_one: bool


class CircuitNoise:
    """Attributes:
    model: That of the circuit, for a decoder's weights.
    """

    def __init__(self, L: int, settings: NoiseSettings, *, tells_flags: bool):
        shorter = _Round(settings.experiment(L, SAMPLE_ROUNDS), _MIDDLE_ROW)
        longer = _Round(settings.experiment(L, SAMPLE_ROUNDS + 1), _MIDDLE_ROW + 1)
        self.model = shorter.model
        self._bonds = L - 1
        if not shorter.is_like(longer) or longer.model.chain.rows != self.model.chain.rows + 1:
            raise InputError(
                f"A lifetime repeats one round for ever, but the rounds of {noise_name(settings.noise)} are not all "
                "alike, each with one row of detectors. Use sweep, with several numbers of rounds."
            )
        # Stim merges the faults that fire nothing over all rounds.
        unseen_chance = float(flip_chance(max(longer.unseen_strikes - shorter.unseen_strikes, 0)))
        chances = shorter.chances | {_Effect((), True): unseen_chance}

        last_place = max(max(effect.places, default=0) for effect in [*chances, *shorter.flagged_effects])
        self._span = last_place // self._bonds + 1
        self.has_wrong_measurements = self._span > 1
        size = self._span * self._bonds
        self._faults = Faults(np.array(list(chances.values())), *_targets_of(list(chances), size), size + 1)
        self._flags = _Flags(shorter, size, tells_flags) if shorter.flagged_effects else None

    def no_events_yet(self) -> np.ndarray:
        return np.zeros((self._span - 1, self._bonds, WORDS), np.uint64)

    def rounds(self, count: int, carried: np.ndarray, rng: np.random.Generator) -> Iterator[Rounds]:
        for fired, _ in self._faults.sample_in_chunks(count, max(1, PLANES_IN_CACHE // self._bonds), rng):
            flagged = self._flags.add_to(fired, rng) if self._flags else None
            rows = len(fired)
            site_one = fired[:, -1:]
            by_lag = fired[:, :-1].reshape(rows, self._span, self._bonds, WORDS)
            walls = np.bitwise_xor.reduce(by_lag, axis=1)
            errors = np.bitwise_xor.accumulate(np.concatenate([site_one, walls], axis=1), axis=1)

            events = np.concatenate([carried, np.zeros_like(walls)])
            for lag in range(self._span):
                events[lag : lag + rows] ^= by_lag[:, lag]
            carried[:] = events[rows:]
            yield Rounds(errors, events[:rows], flagged)


def _targets_of(effects: list[_Effect], site_one: int) -> tuple[np.ndarray, np.ndarray]:
    """The starts and the targets, as `Faults` takes them. The bit `site_one` comes after the places."""
    targets = [[*effect.places, site_one] if effect.flips_site_one else effect.places for effect in effects]
    return starts_of(np.array([len(each) for each in targets])), np.concatenate(targets)


class _Round:
    """Attributes:
    chances: Of the faults that come without a flag.
    flagged_errors, flagged_effects: Those that come with one.
    """

    def __init__(self, spec: AnyExperiment, row: int):
        self.model = TaskIds(spec).model
        self._row = row
        errors = ShotErrors(self.model, with_flags=True)
        has_flags = len(self.model.heralds) > 0
        if not has_flags and "HERALDED" in str(self.model.circuit):
            raise InputError(
                f"The heralded errors of {spec.noise} show no flags. Give each of their records a DETECTOR."
            )
        faults = independent_faults(_without_heralded_errors(self.model.circuit)) if has_flags else self.model.faults
        on_sites = site_faults(self.model, faults)
        is_unseen = (on_sites.first_rows == UNSEEN) & on_sites.flips_site_one
        self.unseen_strikes = float(mean_strikes(np.minimum(faults.probabilities[is_unseen], 0.5 - 1e-16)).sum())
        self.chances: dict[_Effect, float] = {}
        for fault in np.flatnonzero(on_sites.first_rows == row):
            effect = self._effect_of(on_sites, fault)
            earlier = self.chances.get(effect, 0.0)
            self.chances[effect] = earlier + faults.probabilities[fault] * (1 - 2 * earlier)

        flagged = errors.flagged
        on_sites = site_faults(self.model, flagged.errors)
        numbers = np.flatnonzero(on_sites.first_rows == row)
        shares_a_flag = np.isin(flagged.heralds, flagged.heralds[numbers])
        if not flagged.are_independent or shares_a_flag.sum() > len(numbers) or UNSEEN in on_sites.first_rows:
            raise InputError(
                "In a lifetime, each flag must stand for one error or for an erasure, whose events all begin in one "
                "row. Use sweep, with several numbers of rounds."
            )
        self.flagged_errors = RoundErrors(errors, row, numbers)
        self.flagged_effects = [self._effect_of(on_sites, number) for number in numbers]

    def _effect_of(self, faults: SiteFaults, fault: np.integer) -> _Effect:
        places = np.sort(faults.places_of(fault)) - self._row * faults.chain.bonds
        return _Effect(tuple(places.tolist()), bool(faults.flips_site_one[fault]))

    def _all_chances(self) -> dict[tuple[_Effect, bool], float]:
        errors, _, numbers = self.flagged_errors
        chances = {(effect, False): chance for effect, chance in self.chances.items()}
        for effect, number in zip(self.flagged_effects, numbers, strict=True):
            chances[effect, True] = chances.get((effect, True), 0) + errors.flagged.flag_chances[number]
        return chances

    def is_like(self, other: "_Round") -> bool:
        own = self._all_chances()
        others = other._all_chances()
        return own.keys() == others.keys() and all(abs(others[key] / own[key] - 1) < 1e-4 for key in own)


def _without_heralded_errors(circuit: stim.Circuit) -> stim.Circuit:
    """Their flags stay, and are never raised."""
    kept = stim.Circuit()
    for item in circuit.flattened():
        if item.name.startswith("HERALDED"):
            kept.append("MPAD", [0] * item.num_measurements)
        else:
            kept.append(item)
    return kept


class _Flags:
    """Raises a round's flags, and draws the errors that come with them."""

    def __init__(self, sample: _Round, site_one: int, tells_flags: bool):
        self._round_errors = sample.flagged_errors
        self._tells_flags = tells_flags
        errors, _, numbers = sample.flagged_errors
        _, firsts, self._flag_of = np.unique(errors.flagged.heralds[numbers], return_index=True, return_inverse=True)
        self._raised = _one_bit_each(errors.flagged.flag_chances[numbers[firsts]])

        self._chances = errors.flagged.errors.probabilities[numbers]
        if tells_flags:  # the decoder undoes an error that is likelier than not
            self._chances = np.minimum(self._chances, 1 - self._chances)
        self._happening = _one_bit_each(self._chances)
        starts, self._targets = _targets_of(sample.flagged_effects, site_one)
        self._owners = np.repeat(np.arange(len(numbers)), np.diff(starts))

    def add_to(self, fired: np.ndarray, rng: np.random.Generator) -> tuple[RoundErrors, np.ndarray] | None:
        """`fired` is uint64 (rounds, bits, WORDS). Returns what the decoder is told."""
        is_flagged = self._raised.sample(len(fired), rng)[0][:, self._flag_of]
        happens = is_flagged & self._happening.sample(len(fired), rng)[0]
        np.bitwise_xor.at(fired.swapaxes(0, 1), self._targets, happens.swapaxes(0, 1)[self._owners])
        if not self._tells_flags:
            return None
        return self._round_errors, slicing.unslice_bits(is_flagged[None], BLOCK) * self._chances


def _one_bit_each(chances: np.ndarray) -> Faults:
    return Faults(chances, np.arange(len(chances) + 1), np.arange(len(chances)), len(chances))
