"""Lake's message passing with a buffer (arXiv:2510.08056), reduced to one dimension.

Each cell has a column of layers. Events enter at the top and sink one layer a round, until they reach the *wall*.
Meanwhile each place learns how far the nearest defect is on each of four sides, and defects step toward the nearest.

    events ->  layer 0     .  .  *  .  .  .        <- leftward, rightward ->
               layer 1     .  .  *  .  *  .        ^ shallower
               wall        .  *  .  .  .  .        v deeper
"""

import itertools
from collections.abc import Callable

from majorana.cells.values import Cell, Operand, Value
from majorana.decoders import parameters
from majorana.decoders.asymptotics import Asymptotics, Conditions, of_a_shrinking_distance
from majorana.decoders.cells import CellDecoder
from majorana.decoders.facts import Facts
from majorana.decoders.parameters import Parameter

Column = list[Value]  # a value for each layer, the top one first
_REST_PERIOD = 5


class Lake(CellDecoder):
    """Lake's rule: the last log L rows are kept, defects learn their distances, and each steps toward its nearest.

    The open ends, the cap on distances and the fixed pattern in which the oldest defects rest are our choices.
    """

    family = "lake"
    FACTS = Facts(colour="#0F5257", place=12, name_was_free=True)
    PARAMETERS = CellDecoder.PARAMETERS | {
        "steps": Parameter(3, parameters.integer(least=1, most=16), "how often distances are passed on in a round"),
    }

    def asymptotics(self, conditions: Conditions) -> Asymptotics:
        return of_a_shrinking_distance(conditions)

    def one_round(self, cell: Cell) -> Operand:
        layers = next(count for count in itertools.count() if 3**count >= cell.L * 2**count)  # log to the base 1.5
        bits = cell.L.bit_length()
        none = cell.constant([2**bits - 1] * cell.cells)

        def memories(name: str, bits: int, start: int) -> Column:
            return [cell.memory(f"{name} {layer}", bits, start) for layer in range(layers)]

        directions = ("rightward", "leftward", "deeper", "shallower")
        kept = [memories("defect", 1, 0), *(memories(direction, bits, none.high) for direction in directions)]
        defects, rightward, leftward, deeper, shallower = kept

        # 1. The layers sink, and the wall takes in the one above it.
        defects = _sunk(cell.event, defects, wall=defects[-1] ^ defects[-2])
        rightward = _sunk(none, rightward, wall=cell.minimum(rightward[-2:]))
        leftward = _sunk(none, leftward, wall=cell.minimum(leftward[-2:]))
        deeper = _sunk(none, deeper, wall=deeper[-1])
        shallower = _sunk(none, shallower, wall=shallower[-1])

        # 2. Distances travel.
        for _ in range(self.options["steps"]):
            rightward = _along_the_chain(cell, rightward, defects, none, Value.left)
            leftward = _along_the_chain(cell, leftward, defects, none, Value.right)
            deeper = _through_the_layers(cell, deeper, defects, none)
            shallower = _through_the_layers(cell, shallower[::-1], defects[::-1], none)[::-1]

        # 3. A defect steps toward the source of its least distance: deeper, or else left, or else right.
        sinks = []
        flips = []
        for layer, defect in enumerate(defects):
            is_wall = layer == layers - 1
            sideways = cell.minimum(rightward[layer], leftward[layer])
            least = sideways if is_wall else cell.minimum(sideways, deeper[layer], shallower[layer])
            moves = defect & (least != none) & (~_rests(cell) if is_wall else 1)
            goes_deeper = moves & (0 if is_wall else shallower[layer] == least)
            goes_sideways = moves & ~goes_deeper & (sideways == least)
            prefers_right = leftward[layer] < rightward[layer]
            sinks.append(goes_deeper)
            flips.append((goes_sideways & prefers_right) | (goes_sideways & ~prefers_right).right())

        # 4. A link that is chosen from either side toggles the defects at its ends.
        links = zip(defects, flips, sinks, [cell.check & 0, *sinks], strict=False)
        defects = [(defect ^ flip ^ flip.left() ^ down ^ up) & ~cell.is_end for defect, flip, down, up in links]
        for column, values in zip(kept, (defects, rightward, leftward, deeper, shallower), strict=True):
            for memory, value in zip(column, values, strict=True):
                memory.next = value
        return sum(flips) % 2


def _sunk(top: Value, column: Column, *, wall: Value) -> Column:
    return [top, *column[:-2], wall]


def _along_the_chain(
    cell: Cell, distances: Column, defects: Column, none: Value, upstream: Callable[..., Value]
) -> Column:
    """A defect counts as 0, and so does an end. The top and the wall stand in for the layers beyond them."""
    sources = [
        cell.where(defect | cell.is_end, 0, distance) for distance, defect in zip(distances, defects, strict=True)
    ]
    padded = [sources[0], *sources, sources[-1]]
    sent = [
        _passed_on(cell, straight, above, below, none)
        for above, straight, below in zip(padded, sources, padded[2:], strict=False)
    ]
    return [upstream(distance, end=none) for distance in sent]


def _through_the_layers(cell: Cell, distances: Column, defects: Column, none: Value) -> Column:
    """From the first layer toward the last. The first hears itself, and an end counts as none."""
    sources = [cell.where(defect, 0, distance) for distance, defect in zip(distances[:-1], defects, strict=False)]
    sources = [cell.where(cell.is_end, none, source) for source in sources]
    sent = [_passed_on(cell, source, source.left(end=none), source.right(end=none), none) for source in sources]
    return [sent[0], *sent]


def _passed_on(cell: Cell, straight: Value, one_beside: Value, other_beside: Value, none: Value) -> Value:
    """The least of the straight one plus 1, the two beside it plus 2, and none."""
    beside = cell.minimum(one_beside, other_beside)
    is_diagonal = beside < straight
    return cell.minimum(cell.where(is_diagonal, beside, straight) + 1 + is_diagonal, none)


def _rests(cell: Cell) -> Value:
    """Each cell of the wall rests once in five rounds, and its neighbours at other times."""
    clock = cell.memory("clock", bits=_REST_PERIOD.bit_length())
    clock.next = cell.where(clock == _REST_PERIOD - 1, 0, clock + 1)
    return clock == cell.constant(2 * index % _REST_PERIOD for index in range(cell.cells))
