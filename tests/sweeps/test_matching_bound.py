"""The sieve may never pass a shot that PyMatching decodes wrongly."""

import itertools
import math

import numpy as np
import pymatching
import pytest
import sinter
import stim
from helpers import assert_rate, model_of

import majorana
from majorana.bits.slicing import first_shots, pack, slice_bits, unslice_bits
from majorana.models.error_model import ErrorModel
from majorana.sweeps.matching_bound import kernels, tables
from majorana.sweeps.matching_bound.sieve import Sieve
from majorana.sweeps.sampler import CompiledChainSampler


def chain(L=5, rounds=4, **options):
    return majorana.memory_circuit(L=L, rounds=rounds, **options)


def with_more_observables(circuit):
    return circuit + stim.Circuit("OBSERVABLE_INCLUDE(1) rec[-1]\nOBSERVABLE_INCLUDE(2) rec[-2] rec[-3]")


def stims_own(p):
    noise = dict.fromkeys(["after_clifford_depolarization", "before_measure_flip_probability"], p)
    return stim.Circuit.generated("repetition_code:memory", distance=5, rounds=4, **noise)


def sieve_for(circuit, weights_of=None):
    model = ErrorModel(model_of(weights_of or circuit), circuit)
    decoder = majorana.decoder("mwpm").compile(model)
    return Sieve.if_any(*decoder.matched, model.faults), decoder


def wrong_shots(sieve, decoder, groups):
    events, actual = sieve.effects_of(groups)
    predicted, _ = decoder.decode_sliced(events, 64 * len(groups))
    return np.bitwise_or.reduce(predicted ^ actual, axis=1).ravel()


def count(words):
    return int(np.bitwise_count(words).sum())


def check_every_screen(sieve, decoder, groups):
    """Returns the number of wrong shots, and of those that the best screen proves right."""
    wrong = wrong_shots(sieve, decoder, groups)
    effects = sieve.effects_of(groups)
    proven = []
    for screen in sieve.screens:
        changed = groups.copy()
        is_proven = ~sieve.unproven_by(screen, changed)
        assert not (is_proven & wrong).any(), screen
        assert all(map(np.array_equal, sieve.effects_of(changed), effects))
        proven.append(count(is_proven))
    return count(wrong), max(proven)


def drawn(sieve, shots):
    return np.vstack([chunk.copy() for chunk in sieve.drawn(first_shots(shots), np.random.default_rng(1))])


def as_groups(faulty):
    return np.ascontiguousarray(slice_bits(faulty).swapaxes(1, 2)).reshape(-1, faulty.shape[1])


# The circuit that draws the shots, and another if matching has its weights.
CASES = {
    "ties": (chain(L=4, p=0.1),),
    "odd": (chain(p=0.1),),
    "three sites": (chain(L=3, p=0.1),),
    "long": (chain(L=10, rounds=6, p=0.1),),
    "one round": (chain(L=8, rounds=1, p=0.2, q=0.2),),
    "capacity": (chain(L=6, p=0.15, noise="capacity"),),
    "uneven capacity": (chain(L=7, p=0.165, noise="capacity", site_scale=[1, 3, 0.2, 2.1]),),
    "noisy measurements": (chain(p=0.06, q=0.3),),
    "measurements of weight zero": (chain(p=0.05, q=0.5),),
    "quiet measurements": (chain(p=0.15, q=0.002),),
    "uneven": (chain(L=6, p=0.08, site_scale=[1, 3, 0.3, 2.2, 1.1]),),
    "nearly even": (chain(L=4, p=0.1, site_scale=[1, 1.02, 0.97, 1.01]),),
    "zero rates": (chain(p=0.04, noise="circuit", readout=0, reset=0, idle=0),),
    "circuit": (chain(p=0.04, noise="circuit"),),
    "no reset": (chain(p=0.04, noise="circuit", reset_ancillas=False),),
    "si1000": (chain(p=0.03, noise="si1000"),),
    "biased": (chain(p=0.03, noise="biased"),),
    "direct": (chain(L=6, p=0.08, noise="direct"),),
    "poisoning": (chain(L=6, p=0.03, poison=0.01),),
    "poisoning parallel to the ends": (chain(p=0.01, poison=0.03),),
    "several observables": (with_more_observables(chain(p=0.1, q=0.05)),),
    "Stim's circuit": (stims_own(0.07),),
    "faults that the weights do not know": (chain(p=0.05, poison=0.01), chain(p=0.05)),
    "edges too heavy for a byte": (chain(p=0.1), chain(p=0.4, q=1e-9)),
    "heavy sites": (chain(L=6, p=0.1), chain(L=6, p=0.2, site_scale=[1, 1e-9, 1, 1, 1, 1e-5])),
    "labels that saturate": (chain(L=60, rounds=2, p=0.38, q=0.1), chain(L=60, rounds=2, p=0.01, q=0.01)),
    "weights that saturate": (chain(L=6, p=0.2, q=0), chain(L=6, p=0.4, q=0, site_scale=[1, 1e-4, 1, 1, 1e-4, 1])),
}


