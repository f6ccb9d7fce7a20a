"""The symmetric signal rule of Paletta and co-workers (arXiv:2505.10162). Its two copies face right and left."""

from majorana.cells.facing import Facing
from majorana.cells.values import Cell, Operand, Value
from majorana.decoders import parameters
from majorana.decoders.asymptotics import Asymptotics, Conditions, of_a_shrinking_distance
from majorana.decoders.cells import CellDecoder
from majorana.decoders.facts import Facts
from majorana.decoders.parameters import Parameter


class Signal(CellDecoder):
    """The signal rule of Paletta and co-workers: events send out signals, and move toward those they receive.

    It takes one step after each row. An event that vanishes recalls its signals, so a wrong measurement is forgotten.
    """

    family = "signal"
    FACTS = Facts(colour="#009E73", place=5)
    PARAMETERS = {
        "bits": Parameter(6, parameters.integer(least=1, most=32), "the width of each bond's signal counter"),
        **CellDecoder.PARAMETERS,
    }

    def asymptotics(self, conditions: Conditions) -> Asymptotics:
        return of_a_shrinking_distance(conditions)

    def one_round(self, cell: Cell) -> Operand:
        return signal_rule(cell, cell.check, self.options["bits"])


def signal_rule(cell: Cell, defect: Value, bits: int) -> Value:
    """One step on these defects. Returns whether the site to the cell's right flips."""
    widths = {"forward": 1, "backward": 1, "anti": 1, "count": bits}
    memories = [cell.facing().memory(name, size) for name, size in widths.items()]
    forward, backward, anti, count = memories
    capacity = 2**bits

    def after(flip: Value, defect: Value) -> Value:
        return (defect ^ flip ^ flip.left()) & ~cell.is_end

    # 1. Neighbours cancel, unless both have a defect on their other side too.
    pairs = defect & defect.right() & ~(defect.left() & defect.right(2))
    defect = after(pairs, defect)

    # 2. A defect sends a signal ahead, and counts it.
    here = Facing(defect, defect)
    emits = here & ~here.ahead() & ~forward & (count < capacity - 1)
    count = (count + emits) % capacity
    forward = (forward | emits).behind()

    # 3. A defect that a signal reaches from one side only steps toward its sender.
    wants = here & forward
    goes = wants & ~wants.twin()
    attracted = goes.facing_right.right() ^ goes.facing_left
    defect = after(attracted, defect)
    here = Facing(defect, defect)

    # 4. That signal turns back.
    turns = (wants ^ goes.ahead()) & forward & ~backward
    forward = forward ^ turns
    backward = backward ^ turns

    # A counter loses at most four in a round, so three bits can stand in for it until the end.
    is_large = count > 3
    owed = count % 4 + is_large * 4

    # 5. The signal returns three cells a round, and ends on an anti-signal or on a counter.
    for _ in range(3):
        backward, anti = _annihilated(backward.ahead(), anti)
        is_home = backward & (owed > 0)
        backward = backward ^ is_home
        owed = (owed - is_home) % 8

    # 6. A counter without a defect recalls its signals, with anti-signals that go three cells a round.
    recalls = ~here & ~anti & (owed > 0)
    owed = (owed - recalls) % 8
    anti = anti | recalls
    for step in range(3):
        anti = anti.behind()
        if step < 2:
            anti, forward = _annihilated(anti, forward)
        anti, backward = _annihilated(anti, backward)

    has_spent_four = is_large & (owed < 4)
    count = (count // 4 - has_spent_four) * 4 + owed % 4
    for memory, value in zip(memories, (forward, backward, anti, count), strict=True):
        memory.facing_right.next = value.facing_right
        memory.facing_left.next = value.facing_left
    return pairs ^ attracted


def _annihilated(one: Facing, other: Facing) -> tuple[Facing, Facing]:
    return one & ~other, other & ~one
