"""Turns the netlist of one step into that of a round with several steps, on cells that may sleep and forget."""

from typing import NamedTuple

from majorana.cells.netlist import FALSE, Kind, Netlist, Node


class Stepping(NamedTuple):
    """Attributes:
    steps: In each round. Only the first has the events.
    awake: The chance that a cell acts in a step. Otherwise it keeps its memories, and flips nothing.
    memory_noise: The chance that each bit of a memory flips after a step.
    """

    steps: int = 1
    awake: float = 1
    memory_noise: float = 0

    @property
    def is_noisy(self) -> bool:
        return self.awake < 1 or self.memory_noise > 0


def round_of(step: Netlist, stepping: Stepping) -> Netlist:
    """It has the same registers, and a copy of the gates for each step."""
    whole = Netlist(step.cells, is_closed=step.is_closed)
    whole.memories = step.memories
    registers = [whole.register(register.start) for register in step.registers]
    syndrome, *memories = [register.next for register in registers]
    is_inside = whole.constant(0 if step.is_closed else 1 | 1 << step.cells - 1) ^ 1
    chance_to_sleep = float(f"{1 - stepping.awake:.15g}")

    for index in range(stepping.steps):
        event = FALSE if index else whole.event
        wires = _copied(step, whole, event, [syndrome, *memories])
        sleeps = whole.random(chance_to_sleep)
        flip = whole.both(wires[step.flip], sleeps ^ 1)
        changes = whole.differ(flip, whole.shift(flip, -1, FALSE))
        syndrome = whole.both(whole.differ(whole.differ(syndrome, event), changes), is_inside)
        for number, register in enumerate(step.registers[1:]):
            stored = whole.choose(sleeps, memories[number], wires[register.next])
            memories[number] = whole.differ(stored, whole.random(stepping.memory_noise))
        whole.flip = whole.differ(whole.flip, flip)

    for register, wire in zip(registers, [syndrome, *memories], strict=True):
        register.next = wire
    return whole


def _copied(step: Netlist, whole: Netlist, event: int, registers: list[int]) -> list[int]:
    """Adds the step's gates to the round, on these inputs. Returns the new wire for each of its own."""
    wires: list[int] = []
    for node in step.nodes:
        if node.kind == Kind.EVENT:
            wire = event
        elif node.kind == Kind.REGISTER:
            wire = registers[node.number]
        else:
            wire = _copy_of(node, [wires[each] for each in node.inputs], whole)
        wires += [wire, wire ^ 1]
    return wires


def _copy_of(node: Node, inputs: list[int], whole: Netlist) -> int:
    if node.kind == Kind.CONSTANT:
        return whole.constant(node.number)
    first, second = inputs
    if node.kind == Kind.SHIFT:
        return whole.shift(first, node.number, second)
    if node.kind == Kind.AND_NOT:
        return whole.both(first, second ^ 1)
    return {Kind.AND: whole.both, Kind.OR: whole.either, Kind.XOR: whole.differ}[node.kind](first, second)
