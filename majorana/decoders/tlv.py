"""TLVdm, in one dimension and stacked, and the same two decoders for any self-dual rule.

All are cell rules. In software TLV itself has kernels of its own, which evolve the sites and not the syndrome.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from majorana.automata.correcting import follow_rows, stack_rows
from majorana.automata.rules import TLV, Rule, require_rule
from majorana.automata.stepping import Stencil, decision_diagram, stencil
from majorana.bits.simd import WORDS
from majorana.cells.facing import Facing
from majorana.cells.stepping import Stepping
from majorana.cells.values import Cell, Operand, Value
from majorana.checks import InputError
from majorana.decoders import parameters
from majorana.decoders.asymptotics import Asymptotics, Conditions, of_a_shrinking_distance
from majorana.decoders.base import ChainDecoder, Machine
from majorana.decoders.cell_machines import CellMachine, PipelineMachine, RuleOnChain
from majorana.decoders.cells import CellDecoder
from majorana.decoders.facts import Facts
from majorana.decoders.parameters import READOUT, STEPPING, Parameter


def rule_step(cell: Cell, rule: Rule, syndrome: Value) -> Value:
    """Whether one step flips the site to the cell's right.

    By self-duality that site may take itself for right. Its neighbours' states are then the XOR of the bonds on the way
    to them, and the rule's answer is its flip.
    """
    states: dict[int, Operand] = {0: 0}
    bonds = Facing(syndrome, syndrome)
    for distance in range(1, rule.radius + 1):
        states[-distance] = states[1 - distance] ^ bonds.facing_right
        bonds = bonds.behind()
        states[distance] = states[distance - 1] ^ bonds.facing_left

    flip = syndrome & 0
    for phase, nodes in enumerate(decision_diagram(rule).tolist()):
        answers: list[Operand] = [0, 1]
        for offset, if_clear, if_set in nodes:
            answers.append(cell.where(states[offset], answers[if_set], answers[if_clear]))
        is_its_turn = cell.constant(index % rule.period == phase for index in range(cell.cells))
        flip |= is_its_turn & answers[-1]
    return flip


class Tlv(CellDecoder):
    """Two-line voting between mirrors (TLVdm): after each row, every site takes the majority of three nearby sites.

    It works on the syndrome alone, and degrades gently with noisy measurements, but has no threshold under them.
    From `rule_decoder`, it runs that rule in place of TLV.
    """

    family = "tlv"
    FACTS = Facts(colour="#56B4E9", place=1)
    rule = TLV

    def check_length(self, L: int) -> None:
        super().check_length(L)
        if self.is_on_a_ring and L % self.rule.period:
            raise InputError(f"On a ring, {self.name} needs L to be a multiple of {self.rule.period}, not {L}.")

    def asymptotics(self, conditions: Conditions) -> Asymptotics:
        return of_a_shrinking_distance(conditions) if self.rule == TLV else Asymptotics()

    def one_round(self, cell: Cell) -> Operand:
        return rule_step(cell, self.rule, cell.check)

    def state_bits(self, L: int) -> int:
        return 1

    def shortcut(self, L: int, blocks: int) -> Machine | None:
        if self.rule != TLV or self.is_on_a_ring:
            return None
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


class StackedTlv(CellDecoder):
    """The paper's two-dimensional stack: each row is evolved alone under TLVdm, and the corrections add up.

    It comes close to a global vote with perfect measurements, and collapses with noisy ones. A row's flips arrive
    `depth` rounds later. From `rule_decoder`, it runs that rule in place of TLV.
    """

    family = "tlv-2d"
    FACTS = Facts(
        colour="#0072B2",
        place=2,
        short_names={"tlv-2d-sqrt": Facts(colour="#332288", place=3, stands_for="tlv-2d:depth=sqrt")},
    )
    PARAMETERS = {
        "depth": Parameter("L", parameters.steps, "the steps for each row: 20, log, sqrt, L, 4L or L^0.7"),
        "readout": READOUT,
        **STEPPING,
    }
    can_run_on_a_ring = False
    rule = TLV

    def asymptotics(self, conditions: Conditions) -> Asymptotics:
        return of_a_shrinking_distance(conditions) if self.rule == TLV else Asymptotics()

    @property
    def cleans_each_row(self) -> bool:
        return not self.is_random

    def one_round(self, cell: Cell) -> Operand:
        """As hardware runs it: each row moves down one level a round, and collects its flips on the way."""
        syndrome = cell.event
        correction: Operand = 0
        for level in range(parameters.steps_for(self.options["depth"], cell.L)):
            flip = rule_step(cell, self.rule, syndrome)
            syndrome_below = cell.memory(f"syndrome {level}")
            correction_below = cell.memory(f"correction {level}")
            changed_checks = flip ^ flip.left()
            syndrome_below.next = (syndrome ^ changed_checks) & ~cell.is_end
            correction_below.next = correction ^ flip
            syndrome = syndrome_below
            correction = correction_below
        return correction

    def state_bits(self, L: int) -> int:
        return parameters.steps_for(self.options["depth"], L)  # the flips that a stream has on their way

    def settle_steps(self, L: int) -> int:
        """A pipeline must run empty. The shortcut gives each row's flips at once."""
        return (
            0 if self.stepping == Stepping() else parameters.steps_for(self.options["depth"], L) // self.stepping.steps
        )

    def machine_of(self, rule: RuleOnChain, blocks: int) -> Machine:
        return PipelineMachine(rule, blocks, self.settle_steps(rule.L), self._rng)

    def shortcut(self, L: int, blocks: int) -> Machine:
        """Software takes one row at a time through all levels, and stops as soon as it is clean."""
        depth = parameters.steps_for(self.options["depth"], L)
        if self.rule == TLV or not depth:
            return _Stack(stencil(self.rule, L), depth)
        return _StackOfCells(_decoder_of(self.rule, stacked=False, options={}).on_chain(L), depth)