@pytest.mark.parametrize("name", CASES)
def test_no_wrong_shot_is_proven_right(name):
    """With 4,000 wrong shots or more in each case, that makes over 100,000."""
    assert len(CASES) * 4000 > 100_000
    sieve, decoder = sieve_for(*CASES[name])
    wrong, proven = check_every_screen(sieve, decoder, drawn(sieve, 2**15 if "labels" in name else 2**17))
    assert wrong >= 4000
    assert proven > 1000 or "labels" in name


@pytest.mark.parametrize(
    "circuit, most",
    [
        (chain(L=4, rounds=2, p=0.01), 14),
        (chain(L=4, rounds=2, p=0.01, q=0.09, site_scale=[1, 5, 2]), 14),
        (chain(L=5, rounds=3, p=0.01), 4),
        (chain(L=4, rounds=2, p=0.01, noise="circuit"), 4),
        (chain(L=5, rounds=2, p=0.01, noise="direct"), 3),
        (chain(L=4, rounds=2, p=0.01, poison=0.001), 4),
        (chain(L=12, rounds=1, p=0.01, noise="capacity"), 12),
    ],
)
def test_all_small_sets_of_faults(circuit, most):
    sieve, decoder = sieve_for(circuit)
    size = drawn(sieve, 1).shape[1]
    sets = [each for k in range(most + 1) for each in itertools.combinations(range(size), k)]
    faulty = np.zeros((len(sets), size), bool)
    for shot, faults in zip(faulty, sets, strict=True):
        shot[list(faults)] = True
    wrong, proven = check_every_screen(sieve, decoder, as_groups(faulty))
    assert wrong > 100 and proven > size


def cheapest_path(graph, faulty):
    """By trying every path from end to end."""
    costs = np.where(faulty, -graph.weights, graph.weights)
    neighbours = {node: [] for node in range(graph.nodes)}
    for u, v, cost in zip(graph.u, graph.v, costs, strict=True):
        neighbours[u].append((v, cost))
        neighbours[v].append((u, cost))

    def onward(node, visited):
        if node == graph.nodes - 1:
            return 0
        steps = (cost + onward(far, visited | {far}) for far, cost in neighbours[node] if far not in visited)
        return min(steps, default=math.inf)

    return onward(0, {0})


@pytest.mark.parametrize("scale", [[1], [1, 1.03, 0.95, 1.4], [1, 1e-12, 1, 1]], ids=str)
def test_any_labels_bound_the_cheapest_path(scale):
    """Also those of a random schedule, which is far from what the sweeps reach."""
    sieve, decoder = sieve_for(chain(L=4, rounds=3, p=0.1, q=0.2, site_scale=scale))
    graph, rng = sieve._ends, np.random.default_rng(1)
    arcs, too_heavy = tables.arcs_of(graph)
    faulty = rng.random((512, len(graph.u))) < 0.15
    faulty[:, too_heavy] = False
    is_safe = np.array([cheapest_path(graph, shot) > 1e-9 for shot in faulty])
    labels, proven = np.empty((arcs.spare + 1, 64), np.int8), 0
    for steps in (0, 5, 20, 100, 2000):
        firsts = len(arcs.slots) * rng.integers(graph.nodes - 2, size=steps)
        schedule = np.column_stack([firsts, rng.random((steps, 2)) < 0.2]).astype(np.uint32)
        unproven = kernels.unproven_shots(as_groups(faulty), arcs, schedule, labels)
        is_proven = ~unslice_bits(unproven.reshape(-1, 4), len(faulty))
        assert is_safe[is_proven].all()
        proven += is_proven.sum()
    assert proven > 200


