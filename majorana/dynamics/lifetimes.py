"""How long a chain under continuous noise keeps its bit: at one point, and at many in a file that can be continued."""

from __future__ import annotations

import itertools
import math
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from majorana.aliases import FilePath, Progress
from majorana.automata.rules import Rule
from majorana.automata.voting import lost_majorities
from majorana.bits.simd import BLOCK, WORDS
from majorana.bits.slicing import first_shots
from majorana.chain.own_circuits import Noise, any_circuit
from majorana.checks import InputError, seed_or_fresh, whole_number
from majorana.decoders.base import ChainDecoder, Machine, StreamingDecoder
from majorana.decoders.custom.randomness import Randomness, note_on_seeds, randomness_of_steps
from majorana.decoders.names import as_decoder
from majorana.dynamics.circuit_noise import SAMPLE_ROUNDS, CircuitNoise
from majorana.dynamics.round_noise import NoiseSettings, PlainNoise, RoundNoise
from majorana.files.lifetimes import LifetimePoint, lifetimes_log, origin_of_lifetime, task_id_of
from majorana.files.versions import check_origins
from majorana.models.error_model import ErrorModel
from majorana.models.grid.chain_model import ChainModel
from majorana.progress import POINTS, RUNS, in_a_notebook, silently
from majorana.sweeps import defaults
from majorana.sweeps.combinations import Noises, combinations
from majorana.sweeps.decoder_lists import Decoders, named_decoders
from majorana.sweeps.fingerprint_check import checked_fingerprints
from majorana.sweeps.workers import Job, ThisProcess

NO_DECODER = "none"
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
        q: The chance of a wrong measurement, or "p". Default: that of the noise model, or 0 if none is named.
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
    L = whole_number("L", L, least=3, most=_MAX_L)
    seed = seed_or_fresh(seed)
    runs = whole_number("runs", runs, least=1)
    max_steps = whole_number("max_steps", max_steps, least=1)
    settings = NoiseSettings.of(noise, p, q, options, ring)
    chosen = None
    if decoder != NO_DECODER:
        chosen = as_decoder(decoder).on_a_ring() if ring else as_decoder(decoder).streaming()
    if chosen and chosen.ends_in_a_vote:
        raise InputError("A lifetime run has no final readout. Leave out readout=majority.")
    if chosen:
        chosen.check_length(L)
    round_noise, model = _noise_and_model(L, settings, chosen)

    rng = np.random.default_rng(seed)
    if chosen:
        if randomness_of_steps(chosen, L) == Randomness.UNSEEDED:
            warnings.warn(note_on_seeds(chosen.name), stacklevel=2)
        chosen = chosen.drawing_from(rng.spawn(1)[0])
    progress = progress or in_a_notebook(RUNS)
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


def _noise_and_model(
    L: int, settings: NoiseSettings, decoder: StreamingDecoder | None
) -> tuple[RoundNoise, ChainModel | None]:
    """The model is for a decoder that takes weights."""
    if not settings.is_plain:
        circuit_noise = CircuitNoise(L, settings, tells_heralds=decoder is not None and decoder.uses_heralds)
        if decoder:
            decoder.note_what_it_ignores(circuit_noise.model)
        return circuit_noise, circuit_noise.model.chain
    spec = settings.experiment(L, _STEADY_ROUNDS)
    plain_noise = PlainNoise(L, spec.metadata["p"], spec.metadata["q"], ring=settings.ring)
    takes_weights = decoder is not None and decoder.uses_weights
    return plain_noise, ErrorModel.of(any_circuit(spec)).chain if takes_weights else None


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


class _Point(NamedTuple):
    arguments: dict[str, Any]
    metadata: dict[str, Any]
    circuit_id: str


