import itertools
import json
import os
import platform
import subprocess
import sys

import numpy as np
import plain
import pytest
from helpers import ROOT, bits, compiled, history

import majorana
from majorana.decoders import spin

CASES = json.loads((ROOT / "tests" / "spin-vectors.json").read_text())  # from independent NumPy code


def test_reference_corrections():
    for case in CASES:
        grid = np.array([bits(row) for row in case["rows"]])
        L = grid.shape[1] + 1
        assert np.array_equal(history(compiled("spin", L, len(grid) - 1), grid[None])[0, 0], bits(case["correction"]))
        for with_signals, key in ((True, "correction"), (False, "without_signal")):
            assert np.array_equal(plain.spin(grid.astype(int), 4 * L, with_signals), bits(case[key]))


@pytest.mark.parametrize("L, p", [(9, 0.1), (24, 0.1), (31, 0.03), (16, 0.5)])
def test_every_round_agrees_with_the_plain_implementation(L, p):
    """Long runs, in which the signal rule starts and stops, from shots in several groups of lanes."""
    events = majorana.memory_circuit(L=L, rounds=40, p=p).compile_detector_sampler(seed=1).sample(300)
    grids = events.reshape(300, 41, L - 1)
    flips = history(compiled("spin", L, 40), grids, 42)
    for shot in range(0, 300, 37):
        expected = [x for x, *_ in itertools.islice(plain.spin_rounds(grids[shot].astype(int)), 41)]
        assert np.array_equal(np.logical_xor.accumulate(flips[shot])[:41], expected)
        assert np.array_equal(np.logical_xor.reduce(flips[shot]), plain.spin(grids[shot].astype(int), 4 * L))


def test_settling_never_stops_after_one_quiet_round():
    """In these rare shots every bond agrees after one such round, and the next flips more."""
    shots = ["01001 11100 01011 01000", "01000 01001 01010 00101"]
    grids = np.array([[bits(row) for row in shot.split()] for shot in shots])
    expected = [plain.spin(grid.astype(int), 24) for grid in grids]
    assert np.array_equal(history(compiled("spin", 6, 3), grids)[:, 0], expected)


def test_a_wide_domain_is_removed_by_the_signals_of_a_shot_that_is_alone():
    pattern = bits("0" * 14 + "1" * 12 + "0" * 14)
    grid = np.array([plain.syndrome(pattern), np.zeros(39, bool)])
    assert np.array_equal(history(compiled("spin", 40, 1), grid[None])[0, 0], pattern)
    assert not np.array_equal(plain.spin(grid.astype(int), 160, with_signals=False), pattern)


def test_the_parts_of_each_sum_fit_a_byte():
    past = max(spin.FIRST_SEED, *(gains.onward_cap for gains in spin.PASSES))
    future = max(gains.onward_cap for gains in spin.PASSES[0:4:2])
    for gains in spin.PASSES:
        assert abs(gains.past) * past + abs(gains.future) * future <= 127
        assert abs(gains.onward_past) * past + abs(gains.onward_future) * future <= 127
        assert max(abs(gains.behind) + abs(gains.ahead), 2 * gains.onward_sides) * spin.MESSAGE_CAP <= 127


@pytest.mark.skipif(platform.machine() not in ("x86_64", "AMD64"), reason="only x86 has AVX2 to take away")
def test_a_processor_without_avx2_predicts_the_same():
    code = (
        "import numpy as np, majorana;"
        "events = np.random.default_rng(1).random((300, 19 * 21)) < 0.2;"
        "print(majorana.decode(majorana.memory_circuit(L=20, rounds=20, p=0.1), events).tobytes().hex())"
    )
    outputs = [
        subprocess.run([sys.executable, "-c", code], env=os.environ | cpu, capture_output=True, check=True).stdout
        for cpu in ({}, {"NUMBA_CPU_NAME": "x86-64", "NUMBA_CPU_FEATURES": ""})
    ]
    assert outputs[0] == outputs[1] and b"01" in outputs[0]


def test_a_trace_shows_its_seeds_as_beliefs():
    run = majorana.trace("spin", pattern="0001100000010000")
    grid = np.array([run.syndromes[0], np.zeros(15)], int)
    flipped = np.zeros(16, int)
    for beliefs, (x, seed, _) in zip(run.beliefs, plain.spin_rounds(grid), strict=False):
        assert beliefs == pytest.approx(0.5 - (1 - 2 * flipped) * seed / 20)
        flipped = x
    assert run.verdict == "clean" and run.beliefs[0, 11] > 0.5 > run.beliefs[0, 7] and len(run) == 5
    assert "[" in str(run).splitlines()[1] and majorana.trace("signal", pattern="00100").beliefs is None
    assert np.array_equal(majorana.plot_trace(run).axes[1].images[0].get_array(), run.beliefs)
