"""Matching is the baseline, so it needs no chain."""

import warnings

import numpy as np
import pymatching
import pytest
import sinter
import stim
from chains import memory
from helpers import ROOT, assert_rate, model_of, predict
from plain import plainly_joined

import majorana

FAULTS = ROOT / "tests" / "faults"
SURFACE = stim.Circuit.generated(
    "surface_code:rotated_memory_x", distance=3, rounds=3, after_clifford_depolarization=0.02
)


def mwpm(dem, events):
    dem = stim.DetectorErrorModel(dem) if isinstance(dem, str) else dem
    return predict(majorana.decoder("mwpm").compile_decoder_for_dem(dem=dem), np.array(events, bool))


def sampled_errors(circuit, sampler, shots=5000):
    compiled = majorana.ChainSampler("mwpm", sampler=sampler).compiled_sampler_for_task(sinter.Task(circuit=circuit))
    stats = sinter.AnonTaskStats()
    while stats.shots < shots:
        stats += compiled.sample(shots - stats.shots)
    return stats.errors


@pytest.mark.parametrize(
    "circuit",
    [
        SURFACE,
        memory(5, 3, ring=True),
        *(stim.Circuit.from_file(FAULTS / f"{n}.stim") for n in ("stability", "two-chains")),
    ],
    ids=["surface", "ring", "stability", "two chains"],
)
def test_it_is_pymatching_on_any_graphlike_model(circuit):
    events, actual = circuit.compile_detector_sampler(seed=1).sample(20_000, separate_observables=True)
    expected = pymatching.Matching(plainly_joined(model_of(circuit))).decode_batch(events)
    assert np.array_equal(mwpm(model_of(circuit), events), np.packbits(expected, axis=1, bitorder="little"))
    assert_rate(sampled_errors(circuit, "auto"), 5000, (expected != actual).any(axis=1).mean(), 20_000)


def test_it_takes_any_number_of_observables():
    dem = "\n".join(f"error(0.1) D{k} L{k}\nerror(0.01) D{k}" for k in range(70))
    events = np.random.default_rng(1).random((50, 70)) < 0.2
    assert np.array_equal(mwpm(dem, events), np.packbits(events, axis=1, bitorder="little"))


@pytest.mark.parametrize("first, second, expected", [(0.001, 0.2, 1), (0.2, 0.001, 0)])
def test_the_likelier_of_two_parallel_edges_is_blamed(first, second, expected):
    lines = [f"error({first}) D0", f"error({second}) D0 L0"]
    for dem in ("\n".join(lines), "\n".join(lines[::-1])):
        assert mwpm(dem, [[0], [1]]).tolist() == [[0], [expected]]


def test_an_unequal_pair_loses_only_its_rare_error():
    assert_rate(sampled_errors(stim.Circuit.from_file(FAULTS / "unequal-pair.stim"), "auto"), 5000, 0.001)


@pytest.mark.parametrize("sampler", ["auto", "stim"])
def test_a_certain_error_is_no_error(sampler):
    """One site flips for sure, and nothing else touches the data."""
    circuit = stim.Circuit(str(stim.Circuit.from_file(FAULTS / "certain-flip.stim")).replace("M(0.02) 0", "M 0"))
    assert sampled_errors(circuit, sampler, 1001) == 0
    assert sampled_errors(stim.Circuit(str(circuit).replace("X_ERROR(1) 2", "X_ERROR(1) 4")), sampler, 1001) == 0


def test_errors_likelier_than_not_are_expected():
    assert mwpm("error(1) D0 L0\nerror(0.1) D0", [[1], [0]]).tolist() == [[1], [1]]
    assert mwpm("error(0.9) D0 L0\nerror(0.01) D0", [[1], [0]]).tolist() == [[1], [0]]
    assert mwpm("error(1) L0\nerror(0.1) D0", [[1], [0]]).tolist() == [[1], [1]]


def test_an_error_that_does_not_split_is_refused_and_not_dropped():
    with pytest.raises(majorana.InputError, match="graphlike"):
        mwpm("error(0.1) D0 D1 D2 L0\nerror(0.1) D0", [[0, 0, 0]])
    with pytest.raises(majorana.InputError, match="5 detectors"):
        mwpm("error(0.1) D0 D1 D2 D3 D4\nerror(0.1) D0 D1\nerror(0.1) D2 D3\nerror(0.1) D4 L0", [[0] * 5])


def test_an_error_on_three_detectors_adds_its_weight_to_its_edges():
    """Dropped, as PyMatching would have it, the two boundary edges are likelier than the one between them."""
    edges = "error(0.001) D0 D1 L0\nerror(0.1) D0\nerror(0.1) D1\nerror(0.1) D2\n"
    assert mwpm(edges, [[1, 1, 0]]).tolist() == [[0]]
    assert mwpm(edges + "error(0.1) D0 D1 D2 L0", [[1, 1, 0]]).tolist() == [[1]]


def test_certain_errors_cancel_and_fill_whole_bytes():
    assert mwpm("error(1) D0 L7\nerror(1) D0 D1", [[0, 1]]).tolist() == [[128]]


def test_it_needs_neither_a_third_site_nor_an_observable_that_flips():
    majorana.decoder("mwpm").check_length(2)
    with warnings.catch_warnings(action="error"):
        assert mwpm("error(0.1) D0\nlogical_observable L0", [[1]]).tolist() == [[0]]
