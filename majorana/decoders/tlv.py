"""TLVdm, in one dimension and stacked, and the same two decoders for any self-dual rule."""

from typing import Any

from majorana.automata.correcting import follow_rows, stack_rows
from majorana.automata.rules import TLV, Rule
from majorana.automata.stepping import stencil
from majorana.checks import InputError
from majorana.decoders import parameters
from majorana.decoders.base import READOUT, ChainDecoder, Corrector
from majorana.models.chain_model import ChainModel


class Tlv(ChainDecoder):
    family = "tlv"
    PARAMETERS = {"settle": ("4L", parameters.steps), **READOUT}
    rule = TLV

    def corrector(self, model: ChainModel) -> Corrector:
        rule, settle = stencil(self.rule, model.L), parameters.steps_for(self.options["settle"], model.L)
        return lambda events, times: follow_rows(rule, events, settle, times)


class StackedTlv(ChainDecoder):
    family = "tlv-2d"
    PARAMETERS = {"depth": ("L", parameters.steps), **READOUT}
    rule = TLV

    @property
    def name(self) -> str:
        return "tlv-2d-sqrt" if super().name == "tlv-2d:depth=sqrt" else super().name

    def corrector(self, model: ChainModel) -> Corrector:
        rule, depth = stencil(self.rule, model.L), parameters.steps_for(self.options["depth"], model.L)
        return lambda events, times: stack_rows(rule, events, depth, times)


def rule_decoder(rule: Rule, *, stacked: bool = False, **options: Any) -> ChainDecoder:
    """A picklable sinter.Decoder that runs a self-dual rule as `tlv` does, or with `stacked` as `tlv-2d` does.

    `options` are those decoders' parameters. Its `.name` holds a hash of the rule, so two rules never share statistics.
    """
    if not isinstance(rule, Rule):
        raise InputError("Expected a majorana.Rule. Build one with Rule.from_function.")
    rule.require_self_dual()
    if not rule.keeps_uniform_states:
        raise InputError(f"{rule.name} changes a chain that has no errors, so it cannot decode.")
    decoder = StackedTlv(**options) if stacked else Tlv(**options)
    decoder.rule, decoder.family = rule, f"{rule.name}-{rule.digest}{'-2d' if stacked else ''}"
    return decoder
