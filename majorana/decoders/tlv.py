"""TLVdm, in one dimension and stacked, and the same two decoders for any self-dual rule."""

from __future__ import annotations

from typing import Any

import numpy as np

from majorana.automata.correcting import follow_rows, stack_rows
from majorana.automata.rules import TLV, Rule, require_rule
from majorana.automata.stepping import Stencil, stencil
from majorana.bits.simd import WORDS
from majorana.checks import InputError
from majorana.decoders import parameters
from majorana.decoders.base import ChainDecoder, Machine, StreamingDecoder
from majorana.decoders.parameters import READOUT, SETTLE, Parameter
from majorana.models.grid.chain_model import ChainModel


class Tlv(StreamingDecoder):
    """Two-line voting between mirrors (TLVdm): after each row, every site takes the majority of three nearby sites.

    It works on the syndrome alone, and degrades gently with noisy measurements, but has no threshold under them.
    From `rule_decoder`, it runs that rule in place of TLV.
    """

    family = "tlv"
    PARAMETERS = {"settle": SETTLE, "readout": READOUT}
    rule = TLV

    def machine(self, L: int, blocks: int, chain: ChainModel | None = None) -> Machine:
        return _Follower(stencil(self.rule, L), blocks, self.settle_steps(L))


class _Follower(Machine):
    def __init__(self, rule: Stencil, blocks: int, settle: int):
        self._rule = rule
        self._settle = settle
        self._patterns = np.zeros((blocks, rule.L, WORDS), np.uint64)

    def run(self, events: np.ndarray, frames: int, *, is_last: bool) -> np.ndarray:
        return follow_rows(self._rule, self._patterns, events, self._settle if is_last else 0, frames)[0]

    def ending(self, events: np.ndarray) -> np.ndarray:
        return follow_rows(self._rule, self._patterns, events, self._settle, 0)[1]


class StackedTlv(StreamingDecoder):
    """The paper's two-dimensional stack: each row is evolved alone under TLVdm, and the corrections add up.

    It comes close to a global vote with perfect measurements, and collapses with noisy ones. A row's flips arrive
    `depth` rounds later. From `rule_decoder`, it runs that rule in place of TLV.
    """

    family = "tlv-2d"
    PARAMETERS = {
        "depth": Parameter("L", parameters.steps, "the steps for each row: 20, log, sqrt, L, 4L or L^0.7"),
        "readout": READOUT,
    }
    cleans_each_row = True
    rule = TLV

    @property
    def name(self) -> str:
        return "tlv-2d-sqrt" if super().name == "tlv-2d:depth=sqrt" else super().name

    def state_bits(self, L: int) -> int:
        return parameters.steps_for(self.options["depth"], L)  # the flips that a stream has on their way

    def machine(self, L: int, blocks: int, chain: ChainModel | None = None) -> Machine:
        return _Stack(stencil(self.rule, L), parameters.steps_for(self.options["depth"], L))


class _Stack(Machine):
    def __init__(self, rule: Stencil, depth: int):
        self._rule = rule
        self.delay = depth

    def run(self, events: np.ndarray, frames: int, *, is_last: bool) -> np.ndarray:
        return stack_rows(self._rule, events, self.delay, frames)[0]

    def ending(self, events: np.ndarray) -> np.ndarray:
        return stack_rows(self._rule, events, self.delay, 0)[1]


def rule_decoder(rule: Rule, *, stacked: bool = False, **options: Any) -> ChainDecoder:
    """Turns a self-dual rule into a decoder, which can also stream.

    Args:
        rule: From `Rule.from_function`. It must be self-dual, and leave a clean chain alone.
        stacked: Whether it runs as `tlv-2d` does, each row alone, or as `tlv` does, one step after each row.
        **options: The parameters of that decoder.

    Returns:
        The decoder. Its name holds a hash of the rule, so two rules never share statistics.

    Examples:
        >>> vote = Rule.from_function(lambda x, site: x[-1] + x[0] + x[1] >= 2, radius=1)
        >>> rule_decoder(vote, stacked=True, depth=3).name
        'rule-6fa10384-2d:depth=3'
    """
    require_rule(rule)
    rule.require_self_dual()
    if not rule.keeps_uniform_states:
        raise InputError(f"{rule.name} changes a chain that has no errors, so it cannot decode.")
    decoder = StackedTlv(**options) if stacked else Tlv(**options)
    decoder.rule = rule
    decoder.family = f"{rule.name}-{rule.digest}{'-2d' if stacked else ''}"
    return decoder
