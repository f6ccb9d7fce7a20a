"""The union-find rule as gates, under the names that docs/methods/uf.md gives its parts.

The clock that takes a row does parts 1 and 2 of a round. Each of the next clocks does one step.

For the sake of the clock, a cell compares the keys of all its neighbours at once. Beside its key it keeps 20 bits: 3
for defect, pulse and busy, 4 for the parent, 1 for its site's flip, and 3 for each of four edges of the lengths 4-4-7.
"""

import functools

import numpy as np
from amaranth.hdl import Cat, Const

from majorana.decoders.uf.window import BOND_STEP, RIPE_AGE, ROW_STEP
from majorana.hardware.sliced import Order, added, any_of, compared, constant_bits, less_one_where, parity_of, where
from majorana.hardware.uf_window import Window, shifted
from majorana.hardware.wires import Logic, Vector

_Changes = list[tuple[Vector, Vector]]  # each present value, with the next


def uf_decoder(logic: Logic, lengths: np.ndarray, depth: int, events: Vector) -> Vector:
    """Returns the flips of the row that leaves. `lengths` is uint8 (L + 1, KINDS)."""
    window = Window(logic, lengths, depth)
    for now, after_entry in _entry(logic, window, events):
        logic.update(window.register_of(now), after_entry)
    for now, after_step in _step(logic, window):
        logic.update_in_steps(window.register_of(now), after_step)
    oldest_row = window.flips[-(window.L + 1) :]
    return oldest_row[: window.L]


def _entry(logic: Logic, window: Window, events: Vector) -> _Changes:
    """A new row enters, and the oldest leaves."""
    is_oldest = constant_bits(window.ages == window.depth - 1)
    defect = window.aged(window.defect, Cat(0, events, 0)) ^ (window.defect & is_oldest)

    # A cell never has the key of a detector that is older than itself, so only an end's key outlives its row.
    names_an_end = logic.wire("names_an_end", compared(logic, window.key, window.as_key(window.keys_of_ends)).is_less)
    last_end = window.as_key(window.keys_of_ends - 1)
    names_an_oldest_end = compared(logic, window.key[1:], last_end[1:]).is_equal
    keeps_key = logic.wire("keeps_key", window.aged(~names_an_oldest_end))
    one_row = zip(window.as_key(2), window.as_key(window.L - 1), strict=True)
    renumbered = added(logic, window.key, [where(names_an_end, *digits) for digits in one_row])

    changes = [
        (window.defect, defect),
        (window.pulse, window.aged(window.pulse) & keeps_key),
        (window.busy, window.aged(window.busy)),
        (window.has_entered, window.aged(window.has_entered, window.detectors)),
        (window.flips, window.aged(window.flips)),
    ]
    for digit, new_digit, own_digit in zip(window.key, renumbered, window.own_key, strict=True):
        changes.append((digit, where(keeps_key, window.aged(new_digit), own_digit)))
    for parent in window.parent.values():  # a cell has no bit for a parent outside the window, so it becomes a root
        changes.append((parent, window.aged(parent) & keeps_key))
    for kind in window.kinds:
        for digit, first_value in zip(window.left[kind], window.length[kind], strict=True):
            changes.append((digit, window.aged(digit, first_value)))
    return changes


def _step(logic: Logic, window: Window) -> _Changes:
    wire = logic.wire
    size = window.size
    beside = window.of_neighbour
    linked = _links(logic, window)
    keys = _KeyOrders(logic, window)
    children = {d: beside(window.parent[d ^ 1], d) & window.can_link(d) for d in window.directions}
    is_root = wire("is_root", ~any_of(window.parent.values(), size))

    offers = {d: wire("offers", linked[d] & keys.is_less(window.distance(d), 0)) for d in linked}
    adopts = wire("adopts", any_of(offers.values(), size))
    adopts_from = {d: wire("adopts_from", offers[d] & ~_is_outbid(window, keys, linked, d)) for d in linked}

    childrens_defects = parity_of((child & beside(window.defect, d) for d, child in children.items()), size)
    defect = wire("next_defect", childrens_defects ^ (is_root & window.defect))

    has_another_key = any_of((linked[d] & ~keys.order(window.distance(d)).is_equal for d in linked), size)
    a_child_is_busy = any_of((child & beside(window.busy, d) for d, child in children.items()), size)
    waits = wire("waits", window.pulse | has_another_key | a_child_is_busy)

    starts_a_pulse = is_root & window.defect & defect & _ripe(window, linked) & ~waits
    parent_pulses = any_of((parent & beside(window.pulse, d) for d, parent in window.parent.items()), size)
    pulse = wire("next_pulse", starts_a_pulse | parent_pulses & ~adopts)
    busy = waits | pulse | ~is_root & (window.defect | defect)

    changes = [(window.defect, defect), (window.pulse, pulse), (window.busy, busy)]
    for digit in window.key:
        adopted = any_of((chosen & beside(digit, d) for d, chosen in adopts_from.items()), size)
        changes.append((digit, adopted | digit & ~adopts))
    for direction, parent in window.parent.items():
        changes.append((parent, adopts_from[direction] | parent & ~adopts))
    return [*changes, *_shortened_edges(logic, window), (window.flips, window.flips ^ _flips_of_walks(window))]


