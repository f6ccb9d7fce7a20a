"""One run of a decoder, step by step."""

import functools
from typing import NamedTuple

import numpy as np

from majorana.automata.rules import syndrome
from majorana.bits import slicing
from majorana.bits.simd import WORDS
from majorana.chain.circuits import memory_circuit
from majorana.checks import InputError, probability, whole_number
from majorana.decoders.base import ChainDecoder
from majorana.decoders.compiled import CompiledGridDecoder, Corrector
from majorana.decoders.names import as_decoder
from majorana.decoders.uf.decoder import UnionFind
from majorana.decoders.uf.history import WindowHistory
from majorana.dynamics.failures import faults_of, pattern_of
from majorana.dynamics.window_text import window_lines
from majorana.files.estimates import RareRate
from majorana.models.error_model import ErrorModel
from majorana.models.grid.chain_model import ChainModel
from majorana.sweeps.seeds import seed_or_fresh

_MAX_SIZE = 1000
_SHADES = " .:+*#"
_ASSUMED_RATE = 0.05  # gives the decoder's model its weights when only a typed pattern is decoded


class _Steps(NamedTuple):
    decoder: str
    errors: np.ndarray
    syndromes: np.ndarray
    corrections: np.ndarray
    seed: int | None


class Trace(_Steps):
    """What `trace` returns: a row for each step. The last row is what is left at the end.

    Attributes:
        decoder: The decoder's name.
        errors: bool (steps, L): the sites that are wrong before the step's correction.
        syndromes: bool (steps, L - 1): what is measured then, misreadings included.
        corrections: bool (steps, L): what the decoder flips for that step, however late it does so.
        seed: The seed that repeats the run, or None if it had no noise.
        beliefs: For `spin`, float (steps, L): how far it believes each site of `errors` to be wrong, from 0 to 1.
            Otherwise None.
        window: For `uf-2d`, the record of its pulses and of the walks of its defects. Otherwise None.

    Examples:
        >>> run = trace("tlv", pattern="0001111000")
        >>> run.errors.shape, run.verdict
        ((4, 10), 'clean')
    """

    # These are no fields, so that programs can go on unpacking five.
    beliefs: np.ndarray | None = None
    window: WindowHistory | None = None

    @property
    def verdict(self) -> str:
        """How it ended: "clean", "flipped" or "unresolved"."""
        left = self.errors[-1]
        return "flipped" if left.all() else "unresolved" if left.any() else "clean"

    def __str__(self) -> str:
        legend = "# error   x error, corrected   o clean site, flipped   | syndrome"
        lines = [legend if self.beliefs is None else f"{legend}   [{_SHADES}] belief in an error, low to high"]
        for step, (wrong, flips) in enumerate(zip(self.errors.tolist(), self.corrections.tolist(), strict=True)):
            sites = [".#ox"[is_wrong + 2 * is_flipped] for is_wrong, is_flipped in zip(wrong, flips, strict=True)]
            bonds = [" |"[fires] for fires in self.syndromes[step].tolist()]
            line = f"{step:4d}  " + "".join(site + bond for site, bond in zip(sites, [*bonds, ""], strict=True))
            if self.beliefs is not None:
                line += f"   [{''.join(_SHADES[round(belief * (len(_SHADES) - 1))] for belief in self.beliefs[step])}]"
            lines.append(line)
        if self.window:
            lines += ["", *window_lines(self.window)]
        seed = "" if self.seed is None else f" (seed {self.seed})"
        return "\n".join([*lines, f"{self.decoder}: {self.verdict}{seed}"])


