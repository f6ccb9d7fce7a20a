"""A decoder keeps what its functions read when it was made, here and on the workers."""

import functools
import importlib
import pickle
import subprocess
import sys

import numpy as np
import pytest

import majorana

RULES = """
import threading
import numpy as np
import sinter
import settings

REACH = 1
TABLE = {"reach": 1}
LOCK = threading.Lock()

def helper(check): return check.right(REACH)
def of_a_global(cell): return cell.check & cell.check.right(REACH)
def of_a_helper(cell): return cell.check & helper(cell.check)
def of_a_table(cell): return cell.check & cell.check.right(TABLE["reach"])
def of_a_module(cell): return cell.check & cell.check.right(settings.reach())
def of_a_later_name(cell): return cell.check & cell.check.right(REACH + LATER)

class Rule:
    def __call__(self, cell): return cell.check & cell.check.right(REACH)

def start(shots, L): return None
def step(_, syndrome): return np.full((len(syndrome), syndrome.shape[1] + 1), REACH == 2)
def grid(grid): return step(None, grid[:, 0])
def locked(events):
    with LOCK: return grid(events)

class Theirs(sinter.Decoder, sinter.CompiledDecoder):
    def compile_decoder_for_dem(self, *, dem): return self
    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        return np.full((len(bit_packed_detection_event_data), 1), REACH == 2, np.uint8)
"""
pytestmark = pytest.mark.filterwarnings("ignore:.*has changed since")


@pytest.fixture
def rules(tmp_path, monkeypatch):
    (tmp_path / "my_rules.py").write_text(RULES)
    (tmp_path / "settings.py").write_text("REACH = 1\ndef reach(): return REACH\n")
    monkeypatch.syspath_prepend(tmp_path)
    yield importlib.import_module("my_rules")
    del sys.modules["my_rules"], sys.modules["settings"]


def set_reach(rules, reach):
    rules.REACH = rules.TABLE["reach"] = rules.settings.REACH = reach


@pytest.mark.parametrize("name", ["of_a_global", "of_a_helper", "of_a_table", "of_a_module", "of_a_later_name"])
def test_rules_made_in_a_loop_keep_their_values(rules, name):
    made = []
    for reach in (1, 2, 3):
        set_reach(rules, reach)
        made.append(majorana.cell_rule(f"reach-{reach}", getattr(rules, name)))
    rules.LATER = 0
    assert [rule.cost(12).radius for rule in made] == [1, 2, 3]
    assert [pickle.loads(pickle.dumps(rule)).cost(12).radius for rule in made] == [1, 2, 3]


def test_closures_and_partials_keep_theirs_and_a_change_is_announced():
    made = []
    for reach in (1, 2):

        def pairs(cell, more):
            return cell.check & cell.check.right(reach + more)  # noqa: B023

        made.append(majorana.cell_rule("mine", functools.partial(pairs, more=1)))
    with pytest.warns(UserWarning, match="reach has changed since mine was made"):
        assert [rule.cost(12).radius for rule in made] == [2, 3]


def test_one_function_with_two_values_is_two_decoders(rules, in_process):
    point = {"L": 4, "p": 0.1, "noise": "capacity", "max_shots": 10}
    first, same = (majorana.grid_decoder("mine", rules.grid) for _ in range(2))
    assert len(majorana.sweep(**point, decoders=[first, same])) == 1
    set_reach(rules, 2)
    with pytest.raises(majorana.InputError, match="Two different decoders"):
        majorana.sweep(**point, decoders=[first, majorana.grid_decoder("mine", rules.grid)])


def test_what_cannot_be_frozen_is_refused_once_it_has_changed(rules):
    rule = majorana.cell_rule("mine", rules.Rule())
    set_reach(rules, 2)
    with pytest.raises(majorana.InputError, match="other gates"):
        rule.cost(12)


def test_functions_that_share_a_variable_as_their_memory_still_do():
    calls = 0

    def start(shots, L):
        nonlocal calls
        calls += 1

    mine = majorana.automaton("mine", start, lambda _, syndrome: np.full((1, 3), calls == 1))
    assert majorana.stream(mine, L=3).push([[0, 0]]).all() and calls == 1


def test_workers_run_what_this_process_has(rules):
    """Each flips every site with a reach of 2, and none with the 1 that an import gives."""
    set_reach(rules, 2)
    made = [majorana.grid_decoder("grid", rules.grid), majorana.automaton("step", rules.start, rules.step)]
    point = {"L": 4, "rounds": 2, "p": 1e-9, "noise": "capacity", "max_shots": 100, "workers": 1}
    with pytest.warns(UserWarning, match="locked cannot be sent to the workers whole .* import my_rules afresh"):
        stats = majorana.sweep(
            **point, decoders=[*made, {"theirs": rules.Theirs()}, majorana.grid_decoder("locked", rules.locked)]
        )
    assert [each.errors for each in stats] == [100, 100, 100, 0]


def test_a_rule_runs_where_its_module_is_missing(rules, tmp_path):
    set_reach(rules, 3)
    data = pickle.dumps(majorana.cell_rule("mine", rules.of_a_module))
    code = "import pickle, sys; print(pickle.load(sys.stdin.buffer).cost(12).radius)"
    assert subprocess.run([sys.executable, "-c", code], input=data, capture_output=True, check=True).stdout == b"3\n"


def test_sending_a_class_leaves_it_as_it_was(rules, in_process):
    point = {"L": 4, "rounds": 1, "p": 1e-9, "noise": "capacity", "max_shots": 100}
    errors = []
    for reach in (1, 2):
        set_reach(rules, reach)
        errors += [each.errors for each in majorana.sweep(**point, decoders={"theirs": rules.Theirs()})]
    assert errors == [0, 100]
