"""How long a chain under continuous noise keeps its bit."""

import math
from typing import NamedTuple

import numpy as np

from majorana.automata.voting import lost_majorities
from majorana.bits.faults import Faults
from majorana.bits.simd import BLOCK, WORDS
from majorana.bits.slicing import first_shots
from majorana.chain.circuits import memory_circuit
from majorana.checks import InputError, probability, whole_number
from majorana.decoders.base import ChainDecoder
from majorana.decoders.machine import Machine
from majorana.decoders.names import as_decoder
from majorana.models.error_model import ErrorModel
from majorana.models.grid.chain_model import ChainModel
from majorana.sweeps.seeds import seed_or_fresh

NO_DECODER = "none"
_MAX_L = 10**5
_STEADY_ROUNDS = 4
_PLANES_AT_ONCE = 1 << 15
_PLANES_IN_CACHE = 1 << 12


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
        >>> result = lifetime(L=10, p=0, runs=5, max_steps=100)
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
    q: float = 0,
    decoder: str | ChainDecoder = "tlv",
    runs: int = 1000,
    max_steps: int = 10**6,
    seed: int | None = None,
) -> Lifetime:
    """The mean number of steps until a chain loses its bit. Memory does not grow with runs or time.

    A step is errors, a measurement and the decoder's flips for it. A run ends when more than half of the sites are then
    wrong. Under `tlv-2d` with perfect measurements it ends, as in the paper, at the first row that is not cleaned.
    `uf-2d` takes its lengths from this noise, and its flips, which come late, are set against their own rows.

    Args:
        L: The number of sites.
        p: The chance of an error, for each site and step.
        q: The chance of a wrong measurement, for each check and step.
        decoder: A name or a decoder that can stream, or "none".
        runs: How many independent runs to average.
        max_steps: A run that lasts this long is censored.
        seed: Default: a fresh one, which the result reports.

    Returns:
        The mean and its standard error.

    Examples:
        >>> result = lifetime(L=10, p=0.125, decoder="tlv", runs=10_000, seed=1)
        >>> 25 < result.mean < 29, result.censored
        (True, 0)
    """
    L = whole_number("L", L, least=3, most=_MAX_L)
    seed = seed_or_fresh(seed)
    runs = whole_number("runs", runs, least=1)
    max_steps = whole_number("max_steps", max_steps, least=1)
    chosen = None if decoder == NO_DECODER else as_decoder(decoder)
    if chosen and chosen.ends_in_a_vote:
        raise InputError("A lifetime run has no final readout. Leave out readout=majority.")
    errors = Faults.uniform(probability("p", p), L)
    misreadings = Faults.uniform(q, L - 1) if probability("q", q) else None

    model = None
    if chosen and chosen.streams_with_weights:
        model = ErrorModel.of(memory_circuit(L=L, rounds=_STEADY_ROUNDS, p=p, q=q)).chain

    rng = np.random.default_rng(seed)
    failures = 0
    total = 0.0  # of the times of the runs that failed
    squares = 0.0
    for start in range(0, runs, BLOCK):
        chains = _Chains(L, chosen, model, errors, misreadings)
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

    censored = runs - failures
    exposure = float(total + censored * max_steps)
    mean = exposure / failures if failures else math.nan
    # The delta method for a ratio: each run contributes (its time - mean * whether it failed)^2.
    residuals = squares - 2 * mean * total + failures * mean**2 + censored * float(max_steps) ** 2
    error = math.sqrt(max(residuals, 0) * runs / (runs - 1)) / failures if failures > 1 else math.nan
    return Lifetime(mean, error, exposure / runs, runs, censored, seed)


class _Chains:
    """One block of runs."""

    def __init__(
        self, L: int, decoder: ChainDecoder | None, model: ChainModel | None, errors: Faults, misreadings: Faults | None
    ):
        self._errors = errors
        self._misreadings = misreadings
        self._machine = None
        if decoder:
            self._machine = decoder.machine_for(model, 1) if model else decoder.machine(L, 1)
        self._errors_ahead: np.ndarray | None = None  # of the rows that the machine has taken and not yet answered
        must_stay_clean = decoder is not None and decoder.cleans_each_row and misreadings is None
        self._tolerated = 0 if must_stay_clean else L // 2
        self._wrong_sites = np.zeros((L, WORDS), np.uint64)
        self._last_misread = np.zeros((L - 1, WORDS), np.uint64)

    def advance(self, steps: int, alive: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Returns uint64 (steps, WORDS): the runs that have too many wrong sites after each step.

        Only the runs that are `alive` count. A machine whose flips come late is kept so many rows ahead.
        """
        if self._machine is None:
            return lost_majorities(self._wrong_sites, self._errors.sample(steps, rng)[0], self._tolerated)
        self._machine.keep_only(alive[None])
        if self._machine.waits_for_its_delay and self._errors_ahead is None:
            self._errors_ahead, _ = self._run(self._machine, self._machine.delay, rng)
        errors, flips = self._run(self._machine, steps, rng)
        if self._errors_ahead is not None:
            errors, self._errors_ahead = np.split(np.concatenate([self._errors_ahead, errors]), [steps])
        return lost_majorities(self._wrong_sites, errors ^ flips, self._tolerated)

    def _run(self, machine: Machine, steps: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """Fresh errors, and what the machine returns on their events. Each is uint64 (steps, L, WORDS)."""
        errors = self._errors.sample(steps, rng)[0]
        misread = self._misreadings.sample(steps, rng)[0] if self._misreadings else None
        flips = np.empty_like(errors)
        size = max(1, _PLANES_IN_CACHE // errors.shape[1])
        for part in (slice(start, start + size) for start in range(0, steps, size)):
            events = self._events(errors[part], None if misread is None else misread[part])
            flips[part] = machine.run(events[None], len(events), is_last=False)[0]
        return errors, flips

    def _events(self, errors: np.ndarray, misread: np.ndarray | None) -> np.ndarray:
        events = errors[:, :-1] ^ errors[:, 1:]
        if misread is not None:  # a wrong measurement shows in its own row and in the next
            events ^= misread
            events[0] ^= self._last_misread
            events[1:] ^= misread[:-1]
            self._last_misread = misread[-1].copy()
        return events
