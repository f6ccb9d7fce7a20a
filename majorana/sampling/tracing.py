"""One run of a decoder, step by step."""

from typing import NamedTuple

import numpy as np

from majorana.automata.rules import syndrome
from majorana.bits import slicing
from majorana.bits.simd import WORDS
from majorana.chain.circuits import memory_circuit
from majorana.checks import InputError, probability, whole_number
from majorana.decoders.base import ChainDecoder, GridDecoder
from majorana.decoders.names import as_decoder
from majorana.decoders.parameters import steps_for
from majorana.models.error_model import ErrorModel
from majorana.sampling.seeds import seed_or_fresh

_MAX_SIZE = 1000
_ASSUMED_RATE = 0.05  # gives the decoder's model its weights when only a typed pattern is decoded


class Trace(NamedTuple):
    """A row for each step. The last row is what is left at the end.

    Attributes:
        errors: bool (steps, L): the sites that are wrong before the step's correction.
        syndromes: bool (steps, L - 1): what is measured then, misreadings included.
        corrections: bool (steps, L): what the decoder flips for that step, however late it does so.
    """

    decoder: str
    errors: np.ndarray
    syndromes: np.ndarray
    corrections: np.ndarray
    seed: int | None

    @property
    def verdict(self) -> str:
        left = self.errors[-1]
        return "flipped" if left.all() else "unresolved" if left.any() else "clean"

    def __str__(self) -> str:
        lines = ["# error   x error, corrected   o clean site, flipped   | syndrome"]
        for time, (wrong, bonds, flips) in enumerate(zip(self.errors, self.syndromes, self.corrections, strict=True)):
            cells = (
                ".#ox"[e + 2 * f] + " |"[s]
                for e, f, s in zip(*map(np.ndarray.tolist, (wrong, flips, np.append(bonds, False))), strict=True)
            )
            lines.append(f"{time:4d}  {''.join(cells)}".rstrip())
        return "\n".join(
            [*lines, f"{self.decoder}: {self.verdict}" + ("" if self.seed is None else f" (seed {self.seed})")]
        )


def trace(
    decoder: str | ChainDecoder = "tlv",
    *,
    pattern: str | None = None,
    L: int | None = None,
    rounds: int | None = None,
    p: float = 0,
    q: float = 0,
    seed: int | None = None,
) -> Trace:
    """Decodes one run that starts from `pattern` (as in "0001111000") or from L clean sites.

    Each round adds errors at the rate p and misreadings at the rate q. `rounds` defaults to L, or to 1 without noise.
    """
    chosen, p, q = as_decoder(decoder), probability("p", p), probability("q", q)
    if pattern is not None and (set(pattern) - set("01") or L not in (None, len(pattern))):
        raise InputError("A pattern is L characters, each 0 or 1, as in 0001111000.")
    if pattern is None and (L is None or not (p or q)):
        raise InputError("Give a pattern, or L and a rate p or q to sample from.")
    L = whole_number("L", L if pattern is None else len(pattern), least=2, most=_MAX_SIZE)
    rounds = whole_number("rounds", (L if p or q else 1) if rounds is None else rounds, least=1, most=_MAX_SIZE)
    seed = seed_or_fresh(seed) if p or q else None
    rng = np.random.default_rng(seed)
    model = ErrorModel.of(memory_circuit(L=L, rounds=rounds, p=p or _ASSUMED_RATE, q=q))
    compiled = chosen.compile(model)
    if not isinstance(compiled, GridDecoder) or chosen.options.get("readout") == "majority":
        raise InputError(f"{chosen.name} ends in a global step that has no picture. Trace a local decoder.")

    times = rounds + 2 + min(steps_for(chosen.options.get("settle", 0), L), 4 * _MAX_SIZE)
    fresh, misread = np.zeros((times, L), np.bool_), np.zeros((times, L - 1), np.bool_)
    fresh[:rounds], misread[:rounds] = rng.random((rounds, L)) < p, rng.random((rounds, L - 1)) < q
    fresh[0] ^= np.array([bit == "1" for bit in pattern or "0" * L])
    gathered = np.logical_xor.accumulate(fresh)
    events = np.diff(syndrome(gathered) ^ misread, axis=0, prepend=False)[: rounds + 1]
    grid = slicing.slice_bits(events.reshape(1, -1)).reshape(1, rounds + 1, L - 1, WORDS)
    corrections = slicing.unslice_bits(compiled.corrector(grid, times - 1), 1)[0]
    corrections = np.vstack([corrections, np.zeros(L, np.bool_)])
    errors = gathered ^ np.logical_xor.accumulate(corrections) ^ corrections
    end = max(rounds, np.flatnonzero(corrections.any(axis=1)).max(initial=0) + 1) + 1
    return Trace(chosen.name, errors[:end], (syndrome(errors) ^ misread)[:end], corrections[:end], seed)
