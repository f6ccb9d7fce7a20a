"""Exact distances, against closed forms and against a plain loop over Stim's own errors."""

import itertools
import math

import numpy as np
import pytest
from helpers import cli

import majorana
from majorana.bits import slicing
from majorana.models.error_model import ErrorModel
from majorana.rare_events import distances
from majorana.rare_events.enumeration import failing_sets
from majorana.rare_events.failure_check import FailureCheck
from majorana.rare_events.fault_sets import FaultTable

pytestmark = pytest.mark.usefixtures("in_process")


def by_a_plain_loop(circuit, decoder):
    """The fewest faults, how many such sets fail, and the sum of their chances."""
    dem = circuit.detector_error_model(approximate_disjoint_errors=True).flattened()
    merged = {}
    for error in (each for each in dem if each.type == "error"):
        effect = frozenset(map(str, error.targets_copy()))
        merged[effect] = error.args_copy()[0] + merged.get(effect, 0) * (1 - 2 * error.args_copy()[0])
    names = [f"D{k}" for k in range(dem.num_detectors)] + ["L0"]
    effects = np.array([[name in effect for name in names] for effect in merged])
    for size in range(1, 5):
        sets = np.array(list(itertools.combinations(range(len(effects)), size)))
        shots = np.logical_xor.reduce(effects[sets], axis=1)
        fails = majorana.decode(circuit, shots[:, :-1], decoder=decoder)[:, 0] != shots[:, -1]
        if fails.any():
            chances = np.array(list(merged.values()))[sets[fails]].prod(axis=1)
            return size, fails.sum(), chances.sum()
    return None


@pytest.mark.parametrize(
    ("decoder", "L", "rounds", "noise"),
    [
        ("scala", 9, 3, "phenomenological"),
        ("tlv", 8, 4, "si1000"),
        ("mwpm", 5, 3, "circuit"),
        ("signal:steps=2", 8, 2, "direct"),
    ],
)
def test_it_finds_what_a_plain_loop_does(decoder, L, rounds, noise, monkeypatch):
    monkeypatch.setattr(distances, "_FIRST_BATCH", 1000)
    monkeypatch.setattr(distances, "_GROWTH", 1)  # so that a size takes many batches
    (result,) = majorana.distance(L=L, rounds=rounds, noise=noise, decoders=[decoder], workers=2)
    size, count, total = by_a_plain_loop(majorana.memory_circuit(L=L, rounds=rounds, noise=noise, p=0.001), decoder)
    assert (result.fewest_faults, result.at_least, result.failing_sets, result.is_exact) == (size, size, count, True)
    assert result.leading_term == pytest.approx(total, rel=1e-4) and len(result.failure) == size
    assert majorana.trace(failure=result).errors[-1, 0]


@pytest.mark.parametrize("L", [3, 9, 21])
def test_a_vote_fails_on_every_majority(L):
    (result,) = majorana.distance(L=L, rounds=1, p=1e-20, noise="capacity", decoders="majority")
    size = L // 2 + 1
    assert (result.fewest_faults, result.failing_sets) == (size, math.comb(L, size))
    assert result.leading_term == pytest.approx(math.comb(L, size) * 1e-20**size, rel=1e-8, abs=0)
    assert majorana.records(result)[0].items() >= {"L": L, "fewest_faults": size, "is_exact": True}.items()


