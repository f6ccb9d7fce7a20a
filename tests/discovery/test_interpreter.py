import functools
import random

import numpy as np
import pytest
from helpers import assert_rate

import majorana
from majorana.bits.slicing import unslice_bits
from majorana.discovery.cell_functions import one_round, wiring_of
from majorana.discovery.interpreter import Interpreter, chosen_shots
from majorana.discovery.moves import mutant
from majorana.discovery.rule_text import as_data, as_python, from_data
from majorana.discovery.shots import ChainNoise, strings
from majorana.models.error_model import ErrorModel

TINY = (
    "m1 = g7; g1 = ~check & ~m1.twin; g2 = ~g1 & check.ahead; g3 = ~event & event.ahead; g4 = g2 & ~g3; flip = g4; "
    "g5 = event.behind & ~check.ahead; g6 = ~g5.twin & ~g1.twin.ahead; g7 = g6 & ~g3.twin.ahead"
)


def noise_of(**experiment):
    return ChainNoise.of(ErrorModel.of(majorana.memory_circuit(**experiment)))


def random_rule(seed, moves=40):
    rng = random.Random(seed)
    rule = from_data(TINY)
    for _ in range(moves):
        changed = mutant(rule, 1000, rng, may_read_ends=seed % 3 == 2)
        rule = changed if changed.gates >= rule.gates - 2 else rule
    return rule


def compiled(rule):
    return majorana.cell_rule("compiled", functools.partial(one_round, rule.nodes))


@pytest.mark.parametrize("seed", range(24))
def test_the_interpreter_agrees_with_the_compiled_rule_bit_for_bit(seed):
    L = (3, 4, 7, 10)[seed % 4]
    rule = random_rule(seed, moves=2 * seed)
    shots = noise_of(L=L, rounds=5 + seed % 2, p=0.05).draw(2, np.random.default_rng(seed))
    events = np.ascontiguousarray(shots.planes[:, :-1]).reshape(2, shots.rows, L - 1, 4)
    flips = compiled(rule).machine(L, 2).run(events, 1, is_last=True)[:, 0]
    walls = np.bitwise_xor.reduce(events, axis=1)
    errors = np.bitwise_xor.accumulate(np.concatenate([shots.planes[:, -1:], walls], axis=1), axis=1)
    outcomes = Interpreter().outcomes(rule, shots)
    outcomes.wrong(1)  # in two calls
    assert np.array_equal(outcomes.wrong()[:, :L], errors ^ flips)
    assert np.array_equal(outcomes.failing(), np.bitwise_or.reduce(errors ^ flips, axis=1))


def test_a_third_of_these_rules_may_read_the_ends():
    assert [seed for seed in range(6) if "is_end" in as_data(random_rule(seed))] == [2, 5]


def test_gates_and_radius_are_never_understated_and_mostly_exact():
    rules = [random_rule(seed) for seed in range(60)]
    costs = [compiled(rule).cost(L=64) for rule in rules]
    assert all(rule.gates >= cost.gates and rule.radius >= cost.radius for rule, cost in zip(rules, costs, strict=True))
    assert (
        sum((rule.gates, rule.radius) == (cost.gates, cost.radius) for rule, cost in zip(rules, costs, strict=True))
        > 40
    )


@pytest.mark.parametrize("seed", range(8))
def test_a_rule_comes_back_from_its_data_and_from_its_python(seed):
    rule = random_rule(seed, moves=15)
    assert from_data(as_data(rule)) == rule
    names = {}
    exec("\n    ".join(["def rule(cell):", *as_python(rule)]), names)
    shots = noise_of(L=8, rounds=8, p=0.05).draw(2, np.random.default_rng(1))
    read = wiring_of(majorana.cell_rule("written", names["rule"]), shots)
    assert read.gates <= rule.gates
    assert np.array_equal(*(Interpreter().outcomes(each, shots).wrong() for each in (read, rule)))


@pytest.mark.parametrize("name", ["tlv", "mwpm", "spin"])
def test_other_decoders_are_no_start(name):
    one_sided = majorana.cell_rule("one sided", lambda cell: cell.check & ~cell.check.left())
    shots = noise_of(L=8, rounds=8, p=0.05).draw(2, np.random.default_rng(1))
    for decoder in (one_sided, majorana.decoder(name if name != "tlv" else "signal:settle=0")):
        with pytest.raises(majorana.InputError, match="start from"):
            wiring_of(decoder, shots)


@pytest.mark.parametrize(
    "made, rounds",
    [
        (lambda: noise_of(L=6, rounds=8, p=0.05), 8),
        (lambda: noise_of(L=6, rounds=20, p=0.05).shortened(4), 4),
        (lambda: noise_of(L=6, rounds=3, p=0.05).repeated(4), 12),
        (lambda: noise_of(L=6, rounds=8, p=0.025).scaled(2), 8),
    ],
)
def test_its_shots_fail_as_often_as_stims(made, rounds):
    rule = from_data(TINY)
    ours = Interpreter().outcomes(rule, made().draw(200, np.random.default_rng(1))).errors()
    circuit = majorana.memory_circuit(L=6, rounds=rounds, p=0.05)
    events, actual = circuit.compile_detector_sampler(seed=1).sample(50_000, separate_observables=True)
    assert_rate(ours, 200 * 256, (majorana.decode(circuit, events, compiled(rule)) != actual).mean(), 50_000)


def test_comparisons_and_chosen_shots_against_plain_counts():
    shots = noise_of(L=6, rounds=8, p=0.1).draw(6, np.random.default_rng(1))
    one, other = (Interpreter().outcomes(rule, shots) for rule in (from_data(TINY), random_rule(1, moves=1)))
    ours, theirs = (unslice_bits(each.wrong()[2:5], 768) for each in (one, other))
    sites = [ours[:, :-1].sum(), theirs[:, :-1].sum(), (ours ^ theirs)[:, :-1].sum()]
    failing = [theirs[:, -1].sum(), (ours & ~theirs)[:, -1].sum(), (theirs & ~ours)[:, -1].sum()]
    assert list(one.compared(other, 2, 5)) == [*sites, *failing] and all(failing)
    groups = [np.ascontiguousarray(one.failing()), ~one.failing()]
    chosen = chosen_shots(shots, *groups)
    expected = np.concatenate([unslice_bits(shots.planes, 1536)[unslice_bits(group, 1536)] for group in groups])
    assert chosen.blocks == 6 and np.array_equal(unslice_bits(chosen.planes, 10**6), expected[: 256 * chosen.blocks])


def test_strings_tell_a_rule_that_erodes_from_one_that_does_not():
    pairs = from_data("g1 = check & check.ahead; flip = g1")
    assert Interpreter().outcomes(from_data(TINY), strings(40, 16)).failures() == 0
    # It mends only single errors away from the ends: 38 of the 520 strings.
    assert Interpreter().outcomes(pairs, strings(40, 16)).failures() == 520 - 38
