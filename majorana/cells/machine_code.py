"""Compiles a netlist with LLVM, and runs it on planes."""

import functools
from typing import Any

import llvmlite.binding as llvm
import numpy as np
from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from majorana.bits.simd import WORDS, Plane, aligned_zeros, any_set, inline, kernel, load, plane_of, store, toggle
from majorana.cells.netlist import Kind, Netlist
from majorana.cells.passes import emit_passes
from majorana.cells.single_pass import emit_single_pass, suits_a_single_pass
from majorana.cells.step_code import FIRST_GIVEN, FLIPS, PLANE, STEP, StepCode

_ALL_SET = np.uint64(2**64 - 1)


class CompiledRule:
    """One round of all cells, as a function of a state and a scratch.

    Attributes:
        address: That of its machine code, for `call_step`. It is valid as long as this object lives.
        chances: Those of its random bits, in the order of their slots.
    """

    def __init__(self, netlist: Netlist):
        self.cells = netlist.cells
        registers = netlist.live_registers()
        self._registers = len(registers)
        self._set_at_the_start = [number for number, register in enumerate(registers) if register.start]
        constants = [index for index in netlist.live_nodes()[1:] if netlist.nodes[index].kind == Kind.CONSTANT]
        self._patterns = [netlist.nodes[index].number for index in constants]
        random = [index for index in netlist.live_nodes() if netlist.nodes[index].kind == Kind.RANDOM]
        self.chances = [netlist.chances[netlist.nodes[index].number] for index in random]
        code = StepCode(netlist, given=[*random, *constants])
        emit = emit_single_pass if suits_a_single_pass(netlist) else emit_passes
        emit(code)
        code.builder.ret_void()
        self._scratch_slots = code.scratch_slots
        self._engine = _engine_for(str(code.module))
        self.address: int = self._engine.get_function_address("step")

    @property
    def planes_per_cell(self) -> int:
        return self._registers + self._scratch_slots

    def new_state(self, blocks: int) -> np.ndarray:
        """uint64 (blocks, registers, cells, WORDS)."""
        state = aligned_zeros((blocks, self._registers, self.cells, WORDS), np.uint64)
        for number in self._set_at_the_start:
            state[:, number] = _ALL_SET
        return state

    def new_scratch(self) -> np.ndarray:
        """uint64 (slots, cells, WORDS)."""
        scratch = aligned_zeros((self._scratch_slots, self.cells, WORDS), np.uint64)
        first_constant = FIRST_GIVEN + len(self.chances)
        scratch[first_constant : first_constant + len(self._patterns)] = self._constant_words
        return scratch

    @functools.cached_property
    def _constant_words(self) -> np.ndarray:
        """uint64 (constants, cells, 1)."""
        digits = [f"{pattern:0{self.cells}b}"[::-1] for pattern in self._patterns]
        is_set = np.frombuffer("".join(digits).encode(), np.uint8) == ord("1")
        return (is_set * _ALL_SET).reshape(len(self._patterns), self.cells, 1)


@functools.lru_cache(maxsize=64)
@global_compiler_lock
def _engine_for(text: str) -> Any:
    """The gates are already folded and shared, so LLVM's own passes would only take time."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_default_triple()
    _, cpu, features = cpu_target.target_context.codegen().magic_tuple()  # follows NUMBA_CPU_NAME, as the kernels do
    machine = target.create_target_machine(cpu=cpu, features=features, opt=1, jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(text), machine)
    engine.finalize_object()
    return engine


@intrinsic
def call_step(_: Any, address: Any, state: Any, scratch: Any) -> Any:
    """Runs one round of a compiled rule, on the state of one block."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> None:
        pointers = []
        for kind, value in zip((state, scratch), args[1:], strict=True):
            array = context.make_array(kind)(context, builder, value)
            pointers.append(builder.bitcast(array.data, PLANE.as_pointer()))
        builder.call(builder.inttoptr(args[0], STEP.as_pointer()), pointers)

    return (types.void(types.int64, state, scratch), emit) if state.layout == scratch.layout == "C" else None


@inline
def _has_syndrome(state: np.ndarray, cells_of_checks: np.ndarray) -> Plane:
    some = plane_of(0)
    for check in range(cells_of_checks.shape[1]):
        some |= load(state, cells_of_checks[0, check])
    return some


@kernel
def run_rounds(
    address: int,
    states: np.ndarray,
    scratch: np.ndarray,
    cells_of_checks: np.ndarray,
    events: np.ndarray,
    random_bits: np.ndarray,
    settle: int,
    flips: np.ndarray,
    first_frame: int,
) -> np.ndarray:
    """A round for each row of events, and then up to `settle` more for the shots that still have a syndrome.

    `cells_of_checks` is int (copies, checks): the cells that get each event. `random_bits` is uint64 (blocks, rows or
    0, bits * cells, WORDS). `flips` is uint64 (blocks, frames, L, WORDS), as `Machine.run` returns it, and may have no
    frames. Returns what `Machine.ending` does.
    """
    blocks, rows, checks, _ = events.shape
    _, frames, L, _ = flips.shape
    _, noisy_rows, random_planes, _ = random_bits.shape
    first_flip = FLIPS * scratch.shape[1]
    first_random = FIRST_GIVEN * scratch.shape[1]
    ending = np.zeros((blocks, 2, WORDS), np.uint64)
    for block in range(blocks):
        state = states[block]
        running = plane_of(-1)
        for time in range(rows + settle):
            if time >= rows:
                running &= _has_syndrome(state, cells_of_checks)
                if not any_set(running):
                    break
            for copy in range(len(cells_of_checks) if time <= rows else 0):
                for check in range(checks):
                    event = load(events, (block * rows + time) * checks + check) if time < rows else plane_of(0)
                    store(scratch, cells_of_checks[copy, check], event)
            for index in range(random_planes if time < noisy_rows else 0):
                store(scratch, first_random + index, load(random_bits, (block * rows + time) * random_planes + index))
            for index in range(random_planes if time == noisy_rows else 0):
                store(scratch, first_random + index, plane_of(0))
            call_step(address, state, scratch)
            toggle(ending, 2 * block, load(scratch, first_flip) & running)
            frame = (block * frames + min(first_frame + time, frames - 1)) * L
            for site in range(L if frames else 0):
                toggle(flips, frame + site, load(scratch, first_flip + site) & running)
        store(ending, 2 * block + 1, running & _has_syndrome(state, cells_of_checks))
    return ending