def lifetimes(
    *,
    L: int | Iterable[int] = defaults.LIFETIME_L,
    p: float | Iterable[float] | None = None,
    noise: Noises | None = None,
    decoders: Decoders | None = None,
    runs: int = 1000,
    max_steps: int = 10**6,
    seed: int | None = None,
    ring: bool = False,
    out: FilePath | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> list[LifetimePoint]:
    """`lifetime` for every combination of the arguments, as `majorana lifetime` gives it. `plot` draws the result.

    Args:
        L: Chain lengths.
        p: Noise strengths. Default: 0.125, but with `noise` they must be given.
        noise: As in `sweep`. Default: phenomenological, with q = 0 unless `q` is given.
        decoders: As in `sweep`, of those that can stream, or "none". Default: none, tlv, tlv-2d and majority.
        runs, max_steps, ring: As in `lifetime`.
        seed: Every point gets the same, so that its result does not depend on what else is listed. Default: the last
            one in `out`, or else a fresh one, which the results report.
        out: A CSV file to continue. A row is taken over if it answers the same question with the same seed.
        progress: Called with (finished points, all points, runs), as in `sweep`.
        **options: q and the other options of `memory_circuit`, as in `sweep`.

    Returns:
        A result for each decoder and point.

    Examples:
        >>> short, long = lifetimes(L=[10, 20], p=0.125, decoders="tlv", seed=1)
        >>> short.mean < long.mean
        True
    """
    if noise is not None and p is None:
        raise InputError("A noise model needs p (--p), since no one strength suits them all.")
    if noise is None and options.get("q") is None:
        options["q"] = 0
    strengths = defaults.LIFETIME_P if p is None else p
    every = combinations(L, strengths, 1, "phenomenological" if noise is None else noise, options, defaults.P)
    points = [_point_of(**arguments, ring=ring) for arguments in every]
    named = _named(defaults.lifetime_decoders(ring) if decoders is None else decoders)
    for decoder in named.values():
        for point in points:  # refuses before the long runs
            lifetime(**point.arguments, decoder=decoder, runs=1, max_steps=1, progress=silently)

    progress = progress or in_a_notebook(POINTS)
    results: list[LifetimePoint] = []
    total = len(named) * len(points)

    def report(finished_runs: int, *_: int) -> None:
        progress(len(results), total, runs * len(results) + finished_runs)

    with lifetimes_log(out) as (stored, add):
        seed = seed_or_fresh(stored[-1].seed if stored and seed is None else seed)
        _warn_of_edited_circuits(points, stored)
        fingerprints = _fingerprints(named, points, stored)
        report(0)
        for (name, decoder), point in itertools.product(named.items(), points):
            asked = name, point.metadata, point.circuit_id, runs, max_steps, seed
            result = next((each for each in stored if _question_of(each) == asked), None)
            if result is None:
                settings = {"runs": runs, "max_steps": max_steps, "seed": seed, "progress": report}
                measured = lifetime(**point.arguments | settings, decoder=decoder)._asdict()
                result = LifetimePoint(
                    name,
                    **measured,
                    max_steps=max_steps,
                    metadata=point.metadata,
                    circuit_id=point.circuit_id,
                    fingerprint=fingerprints.get(task_id_of(name, point.metadata, point.circuit_id), ""),
                )
                add(result)
                stored.append(result)
            results.append(result)
            report(0)
    check_origins(map(origin_of_lifetime, stored))
    return results


def _fingerprints(named: dict[str, Any], points: list[_Point], stored: list[LifetimePoint]) -> dict[str, str]:
    decoders = {name: decoder for name, decoder in named.items() if decoder != NO_DECODER}
    jobs = [
        Job(task_id_of(name, point.metadata, point.circuit_id), name, point.metadata, None, decoder)
        for name, decoder in decoders.items()
        for point in points
    ]
    with ThisProcess(1, None) as workers:
        return checked_fingerprints(jobs, decoders, list(map(origin_of_lifetime, stored)), workers)


def _named(decoders: Any) -> dict[str, ChainDecoder | str]:
    """As `named_decoders`, with "none" in its place among them."""
    is_one = isinstance(decoders, str | Mapping) or not isinstance(decoders, Iterable)
    listed = [decoders] if is_one else list(decoders)
    real = [choice for choice in listed if choice != NO_DECODER]
    if real or not listed:
        named_decoders(real)  # refuses two under one name
    named: dict[str, ChainDecoder | str] = {}
    for choice in listed:
        named |= {NO_DECODER: NO_DECODER} if choice == NO_DECODER else named_decoders(choice)
    return named


def _point_of(
    *, L: int, p: float, noise: Any, rounds: int, q: Any = None, ring: bool = False, **options: Any
) -> _Point:
    settings = NoiseSettings.of(noise, p, q, options, ring)
    metadata = {key: value for key, value in settings.metadata(L, SAMPLE_ROUNDS).items() if key != "rounds"}
    arguments = {"L": L, "p": p, "noise": noise, "q": q, "ring": ring} | options
    return _Point(arguments, metadata, settings.experiment(L, SAMPLE_ROUNDS).circuit_id)


def _question_of(row: LifetimePoint) -> tuple[Any, ...]:
    return row.decoder, row.metadata, row.circuit_id, row.runs, row.max_steps, row.seed


def _warn_of_edited_circuits(points: list[_Point], stored: list[LifetimePoint]) -> None:
    for point in points:
        if any(row.metadata == point.metadata and row.circuit_id != point.circuit_id for row in stored):
            name = point.metadata["noise"]
            warnings.warn(
                f"The file has results under the name {name} from other circuits than {name} builds now. They are "
                "kept, and not used. Their circuit_id tells them apart.",
                stacklevel=3,
            )
            return
