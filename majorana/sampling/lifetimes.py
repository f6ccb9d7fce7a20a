"""How long a chain under continuous noise keeps its bit."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from majorana.automata.correcting import stack_rows
from majorana.automata.flipping import majority_flips
from majorana.automata.rules import TLV
from majorana.automata.stepping import stencil
from majorana.automata.voting import vote_rows
from majorana.bits.faults import Faults
from majorana.bits.simd import BLOCK, WORDS
from majorana.bits.slicing import slice_bits
from majorana.checks import InputError, one_of, probability, whole_number
from majorana.decoders.names import decoder as decoder_named
from majorana.decoders.parameters import steps_for
from majorana.sampling.seeds import seed_or_fresh

_MAX_L = 10**5


class Lifetime(NamedTuple):
    """Attributes:
    mean: All steps survived, by censored runs too, over the number of failures. With no run censored this is the plain
        mean; otherwise it assumes a constant failure rate past the cap. NaN if no run failed.
    standard_error: Of `mean`. NaN with fewer than two failures.
    at_least: The mean of min(lifetime, cap), which assumes nothing.
    censored: The runs that reached the cap without failing.
    """

    mean: float
    standard_error: float
    at_least: float
    runs: int
    censored: int
    seed: int


def lifetime(
    *, L: int, p: float, decoder: str = "tlv", runs: int = 1000, max_steps: int = 10**6, seed: int | None = None
) -> Lifetime:
    """The mean time to the first majority flip (`tlv`, `majority`, `none`) or first failed row (`tlv-2d[:depth=...]`).

    A step is errors at the rate p, a perfect measurement, and a correction. Memory does not grow with runs or time.
    """
    L, p, seed = whole_number("L", L, least=3, most=_MAX_L), probability("p", p), seed_or_fresh(seed)
    runs, max_steps = whole_number("runs", runs, least=1), whole_number("max_steps", max_steps, least=1)
    failures_in = failure_test(decoder, L)
    faults, rng = Faults.uniform(p, L), np.random.default_rng(seed)
    failed, total, squares = 0, 0.0, 0.0
    for start in range(0, runs, BLOCK):
        alive = slice_bits(np.ones((min(BLOCK, runs - start), 1), np.bool_))[0, 0]
        state, time = np.zeros((L, WORDS), np.uint64), 0
        while time < max_steps and alive.any():
            span = min(max(16, time // 4), max(1, (1 << 15) // L), max_steps - time)
            dead = np.bitwise_or.accumulate(failures_in(state, faults.sample(span, rng)[0]) & alive)
            deaths = np.diff(np.bitwise_count(dead).sum(axis=1, dtype=np.int64), prepend=0)
            times = time + 1.0 + np.arange(span)
            failed, total, squares = failed + int(deaths.sum()), total + deaths @ times, squares + deaths @ times**2
            alive, time = alive & ~dead[-1], time + span

    censored = runs - failed
    exposure = float(total + censored * max_steps)
    mean = exposure / failed if failed else math.nan
    # The delta method for a ratio: each run contributes (its time - mean * whether it failed)^2.
    residuals = squares - 2 * mean * total + failed * mean**2 + censored * float(max_steps) ** 2
    error = math.sqrt(max(residuals, 0) * runs / (runs - 1)) / failed if failed > 1 else math.nan
    return Lifetime(mean, error, exposure / runs, runs, censored, seed)


def failure_test(name: str, L: int) -> Callable[[np.ndarray, np.ndarray], np.ndarray]:
    """A function from (state, noise of some steps) to the runs that fail at each step."""
    rule = stencil(TLV, L)
    family = one_of("lifetime decoder", name.partition(":")[0], ("tlv", "tlv-2d", "tlv-2d-sqrt", "majority", "none"))
    if family in ("tlv", "none", "majority") and name != family:
        raise InputError(f"{family} takes no parameters in a lifetime run.")
    if family in ("tlv", "none"):
        return lambda state, noise: majority_flips(rule, family == "tlv", state, noise)
    options = decoder_named(name).options
    if options.get("readout") == "majority":
        raise InputError("A lifetime run has no final readout. Leave out readout=majority.")

    def row_fails(state: np.ndarray, noise: np.ndarray) -> np.ndarray:
        rows = (noise[:, :-1] ^ noise[:, 1:])[:, None]
        flips = (
            vote_rows(rows, 1, 1) if family == "majority" else stack_rows(rule, rows, steps_for(options["depth"], L), 1)
        )
        return np.bitwise_or.reduce(noise ^ flips[:, 0], axis=1)

    return row_fails
