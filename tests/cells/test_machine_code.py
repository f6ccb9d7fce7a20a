"""Compiled rules against the same functions on NumPy's integers."""

import operator
import random
import tracemalloc

import llvmlite.binding as llvm
import numpy as np
import pytest
from numba.core.registry import cpu_target
from plain_cells import flips_by_round, random_rule, scala

import majorana
from majorana.bits import slicing
from majorana.cells import machine_code
from majorana.decoders.cell_machines import CellMachine


def compiled_flips(function, events, geometry, settle=0):
    shots, rows, checks = events.shape
    decoder = majorana.cell_rule("mine", function, ends="open" if geometry == "ring" else geometry)
    rule = decoder.on_a_ring().on_chain(checks) if geometry == "ring" else decoder.on_chain(checks + 1)
    planes = slicing.slice_bits(events.reshape(shots, -1)).reshape(-1, rows, checks, 4)
    machine = CellMachine(rule, len(planes), settle)
    first = machine.run(np.ascontiguousarray(planes[:, :2]), 2, is_last=False)
    rest = machine.run(np.ascontiguousarray(planes[:, 2:]), rows - 2 + settle, is_last=True)
    return slicing.unslice_bits(np.concatenate([first, rest], axis=1), shots)


@pytest.mark.parametrize("geometry", ["open", "mirror", "ring"])
@pytest.mark.parametrize("seed", range(12))
def test_a_random_rule_gives_the_flips_of_plain_integers(seed, geometry):
    checks = [2, 3, 5, 8, 17, 66][seed % 6] - (seed == 0 and geometry != "ring")
    events = np.random.default_rng(seed).random((300 if seed == 3 else 20, 6, checks)) < 0.3
    expected = flips_by_round(random_rule(seed), events, geometry, settle=3)
    assert np.array_equal(compiled_flips(random_rule(seed), events, geometry, settle=3), expected)
    assert expected.any() and not expected.all()


def small_random_rule(seed):
    """Few gates and short shifts, with every kind of input and of end."""

    def rule(cell):
        rng = random.Random(seed)
        memories = [cell.memory(f"m{index}", start=rng.randrange(2)) for index in range(3)]
        pattern = cell.constant([index % 3 == 0 for index in range(cell.cells)])
        values = [cell.check, cell.event, cell.is_end, pattern, *memories]

        def operand():
            value = rng.choice(values)
            shift = rng.choice([value.left, value.right])
            shifted = shift(rng.choice([0, 0, 1, 1, 2]), end=rng.choice([0, 1, *values]))
            return ~shifted if rng.random() < 0.4 else shifted

        for _ in range(7):
            values.append(rng.choice([operator.and_, operator.or_, operator.xor, operator.xor])(operand(), operand()))
        for memory in memories:
            memory.next = operand()
        return values[-1] ^ values[-2] ^ cell.event.left() ^ memories[0].right() ^ memories[1].left() ^ memories[2]

    return rule


@pytest.mark.parametrize("geometry", ["open", "mirror", "ring"])
@pytest.mark.parametrize("is_single", [False, True])
def test_each_order_of_the_gates_gives_the_flips_of_plain_integers(is_single, geometry, monkeypatch):
    monkeypatch.setattr(machine_code, "suits_a_single_pass", lambda netlist: is_single)
    for seed in range(12):
        events = np.random.default_rng(seed).random((8, 6, [2, 5, 9, 14, 23, 30][seed % 6])) < 0.3
        expected = flips_by_round(small_random_rule(seed), events, geometry, settle=2)
        assert np.array_equal(compiled_flips(small_random_rule(seed), events, geometry, settle=2), expected)


def deep_and_narrow(cell):
    value = cell.event
    for index in range(1500):
        value = value ^ cell.check if index % 2 else value & ~cell.event
    return value


def test_only_small_rules_take_a_single_pass():
    rules = [majorana.decoder("scala"), majorana.decoder("signal"), majorana.cell_rule("deep", deep_and_narrow)]
    assert [machine_code.suits_a_single_pass(rule.on_chain(30).netlist) for rule in rules] == [True, False, False]


def swapping(cell):
    first, second, third = (cell.memory(name, start=start) for name, start in [("a", 1), ("b", 0), ("c", 0)])
    first.next, second.next, third.next = second ^ cell.event, first, third.left(end=first) ^ second.right()
    return third


@pytest.mark.parametrize(
    "function",
    [lambda cell: 1, lambda cell: False, lambda cell: cell.event, lambda cell: ~cell.is_end, swapping, scala],
)
@pytest.mark.parametrize("geometry", ["open", "mirror", "ring"])
def test_rules_with_few_gates_or_none(function, geometry):
    events = np.random.default_rng(1).random((40, 9, 6)) < 0.2
    expected = flips_by_round(function, events, geometry, settle=5)
    assert np.array_equal(compiled_flips(function, events, geometry, settle=5), expected)


def test_memory_does_not_grow_with_the_rounds():
    running, row = majorana.stream(majorana.cell_rule("mine", scala), L=50, shots=256), np.ones((256, 49), bool)
    running.push(row)
    tracemalloc.start()
    for _ in range(300):
        running.push(row)
    held, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert held < 300 * row.nbytes / 8 / 5  # a fifth of what the rows would take as planes


def test_the_processor_is_the_one_that_numba_compiles_for(monkeypatch):
    asked = []
    create = llvm.Target.create_target_machine
    monkeypatch.setattr(cpu_target.target_context.codegen(), "magic_tuple", lambda: ("", "generic", ""))
    monkeypatch.setattr(llvm.Target, "create_target_machine", lambda *a, **k: asked.append(k["cpu"]) or create(*a, **k))
    machine_code._engine_for.__wrapped__("")
    assert asked == ["generic"]