class _StackOfCells(Machine):
    """Each row of each block is a block of its own, with that one row."""

    def __init__(self, one_level: RuleOnChain, depth: int):
        self._one_level = one_level
        self.delay = depth

    def run(self, events: np.ndarray, frames: int, *, is_last: bool) -> np.ndarray:
        blocks, rows, bonds, _ = events.shape
        machine = CellMachine(self._one_level, blocks * rows, settle=self.delay - 1)
        flips_by_row = machine.run(events.reshape(blocks * rows, 1, bonds, WORDS), 1, is_last=True)
        flips_by_row = flips_by_row.reshape(blocks, rows, bonds + 1, WORDS)
        flips = np.zeros((blocks, frames, bonds + 1, WORDS), np.uint64)
        flips[:, : min(rows, frames - 1)] = flips_by_row[:, : frames - 1]
        flips[:, -1] = np.bitwise_xor.reduce(flips_by_row[:, frames - 1 :], axis=1)
        return flips

    def ending(self, events: np.ndarray) -> np.ndarray:
        blocks, rows, bonds, _ = events.shape
        machine = CellMachine(self._one_level, blocks * rows, settle=self.delay - 1)
        endings = machine.ending(events.reshape(blocks * rows, 1, bonds, WORDS))
        flips_site_one = np.bitwise_xor.reduce(endings[:, 0].reshape(blocks, rows, WORDS), axis=1)
        leftover = np.bitwise_xor.reduce(machine.syndrome().reshape(events.shape), axis=1)
        return np.stack([flips_site_one, np.bitwise_or.reduce(leftover, axis=1)], axis=1)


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
    return _decoder_of(rule, stacked=stacked, options=options)


def _decoder_of(rule: Rule, *, stacked: bool, options: dict[str, Any]) -> CellDecoder:
    decoder = StackedTlv(**options) if stacked else Tlv(**options)
    decoder.rule = rule
    decoder.family = f"{rule.name}-{rule.digest}{'-2d' if stacked else ''}"
    return decoder
