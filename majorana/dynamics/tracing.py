"""One run of a decoder, step by step."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from majorana.automata.rules import Rule, syndrome
from majorana.bits import slicing
from majorana.bits.simd import WORDS
from majorana.chain.experiments import Experiment, experiment, memory_circuit
from majorana.chain.noise import RATES, Noise, multiple_of_p, rounds_for
from majorana.checks import InputError, probability, seed_or_fresh, whole_number
from majorana.decoders.base import ChainDecoder
from majorana.decoders.compiled import CompiledChainDecoder, Corrector
from majorana.decoders.custom.randomness import (
    Randomness,
    note_on_seeds,
    randomness_of_predictions,
    randomness_of_steps,
)
from majorana.decoders.names import as_decoder
from majorana.dynamics.round_noise import check_ring, is_plain, metadata_of, with_perfect_measurements
from majorana.dynamics.site_faults import Faulted, faults_of, pattern_of, site_faults
from majorana.dynamics.trace_result import Trace, chosen_memories
from majorana.files.estimates import RareRate
from majorana.models.error_model import ErrorModel
from majorana.models.grid.chain_model import ChainModel
from majorana.models.task_ids import TaskIds
from majorana.rare_events.distances import Distance

_MAX_SIZE = 1000
_IN_THE_LAST_ROW = "all its flips are drawn in the last row of events."
_ASSUMED_RATE = 0.05  # gives the decoder's model its weights when only a typed pattern is decoded


def trace(
    decoder: str | ChainDecoder | Rule | None = None,
    *,
    pattern: str | None = None,
    L: int | None = None,
    rounds: int | str | None = None,
    p: float = 0,
    q: float | str | None = None,
    noise: Noise | None = None,
    seed: int | None = None,
    failure: RareRate | Distance | None = None,
    ring: bool = False,
    show: str | Sequence[str] | None = None,
    **options: Any,
) -> Trace:
    """Decodes one run, and keeps every step of it.

    Args:
        decoder: A name, a decoder or a self-dual rule. One that only predicts, or is a function of the whole grid,
            makes all its flips in the last row. Default: tlv, or that of `failure`.
        pattern: The errors at the start, as in "0001111000". Default: L clean sites.
        L: The number of sites, if there is no pattern.
        rounds: The rounds of noise, "L", or a multiple such as "2L". Default: L, or 1 without noise.
        p, q, noise, ring: As in `lifetime`.
        seed: Default: a fresh one, which the result reports.
        failure: A result of `distance` or `rare`, whose smallest failing set is shown in place of any other errors.
            If it is of your own decoder or circuit, give that too.
        show: The memories of a cell rule that the text and the figure show, each by its name or a word of that.
            Default: the first eight.
        **options: poison and the other options of `memory_circuit`.

    Returns:
        The run. Print it, or draw it with `plot_trace`.

    Examples:
        >>> print(trace("tlv", pattern="0001100000"))
        # error   x error, corrected   o clean site, flipped   | syndrome
           0  . . .|x x|. . . . .
           1  . . . . . . . . . .
        tlv: clean
    """
    if failure is not None:
        if ring:
            raise InputError("A failure from `rare` is one of an open chain. Leave out the ring.")
        if p or q or any(each is not None for each in (pattern, L, rounds, seed, *options.values())):
            raise InputError("A failure has its own errors. Leave out the pattern, L, rounds, the rates and the seed.")
        faulted, model = faults_of(failure, noise)
        whole_number("L and rounds of a trace", max(len(faulted.flips) - 1, failure.L), least=1, most=_MAX_SIZE)
        run = _run_of_failure(_decoder_of(failure, decoder), faulted, model, getattr(failure, "seed", 0))
        if model.num_observables > 1:
            run.note = (
                f"{run.note} A trace follows the sites, and does not show a flip of the parity or the like.".strip()
            )
        run.shown = chosen_memories(run, show)
        return run

    chosen = as_decoder(decoder or "tlv")
    noise, options = with_perfect_measurements(noise, options | {"q": q})
    rates = [probability("p", p), *map(options.get, RATES)]
    is_noisy = callable(noise) or any(rate not in (None, 0) and multiple_of_p(rate) is None for rate in rates)
    if pattern is not None and (set(pattern) - set("01") or L not in (None, len(pattern))):
        raise InputError("A pattern is L characters, each 0 or 1, as in 0001111000.")
    if pattern is None and (L is None or not is_noisy):
        raise InputError("Give a pattern, or L and a rate p or q to sample from.")
    L = whole_number("L", L if pattern is None else len(pattern), least=2, most=_MAX_SIZE)
    if rounds is None:
        rounds = L if is_noisy else 1
    rounds = whole_number("rounds", rounds_for(rounds, L), least=1, most=_MAX_SIZE)
    setup = experiment(L=L, rounds=rounds, noise=noise, p=p, **options)
    check_ring(setup, ring)
    chosen = chosen.on_a_ring() if ring else chosen
    chosen.check_length(L)
    if chosen.ends_in_a_vote:
        raise InputError(f"{chosen.name} ends in a global step that has no picture. Trace a local decoder.")

    seed = seed_or_fresh(seed)
    rng = np.random.default_rng(seed)
    if is_plain(setup) or not is_noisy:
        faulted = _plain_faults(setup, chosen.checks_of(L), rng)
        weights_model = _plain_model(setup) if _needs_a_model(chosen, L) else None
    else:
        weights_model = TaskIds(setup).model
        faulted = _circuit_faults(weights_model, rng)
    faulted.flips[0] ^= np.array([bit == "1" for bit in pattern or "0" * L])
    if weights_model is None:
        randomness = randomness_of_steps(chosen, L)
    else:
        randomness = randomness_of_predictions(chosen, weights_model)
    if randomness == Randomness.UNSEEDED:
        warnings.warn(note_on_seeds(chosen.name), stacklevel=2)
    has_drawn = is_noisy or randomness == Randomness.SEEDED
    run = _run_with_model(chosen.drawing_from(rng.spawn(1)[0]), faulted, weights_model, seed if has_drawn else None)
    if is_noisy:
        run.metadata = metadata_of(setup, ring)
    run.shown = chosen_memories(run, show)
    return run


def _decoder_of(failure: RareRate | Distance, given: Any) -> ChainDecoder:
    try:
        return as_decoder(given or failure.decoder)
    except InputError:
        if given:
            raise
        raise InputError(
            f"{failure.decoder} is a decoder of yours. Give it too: trace(decoder, failure=...)."
        ) from None


def _run_of_failure(decoder: ChainDecoder, faulted: Faulted, model: ErrorModel, seed: int) -> Trace:
    if randomness_of_predictions(decoder, model):
        warnings.warn(
            f"{decoder.name} is random: it answers one shot in two ways. These faults defeated it once, and this run "
            "may well correct them.",
            stacklevel=3,
        )
    return _run_with_model(decoder.drawing_from(np.random.default_rng(seed)), faulted, model, seed=None)


def _plain_faults(setup: Experiment, checks: int, rng: np.random.Generator) -> Faulted:
    flips = rng.random((setup.rounds, setup.L)) < setup.p
    misreadings = rng.random((setup.rounds, checks)) < setup.metadata["q"]
    and_the_final_readout = (0, 1), (0, 0)
    return Faulted(np.pad(flips, and_the_final_readout), np.pad(misreadings, and_the_final_readout))


def _plain_model(setup: Experiment) -> ErrorModel:
    p = setup.p or _ASSUMED_RATE
    return ErrorModel.of(memory_circuit(L=setup.L, rounds=setup.rounds, p=p, q=setup.metadata["q"]))


def _circuit_faults(model: ErrorModel, rng: np.random.Generator) -> Faulted:
    chances = model.faults.probabilities
    happening = np.flatnonzero(rng.random(len(chances)) < chances)
    unseen_row = int(rng.integers(max(model.chain.rows - 1, 1)))  # Stim merges such faults over all rounds
    return site_faults(model, model.faults).together(happening, unseen_row)


def _needs_a_model(decoder: ChainDecoder, L: int) -> bool:
    """Otherwise its machine serves. A cell rule's flips stand where it makes them, beside its memories."""
    if decoder.circuit_kind == "cells":
        return False
    return decoder.uses_weights or decoder.streaming().machine(L, 1).waits_for_its_delay


