import re
import shutil

import numpy as np
import plain
import pytest
import stim
from helpers import ROOT, VECTORS, assert_rate, bits, compiled, history
from hypothesis import given, settings
from hypothesis import strategies as st

import majorana
from majorana import GKL, TLV, InputError, Pipeline, Rule, relax
from majorana.automata import signal, slicing
from majorana.automata.faults import Faults, next_word
from majorana.automata.rules import syndrome
from majorana.automata.simd import kernel_sources_digest


@pytest.mark.parametrize("trajectory", VECTORS["trajectories"])
def test_reference_trajectories(trajectory):
    assert np.array_equal(TLV.evolve(bits(trajectory[0]), steps=8), [bits(state) for state in trajectory])


@pytest.mark.parametrize("expected", VECTORS["census"], ids=lambda entry: str(entry["L"]))
def test_reference_census(expected):
    result = majorana.census(expected["L"])
    assert {"L": expected["L"], **result._asdict()} == expected
    assert result.failure_probability(0.5) == pytest.approx(1 - expected["clean"] / 2 ** expected["L"])
    if expected["L"] <= 16:
        assert sum(a.basin for a in majorana.attractors(expected["L"]) if len(a.states) > 1) == expected["cycle"]


def test_stretched_tlv_is_the_two_line_rule():
    states = np.random.default_rng(1).random((200, 20)) < 0.5
    up, down = states[:, ::2].astype(int), states[:, 1::2].astype(int)
    after = TLV.step(states, boundary="periodic")
    assert np.array_equal(after[:, ::2], down + np.roll(up, 1, 1) + np.roll(up, 2, 1) >= 2)
    assert np.array_equal(after[:, 1::2], up + np.roll(down, -1, 1) + np.roll(down, -2, 1) >= 2)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(0, 2**32), st.integers(1, 3), st.integers(1, 10), st.sampled_from(["mirrored", "periodic"]))
def test_both_forms_of_a_self_dual_rule_agree(seed, radius, pairs, boundary):
    rng = np.random.default_rng(seed)
    halves = rng.integers(0, 2, (2, 4**radius))
    random_rule = Rule("random", radius, tuple(bytes([*half.tolist(), *(1 - half[::-1]).tolist()]) for half in halves))
    x = rng.random((20, 2 * pairs + (boundary == "mirrored") * seed % 2)) < 0.5
    bonds = x ^ np.roll(x, -1, 1) if boundary == "periodic" else syndrome(x)
    for rule in (TLV, random_rule):
        assert np.array_equal(x ^ rule.delta(bonds, boundary=boundary), rule.step(x, boundary=boundary))


def test_gkl_has_no_syndrome_form():
    assert TLV.is_self_dual and not GKL.is_self_dual
    with pytest.raises(InputError, match="not self-dual"):
        GKL.delta([0, 1, 0])


@pytest.mark.parametrize("rule, L, boundary", [(TLV, 11, "mirrored"), (TLV, 70, "periodic"), (GKL, 21, "periodic")])
@pytest.mark.parametrize("limit", [0, 3, None])
def test_relax_follows_the_rule(rule, L, boundary, limit):
    errors = np.random.default_rng(1).random((300, L)) < 0.45
    outcome, steps, state = np.full(300, 2), np.zeros(300), errors
    for time in range(600 if limit is None else limit + 1):
        done = (outcome == 2) & ~syndrome(state).any(axis=1)
        outcome[done], steps[done] = state[done, 0], time
        state = rule.step(state, boundary=boundary)
    result = relax(errors, limit, rule=rule, boundary=boundary)
    assert np.array_equal(result.outcome, outcome) and np.array_equal(result.steps[outcome < 2], steps[outcome < 2])


@pytest.mark.parametrize("errors", [np.zeros(4, bool), np.zeros((2, 4)), [[0, 2]], [[0], [0, 1]]])
def test_relax_refuses_other_arrays(errors):
    with pytest.raises(InputError, match="errors must"):
        relax(errors)


def test_erosion_times_and_fixed_points():
    assert [majorana.erosion_steps(n) for n in range(1, 13)] == [1, 1, 2, 3, 4, 4, 5, 6, 7, 7, 8, 9]
    assert [majorana.erosion_steps(n, first_site_odd=False) for n in range(1, 13)] == [
        1,
        1,
        2,
        2,
        4,
        4,
        5,
        5,
        7,
        7,
        8,
        8,
    ]
    cases = [(12, TLV, "periodic"), (10, TLV, "periodic"), (12, TLV, "mirrored"), (12, TLV.shifted(), "mirrored")]
    found = [majorana.attractors(L, rule=rule, boundary=boundary) for L, rule, boundary in cases]
    assert [sum(len(a.states) == 1 for a in each) for each in found] == [6, 4, 2, 4]


def test_clusters_partition_the_errors_and_are_independent():
    errors = np.random.default_rng(1).random(5000) < 0.02
    clusters = majorana.independent_clusters(errors)
    assert len(clusters) > 20 and np.array_equal(np.sort(np.concatenate(clusters)), np.flatnonzero(errors))
    for i, cluster in enumerate(clusters[:-1]):
        assert np.abs(np.concatenate(clusters[i + 1 :])[:, None] - cluster).min() > 8 * (np.ptp(cluster) + 1)


