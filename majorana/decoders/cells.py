"""A decoder that is one round of one cell. Its machine, its cost and its Verilog all follow from that."""

import functools
from collections.abc import Callable
from typing import Self

import numpy as np

from majorana.cells.facing import Flip
from majorana.cells.netlist import CellCost
from majorana.cells.stepping import Stepping
from majorana.cells.values import OPEN, RING, Cell, CellFunction, Operand
from majorana.checks import whole_number
from majorana.decoders.base import Machine, StreamingDecoder
from majorana.decoders.cell_machines import CellMachine, RuleOnChain, first_of_its_kind
from majorana.decoders.parameters import READOUT, SETTLE, STEPPING
from majorana.models.grid.chain_model import ChainModel

_MAX_L = 10**6


class CellDecoder(StreamingDecoder):
    """The kind of streaming decoder for which a subclass writes `one_round`, in place of a machine."""

    PARAMETERS = {"settle": SETTLE, "readout": READOUT, **STEPPING}
    can_run_on_a_ring = True
    circuit_kind = "cells"
    ends = OPEN
    _rng: np.random.Generator | None = None  # without one, its noise takes fresh entropy

    def one_round(self, cell: Cell) -> "Operand | Flip":
        """Returns whether the site to the cell's right flips."""
        raise NotImplementedError(f"{type(self).__name__} must define one_round(cell).")

    @property
    def cell_function(self) -> CellFunction:
        return self.one_round

    @property
    def stepping(self) -> Stepping:
        """A rule may have a parameter of its own under one of those names."""
        return Stepping(
            **{key: self.options[key] for key, each in STEPPING.items() if self.parameters.get(key) is each}
        )

    @property
    def is_random(self) -> bool:
        return self.stepping.is_noisy

    def drawing_from(self, rng: np.random.Generator) -> Self:
        return self._copy_with(_rng=rng) if self.is_random else self

    def without_noise(self) -> Self:
        quiet = {
            key: STEPPING[key].default for key in ("awake", "memory_noise") if self.parameters[key] is STEPPING[key]
        }
        return self.with_options(self.family, quiet) if self.is_random else self

    def on_chain(self, L: int) -> RuleOnChain:
        identity = self if self.is_custom else None  # ours are known by their names
        geometry = RING if self.is_on_a_ring else self.ends
        return first_of_its_kind(RuleOnChain(self.cell_function, identity, self.name, L, geometry, self.stepping))

    def cost(self, L: int) -> CellCost:
        self.check_length(L := whole_number("L", L, least=2, most=_MAX_L))
        return self.without_noise().on_chain(L).netlist.cost()

    def state_bits(self, L: int) -> int:
        netlist = self.on_chain(L).netlist
        return -(-len(netlist.live_registers()) * netlist.cells // L)

    def machine(self, L: int, blocks: int, chain: ChainModel | None = None) -> Machine:
        return self._shortcut_if_any(L, blocks) or self.machine_of(self.on_chain(L), blocks)

    def machine_maker(self, L: int) -> Callable[[int], Machine]:
        """Looking up the rule would take a fifth of a small rule's time."""
        if self._shortcut_if_any(L, blocks=0):
            return super().machine_maker(L)
        return functools.partial(self.machine_of, self.on_chain(L))

    def watched_machine(self, L: int, blocks: int, chain: ChainModel | None = None) -> Machine:
        if shortcut := self._shortcut_if_any(L, blocks):
            return shortcut
        rule = self.on_chain(L)
        has_idle_memories = len(rule.netlist.live_registers()) < len(rule.netlist.registers)
        return self.machine_of(rule.changed(keeps_all_memories=True) if has_idle_memories else rule, blocks)

    def machine_of(self, rule: RuleOnChain, blocks: int) -> Machine:
        return CellMachine(rule, blocks, self.settle_steps(rule.L), self._rng)

    def shortcut(self, L: int, blocks: int) -> Machine | None:
        """A machine that gives the same flips faster, with one step a round and no noise."""
        return None

    def _shortcut_if_any(self, L: int, blocks: int) -> Machine | None:
        return self.shortcut(L, blocks) if self.stepping == Stepping() else None