def _run_with_model(decoder: ChainDecoder, faulted: Faulted, model: ErrorModel | None, seed: int | None) -> Trace:
    L = faulted.flips.shape[1]
    if model is None or not (_needs_a_model(decoder, L) or decoder.ends_in_a_vote):
        return _run_of_its_machine(decoder, faulted, seed)
    compiled = decoder.compile(model)

    def from_the_prediction(grid: np.ndarray, frames: int) -> np.ndarray:
        events = slicing.unslice_bits(grid, 1)[0]
        walls = np.logical_xor.reduce(events)
        flips = np.zeros((frames, L), np.bool_)
        flips[len(events) - 1] = pattern_of(walls, _flips_site_one(compiled, model.chain, events))
        return _sliced(flips)

    if compiled.corrector and not decoder.ends_in_a_vote:
        run = _run(decoder, *faulted, compiled.corrector, seed, compiled.history)
    else:
        run = _run(decoder, *faulted, from_the_prediction, seed)
    if decoder.can_stream:
        run.note = f"{decoder.name} ends in a vote, so {_IN_THE_LAST_ROW}" if decoder.ends_in_a_vote else ""
    elif decoder.flips_in_the_last_row or decoder.ends_in_a_vote:
        run.note = f"{decoder.name} cannot stream, so {_IN_THE_LAST_ROW}"
    else:
        run.note = f"{decoder.name} cannot stream: its flips are drawn in the rows that they are for, but come later."
    return run


