"""Mistakes in a rule are reported with the user's own line."""

import functools
import re

import numpy as np
import pytest

import majorana
from majorana.cells import machine_code

LEAKED = []


def branches(cell):
    if cell.check:
        return cell.check.right()
    return 0


def names_twice(cell):
    cell.memory("age")
    return cell.memory("age")


def forgets_to_return(cell):
    cell.memory("before").next = cell.check


def stores_into_a_value(cell):
    (cell.memory("before") | cell.check).next = 1


def reads_next(cell):
    return cell.memory("before").next


def leaks(cell):
    LEAKED.append(cell.check)
    return LEAKED[0]


def never_ends(cell):
    value = cell.check
    while True:
        value = value.left() ^ cell.event


@pytest.mark.parametrize(
    "function, line, cause",
    [
        (branches, "if cell.check:", "`if`, `and`"),
        (lambda cell: cell.check and cell.event, "cell.check and cell.event", "Use &"),
        (lambda cell: min(cell.check, cell.event), "min(", "cell.minimum"),
        (lambda cell: cell.memory("age", 3) & cell.check, "& cell.check", "& takes only .* from 0 to 7"),
        (lambda cell: cell.check & ~cell.is_ring, "~cell.is_ring", "write `not`"),
        (lambda cell: ~(cell.check + 1), "~(cell", "~ takes only"),
        (lambda cell: cell.where(cell.check + cell.event, 1, 0), "cell.where(", "The condition"),
        (names_twice, 'return cell.memory("age")', "already a memory named 'age'"),
        (forgets_to_return, "def forgets_to_return", "returns nothing"),
        (functools.partial(forgets_to_return), "def forgets_to_return", "returns nothing"),
        (lambda cell: cell.check + cell.event, "cell.check + cell.event", "The flip .* from 0 to 2"),
        (lambda cell: cell.constant([0, 1] * 3), "[0, 1] * 3", "each of the 7 cells, and has 6"),
        (lambda cell: cell.constant([0.5] * 7), "[0.5] * 7", "whole numbers"),
        (lambda cell: cell.check > 0.5, "> 0.5", "not float"),
        (lambda cell: cell.check.left(cell.event), "left(cell.event)", "The distance"),
        (lambda cell: cell.memory("age", 3) % 3, "% 3", "powers of two"),
        (lambda cell: cell.memory("age", 2, start=4), "start=4", "start .* at most 3"),
        (lambda cell: [0, 1][cell.check], "[0, 1][", "an index"),
        (stores_into_a_value, ".next = 1", "Only what cell.memory returned"),
        (reads_next, '"before").next', "can only be set"),
        (lambda cell: cell.syndrome, "cell.syndrome", "AttributeError"),
        (lambda cell: setattr(cell, "age", 1), "setattr(", "no attribute 'age'"),
        (lambda cell: np.flip(cell.check), "np.flip", "no array"),
        (lambda cell: np.any(cell.check), "np.any", ""),
        (lambda cell: cell.check * cell.event, "* cell.event", "cell.where"),
        (lambda cell: cell.check / 2, "/ 2", "with //"),
        (lambda cell: cell.check & cell.check.right, ".right,", "Call it"),
        (lambda cell: cell.constant(dict.fromkeys(range(7), 0)), "dict.fromkeys", "takes a list"),
        (never_ends, "value = value.left()", "200,000 gates"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_mistake_names_its_line_before_anything_is_compiled(monkeypatch, function, line, cause):
    monkeypatch.delattr(machine_code, "_engine_for")
    with pytest.raises(majorana.InputError) as caught:
        majorana.stream(majorana.cell_rule("mine", function), L=6)
    message = str(caught.value)
    pattern = r"The rule mine failed at L=6 \(test_values.py, line (\d+)\): `(.*?)`\. (.*)"
    number, quoted, rest = re.fullmatch(pattern, message).groups()
    with open(__file__) as source:
        assert source.readlines()[int(number) - 1].strip() == quoted
    assert line in quoted and re.search(cause, rest)


def test_a_value_from_another_chain_is_refused():
    with pytest.raises(majorana.InputError, match="an earlier call"):
        majorana.cell_rule("mine", leaks).cost(6)


def test_a_rule_that_changes_is_refused_since_workers_would_run_another():
    rng = np.random.default_rng(1)
    drawn = majorana.cell_rule("mine", lambda cell: cell.check & cell.constant(rng.random(cell.cells) < 0.5))
    with pytest.raises(majorana.InputError, match="other gates"):
        drawn.cost(30)


def test_a_memory_that_is_never_set_is_noticed():
    def counts_in_vain(cell):
        age = cell.memory("age", bits=2)
        age += 1
        return age > 1

    with pytest.warns(UserWarning, match="never sets `.next` of its memory 'age'"):
        majorana.cell_rule("mine", counts_in_vain).cost(5)


def test_names_never_reach_the_generated_code(monkeypatch):
    def rule(cell):
        before = cell.memory('zebra"\n}; endmodule')
        before.next = cell.check
        return before

    texts, compile_text = [], machine_code._engine_for
    monkeypatch.setattr(machine_code, "_engine_for", lambda text: texts.append(text) or compile_text(text))
    decoder = majorana.cell_rule("zebra", rule)
    majorana.stream(decoder, L=4)
    heading, verilog = majorana.verilog(decoder, L=4).split("\n", 1)
    assert heading.startswith("// The decoder zebra") and "zebra" not in texts[0] + verilog


def test_a_facing_rule_is_its_own_mirror_image_and_explains_its_mistakes():
    def counting(cell):
        cell = cell.facing()
        age = cell.memory("age", bits=2)
        wish = cell.check & (age >= 1) & (cell.check.ahead() | (2 - age.twin() == 0))
        flip = cell.flip_ahead(wish)
        age.next = cell.where(cell.check_after(flip) & ~cell.event.behind().behind(), age + 1, 0)
        return flip

    rule = majorana.cell_rule("counting", counting)
    events = np.random.default_rng(1).random((60, 1, 8)) < 0.2
    flips, mirrored = (
        np.array(list(map(majorana.stream(rule, L=9).push, rows))) for rows in (events, events[..., ::-1])
    )
    assert flips.sum() > 10 and np.array_equal(mirrored, flips[..., ::-1])
    for function, advice in [
        (lambda cell: cell.facing().check, "return what flip_ahead returned"),
        (lambda cell: cell.check & cell.facing().check, "take all values from the cell that it returned"),
    ]:
        with pytest.raises(majorana.InputError, match=advice):
            majorana.cell_rule("wrong", function).cost(L=5)