@pytest.mark.parametrize("L, depth", [(3, 2), (10, 5), (13, 1), (24, 7)])
def test_pipeline_in_closed_loop_with_stim_equals_the_stacked_decoder(L, depth):
    errors = np.random.default_rng(L).random((12, L)) < 0.15
    simulator, pipeline, applied = stim.TableauSimulator(), Pipeline(L=L, depth=depth), []
    simulator.h(*range(L))
    for fresh in [*errors, *np.zeros((depth, L), bool)]:
        simulator.z(*np.flatnonzero(fresh))
        measured = [simulator.measure_observable(majorana.fermions.stabilizer(j, L=L)) for j in range(1, L)]
        applied.append(pipeline.tick(measured))
        simulator.z(*np.flatnonzero(applied[-1]))
    expected = history(compiled(f"tlv-2d:depth={depth}", L, 11), syndrome(errors)[None], 12)[0]
    assert np.array_equal(applied[depth:], expected) and not np.any(applied[:depth])
    assert [simulator.peek_x(i) == -1 for i in range(L)] == np.logical_xor.reduce(errors ^ expected).tolist()


def test_pipeline_example_cost_and_light_cone():
    pipeline, cluster = Pipeline(L=10, depth=5), bits("0001111000")
    outputs = [pipeline.tick(syndrome(cluster)) for _ in range(6)]
    assert not np.any(outputs[:5]) and np.array_equal(outputs[5], cluster)
    pipeline.tick(np.zeros(9, bool))
    assert not (pipeline.syndromes.any() or pipeline.corrections.any() or pipeline.memory.any())
    assert pipeline.cost["maj3"] == 50 and pipeline.cost["registers"] == 122
    for bonds in np.random.default_rng(1).random((20, 39)) < 0.4:
        pair = [(Pipeline(L=40, depth=2), measured) for measured in (bonds, bonds ^ (np.arange(39) == 20))]
        one, other = ([each.tick(measured) for _ in range(3)][-1] for each, measured in pair)
        assert np.all(np.abs(np.flatnonzero(one ^ other) - 20.5) <= 8)


@pytest.mark.parametrize("steps", VECTORS["signal_ring"])
def test_signal_rule_on_a_ring(steps):
    n = len(steps[0]["D"])
    machine = signal.new_machine(2, n, 6)
    for expected in steps:
        state, noise = np.zeros((n, 4), np.uint64), np.zeros((1, 2, n, 4), np.uint64)
        noise[0, 1, :, 0] = bits(expected["D"])
        signal.run_ring(machine, state, noise)
        copy = machine[0, :, :, 0].astype(int)
        found = [state[:, 0], copy[signal.FORWARD], copy[signal.BACKWARD], copy[signal.ANTI]]
        assert np.array_equal(found, [bits(expected[key]) for key in ("flips", "F", "B", "A")])
        assert (2 ** np.arange(6) @ copy[signal.COUNTER :]).tolist() == expected["K"]


@pytest.mark.parametrize("shots, width", [(0, 5), (1, 1), (300, 57), (256, 64), (513, 203)])
def test_slicing_round_trips(shots, width):
    data = np.random.default_rng(1).random((shots, width)) < 0.5
    places = np.random.default_rng(1).permutation(width)
    planes = slicing.slice_packed(slicing.pack(data), places)
    assert np.array_equal(slicing.unslice_bits(planes, shots)[:, places], data)
    assert np.array_equal(slicing.unslice_packed(planes, places)[:shots], slicing.pack(data))


@pytest.mark.parametrize("p", [0, 1e-4, 0.005, 0.02, 0.119, 0.3, 0.5, 0.9, 1])
def test_faults_are_independent_and_have_their_rate(p):
    drawn = slicing.unslice_bits(Faults.uniform(p, 300).sample(200, np.random.default_rng(1))[0], 51_200)
    assert_rate(drawn.sum(), drawn.size, p)
    assert_rate(drawn.sum(axis=0), len(drawn), p)
    assert_rate((drawn[::2] & drawn[1::2]).sum(), drawn.size / 2, p * p)
    assert_rate((drawn[:, ::2] & drawn[:, 1::2]).sum(), drawn.size / 2, p * p)


def test_the_generator_is_numpys_sfc64():
    reference = np.random.SFC64(1)
    stream = reference.state["state"]["state"]
    for expected in reference.random_raw(5):
        word, stream = next_word(tuple(map(np.uint64, stream)))
        assert word == expected


def test_a_trace_is_the_rules_evolution():
    run = majorana.trace(pattern="0001111000")
    assert all(
        np.array_equal(plain.tlv_step(a), b) for a, b in zip(run.errors[:-1].astype(int), run.errors[1:], strict=True)
    )
    assert run.verdict == "clean" and len(run.errors) == 4
    for name in ("tlv-2d", "signal", "bp-signal", "bp-tlv"):
        assert majorana.trace(name, pattern="1110111111").verdict == "flipped"


def test_the_kernel_cache_notices_a_change_in_any_file_with_kernels(tmp_path):
    package = shutil.copytree(ROOT / "majorana", tmp_path / "majorana", ignore=shutil.ignore_patterns("__pycache__"))
    (package / "plots" / "far_away.py").write_text("from majorana.automata.simd import kernel\n@kernel")
    files = [path for path in package.rglob("*.py") if re.search("@(kernel|inline|intrinsic)", path.read_text())]
    digests = {kernel_sources_digest(package)}
    for path in files:
        path.write_text(path.read_text() + "\n")
        digests.add(kernel_sources_digest(package))
    assert len(digests) == len(files) + 1 > 5
