"""What `.cost` reads off the wires."""

import numpy as np
import pytest
from plain_cells import flips_by_round, scala

import majorana
from majorana import CellCost


def cost_of(function, L=20, **options):
    return majorana.cell_rule("mine", function, **options).cost(L)


def test_equal_gates_are_shared_and_unused_parts_left_out():
    def wasteful(cell):
        unused = cell.memory("unused", bits=9)
        unused.next = unused + cell.check.left(8)
        return (cell.check & cell.check.right()) | (cell.check.right() & cell.check) | (cell.event & 0)

    # The check takes one XOR and the rule an AND. The next syndrome takes two XORs, and an AND for the ends.
    assert cost_of(wasteful) == CellCost(radius=1, bits=1, gates=5, cells=21)
    assert cost_of(wasteful, ends="mirror") == CellCost(radius=1, bits=1, gates=4, cells=40)


@pytest.mark.parametrize(
    "function, ends, radius",
    [
        (lambda cell: cell.event.right(3), "open", 3),
        (lambda cell: cell.event.left(3), "open", 4),  # the check to the flipped site's right changes too
        (lambda cell: cell.event.right(5).left(4), "open", 1),
        (lambda cell: cell.event.right(end=cell.event.left(6)), "open", 6),  # only in cell L, which has no such check
        (lambda cell: cell.event.right(500), "open", 0),
        (lambda cell: cell.event.right(38), "mirror", 3),
        (lambda cell: sum(cell.check.right(k) for k in range(-cell.L, cell.L)) > cell.L // 2, "open", 20),
    ],
)
def test_the_radius(function, ends, radius):
    assert cost_of(function, ends=ends).radius == radius


def test_no_event_changes_a_flip_beyond_the_radius():
    events = np.random.default_rng(0).random((500, 3, 29)) < 0.3
    other = events.copy()
    other[:, 2, 14] ^= True
    changed = flips_by_round(scala, events, "open") ^ flips_by_round(scala, other, "open")
    cells = np.flatnonzero(changed.any(axis=(0, 1)))
    assert np.abs(cells - 15).max() == cost_of(scala, L=30).radius == 2


@pytest.mark.parametrize("name, radius, bits", [("tlv", 4, 1), ("signal", 7, 19), ("signal:bits=2", 7, 11)])
def test_ours_have_the_radius_and_bits_that_the_manual_gives(name, radius, bits):
    cost = majorana.decoder(name).cost(30)
    assert (cost.radius, cost.bits) == (radius, bits)


@pytest.mark.parametrize("name, L, message", [("mwpm", 9, "no cell rule"), ("tlv", 2, "at least 3"), ("tlv", 9.5, "L")])
def test_refusals(name, L, message):
    with pytest.raises(majorana.InputError, match=message):
        majorana.decoder(name).cost(L)