def trace(
    decoder: str | ChainDecoder | None = None,
    *,
    pattern: str | None = None,
    L: int | None = None,
    rounds: int | None = None,
    p: float = 0,
    q: float = 0,
    seed: int | None = None,
    failure: RareRate | None = None,
) -> Trace:
    """Decodes one run, and keeps every step of it.

    Args:
        decoder: A name or a decoder that works on the grid. Default: tlv, or that of `failure`.
        pattern: The errors at the start, as in "0001111000". Default: L clean sites.
        L: The number of sites, if there is no pattern.
        rounds: The rounds of noise. Default: L, or 1 if p and q are 0.
        p: The chance of an error, for each site and round.
        q: The chance of a wrong measurement, for each check and round.
        seed: Default: a fresh one, which the result reports.
        failure: An estimate from `rare`, whose smallest failing set is shown in place of all the above. This works
            for any decoder: one that only predicts makes its whole correction in the last step.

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
        if p or q or any(each is not None for each in (pattern, L, rounds, seed)):
            raise InputError("A failure has its own errors. Leave out the pattern, L, rounds, p, q and seed.")
        return _trace_failure(decoder, failure)
    chosen = as_decoder(decoder or "tlv")
    p = probability("p", p)
    q = probability("q", q)
    if pattern is not None and (set(pattern) - set("01") or L not in (None, len(pattern))):
        raise InputError("A pattern is L characters, each 0 or 1, as in 0001111000.")
    if pattern is None and (L is None or not (p or q)):
        raise InputError("Give a pattern, or L and a rate p or q to sample from.")
    L = whole_number("L", L if pattern is None else len(pattern), least=2, most=_MAX_SIZE)
    rounds = whole_number("rounds", (L if p or q else 1) if rounds is None else rounds, least=1, most=_MAX_SIZE)
    seed = seed_or_fresh(seed) if p or q else None
    rng = np.random.default_rng(seed)
    chosen.check_length(L)
    if chosen.ends_in_a_vote:
        raise InputError(f"{chosen.name} ends in a global step that has no picture. Trace a local decoder.")

    fresh = np.zeros((rounds + 1, L), np.bool_)
    misread = np.zeros((rounds + 1, L - 1), np.bool_)
    fresh[:rounds] = rng.random((rounds, L)) < p
    misread[:rounds] = rng.random((rounds, L - 1)) < q
    fresh[0] ^= np.array([bit == "1" for bit in pattern or "0" * L])

    if chosen.can_stream and not isinstance(chosen, UnionFind):
        machine = chosen.machine(L, 1)
        return _run(chosen, fresh, misread, functools.partial(machine.run, is_last=True), seed)
    compiled = chosen.compile(ErrorModel.of(memory_circuit(L=L, rounds=rounds, p=p or _ASSUMED_RATE, q=q)))
    if not isinstance(compiled, CompiledGridDecoder):
        raise InputError(f"{chosen.name} predicts without flipping sites, so it has no picture. Trace a local decoder.")
    return _run(chosen, fresh, misread, compiled.corrector, seed, compiled.model)


def _trace_failure(decoder: str | ChainDecoder | None, failure: RareRate) -> Trace:
    fresh, misread, model = faults_of(failure)
    whole_number("L and rounds of a trace", max(len(fresh) - 1, failure.L), least=1, most=_MAX_SIZE)
    chosen = as_decoder(decoder or failure.decoder)
    compiled = chosen.compile(model)
    if isinstance(compiled, CompiledGridDecoder) and not chosen.ends_in_a_vote:
        return _run(chosen, fresh, misread, compiled.corrector, None, compiled.model)

    def all_at_the_end(grid: np.ndarray, frames: int) -> np.ndarray:
        events = slicing.unslice_bits(grid, 1)[0]
        site_one = bool(compiled.decode(slicing.pack(events.reshape(1, -1)))[0][0, 0])
        flips = np.zeros((frames, failure.L), np.bool_)
        flips[len(events) - 1] = pattern_of(np.logical_xor.reduce(events), site_one)
        return _sliced(flips)

    return _run(chosen, fresh, misread, all_at_the_end, None)


def _sliced(rows: np.ndarray) -> np.ndarray:
    """One shot, bool (rows, n) -> uint64 (1, rows, n, WORDS)."""
    return slicing.slice_bits(rows.reshape(1, -1)).reshape(1, *rows.shape, WORDS)


def _run(
    decoder: ChainDecoder,
    fresh: np.ndarray,
    misread: np.ndarray,
    history: Corrector,
    seed: int | None,
    model: ChainModel | None = None,
) -> Trace:
    """`fresh` and `misread` are the errors and the wrong measurements of each row, the final one included."""
    rows, L = fresh.shape
    frames = rows + 1 + min(decoder.settle_steps(L), 4 * _MAX_SIZE)
    fresh, misread = (np.pad(faults, ((0, frames - rows), (0, 0))) for faults in (fresh, misread))
    gathered = np.logical_xor.accumulate(fresh)
    grid = _sliced(np.diff(syndrome(gathered) ^ misread, axis=0, prepend=False)[:rows])
    corrections = np.vstack([slicing.unslice_bits(history(grid, frames - 1), 1)[0], np.zeros(L, np.bool_)])
    errors = gathered ^ np.logical_xor.accumulate(corrections) ^ corrections
    end = max(rows - 1, np.flatnonzero(corrections.any(axis=1)).max(initial=0) + 1) + 1
    run = Trace(decoder.name, errors[:end], (syndrome(errors) ^ misread)[:end], corrections[:end], seed)
    run.beliefs = _beliefs(decoder, grid, already_flipped=(errors ^ gathered)[:end])
    if model and isinstance(decoder, UnionFind):
        run.window = decoder.history(model, grid[0])
    return run


def _beliefs(decoder: ChainDecoder, grid: np.ndarray, already_flipped: np.ndarray) -> np.ndarray | None:
    """A machine believes a site flipped since the start. If it has not undone that yet, it believes the site wrong."""
    steps, L = already_flipped.shape
    machine = decoder.machine(L, 1) if decoder.can_stream else None
    if machine is None or machine.beliefs() is None:
        return None
    not_flipped = []
    for step in range(steps):
        machine.run(grid[:, step : step + 1] if step < grid.shape[1] else np.zeros_like(grid[:, :1]), 1, is_last=False)
        not_flipped.append(np.asarray(machine.beliefs())[0])
    return (1 - np.where(already_flipped, -1, 1) * np.array(not_flipped)) / 2
