"""The module around a decoder's logic: its ports, its handshake, and its text."""

from functools import partial

from amaranth.back import verilog
from amaranth.hdl import Module, ResetSignal, Signal

from majorana.decoders.base import ChainDecoder
from majorana.decoders.parameters import steps_for
from majorana.decoders.signal import Signal as SignalDecoder
from majorana.decoders.tlv import StackedTlv, Tlv
from majorana.hardware import rules
from majorana.hardware.signal import signal_step
from majorana.hardware.spin import spin_decoder
from majorana.hardware.wires import Logic, Vector, following


def module_text(decoder: ChainDecoder, L: int) -> str:
    """A row takes one clock, so the decoder is always ready, except in reset."""
    in_valid, in_ready, out_valid = (Signal(name=name) for name in ("in_valid", "in_ready", "out_valid"))
    events = Signal(L - 1, name="events")
    flips = Signal(L, name="flips")
    module = Module()
    logic = Logic(module, takes_row=in_valid)
    logic.update(flips, _flips_of(logic, decoder, events))
    module.d.comb += in_ready.eq(~ResetSignal())
    module.d.sync += out_valid.eq(in_valid)
    return verilog.convert(module, name="decoder", ports=[in_valid, in_ready, events, out_valid, flips], emit_src=False)


def _flips_of(logic: Logic, decoder: ChainDecoder, events: Vector) -> Vector:
    if isinstance(decoder, Tlv):
        return following(logic, events, partial(rules.rule_step, logic, decoder.rule))
    if isinstance(decoder, StackedTlv):
        return rules.stack(logic, decoder.rule, steps_for(decoder.options["depth"], len(events) + 1), events)
    if isinstance(decoder, SignalDecoder):
        return following(logic, events, partial(signal_step, logic, decoder.options["bits"]))
    return spin_decoder(logic, events)
