"""Three rules that `discover` found. experiments/annealing/searches.sh has the searches.

Users' statistics are kept under these names, so no gate may ever change. A better rule takes a new name.
"""

from majorana.cells.facing import Flip
from majorana.cells.values import Cell
from majorana.decoders.asymptotics import Asymptotics, Conditions, of_a_shrinking_distance
from majorana.decoders.cells import CellDecoder
from majorana.decoders.facts import Facts
from majorana.decoders.rules import annealed_gates


class _Found(CellDecoder):
    def asymptotics(self, conditions: Conditions) -> Asymptotics:
        return of_a_shrinking_distance(conditions)


class AnnealedSmall(_Found):
    """A rule of 20 gates, found by annealing: defects send signals, and step toward those that they receive.

    A check that has just changed amid quiet ones neither sends nor steps, so a wrong measurement has no effect.
    """

    family = "annealed-small"
    FACTS = Facts(colour="#E8A0C8", place=6, name_was_free=True)

    def one_round(self, plain_cell: Cell) -> Flip:
        cell = plain_cell.facing()
        defect = cell.check
        event = cell.event
        signal = cell.memory("signal")  # a defect lies somewhere behind

        # An error on a site changes the checks on both sides of it. A wrong measurement changes one, amid quiet ones.
        is_quiet = ~defect & ~event
        is_suspect = event & is_quiet.ahead()
        is_suspect_ahead = is_suspect.twin().ahead()  # its check has changed, and this cell is quiet

        # A defect steps toward a neighbouring defect, or toward the sender of a signal, unless it is suspect.
        attracts = defect | signal
        pulls = attracts & defect.ahead() & ~is_suspect_ahead

        # Signals move on one cell a round. Where the way on is quiet, none enters or leaves a check that has changed.
        is_held_back = is_suspect.behind() & is_quiet.ahead()
        signal.next = attracts.behind() & ~is_held_back & ~is_suspect
        return cell.flip_ahead(pulls)


class Annealed(_Found):
    """A rule of 40 gates and radius 2, found by annealing under phenomenological noise with p = q.

    It makes about twice the errors of `spin`, on a thirtieth of its area. It has no threshold.
    """

    family = "annealed"
    FACTS = Facts(colour="#AA3377", place=7, name_was_free=True)

    def one_round(self, cell: Cell) -> Flip:
        return annealed_gates.medium(cell.facing())


class AnnealedLarge(_Found):
    """A rule of 222 gates and radius 6, found by annealing under phenomenological noise with p = q.

    Well below its crossing it makes fewer errors than `spin`, on a seventh of its area. It has no threshold.
    """

    family = "annealed-large"
    FACTS = Facts(colour="#5E1244", place=8, name_was_free=True)

    def one_round(self, cell: Cell) -> Flip:
        return annealed_gates.large(cell.facing())
