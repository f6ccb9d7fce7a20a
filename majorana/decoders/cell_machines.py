"""Runs a cell rule on one chain: compiles it when that is first needed, draws its noise, and reads its memories."""

import copy
import dataclasses
import functools
from collections.abc import Iterator
from typing import Any

import numpy as np

from majorana.bits import slicing
from majorana.bits.faults import Faults
from majorana.bits.simd import BLOCK, WORDS
from majorana.cells.machine_code import CompiledRule, run_rounds
from majorana.cells.netlist import Netlist
from majorana.cells.stepping import Stepping, round_of
from majorana.cells.values import MIRROR, OPEN, RING, CellFunction, netlist_of
from majorana.decoders.base import Machine
from majorana.limits import require_memory

_RANDOM_PLANES_AT_ONCE = 2**15
_ALL = slice(None)


@dataclasses.dataclass(frozen=True)
class RuleOnChain:
    """A rule's function for one chain. It is called and compiled when that is first needed.

    Attributes:
        identity: Equal only for functions that are known to be the same.
        keeps_all_memories: As in `Netlist`.
    """

    function: CellFunction = dataclasses.field(compare=False)
    identity: object
    name: str
    L: int
    geometry: str
    stepping: Stepping = Stepping()
    keeps_all_memories: bool = False

    @functools.cached_property
    def step(self) -> Netlist:
        """What the function says."""
        return netlist_of(self.function, self.name, self.L, self.geometry)

    @functools.cached_property
    def netlist(self) -> Netlist:
        """That of a whole round."""
        netlist = copy.copy(self.step) if self.stepping == Stepping() else round_of(self.step, self.stepping)
        netlist.keeps_all_memories = self.keeps_all_memories
        return netlist

    def changed(self, **changes: Any) -> "RuleOnChain":
        return first_of_its_kind(dataclasses.replace(self, **changes))

    @functools.cached_property
    def random_bits(self) -> Faults:
        """Those of all cells in one round."""
        chances = np.repeat(self.compiled.chances, self.compiled.cells)
        return Faults.one_bit_each(chances)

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
def first_of_its_kind(rule: RuleOnChain) -> RuleOnChain:
    """The work is kept here and not in the decoders, since those are compared and pickled."""
    return rule


