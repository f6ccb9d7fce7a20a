"""How long a chain under continuous noise keeps its bit."""

from __future__ import annotations

import math
import warnings
from typing import Any, NamedTuple

import numpy as np

from majorana.aliases import Progress
from majorana.automata.rules import Rule
from majorana.automata.voting import lost_majorities
from majorana.bits.simd import BLOCK, WORDS
from majorana.bits.slicing import first_shots
from majorana.chain.experiments import Experiment, experiment
from majorana.chain.noise import Noise
from majorana.checks import InputError, seed_or_fresh, whole_number
from majorana.decoders.base import ChainDecoder, Machine, StreamingDecoder
from majorana.decoders.custom.randomness import Randomness, note_on_seeds, randomness_of_steps
from majorana.decoders.names import as_decoder
from majorana.dynamics.circuit_noise import SAMPLE_ROUNDS, CircuitNoise, samples_of
from majorana.dynamics.round_noise import PlainNoise, RoundNoise, check_ring, is_plain, with_perfect_measurements
from majorana.models.error_model import ErrorModel
from majorana.models.grid.chain_model import ChainModel
from majorana.progress import RUNS, in_a_notebook, silently
from majorana.sweeps.decoder_lists import NO_DECODER

_MAX_L = 10**5
_STEADY_ROUNDS = 4
_PLANES_AT_ONCE = 1 << 15


class Lifetime(NamedTuple):
    """What `lifetime` returns. Times count steps.

    Attributes:
        mean: All steps survived, by censored runs too, over the number of failures. With no run censored this is the
            plain mean; otherwise it assumes a constant failure rate past the cap. NaN if no run failed.
        standard_error: Of `mean`. NaN with fewer than two failures.
        at_least: The mean of min(lifetime, cap), which assumes nothing.
        runs: All runs.
        censored: The runs that reached the cap without failing.
        seed: The seed that repeats the result.

    Examples:
        >>> import majorana
        >>> result = majorana.lifetime(L=10, p=0, runs=5, max_steps=100)
        >>> result.mean, result.at_least, result.censored
        (nan, 100.0, 5)
    """

    mean: float
    standard_error: float
    at_least: float
    runs: int
    censored: int
    seed: int


def lifetime(
    *,
    L: int,
    p: float,
    q: float | str | None = None,
    noise: Noise | None = None,
    decoder: str | ChainDecoder | Rule = "tlv",
    runs: int = 1000,
    max_steps: int = 10**6,
    seed: int | None = None,
    ring: bool = False,
    progress: Progress | None = None,
    **options: Any,
) -> Lifetime:
    """The mean number of steps until a chain loses its bit. Memory does not grow with runs or time.

    A step is errors, a measurement and the decoder's flips for it. A run ends when more than half of the sites are then
    wrong. Under `tlv-2d` with perfect measurements it ends, as in the paper, at the first row that is not cleaned.
    `uf-2d` takes its lengths from this noise, and its flips, which come late, are set against their own rows.

    Args:
        L: The number of sites.
        p: The noise strength: without `noise`, the chance of an error for each site and step.
        q: The chance of a wrong measurement, "p" or "2p". Default: that of the noise model, or 0 if none is named.
        noise: A noise model, or a function that returns a circuit, as in `sweep`. A step is then a round from the
            middle of the circuit, so its rounds must be alike, or it is refused. Default: phenomenological.
        decoder: A name or a decoder that can stream, a self-dual rule, or "none".
        runs: How many independent runs to average.
        max_steps: A run that lasts this long is censored.
        seed: Default: a fresh one, which the result reports.
        ring: Whether the chain is closed, by one more check. That needs phenomenological noise, and a cell rule, an
            automaton or `majority`.
        progress: Called with (finished runs, all runs, steps), as in `sweep`.
        **options: poison, erasure and the other options of `memory_circuit`.

    Returns:
        The mean and its standard error.

    Examples:
        >>> result = lifetime(L=10, p=0.125, decoder="tlv", runs=10_000, seed=1)
        >>> 25 < result.mean < 29, result.censored
        (True, 0)
    """
    noise, options = with_perfect_measurements(noise, options | {"q": q})
    sample = experiment(L=checked_length(L), rounds=SAMPLE_ROUNDS, noise=noise, p=p, **options)
    question = LifetimeQuestion.of(sample, ring, runs, max_steps, seed_or_fresh(seed))
    return measure(question, decoder, progress or in_a_notebook(RUNS))


def checked_length(L: int) -> int:
    return whole_number("L", L, least=3, most=_MAX_L)


class LifetimeQuestion(NamedTuple):
    """All but the decoder. `samples` are experiments whose rounds show the noise, so it needs no user's function."""

    samples: list[Experiment]
    ring: bool
    runs: int
    max_steps: int
    seed: int

    @staticmethod
    def of(sample: Experiment, ring: bool, runs: int, max_steps: int, seed: int) -> LifetimeQuestion:
        checked_length(sample.L)
        check_ring(sample, ring)
        runs = whole_number("runs", runs, least=1)
        max_steps = whole_number("max_steps", max_steps, least=1)
        return LifetimeQuestion(samples_of(sample), ring, runs, max_steps, seed)


