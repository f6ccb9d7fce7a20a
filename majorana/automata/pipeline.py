"""The stacked decoder as hardware would run it: registers, XOR gates and MAJ3 gates.

measured syndrome -> syndrome register --+-- syndrome memory
                                         +-- syndrome of the final correction register
                                         v
             row 0:      syndromes | (no corrections yet)
             row 1:      syndromes | corrections            each row is one TLVdm step of the row above
             ...
             row depth:  syndromes | corrections -> applied to the chain
"""

import functools
import operator
from typing import Any

import numpy as np

from majorana.automata.rules import TLV, bit_array, syndrome, tlv_offsets
from majorana.checks import InputError, whole_number


class Pipeline:
    """Call `tick` once a round with the measured syndrome, and apply the correction it returns before the next.

    The errors first seen at one tick are corrected by what the tick `depth` later returns.

    Attributes:
        syndromes: bool (depth + 1, L - 1). Row 0 is the initial syndrome register.
        corrections: bool (depth + 1, L). The last row is the final correction register.
        memory: bool (L - 1,): the syndrome measured last.
    """

    def __init__(self, *, L: int, depth: int):
        self.L = whole_number("L", L, least=3, most=10**6)
        self.depth = whole_number("depth", depth, least=1, most=10**8 // self.L)
        self.syndromes = np.zeros((depth + 1, L - 1), np.bool_)
        self.corrections = np.zeros((depth + 1, L), np.bool_)
        self.memory = np.zeros(L - 1, np.bool_)
        # A voter differs from its site by the XOR of the bonds between them. These are the wires of one row.
        sites = TLV.padded_sites(L, "mirrored").tolist()
        self._voters = [
            [range(*sorted((i, sites[TLV.radius + i + offset]))) for offset in tlv_offsets(i + 1)] for i in range(L)
        ]

    def tick(self, measured: Any) -> np.ndarray:
        """bool (L - 1,) -> bool (L,)."""
        register = bit_array("measured", measured, ndim=1)
        if len(register) != self.L - 1:
            raise InputError(f"A chain of {self.L} sites has {self.L - 1} checks, not {len(register)}.")
        fresh = register ^ self.memory ^ syndrome(self.corrections[-1])
        above = self.syndromes[:-1]
        delta = np.empty((self.depth, self.L), np.bool_)
        for i, voters in enumerate(self._voters):
            a, b, c = (functools.reduce(operator.xor, (above[:, j] for j in bonds), False) for bonds in voters)
            delta[:, i] = (a & b) | (a & c) | (b & c)
        self.syndromes = np.vstack([fresh, above ^ syndrome(delta)])
        self.corrections[1:] = self.corrections[:-1] ^ delta
        self.memory = register.copy()
        return self.corrections[-1].copy()

    @property
    def cost(self) -> dict[str, int]:
        """Two-input XOR gates, MAJ3 gates and one-bit registers, with no gate shared between voters."""
        L, depth = self.L, self.depth
        voting = sum(max(len(bonds) - 1, 0) for voters in self._voters for bonds in voters)
        return {
            "xor": 3 * (L - 1) + depth * (voting + 2 * (L - 1)) + (depth - 1) * L,
            "maj3": depth * L,
            "registers": (depth + 3) * (L - 1) + depth * L,
        }
