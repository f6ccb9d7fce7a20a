"""How random patterns relax under TLVdm."""

import math
from typing import Any

import numpy as np

from majorana.automata.relaxation import UNLIMITED, relax_sliced
from majorana.automata.rules import TLV
from majorana.automata.stepping import stencil
from majorana.bits.faults import Faults
from majorana.bits.simd import BLOCK
from majorana.bits.slicing import chunk_shots
from majorana.checks import probability, whole_number

_MAX_L = 10**5


def relaxation_counts(*, L: int, p: float, shots: int, seed: int) -> np.ndarray:
    """int (3, steps): how many random patterns TLVdm brings to each outcome of `relax` after each number of steps."""
    L, shots = whole_number("L", L, least=1, most=_MAX_L), whole_number("shots", shots, least=1)
    rule, faults, rng = stencil(TLV, L), Faults.uniform(probability("p", p), L), np.random.default_rng(seed)
    counts = np.zeros(0, np.int64)
    for start in range(0, shots, chunk_shots(L)):
        size = min(chunk_shots(L), shots - start)
        outcome, steps = relax_sliced(rule, faults.sample(-(-size // BLOCK), rng)[0], UNLIMITED)
        more = np.bincount((steps * 3 + outcome)[:size], minlength=max(len(counts), 3 * steps.max() + 3))
        counts = more + np.pad(counts, (0, len(more) - len(counts)))
    return counts.reshape(-1, 3).T


def relaxation_summary(*, L: int, p: float, shots: int, seed: int) -> dict[str, Any]:
    """The paper's statistics of `relaxation_counts`: failures under each of its time limits, cycles, and the mean
    time to the clean state."""
    clean, _, cycling = relaxation_counts(L=L, p=p, shots=shots, seed=seed)
    limits = {"unlimited": len(clean), "L": L, "sqrt": math.isqrt(L), "20": 20}
    steps = np.arange(len(clean))
    return {
        "failed": {name: shots - int(clean[: limit + 1].sum()) for name, limit in limits.items()},
        "cycles": int(cycling.sum()),
        "mean_steps": round(float(clean @ steps / max(clean.sum(), 1)), 4),
    }
