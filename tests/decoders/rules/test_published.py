"""scala, lake, harrington and signal against exact cases from independent code, and their authors' figures."""

import itertools
import json

import numpy as np
import pytest
from helpers import ROOT, VECTORS, assert_rate, bits, streamed
from plain_cells import flips_by_round, scala

import majorana

CASES = json.loads((ROOT / "tests" / "rule-vectors.json").read_text())


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['rule']}-{case['L']}-{case['ring']}")
def test_reference_flips(case):
    name = f"scala:period={case['period']}" if "period" in case else case["rule"]
    events, flips = (np.array([bits(row) for row in case[key].split()]) for key in ("events", "flips"))
    assert np.array_equal(streamed(name, events[None], case["ring"])[0], flips)


@pytest.mark.parametrize("steps", VECTORS["signal_ring"])
def test_reference_flips_of_the_signal_rule_on_a_ring(steps):
    L = len(steps[0]["D"])
    running, left = majorana.stream("signal", L=L, ring=True), np.zeros(L, bool)
    for step in steps:
        measured, expected = bits(step["D"]), bits(step["flips"])
        assert np.array_equal(running.push([np.roll(measured ^ left, -1)])[0], expected)
        left = measured ^ expected ^ np.roll(expected, 1)


@pytest.mark.parametrize("period, L", [(1, 3), (8, 4), (5, 13)])
def test_scala_on_the_chain_is_the_ring_of_it_and_its_mirror_image(period, L):
    rows = np.random.default_rng(L).random((50, 30, L - 1)) < 0.1
    expected = flips_by_round(lambda cell: scala(cell, period), rows, "mirror")
    assert np.array_equal(streamed(f"scala:period={period}", rows, ring=False), expected)


def plain_harrington(rows):
    """One run on a ring, cell by cell. Column j of a row is the check of cell j."""
    L = rows.shape[1]
    address = [(j + (L - 1) // 2) % L for j in range(L)]
    levels = {
        k: [dict.fromkeys("rRlLwhe", 0) for _ in range(L)] for k in range(round(np.log(L) / np.log(3)) - 1, 0, -1)
    }

    def move(role, west, here, east):
        return 0 if not here or role == 1 else (-1 if west else 1) if role == 0 else 0 if east else -1

    s, film = np.zeros(L, bool), []
    for t, row in enumerate(rows, 1):
        s, moves = s ^ row, [0] * L
        for k, old in levels.items():
            S, W = 3**k, 16**k
            levels[k] = new = [dict(cell) for cell in old]
            for j, cell in enumerate(new):
                west, east = old[j - 1], old[(j + 1) % L]
                is_head = address[j] % S == (S - 1) // 2
                if is_head:
                    cell.update(h=cell["h"] + s[j], w=cell["w"] + west["r"], e=cell["e"] + east["l"], r=s[j], l=s[j])
                else:
                    cell.update(r=west["r"], R=west["R"], l=east["l"], L=east["L"])
                if not moves[j] and is_head and t % (W + S) == W - 1:
                    order = move(address[j] // S % 3, cell["w"] >= 0.4 * W, cell["h"] >= 0.9 * W, cell["e"] >= 0.4 * W)
                    cell.update(L=cell["L"] or order == -1, R=cell["R"] or order == 1)
                if not moves[j] and t % (W + S) == W + S - 1:
                    moves[j] = -1 if cell["L"] else int(cell["R"])
                    cell.update(dict.fromkeys(cell, 0))
        flips = np.zeros(L, bool)
        for j in range(L):
            step = moves[j] or move(address[j] % 3, s[j - 1], s[j], s[(j + 1) % L])
            flips[j - (step < 0)] ^= step != 0
        s = s ^ flips ^ np.roll(flips, 1)
        film.append(flips)
    return np.array(film)


def test_harringtons_higher_levels_follow_a_plain_loop_on_the_ring_and_the_chain():
    """Wide domains of errors, and little noise, keep the higher levels busy."""
    rng = np.random.default_rng(1)
    errors = rng.random((6, 560, 27)) < 0.004
    errors[:, ::70] ^= np.logical_xor.accumulate(rng.random((6, 8, 27)) < 0.12, axis=2)
    misread = rng.random(errors.shape) < 0.02
    rows = errors ^ np.roll(errors, -1, axis=2) ^ np.diff(misread, axis=1, prepend=False)
    expected = np.array([plain_harrington(np.roll(run, 1, axis=1)) for run in rows])
    assert expected[:, 263::265].sum() > 20  # the rounds in which the top level moves
    assert np.array_equal(streamed("harrington", rows, ring=True), expected)
    assert np.array_equal(streamed("harrington", rows[:, :, :-1], ring=False), expected)


@pytest.mark.parametrize("L", [3, 9, 27])
def test_harrington_settles_long_enough_for_any_syndrome(L):
    syndromes = np.random.default_rng(L).random((2000, L - 1)) < np.linspace(0.02, 0.6, 2000)[:, None]
    for quiet_rounds in (0, 17, 100, 250):
        running = majorana.stream("harrington", L=L, shots=2000)
        rows = [*itertools.repeat(np.zeros_like(syndromes), quiet_rounds), syndromes]
        correction = np.logical_xor.reduce([*map(running.push, rows), running.finish()])
        assert np.array_equal(correction[:, 1:] ^ correction[:, :-1], syndromes)


@pytest.mark.parametrize(
    "name, L, p, q, mean, error",
    [("scala:period=3", 9, 0.03, 0.03, 1117, 25), ("scala:period=3", 81, 0.08, 0.08, 47.3, 0.6)]
    + [("harrington", 9, 0.05, 0, 200, 6), ("harrington", 81, 0.04, 0.04, 77, 3)],
)
def test_lifetimes_on_a_ring_are_those_of_the_authors_simulator(name, L, p, q, mean, error):
    """Within 3.5 standard errors of the difference."""
    result = majorana.lifetime(L=L, p=p, q=q, decoder=name, ring=True, runs=4000, seed=1)
    assert abs(result.mean - mean) < 3.5 * np.hypot(error, result.standard_error)


def test_lake_fails_as_often_as_independent_code():
    circuit = majorana.memory_circuit(L=16, rounds=16, p=0.065)
    events, actual = circuit.compile_detector_sampler(seed=1).sample(10_000, separate_observables=True)
    assert_rate((majorana.decode(circuit, events, "lake") != actual).sum(), 10_000, 563 / 6144, 6144)


@pytest.mark.parametrize(
    "name, L, message",
    [
        ("harrington", 24, "power of three, such as 27"),
        ("harrington", 2, "such as 3"),
        ("scala:period=0", 8, "at least 1"),
    ],
)
def test_refusals(name, L, message):
    with pytest.raises(majorana.InputError, match=message):
        majorana.stream(name, L=L)


def test_a_program_that_took_one_of_these_names_still_runs_and_is_warned(in_process):
    settings = {"L": 5, "rounds": 1, "p": 0.2, "noise": "capacity", "max_shots": 4000, "max_errors": None}
    with pytest.warns(UserWarning, match="built-in decoder has the name 'lake' too"):
        mine = majorana.grid_decoder("lake", lambda grid: np.zeros((len(grid), 5), bool))
        (stats,) = majorana.sweep(**settings, decoders=mine)
        with pytest.raises(majorana.InputError):
            majorana.sweep(**settings, decoders=[mine, "lake"])
    assert_rate(stats.errors, stats.shots, 0.2)
