"""From a decoder's name to Verilog."""

from __future__ import annotations

import importlib.util
import re

from majorana import __version__
from majorana.automata.rules import Rule
from majorana.checks import InputError, whole_number
from majorana.decoders.base import ChainDecoder, ours_that
from majorana.decoders.names import as_decoder
from majorana.decoders.parameters import steps_for
from majorana.decoders.streams import chain_for_stream
from majorana.limits import require_memory
from majorana.models.error_model import CircuitOrModel, ErrorModel

MAX_L = 256
_MAX_DEPTH = 256
_PROTOCOL = """\
// A row of events is taken on a rising edge of clk with in_valid and in_ready high. One clock later, out_valid is high
// and flips has the sites to flip. rst is synchronous and active high. Bit 0 is the first bond or site.
"""
_MAX_CELLS = 2**13  # Amaranth takes minutes for that many, and it is forty times what the largest ECP5 holds
_BYTES_PER_CELL = 2**20  # that Amaranth needs while it writes them
_BYTES_PER_GATE = 1000  # of a cell rule


def verilog(decoder: str | ChainDecoder | Rule, *, L: int, model: CircuitOrModel | None = None) -> str:
    """Writes a local decoder as one Verilog module, `decoder`. It needs the extra `hardware`.

    A row of `events` is taken on a rising edge of `clk` with `in_valid` and `in_ready` high. One clock later,
    `out_valid` is high and `flips` is what `stream(decoder, L=L, model=model).push` returns for that row. `uf-2d` then
    keeps `in_ready` low for its `steps` clocks. `rst` is synchronous and active high. Bit 0 is the first bond or site.
    docs/reference/hardware.md has the cost and speed of each decoder.

    Args:
        decoder: One of ours that `majorana decoders` marks as having Verilog, with any parameters; a decoder from
            `cell_rule` or `rule_decoder`; or a self-dual rule.
        L: The number of sites, at most 256. The window of `uf-2d` may have 8,192 cells, which is L=63 by default.
        model: A circuit or a detector error model of L sites. `uf-2d` takes its lengths from a round in the middle of
            it. With neither a model nor lengths in its name, they are 4-4-7. The other decoders ignore it.

    Returns:
        The text of the module. It needs no other file.

    Examples:
        >>> "output [7:0] flips;" in verilog("tlv", L=8)
        True
    """
    chosen = as_decoder(decoder)
    if chosen.circuit_kind is None or chosen.ends_in_a_vote:
        ours = ours_that(lambda each: each.circuit_kind is not None)
        raise InputError(
            f"There is no circuit for {chosen.name}. Choose a cell rule, a self-dual rule, or one of {ours}, without "
            "readout=majority."
        )
    if chosen.is_random:
        raise InputError(
            f"{chosen.name} is random, and a circuit gives fixed answers. Leave out awake and memory_noise."
        )
    chosen.check_length(L := whole_number("L", L, least=2, most=MAX_L))
    depth = steps_for(chosen.options.get("depth", 0), L)
    whole_number("The depth of a circuit", depth, least=0, most=_MAX_DEPTH)
    if chosen.circuit_kind == "uf-2d":
        _check_window(chosen.name, L, depth)
    if chosen.circuit_kind == "cells":
        cost = chosen.cost(L)
        needed = cost.gates * cost.cells * _BYTES_PER_GATE
        require_memory(needed, f"Writing the circuit of {chosen.name} at L={L}", fix="Use a smaller L")
    chain = None if model is None else chain_for_stream(ErrorModel.of(model), L)
    if not importlib.util.find_spec("amaranth"):
        raise InputError('Verilog needs Amaranth. In the checkout, run: pip install ".[hardware]"')
    from majorana.hardware.circuits import module_text

    name = re.sub("[^ -~]", "?", chosen.name)  # a line break would end the comment
    heading = f"// The decoder {name} for a chain of {L} sites, from majorana {__version__}."
    return f"{heading}\n{_PROTOCOL}{module_text(chosen, L, chain)}"


def _check_window(name: str, L: int, depth: int) -> None:
    cells = depth * (L + 1)
    if cells > _MAX_CELLS:
        raise InputError(
            f"At L={L}, the window of {name} has {cells:,} cells, and a circuit may have {_MAX_CELLS:,}. Give it a "
            f"smaller depth, as in uf-2d:depth={_MAX_CELLS // (L + 1)}."
        )
    require_memory(cells * _BYTES_PER_CELL, f"Writing the circuit of {name} at L={L}", fix="Use a smaller L or depth")