def line_of_arcs(costs, entry=0):
    """A hand-made row of detectors. The first slot of each leads right at the given cost."""
    size = 3 * len(costs)
    places = np.full(size, size + 1, np.uint32)
    places[::3] = [*range(4, size, 3), size]
    each = np.full(size, kernels.CAP)
    each[::3] = costs
    each = kernels.four_times(each)
    entries = np.array([[0, 1, *kernels.four_times(np.array([entry, entry]))]], np.uint32)
    lowest = kernels.FLOOR - min(*costs, entry, 0)
    return kernels.Arcs((0, 1, 2), np.zeros(size, np.uint32), places, each, each, entries, size + 1, lowest, 255)


@pytest.mark.parametrize(
    "costs, relaxed, is_unproven",
    [
        ([-60] * 3 + [60] * 3, 6, False),
        ([-60] * 6 + [100] * 1, 7, True),  # -260, but saturated labels would say -155
        ([-60, -60, -60, -60, -14], 0, False),  # -254 as violations
        ([-60, -60, -60, -60, -15], 0, True),
        ([-60] * 9, 0, True),  # their sum would wrap around
        ([-50] * 4 + [0] + [-50] * 2, 4, True),  # -300, with one violation of 200, which a signed byte cuts to 127
    ],
)
def test_numbers_that_saturate_prove_nothing(costs, relaxed, is_unproven):
    arcs = line_of_arcs(costs)
    schedule = np.array([[3 * k, 0, 0] for k in range(relaxed)], np.uint32).reshape(-1, 3)
    labels = np.empty((arcs.spare + 1, 64), np.int8)
    assert bool(kernels.unproven_shots(np.zeros((1, 1), np.uint64), arcs, schedule, labels)[0]) == is_unproven


@pytest.mark.parametrize("name", ["circuit", "uneven", "direct", "poisoning parallel to the ends", "Stim's circuit"])
def test_the_weights_are_those_of_pymatching(name):
    sieve, decoder = sieve_for(*CASES[name])
    graph, _ = decoder.matched
    for u, v, mask, weight in zip(graph.u, graph.v, graph.observables, sieve._ends.weights, strict=True):
        theirs = decoder._matching.get_edge_data(u, v) if v >= 0 else decoder._matching.get_boundary_edge_data(u)
        assert theirs["weight"] == pytest.approx(weight, rel=1e-9) and theirs["fault_ids"] == ({0} if mask else set())
    assert decoder._matching.num_edges == len(graph.u)


def test_rounding_stays_within_a_unit_on_any_path_after_that_of_pymatching():
    rng = np.random.default_rng(1)
    weights = np.concatenate([np.full(2000, 3.0), 0.3 * rng.integers(1, 90, 999) + rng.normal(0, 3e-5, 999)])
    graph = tables.EndToEndGraph(np.arange(2999), np.arange(1, 3000), weights, np.arange(-1, 2999))
    down, up = graph.rounded_weights(10)
    theirs = 10 / 3 * weights.max() / 2**24
    assert (down - weights * 10 / 3).max() + theirs < 1 / 3000
    assert (weights * 10 / 3 - up).max() + theirs < 1 / 3000
    assert set(down[:2000]) == set(up[:2000]) == {10}


@pytest.mark.parametrize(
    "name", ["direct", "poisoning parallel to the ends", "several observables", "faults that the weights do not know"]
)
def test_shots_are_drawn_as_stim_draws_them(name):
    sieve, _ = sieve_for(*CASES[name])
    ours = unslice_bits(np.hstack(sieve.effects_of(drawn(sieve, 102_400))), 102_400).astype(float)
    theirs = CASES[name][0].compile_detector_sampler(seed=1).sample(102_400, append_observables=True).astype(float)
    assert_rate(ours.T @ ours, 102_400, (theirs.T @ theirs + ours.T @ ours) / (2 * 102_400))