def _run_of_its_machine(decoder: ChainDecoder, faulted: Faulted, seed: int | None) -> Trace:
    machine = decoder.streaming().watched_machine(faulted.flips.shape[1], 1)
    machine.keep_only(slicing.first_shots(1))
    memories: dict[str, np.ndarray] = {}

    def filmed(grid: np.ndarray, frames: int) -> np.ndarray:
        flips, by_step = machine.film(grid, frames)
        memories.update(by_step)
        return flips

    run = _run(decoder, *faulted, filmed, seed)
    run.memories = {name: values[: len(run.errors)] for name, values in memories.items()}
    return run


def _flips_site_one(compiled: CompiledChainDecoder, chain: ChainModel, grid: np.ndarray) -> bool:
    """What a decoder's prediction implies for bool (rows, L - 1)."""
    by_place = np.pad(grid.ravel(), (0, len(chain.heralds)))
    predictions = compiled.decode(slicing.pack(by_place[None, chain.places])).predictions
    predicted = int.from_bytes(predictions[0].tobytes(), "little")
    parities = int(np.bitwise_xor.reduce(chain.parities[grid.ravel()], initial=0))
    return bool((predicted ^ parities) & chain.site_one)


def _sliced(rows: np.ndarray) -> np.ndarray:
    """One shot, bool (rows, n) -> uint64 (1, rows, n, WORDS)."""
    return slicing.slice_bits(rows.reshape(1, -1)).reshape(1, *rows.shape, WORDS)


def _run(
    decoder: ChainDecoder,
    fresh: np.ndarray,
    misread: np.ndarray,
    corrector: Corrector,
    seed: int | None,
    history: Callable[[np.ndarray], Any] | None = None,
) -> Trace:
    """`fresh` and `misread` are the errors and the wrong measurements of each row, the final one included."""
    rows, L = fresh.shape
    frames = rows + 1 + min(decoder.settle_steps(L), 4 * _MAX_SIZE)
    fresh, misread = (np.pad(faults, ((0, frames - rows), (0, 0))) for faults in (fresh, misread))
    gathered = np.logical_xor.accumulate(fresh)
    grid = _sliced(np.diff(syndrome(gathered, ring=decoder.is_on_a_ring) ^ misread, axis=0, prepend=False)[:rows])
    corrections = np.vstack([slicing.unslice_bits(corrector(grid, frames - 1), 1)[0], np.zeros(L, np.bool_)])
    errors = gathered ^ np.logical_xor.accumulate(corrections) ^ corrections
    end = max(rows - 1, np.flatnonzero(corrections.any(axis=1)).max(initial=0) + 1) + 1
    measured = syndrome(errors, ring=decoder.is_on_a_ring) ^ misread
    run = Trace(decoder.name, errors[:end], measured[:end], corrections[:end], seed)
    run.beliefs = _beliefs(decoder, grid, already_flipped=(errors ^ gathered)[:end])
    if history:
        run.window = history(grid[0])
    return run


def _beliefs(decoder: ChainDecoder, grid: np.ndarray, already_flipped: np.ndarray) -> np.ndarray | None:
    """A machine believes a site flipped since the start. If it has not undone that yet, it believes the site wrong."""
    steps, L = already_flipped.shape
    may_have_any = decoder.can_stream and decoder.circuit_kind != "cells"
    machine = decoder.streaming().machine(L, 1) if may_have_any else None
    if machine is None or machine.beliefs() is None:
        return None
    not_flipped = []
    for step in range(steps):
        machine.run(grid[:, step : step + 1] if step < grid.shape[1] else np.zeros_like(grid[:, :1]), 1, is_last=False)
        not_flipped.append(np.asarray(machine.beliefs())[0])
    return (1 - np.where(already_flipped, -1, 1) * np.array(not_flipped)) / 2
