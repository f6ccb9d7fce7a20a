"""The stacked decoder as hardware would run it: registers, XOR gates and MAJ3 gates.

measured syndrome -> syndrome register --+-- syndrome memory
                                         +-- syndrome of the final correction register
                                         v
             row 0:      syndromes | (no corrections yet)
             row 1:      syndromes | corrections            each row is one TLVdm step of the row above
             ...
             row depth:  syndromes | corrections -> applied to the chain
"""

from __future__ import annotations

from typing import Any

import numpy as np

from majorana.automata.rules import TLV, bit_array, syndrome, tlv_offsets
from majorana.checks import InputError, whole_number


class Pipeline:
    """The stack of `tlv-2d` as hardware would run it, register by register.

    Call `tick` once per round with the measured syndrome, and apply the correction that it returns before the next. The
    errors first seen at one tick are corrected by what the tick `depth` later returns.

    Args:
        L: The number of sites.
        depth: The number of TLVdm steps, each a row of registers.

    Attributes:
        syndromes: bool (depth + 1, L - 1). Row 0 is the initial syndrome register.
        corrections: bool (depth + 1, L). The last row is the final correction register.
        memory: bool (L - 1,): the syndrome measured last.

    Examples:
        >>> Pipeline(L=10, depth=5).cost
        {'xor': 307, 'maj3': 50, 'registers': 122}
    """

    def __init__(self, *, L: int, depth: int):
        self.L = whole_number("L", L, least=3, most=10**6)
        self.depth = whole_number("depth", depth, least=1, most=10**8 // self.L)
        self.syndromes = np.zeros((depth + 1, L - 1), np.bool_)
        self.corrections = np.zeros((depth + 1, L), np.bool_)
        self.memory = np.zeros(L - 1, np.bool_)

    def tick(self, measured: Any) -> np.ndarray:
        """Advances by one round.

        Args:
            measured: bool (L - 1,): the checks as they are now, with all earlier corrections applied.

        Returns:
            bool (L,): the sites to flip.

        Examples:
            >>> pipeline = Pipeline(L=6, depth=1)
            >>> [pipeline.tick([0, 1, 1, 0, 0]).astype(int).tolist() for _ in range(2)]
            [[0, 0, 0, 0, 0, 0], [0, 0, 1, 0, 0, 0]]
        """
        register = bit_array("measured", measured, ndim=1)
        if len(register) != self.L - 1:
            raise InputError(f"A chain of {self.L} sites has {self.L - 1} checks, not {len(register)}.")
        fresh = register ^ self.memory ^ syndrome(self.corrections[-1])
        above = self.syndromes[:-1]
        delta = TLV.delta(above)
        self.syndromes = np.vstack([fresh, above ^ syndrome(delta)])
        self.corrections[1:] = self.corrections[:-1] ^ delta
        self.memory = register.copy()
        return self.corrections[-1].copy()

    @property
    def transistors(self) -> int:
        """Those of the gates in `cost`, at the paper's 3 for an XOR and 14 for a MAJ3. It gives none for registers.

        Examples:
            >>> Pipeline(L=10, depth=5).transistors
            1621
        """
        return 3 * self.cost["xor"] + 14 * self.cost["maj3"]

    @property
    def cost(self) -> dict[str, int]:
        """Two-input XOR gates, MAJ3 gates and one-bit registers, with no gate shared between voters."""
        L = self.L
        depth = self.depth
        # A voter differs from its site by the XOR of the bonds between them, which takes one gate fewer than bonds.
        sites = TLV.padded_sites(L, "mirrored").tolist()
        distances = (abs(sites[TLV.radius + i + offset] - i) for i in range(L) for offset in tlv_offsets(i + 1))
        voting = sum(max(distance - 1, 0) for distance in distances)
        return {
            "xor": 3 * (L - 1) + depth * (voting + 2 * (L - 1)) + (depth - 1) * L,
            "maj3": depth * L,
            "registers": (depth + 3) * (L - 1) + depth * L,
        }
