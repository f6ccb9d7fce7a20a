"""A run without end in which each round has the faults that first show in a row from the middle of a circuit."""

import collections
import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import stim

from majorana.bits import slicing
from majorana.bits.faults import Faults, flip_chance, poisson_intensity
from majorana.bits.simd import BLOCK, WORDS
from majorana.chain.experiments import Experiment
from majorana.checks import InputError
from majorana.dynamics.round_noise import PLANES_IN_CACHE, DrawnRounds
from majorana.dynamics.site_faults import UNSEEN, SiteFaults, site_faults
from majorana.models.errors.circuit_models import independent_faults
from majorana.models.errors.dem import starts_of
from majorana.models.shot_errors import RoundErrors, ShotErrors
from majorana.models.task_ids import TaskIds

SAMPLE_ROUNDS = 10
_MIDDLE_ROW = 4
_FIRST_STEADY_ROW = 3  # preparation shows in those before
_COMPARED_ROUNDS = (40, 260)  # the fewest and the most
_COMPARED_DETECTORS = 20_000
_TOLERANCE = 1e-4  # a circuit's text has six digits


class _Effect(NamedTuple):
    """`places` count from the round's own row."""

    places: tuple[int, ...]
    flips_site_one: bool


def samples_of(experiment: Experiment) -> list[Experiment]:
    """The same over the numbers of rounds that `CircuitNoise` compares."""
    samples = [experiment.changed(rounds=rounds) for rounds in (SAMPLE_ROUNDS, SAMPLE_ROUNDS + 1)]
    if experiment.noise.is_ours:
        return samples
    CircuitNoise(samples, tells_heralds=False)  # if these differ already, a longer one may not even build
    # Its rounds may have a period, and a long one takes many of them to show.
    many_rounds = int(np.clip(_COMPARED_DETECTORS // experiment.L, *_COMPARED_ROUNDS))
    return [*samples, experiment.changed(rounds=many_rounds)]


class CircuitNoise:
    """Attributes:
    model: That of the circuit, for a decoder's weights.
    """

    def __init__(self, samples: list[Experiment], *, tells_heralds: bool):
        shorter, one_more, *longer = map(_FaultsByRow, samples)
        self.model = shorter.model
        self._bonds = samples[0].L - 1

        # Stim merges the faults that fire nothing over all rounds.
        unseen_intensity = max(one_more.unseen_intensity - shorter.unseen_intensity, 0)
        for sample in (shorter, one_more, *longer):
            sample.require_alike(shorter, unseen_intensity)
        chances = shorter.chances_by_row[_MIDDLE_ROW] | {_Effect((), True): float(flip_chance(unseen_intensity))}
        last_place = max(max(effect.places, default=0) for effect in [*chances, *shorter.heralded_effects])
        self._span = last_place // self._bonds + 1
        self.has_wrong_measurements = self._span > 1
        size = self._span * self._bonds
        self._faults = Faults(np.array(list(chances.values())), *_targets_of(list(chances), size), size + 1)
        self._heralds = _Heralds(shorter, size, tells_heralds) if shorter.heralded_effects else None

    def no_events_yet(self) -> np.ndarray:
        return np.zeros((self._span - 1, self._bonds, WORDS), np.uint64)

    def rounds(self, count: int, carried: np.ndarray, rng: np.random.Generator) -> Iterator[DrawnRounds]:
        for fired, _ in self._faults.sample_in_chunks(count, max(1, PLANES_IN_CACHE // self._bonds), rng):
            heralded = self._heralds.add_to(fired, rng) if self._heralds else None
            rows = len(fired)
            site_one = fired[:, -1:]
            by_lag = fired[:, :-1].reshape(rows, self._span, self._bonds, WORDS)
            walls = np.bitwise_xor.reduce(by_lag, axis=1)
            errors = np.bitwise_xor.accumulate(np.concatenate([site_one, walls], axis=1), axis=1)

            events = np.concatenate([carried, np.zeros_like(walls)])
            for lag in range(self._span):
                events[lag : lag + rows] ^= by_lag[:, lag]
            carried[:] = events[rows:]
            yield DrawnRounds(errors, events[:rows], heralded)


def _targets_of(effects: list[_Effect], site_one: int) -> tuple[np.ndarray, np.ndarray]:
    """The starts and the targets, as `Faults` takes them. The bit `site_one` comes after the places."""
    targets = [[*effect.places, site_one] if effect.flips_site_one else effect.places for effect in effects]
    return starts_of(np.array([len(each) for each in targets])), np.concatenate(targets)


class _FaultsByRow:
    """The faults of a circuit, by the row in which they first show.

    Attributes:
        chances_by_row: Of the faults that come without a herald.
        heralded_errors, heralded_effects: Those of the middle row that come with one.
    """

    def __init__(self, experiment: Experiment):
        self.rounds = experiment.rounds
        self._noise = experiment.noise.name
        self.model = TaskIds(experiment).model
        has_heralds = len(self.model.heralds) > 0
        if not has_heralds and "HERALDED" in str(self.model.circuit):
            raise InputError(
                f"The heralded errors of {experiment.noise.name} show no heralds. Give each of their records a "
                "DETECTOR."
            )
        faults = independent_faults(_without_heralded_errors(self.model.circuit)) if has_heralds else self.model.faults
        on_sites = site_faults(self.model, faults)
        is_unseen = (on_sites.first_rows == UNSEEN) & on_sites.flips_site_one
        self.unseen_intensity = float(poisson_intensity(np.minimum(faults.probabilities[is_unseen], 0.5 - 1e-16)).sum())
        self.chances_by_row: dict[int, dict[_Effect, float]] = collections.defaultdict(dict)
        for (row, effect), chance in zip(_effects_of(on_sites), faults.probabilities.tolist(), strict=True):
            earlier = self.chances_by_row[row].get(effect, 0.0)
            self.chances_by_row[row][effect] = earlier + chance * (1 - 2 * earlier)

        errors = ShotErrors(self.model, with_heralds=True)
        heralded = errors.heralded
        on_sites = site_faults(self.model, heralded.errors)
        numbers = np.flatnonzero(on_sites.first_rows == _MIDDLE_ROW)
        shares_a_herald = np.isin(heralded.heralds, heralded.heralds[numbers])
        if not heralded.are_independent or shares_a_herald.sum() > len(numbers) or UNSEEN in on_sites.first_rows:
            raise InputError(
                "In a lifetime, each herald must stand for one error or for an erasure, whose events all begin in one "
                "row. Use sweep, with several numbers of rounds."
            )
        effects = _effects_of(on_sites)
        self.heralded_errors = RoundErrors(errors, _MIDDLE_ROW, numbers)
        self.heralded_effects = [effects[number][1] for number in numbers]
        self._heralded_chances_by_row: dict[int, dict[_Effect, float]] = collections.defaultdict(dict)
        for (row, effect), chance in zip(effects, heralded.herald_chances * heralded.errors.probabilities, strict=True):
            self._heralded_chances_by_row[row][effect] = self._heralded_chances_by_row[row].get(effect, 0) + chance

    def require_alike(self, sample: "_FaultsByRow", unseen_intensity_per_round: float) -> None:
        if difference := self._difference_from(sample, unseen_intensity_per_round):
            raise InputError(
                f"A lifetime repeats one round for ever, but the rounds of {self._noise} are not all alike: with "
                f"rounds={self.rounds}, {difference}. Use sweep, with several numbers of rounds."
            )

    def _difference_from(self, sample: "_FaultsByRow", unseen_intensity_per_round: float) -> str:
        """How any of its steady rows differs from the sample's middle row, or "" if none does."""
        chain = self.model.chain
        more_rounds = self.rounds - sample.rounds
        if chain.rows != sample.model.chain.rows + more_rounds:
            return "it does not have one row of detectors for each"
        usual = sample.chances_by_row[_MIDDLE_ROW]
        usual_heralded = sample._heralded_chances_by_row[_MIDDLE_ROW]
        rows_reached = max((effect.places[-1] // chain.bonds for effect in [*usual, *usual_heralded]), default=0)
        for row in range(_FIRST_STEADY_ROW, chain.rows - max(rows_reached, 1) - 2):  # the readout shows in the others
            is_usual = _are_alike(self.chances_by_row[row], usual)
            if not (is_usual and _are_alike(self._heralded_chances_by_row[row], usual_heralded)):
                return f"row {row} (from 0) has other faults than row {_MIDDLE_ROW} with rounds={sample.rounds}"
        expected = sample.unseen_intensity + more_rounds * unseen_intensity_per_round
        if not math.isclose(self.unseen_intensity, expected, rel_tol=_TOLERANCE):
            return "the faults that fire no detector do not grow evenly with the rounds"
        return ""


def _effects_of(faults: SiteFaults) -> list[tuple[int, _Effect]]:
    """The first row and the effect of each."""
    places = faults.places.tolist()
    bounds = itertools.pairwise(faults.starts.tolist())
    effects = []
    for row, (start, end), flips in zip(
        faults.first_rows.tolist(), bounds, faults.flips_site_one.tolist(), strict=True
    ):
        from_its_row = sorted(place - row * faults.chain.bonds for place in places[start:end])
        effects.append((row, _Effect(tuple(from_its_row), flips)))
    return effects


def _are_alike(one: dict[_Effect, float], other: dict[_Effect, float]) -> bool:
    return one.keys() == other.keys() and all(math.isclose(one[key], other[key], rel_tol=_TOLERANCE) for key in one)


def _without_heralded_errors(circuit: stim.Circuit) -> stim.Circuit:
    """Their heralds stay, and are never raised."""
    kept = stim.Circuit()
    for item in circuit.flattened():
        if item.name.startswith("HERALDED"):
            kept.append("MPAD", [0] * item.num_measurements)
        else:
            kept.append(item)
    return kept


class _Heralds:
    """Raises a round's heralds, and draws the errors that come with them."""

    def __init__(self, sample: _FaultsByRow, site_one: int, tells_heralds: bool):
        self._round_errors = sample.heralded_errors
        self._tells_heralds = tells_heralds
        errors, _, numbers = sample.heralded_errors
        _, firsts, self._herald_of = np.unique(errors.heralded.heralds[numbers], return_index=True, return_inverse=True)
        self._raised = Faults.one_bit_each(errors.heralded.herald_chances[numbers[firsts]])

        self._chances = errors.heralded.errors.probabilities[numbers]
        if tells_heralds:  # the decoder undoes an error that is likelier than not
            self._chances = np.minimum(self._chances, 1 - self._chances)
        self._happening = Faults.one_bit_each(self._chances)
        starts, self._targets = _targets_of(sample.heralded_effects, site_one)
        self._owners = np.repeat(np.arange(len(numbers)), np.diff(starts))

    def add_to(self, fired: np.ndarray, rng: np.random.Generator) -> tuple[RoundErrors, np.ndarray] | None:
        """`fired` is uint64 (rounds, bits, WORDS). Returns what the decoder is told."""
        is_heralded = self._raised.sample(len(fired), rng)[0][:, self._herald_of]
        happens = is_heralded & self._happening.sample(len(fired), rng)[0]
        np.bitwise_xor.at(fired.swapaxes(0, 1), self._targets, happens.swapaxes(0, 1)[self._owners])
        if not self._tells_heralds:
            return None
        return self._round_errors, slicing.unslice_bits(is_heralded[None], BLOCK) * self._chances