@pytest.mark.parametrize("p", [0.002, 0.04, 0.07, 0.14])
def test_counts_are_those_of_decoding_every_shot(p):
    circuit = chain(L=8, rounds=20, p=p)
    sampler, unsifted = (
        CompiledChainSampler(majorana.decoder("mwpm"), sinter.Task(circuit=circuit), seed=1) for _ in range(2)
    )
    unsifted._sieve.screens = []
    counted = []
    for size, wanted in [(256, range(1)), (512, range(70, 333)), (20_480, range(20_001)), (256, range(256))]:
        ours, plain = (each.sample_segment(np.random.SeedSequence(size), size, wanted) for each in (sampler, unsifted))
        assert (ours.shots, ours.errors, ours.custom_counts) == (len(wanted), plain.errors, plain.custom_counts)
        counted.append(ours.errors)

    events, actual = circuit.compile_detector_sampler(seed=1).sample(20_001, separate_observables=True)
    predicted = pymatching.Matching(model_of(circuit)).decode_batch(pack(events), bit_packed_shots=True)
    assert_rate(counted[2], 20_001, (predicted != actual).mean(), 20_001)


def test_gathering_keeps_the_chosen_shots_in_order():
    rng = np.random.default_rng(1)
    faulty = rng.random((1024, 19)) < 0.5
    chosen = rng.random(1024) < np.repeat([0, 1, 0.02, 0.5, 1, 0.9, 0, 0.3], 128)
    gathered = np.zeros((17, 19), np.uint64)
    kept = 0
    for half in np.split(np.arange(1024), 2):
        kept = kernels.gather_shots(as_groups(faulty[half]), as_groups(chosen[half, None]).ravel(), gathered, kept)
    expected = as_groups(faulty[chosen])
    assert kept == chosen.sum() and np.array_equal(gathered[: len(expected)], expected)


def sampled(circuit, shots=4096, **options):
    sampler = CompiledChainSampler(majorana.decoder("mwpm"), sinter.Task(circuit=circuit), seed=1, **options)
    while shots:
        shots -= sampler.sample(shots).shots
    return sampler


@pytest.mark.parametrize(
    "options, least",
    [
        ({"p": 0.02}, 0.999),
        ({"p": 0.04}, 0.98),
        ({"p": 0.006, "noise": "circuit"}, 0.995),
        ({"p": 0.006, "noise": "circuit", "reset_ancillas": False}, 0.98),
        ({"p": 0.1, "q": 0}, 0.999),
    ],
    ids=str,
)
def test_it_proves_nearly_all_shots_below_the_threshold(options, least):
    sieve = sampled(chain(L=24, rounds=24, **options))._sieve
    assert sum(screen.proven for screen in sieve.screens) > least * 4096


def test_it_turns_itself_off_where_it_proves_little():
    assert [screen.tried for screen in sampled(chain(L=12, rounds=12, p=0.2))._sieve.screens] == [256] * 5


@pytest.mark.parametrize(
    "circuit",
    [
        stim.Circuit.generated(
            "surface_code:rotated_memory_x", distance=3, rounds=2, after_clifford_depolarization=0.01
        ),
        stim.Circuit(str(chain(p=0.3, q=0.1)).replace("(0.3)", "(0.7)")),
        chain(p=0.1, noise="biased", eta=0),
        chain(p=0.1, erasure=0.1),
        chain(p=0.05, poison=0.003, observable="parity"),
    ],
    ids=["no chain", "errors likelier than not", "dependent faults", "heralds", "a failure that is no path"],
)
@pytest.mark.filterwarnings("ignore::majorana.decoders.base.IgnoredHeralds")
def test_other_models_are_decoded_shot_by_shot(circuit):
    assert sampled(circuit, 256)._sieve is None


def test_an_error_on_both_ends_is_a_second_way_to_fail():
    circuit = stim.Circuit(str(chain(L=6, p=0.05)).replace("TICK", "E(0.01) Z0 Z5\nTICK", 1))
    assert circuit != chain(L=6, p=0.05) and sampled(circuit, 256)._sieve is None


def test_stims_sampler_never_uses_it():
    assert sampled(chain(p=0.01), 256, use_stim=True)._sieve is None