@pytest.mark.parametrize("size", [1, 2, 4])
def test_any_range_of_ranks_has_its_sets_in_order(size, monkeypatch):
    monkeypatch.setattr(slicing, "chunk_shots", lambda bits: 512)
    model = ErrorModel.of(majorana.memory_circuit(L=5, rounds=3, p=0.01))
    table = FaultTable.of(model.faults, np.zeros(27, np.int64))
    check = FailureCheck(majorana.decoder("tlv"), model, "failed")
    sets = np.array(sorted(itertools.combinations(range(27), size), key=lambda each: each[::-1]), np.int32)
    ranks = range(len(sets) // 7, len(sets) - 1)
    expected = sets[ranks][check.which_fail(table, sets[ranks])]
    assert [each for chunk in failing_sets(table, check, size, ranks) for each in chunk.tolist()] == expected.tolist()
    assert size == 1 or 0 < len(expected) < len(ranks)


def test_the_likeliest_set_is_given_and_the_metric_is_heeded():
    (result,) = majorana.distance(L=3, rounds=1, noise="capacity", site_scale=[1, 3, 2], decoders="majority")
    assert result.failure == ["D0 D1", "D1"] and result.leading_term == pytest.approx(11e-6)
    never, idle = majorana.distance(
        L=4,
        rounds=1,
        noise="capacity",
        decoders=["mwpm", majorana.cell_rule("idle", lambda cell: 0)],
        metric="unresolved",
    )
    assert (never.fewest_faults, never.failing_sets, never.is_exact) == (None, 0, True)
    assert (idle.fewest_faults, idle.failing_sets) == (1, 4)
    (always,) = majorana.distance(
        L=4, rounds=1, decoders=majorana.grid_decoder("always", lambda grid: np.ones((len(grid), 4), bool))
    )
    assert (always.fewest_faults, always.failing_sets, always.leading_term) == (0, 1, 1)


def test_at_its_limit_it_gives_a_bound_and_a_found_set():
    said = []
    (result,) = majorana.distance(L=13, rounds=3, decoders="mwpm", max_seconds=0, announce=said.append)
    assert (result.is_exact, result.fewest_faults, result.failing_sets, result.leading_term) == (False, 7, None, None)
    assert 2 <= result.at_least <= 5 and result.next_sets == math.comb(75, result.at_least) and result.next_seconds > 0
    assert f"the {result.next_sets:,} sets of {result.at_least} faults" in said[0] and "passes the limit" in said[0]
    assert majorana.trace(failure=result).verdict == "flipped"


def test_random_decoders_are_refused():
    coin = majorana.automaton(
        "coin", lambda shots, L, rng: (rng, L), lambda state, syndrome: state[0].random((len(syndrome), state[1])) < 0.1
    )
    for decoder in ("signal:awake=0.999999", coin):
        with pytest.raises(majorana.InputError, match="is random"):
            majorana.distance(L=5, rounds=2, decoders=decoder)


def test_rare_tries_all_triples_for_a_cell_rule():
    (rate,) = majorana.rare(L=12, p=0.001, noise="phenomenological", decoders="tlv", max_seconds=0, seed=1, workers=1)
    (exact,) = majorana.distance(L=12, decoders="tlv")
    assert rate.complete_up_to == 3 and len(rate.failure) == exact.fewest_faults
    assert 0.7 * exact.leading_term < rate.lower_bound < rate.high


def test_a_trace_says_what_it_needs_and_what_it_cannot_show():
    mine = majorana.cell_rule("mine", lambda cell: cell.check & cell.check.right())
    (result,) = majorana.distance(L=4, rounds=1, noise="circuit", observable="both", decoders=mine)
    with pytest.raises(majorana.InputError, match="Give it too"):
        majorana.trace(failure=result)
    assert "does not show a flip of the parity" in str(majorana.trace(mine, failure=result))


def test_the_command(capsys):
    assert (
        cli("distance --L 5 --rounds 1 --noise capacity --p 0.01 --decoders majority scala --vary period 4 --trace")
        == 0
    )
    header, majority, _, *traces = capsys.readouterr().out.splitlines()
    cells = {
        name: majority[header.index(name) :].split("  ")[0]
        for name in ("fewest faults", "exact", "failing sets", "leading term", "one set")
    }
    assert list(cells.values()) == ["3", "yes", "10", "1e-05", "D0 D1, D0 L0, D1 D2"]
    assert (
        "majority: flipped" in traces
        and "scala:period=4 at L=5:" in traces
        and any("rightward" in line for line in traces)
    )
    assert cli("distance --L 13 --rounds 3 --decoders mwpm --max-seconds 0") == 0
    assert ", and 7 found  NO" in capsys.readouterr().out