def _links(logic: Logic, window: Window) -> dict[int, Vector]:
    """For each direction, the cells whose edge there is open."""
    linked = {}
    for kind in window.kinds:
        onward = 2 * kind
        linked[onward] = logic.wire("linked", window.can_link(onward) & ~any_of(window.left[kind], window.size))
        linked[onward + 1] = window.of_neighbour(linked[onward], onward + 1)
    return linked


class _KeyOrders:
    """Compares each pair of cells once, for all the cells that have both as neighbours.

    That finds the smallest key in one level of comparisons, where a tournament would take four.
    """

    def __init__(self, logic: Logic, window: Window):
        self._logic = logic
        self._key = window.key
        self.order = functools.cache(self._order)

    def _order(self, distance: int) -> Order:
        """Each cell's key against that of the cell so many bits further."""
        if distance < 0:
            is_greater, is_equal = (shifted(vector, distance) for vector in self.order(-distance))
            return Order(is_less=~is_greater & ~is_equal, is_equal=is_equal)
        order = compared(self._logic, self._key, [shifted(digit, distance) for digit in self._key])
        return Order(self._logic.wire("is_less", order.is_less), self._logic.wire("is_equal", order.is_equal))

    def is_less(self, one: int, other: int) -> Vector:
        """For each cell, of the cells at those distances from it."""
        return shifted(self.order(other - one).is_less, one)


def _is_outbid(window: Window, keys: _KeyOrders, linked: dict[int, Vector], direction: int) -> Vector:
    """Another linked cell has a smaller key than the one in that direction, or the same and comes first."""
    own = window.distance(direction)
    earlier = (linked[d] & ~keys.is_less(own, window.distance(d)) for d in linked if d < direction)
    later = (linked[d] & keys.is_less(window.distance(d), own) for d in linked if d > direction)
    return any_of([*earlier, *later], window.size)


def _ripe(window: Window, linked: dict[int, Vector]) -> Vector:
    to_later_rows = [kind for kind in window.kinds if ROW_STEP[2 * kind] > 0]
    nearly_spent = (window.has_edge(kind) & ~any_of(window.left[kind][1:], window.size) for kind in to_later_rows)
    return constant_bits(window.ages >= RIPE_AGE) | ~any_of([*linked.values(), *nearly_spent], window.size)


def _shortened_edges(logic: Logic, window: Window) -> _Changes:
    changes: _Changes = []
    for kind in window.kinds:
        onward = 2 * kind
        far_cell_pulses = window.of_neighbour(window.pulse, onward) & window.can_link(onward)
        if ROW_STEP[onward] > 0:  # the first row has no edges to an earlier one
            far_cell_pulses &= window.has_entered
        left = less_one_where(logic, window.pulse, window.left[kind])
        left = less_one_where(logic, far_cell_pulses, left)
        changes += zip(window.left[kind], left, strict=True)
    return changes


def _flips_of_walks(window: Window) -> Vector:
    """The sites between each walking defect and its parent, in the older of their two rows."""
    flips = Const(0, window.size)
    for direction, parent in window.parent.items():
        walks = window.defect & parent
        to_older_row = max(-int(ROW_STEP[direction]), 0) * (window.L + 1)
        bonds = int(BOND_STEP[direction])
        for site in range(min(bonds, 0), max(bonds, 0)):  # the site right of a bond has that bond's bit
            flips ^= shifted(walks, -(to_older_row + site))
    return flips