def measure(question: LifetimeQuestion, decoder: Any, progress: Progress = silently) -> Lifetime:
    samples, ring, runs, max_steps, seed = question
    L = samples[0].L
    chosen = None if decoder == NO_DECODER else _streaming(decoder, L, ring)
    round_noise, model = _noise_and_model(question, chosen)

    rng = np.random.default_rng(seed)
    if chosen:
        if randomness_of_steps(chosen, L) == Randomness.UNSEEDED:
            warnings.warn(note_on_seeds(chosen.name), stacklevel=2)
        chosen = chosen.drawing_from(rng.spawn(1)[0])
    failures = 0
    total = 0.0  # of the times of the runs that failed
    squares = 0.0
    for start in range(0, runs, BLOCK):
        chains = _Chains(L, chosen, model, round_noise)
        time = 0
        alive = first_shots(min(BLOCK, runs - start))[0]
        while time < max_steps and alive.any():
            steps = min(max(16, time // 4), max(1, _PLANES_AT_ONCE // L), max_steps - time)
            dead_by_now = np.bitwise_or.accumulate(chains.advance(steps, alive, rng) & alive)
            deaths = np.diff(np.bitwise_count(dead_by_now).sum(axis=1, dtype=np.int64), prepend=0)
            ages = time + 1.0 + np.arange(steps)
            failures += int(deaths.sum())
            total += deaths @ ages
            squares += deaths @ ages**2
            alive = alive & ~dead_by_now[-1]
            time = time + steps
            running = int(np.bitwise_count(alive).sum()) if time < max_steps else 0
            finished = min(start + BLOCK, runs) - running
            progress(finished, runs, int(total) + (finished - failures) * max_steps + running * time)

    censored = runs - failures
    exposure = float(total + censored * max_steps)
    mean = exposure / failures if failures else math.nan
    # The delta method for a ratio: each run contributes (its time - mean * whether it failed)^2.
    residuals = squares - 2 * mean * total + failures * mean**2 + censored * float(max_steps) ** 2
    error = math.sqrt(max(residuals, 0) * runs / (runs - 1)) / failures if failures > 1 else math.nan
    return Lifetime(mean, error, exposure / runs, runs, censored, seed)


def _streaming(decoder: Any, L: int, ring: bool) -> StreamingDecoder:
    chosen = as_decoder(decoder).on_a_ring() if ring else as_decoder(decoder).streaming()
    if chosen.ends_in_a_vote:
        raise InputError("A lifetime run has no final readout. Leave out readout=majority.")
    chosen.check_length(L)
    return chosen


def _noise_and_model(
    question: LifetimeQuestion, decoder: StreamingDecoder | None
) -> tuple[RoundNoise, ChainModel | None]:
    """The model is for a decoder that takes weights."""
    sample = question.samples[0]
    if not is_plain(sample):
        circuit_noise = CircuitNoise(question.samples, tells_heralds=decoder is not None and decoder.uses_heralds)
        if decoder:
            decoder.note_what_it_ignores(circuit_noise.model)
        return circuit_noise, circuit_noise.model.chain
    plain_noise = PlainNoise(sample.L, sample.p, sample.metadata["q"], ring=question.ring)
    if decoder is None or not decoder.uses_weights:
        return plain_noise, None
    return plain_noise, ErrorModel.of(sample.changed(rounds=_STEADY_ROUNDS).circuit()).chain


class _Chains:
    """One block of runs."""

    def __init__(self, L: int, decoder: StreamingDecoder | None, model: ChainModel | None, noise: RoundNoise):
        self._noise = noise
        self._carried_events = noise.no_events_yet()
        self._machine = decoder.machine(L, 1, model) if decoder else None
        self._errors_ahead: np.ndarray | None = None  # of the rows that the machine has taken and not yet answered
        must_stay_clean = decoder is not None and decoder.cleans_each_row and not noise.has_wrong_measurements
        self._tolerated = 0 if must_stay_clean else L // 2
        self._wrong_sites = np.zeros((L, WORDS), np.uint64)

    def advance(self, steps: int, alive: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Returns uint64 (steps, WORDS): the runs that have too many wrong sites after each step.

        Only the runs that are `alive` count. A machine whose flips come late is kept so many rows ahead.
        """
        if self._machine is None:
            errors = np.concatenate([each.errors for each in self._noise.rounds(steps, self._carried_events, rng)])
            return lost_majorities(self._wrong_sites, errors, self._tolerated)
        self._machine.keep_only(alive[None])
        if self._machine.waits_for_its_delay and self._errors_ahead is None:
            self._errors_ahead, _ = self._run(self._machine, self._machine.delay, rng)
        errors, flips = self._run(self._machine, steps, rng)
        if self._errors_ahead is not None:
            errors, self._errors_ahead = np.split(np.concatenate([self._errors_ahead, errors]), [steps])
        return lost_majorities(self._wrong_sites, errors ^ flips, self._tolerated)

    def _run(self, machine: Machine, steps: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Fresh errors, and what the machine returns on their events. Each is uint64 (steps, L, WORDS)."""
        all_errors = []
        all_flips = []
        for errors, events, heralded in self._noise.rounds(steps, self._carried_events, rng):
            if heralded:
                machine.expect(*heralded)
            all_errors.append(errors)
            all_flips.append(machine.run(events[None], len(events), is_last=False)[0])
        return np.concatenate(all_errors), np.concatenate(all_flips)