class CellMachine(Machine):
    """`rng` is for a rule with random bits."""

    def __init__(self, rule: RuleOnChain, blocks: int, settle: int, rng: np.random.Generator | None = None):
        self._rule = rule
        self._settle = settle
        self._compiled = rule.compiled
        self._states = self._compiled.new_state(blocks)
        self._scratch = self._compiled.new_scratch()
        self._random_planes = len(self._compiled.chances) * self._compiled.cells
        self._no_random_bits = np.zeros((0, 0, self._random_planes, WORDS), np.uint64)
        self._rng = rng

    def run(self, events: np.ndarray, frames: int, *, is_last: bool) -> np.ndarray:
        return self._run(events, frames, self._settle if is_last else 0)[0]

    def ending(self, events: np.ndarray) -> np.ndarray:
        return self._run(events, 0, self._settle)[1]

    def syndrome(self) -> np.ndarray:
        """uint64 (blocks, checks, WORDS): what the flips have left so far."""
        return self._states[:, 0, self._rule.cells_of_checks[0]]

    def memories(self, shots: int) -> dict[str, np.ndarray]:
        return self._values_of(slicing.unslice_bits(self._states, shots))

    def film(self, events: np.ndarray, frames: int) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        rows = events.shape[1]
        registers, cells = self._states.shape[1:3]
        require_memory(
            3 * rows * registers * cells, f"A trace of {self._rule.name}", fix="Use a smaller L or fewer rounds"
        )
        flips = np.zeros((1, frames, self._rule.L, WORDS), np.uint64)
        states = [self._bits_of_the_first_shot()]
        for time in range(rows + self._settle):
            if time >= rows and not self._is_unsettled():
                break
            row = np.ascontiguousarray(events[:, time : time + 1])
            flips[:, min(time, frames - 1)] ^= self._run(row, 1, settle=int(time >= rows))[0][:, 0]
            states[min(time + 1, frames) :] = [self._bits_of_the_first_shot()]
        return flips, self._values_of(np.array(states))

    def _bits_of_the_first_shot(self) -> np.ndarray:
        return (self._states[0, :, :, 0] & np.uint64(1)).astype(np.bool_)

    def _is_unsettled(self) -> bool:
        """Of the first shot."""
        return bool((self.syndrome()[0, :, 0] & np.uint64(1)).any())

    def _values_of(self, bits: np.ndarray) -> dict[str, np.ndarray]:
        """bool (n, all registers, cells) -> int (n, cells) for each memory."""
        values = {}
        for name, registers in self._rule.netlist.memories.items():
            kind = np.uint64 if len(registers) == 64 else np.int64
            values[name] = np.zeros(bits[:, 0].shape, kind)
            for place, register in enumerate(registers):
                values[name] |= bits[:, register].astype(kind) << kind(place)
        return values

    def _run(self, events: np.ndarray, frames: int, settle: int) -> tuple[np.ndarray, np.ndarray]:
        blocks, rows = events.shape[:2]
        flips = np.zeros((blocks, frames, self._rule.L, WORDS), np.uint64)
        if not (self._random_planes and blocks and rows):
            return flips, self._rounds(_ALL, events, self._no_random_bits, settle, flips, first_frame=0)
        ending = np.zeros((blocks, 2, WORDS), np.uint64)
        for some_blocks, some_rows, drawn in self._random_pieces(blocks, rows):
            piece = np.ascontiguousarray(events[some_blocks, some_rows])
            random_bits = drawn.reshape(*piece.shape[:2], -1, WORDS)
            its_settle = settle if some_rows.stop >= rows else 0
            its_ending = self._rounds(some_blocks, piece, random_bits, its_settle, flips, some_rows.start)
            ending[some_blocks, 0] ^= its_ending[:, 0]
            ending[some_blocks, 1] = its_ending[:, 1]
        return flips, ending

    def _random_pieces(self, blocks: int, rows: int) -> Iterator[tuple[slice, slice, np.ndarray]]:
        """Several whole blocks at a time, or some rows of one, with their random bits. Those stay in the cache."""
        rng = self._rng or np.random.default_rng()
        draw = self._rule.random_bits.sample_in_chunks
        most_rows = max(_RANDOM_PLANES_AT_ONCE // self._random_planes, 1)
        if blocks_at_once := most_rows // rows:
            for index, (drawn, _) in enumerate(draw(blocks * rows, blocks_at_once * rows, rng)):
                yield slice(index * blocks_at_once, (index + 1) * blocks_at_once), slice(0, rows), drawn
            return
        for block in range(blocks):
            for index, (drawn, _) in enumerate(draw(rows, most_rows, rng)):
                yield slice(block, block + 1), slice(index * most_rows, (index + 1) * most_rows), drawn

    def _rounds(
        self,
        blocks: slice,
        events: np.ndarray,
        random_bits: np.ndarray,
        settle: int,
        flips: np.ndarray,
        first_frame: int,
    ) -> np.ndarray:
        """`events` and `random_bits` are those of these blocks alone."""
        rule = self._compiled.address, self._states[blocks], self._scratch, self._rule.cells_of_checks
        return run_rounds(*rule, events, random_bits, settle, flips[blocks], first_frame)


class PipelineMachine(CellMachine):
    """For a rule whose flips come `delay` rounds late, whatever its checks say. It settles for just so long."""

    waits_for_its_delay = True

    def __init__(self, rule: RuleOnChain, blocks: int, delay: int, rng: np.random.Generator | None):
        super().__init__(rule, blocks, delay, rng)
        self.delay = delay

    def _is_unsettled(self) -> bool:
        return True

    def _run(self, events: np.ndarray, frames: int, settle: int) -> tuple[np.ndarray, np.ndarray]:
        flips, of_the_rows = super()._run(events, frames, 0)
        blocks, rows, checks, _ = events.shape
        quiet_rows = np.zeros((blocks, settle, checks, WORDS), np.uint64)
        ending = self._rounds(_ALL, quiet_rows, self._no_random_bits, 0, flips, first_frame=rows)
        ending[:, 0] ^= of_the_rows[:, 0]
        return flips, ending
