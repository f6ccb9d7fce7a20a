"""A decoder that is one round of one cell. Its machine, its cost and its Verilog all follow from that."""

import dataclasses
import functools

import numpy as np

from majorana.bits.simd import BLOCK, WORDS
from majorana.cells.machine_code import CompiledRule, run_rounds
from majorana.cells.netlist import CellCost, Netlist
from majorana.cells.values import MIRROR, OPEN, RING, Cell, CellFunction, Operand, netlist_of
from majorana.checks import whole_number
from majorana.decoders.base import Machine, StreamingDecoder
from majorana.decoders.parameters import READOUT, SETTLE
from majorana.limits import require_memory
from majorana.models.grid.chain_model import ChainModel

_MAX_L = 10**6


@dataclasses.dataclass(frozen=True)
class RuleOnChain:
    """A rule's function for one chain. It is called and compiled when that is first needed.

    Attributes:
        identity: Equal only for functions that are known to be the same.
    """

    function: CellFunction = dataclasses.field(compare=False)
    identity: object
    name: str
    L: int
    geometry: str

    @functools.cached_property
    def netlist(self) -> Netlist:
        return netlist_of(self.function, self.name, self.L, self.geometry)

    @functools.cached_property
    def compiled(self) -> CompiledRule:
        compiled = CompiledRule(self.netlist)
        needed = compiled.planes_per_cell * compiled.cells * BLOCK // 8
        require_memory(needed, f"{self.name} at L={self.L:,}", fix="Use a smaller L")
        return compiled

    @functools.cached_property
    def cells_of_checks(self) -> np.ndarray:
        """int (copies, checks): the cells that get each event."""
        checks = np.arange(1, self.L)
        by_geometry = {OPEN: [checks], MIRROR: [checks, 2 * self.L - checks], RING: [np.append(checks, 0)]}
        return np.array(by_geometry[self.geometry])


@functools.lru_cache(maxsize=32)
def _first_of_its_kind(rule: RuleOnChain) -> RuleOnChain:
    """The work is kept here and not in the decoders, since those are compared and pickled."""
    return rule


class CellMachine(Machine):
    def __init__(self, rule: RuleOnChain, blocks: int, settle: int):
        self._rule = rule
        self._settle = settle
        self._compiled = rule.compiled
        self._states = self._compiled.new_state(blocks)
        self._scratch = self._compiled.new_scratch()

    def run(self, events: np.ndarray, frames: int, *, is_last: bool) -> np.ndarray:
        return self._run(events, frames, self._settle if is_last else 0)[0]

    def ending(self, events: np.ndarray) -> np.ndarray:
        return self._run(events, 0, self._settle)[1]

    def syndrome(self) -> np.ndarray:
        """uint64 (blocks, checks, WORDS): what the flips have left so far."""
        return self._states[:, 0, self._rule.cells_of_checks[0]]

    def _run(self, events: np.ndarray, frames: int, settle: int) -> tuple[np.ndarray, np.ndarray]:
        rule = self._rule
        flips = np.zeros((len(events), frames, rule.L, WORDS), np.uint64)
        address = self._compiled.address
        ending = run_rounds(address, self._states, self._scratch, rule.cells_of_checks, events, settle, flips)
        return flips, ending


class CellDecoder(StreamingDecoder):
    """The kind of streaming decoder for which a subclass writes `one_round`, in place of a machine."""

    PARAMETERS = {"settle": SETTLE, "readout": READOUT}
    can_run_on_a_ring = True
    circuit_kind = "cells"
    ends = OPEN

    def one_round(self, cell: Cell) -> Operand:
        """Returns whether the site to the cell's right flips."""
        raise NotImplementedError(f"{type(self).__name__} must define one_round(cell).")

    @property
    def cell_function(self) -> CellFunction:
        return self.one_round

    def on_chain(self, L: int) -> RuleOnChain:
        identity = self if self.is_custom else None  # ours are known by their names
        geometry = RING if self.is_on_a_ring else self.ends
        return _first_of_its_kind(RuleOnChain(self.cell_function, identity, self.name, L, geometry))

    def cost(self, L: int) -> CellCost:
        self.check_length(L := whole_number("L", L, least=2, most=_MAX_L))
        return self.on_chain(L).netlist.cost()

    def state_bits(self, L: int) -> int:
        netlist = self.on_chain(L).netlist
        return -(-len(netlist.live_registers()) * netlist.cells // L)

    def machine(self, L: int, blocks: int, chain: ChainModel | None = None) -> Machine:
        return CellMachine(self.on_chain(L), blocks, self.settle_steps(L))
