"""The signalling automaton of Winter, Guedes and Müller (arXiv:2604.21866)."""

from majorana.cells.facing import Facing
from majorana.cells.values import Cell, Operand
from majorana.checks import InputError
from majorana.decoders import parameters
from majorana.decoders.asymptotics import Asymptotics, Conditions, of_a_shrinking_distance
from majorana.decoders.cells import CellDecoder
from majorana.decoders.facts import Facts
from majorana.decoders.parameters import Parameter


class Scala(CellDecoder):
    """SCALA, of Winter and co-workers: a defect sends a signal each way, and a lone one steps toward any that arrives.

    All signals are cleared every `period` rounds, which is how a wrong measurement is forgotten. The rule is made for
    a ring. The mirrors at the ends of the chain and the default period are our choices.
    """

    family = "scala"
    FACTS = Facts(colour="#BCBD22", place=11, name_was_free=True)
    PARAMETERS = {
        "period": Parameter(8, parameters.steps, "the rounds between two clearings: 8, log, sqrt, L or L^0.7"),
        **CellDecoder.PARAMETERS,
    }

    def asymptotics(self, conditions: Conditions) -> Asymptotics:
        return of_a_shrinking_distance(conditions)

    def check_length(self, L: int) -> None:
        super().check_length(L)
        if not self.options["period"]:
            raise InputError(f"{self.name} needs a period of at least 1.")

    def one_round(self, cell: Cell) -> Operand:
        period = parameters.steps_for(self.options["period"], cell.L)
        rightward = cell.memory("rightward")
        leftward = cell.memory("leftward")
        age = cell.memory("age", bits=period.bit_length())
        defect = cell.check

        # A defect sends both signals, unless it holds one. They move one cell, and last until the period ends.
        sends = defect & ~rightward & ~leftward
        arrived = Facing(rightward | sends, leftward | sends).behind()
        is_cleared = age == period - 1
        rightward.next = arrived.facing_right & ~is_cleared
        leftward.next = arrived.facing_left & ~is_cleared
        age.next = cell.where(is_cleared, 0, age + 1)

        # Neighbours cancel. A lone defect that a signal reaches from one side only steps toward its sender.
        is_lone = defect & ~defect.left() & ~defect.right()
        goes_left = is_lone & arrived.facing_right & ~arrived.facing_left
        goes_right = is_lone & arrived.facing_left & ~arrived.facing_right
        return (defect & defect.right()) ^ goes_right ^ goes_left.right()
