"""The module around a decoder's logic: its ports, its handshake, and its text."""

from typing import Any

from amaranth.back import verilog
from amaranth.hdl import Const, Module, ResetSignal, Signal

from majorana.hardware.arithmetic import at_least, plus_one_where
from majorana.hardware.cells import cell_gates
from majorana.hardware.spin import spin_decoder
from majorana.hardware.uf import uf_decoder
from majorana.hardware.wires import Logic
from majorana.models.grid.chain_model import ChainModel


def module_text(decoder: Any, L: int, model: ChainModel | None) -> str:
    """`decoder` is of the class that its `circuit_kind` stands for."""
    in_valid, in_ready, out_valid = (Signal(name=name) for name in ("in_valid", "in_ready", "out_valid"))
    events = Signal(L - 1, name="events")
    flips = Signal(L, name="flips")
    module = Module()
    is_stepping = Signal(name="is_stepping") if decoder.circuit_kind == "uf-2d" else Const(0)
    takes_row = Signal(name="takes_row")
    module.d.comb += takes_row.eq(in_valid & ~is_stepping)
    module.d.comb += in_ready.eq(~ResetSignal() & ~is_stepping)
    module.d.sync += out_valid.eq(takes_row)

    logic = Logic(module, takes_row, is_stepping)
    if decoder.circuit_kind == "uf-2d":
        settings = decoder.stream_settings(L, model)
        _count_steps(logic, is_stepping, settings.steps)
        logic.update(flips, uf_decoder(logic, settings.lengths[0], settings.depth, events))
    elif decoder.circuit_kind == "spin":
        logic.update(flips, spin_decoder(logic, events))
    else:
        logic.update(flips, cell_gates(logic, decoder.on_chain(L), events))
    return verilog.convert(module, name="decoder", ports=[in_valid, in_ready, events, out_valid, flips], emit_src=False)


def _count_steps(logic: Logic, is_stepping: Signal, steps: int) -> None:
    """Keeps `is_stepping` high for so many clocks after each row."""
    done = Signal(steps.bit_length(), name="steps_done")
    logic.update(done, Const(0, len(done)))
    logic.update(is_stepping, Const(1))
    logic.update_in_steps(done, plus_one_where(Const(1), done))
    logic.update_in_steps(is_stepping, ~at_least(done, steps - 1))
