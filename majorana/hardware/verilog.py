"""From a decoder's name to Verilog."""

from __future__ import annotations

import importlib.util
import re

from majorana import __version__
from majorana.automata.rules import Rule
from majorana.checks import InputError, whole_number
from majorana.decoders.base import ChainDecoder
from majorana.decoders.names import as_decoder
from majorana.decoders.parameters import steps_for
from majorana.decoders.signal import Signal
from majorana.decoders.spin.decoder import Spin
from majorana.decoders.tlv import StackedTlv, Tlv, rule_decoder

MAX_L = 256
_MAX_DEPTH = 256


def verilog(decoder: str | ChainDecoder | Rule, *, L: int) -> str:
    """Writes a local decoder as one Verilog module, `decoder`. It needs the extra `hardware`.

    A row of `events` is taken on a rising edge of `clk` with `in_valid` and `in_ready` high. One clock later,
    `out_valid` is high and `flips` is what `stream(decoder, L=L).push` returns for that row. `rst` is synchronous and
    active high. Bit 0 is the first bond or site. docs/hardware.md has the cost and speed of each decoder.

    Args:
        decoder: tlv, tlv-2d, signal or spin, with any parameters; a decoder from `rule_decoder`; or a self-dual rule.
        L: The number of sites, at most 256.

    Returns:
        The text of the module. It needs no other file.

    Examples:
        >>> "output [7:0] flips;" in verilog("tlv", L=8)
        True
    """
    chosen = rule_decoder(decoder) if isinstance(decoder, Rule) else as_decoder(decoder)
    if type(chosen) not in (Tlv, StackedTlv, Signal, Spin) or chosen.ends_in_a_vote:
        raise InputError(
            f"There is no circuit for {chosen.name}. Choose one of tlv, tlv-2d, "
            "signal, spin or a rule, without readout=majority."
        )
    chosen.check_length(L := whole_number("L", L, least=2, most=MAX_L))
    whole_number("The depth of a circuit", steps_for(chosen.options.get("depth", 0), L), least=0, most=_MAX_DEPTH)
    if not importlib.util.find_spec("amaranth"):
        raise InputError('Verilog needs Amaranth. In the checkout, run: pip install ".[hardware]"')
    from majorana.hardware.circuits import module_text

    name = re.sub("[^ -~]", "?", chosen.name)  # a line break would end the comment
    return f"// The decoder {name} for a chain of {L} sites, from majorana {__version__}.\n{module_text(chosen, L)}"
