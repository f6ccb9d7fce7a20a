import itertools
import types

import numpy as np
import pytest
import sinter
import stim
from helpers import NAMES, assert_rate, chain_of

import majorana
from majorana.bits.slicing import unslice_bits
from majorana.chain.noise import MODELS
from majorana.files.versions import STAMP
from majorana.models.error_model import ErrorModel
from majorana.sweeps.sampler import CompiledChainSampler, exact_faults

VARIANTS = [{"noise": noise} for noise in MODELS] + [
    {"noise": "circuit", "reset_ancillas": False, "site_scale": [1, 0.1, 3]},
    {"poison": 0.004},
    {"noise": "biased", "eta": 0},
    {"poison": 0.004, "observable": "parity"},
]


def collect(name, circuit, shots, use_stim=False, **task):
    sampler = CompiledChainSampler(
        majorana.decoder(name), sinter.Task(circuit=circuit, **task), use_stim=use_stim, seed=1
    )
    stats = sinter.AnonTaskStats()
    while stats.shots < shots:
        stats += sampler.sample(shots - stats.shots)
    assert stats.shots == shots
    return stats


@pytest.mark.parametrize("options", VARIANTS, ids=str)
def test_agrees_with_stim_on_rates_pairs_and_logical_errors(options):
    circuit, shots = majorana.memory_circuit(L=6, rounds=4, p=0.03, **options), 102_400
    ours, theirs = (collect("tlv", circuit, shots, use_stim) for use_stim in (False, True))
    assert_rate(ours.errors, shots, theirs.errors / shots, shots)
    faults = exact_faults(ErrorModel.of(circuit), chain_of(circuit).places)
    assert (faults is None) == (options.get("eta") == 0)  # its channels are not independent errors
    if faults:
        ours = unslice_bits(np.hstack(faults.sample(shots // 256, np.random.default_rng(1))), shots).astype(float)
        theirs = circuit.compile_detector_sampler(seed=1).sample(shots, append_observables=True).astype(float)
        assert_rate(ours.T @ ours, shots, (theirs.T @ theirs + ours.T @ ours) / (2 * shots))


@pytest.mark.parametrize(
    "p, q, expected",
    [
        (0.05, 0, {"tlv": (117, 119), "tlv-2d": (0, 0), "tlv-2d-sqrt": (266, 2722), "signal": (87, 88)}),
        (0.01, 0.01, {"tlv": (120, 122), "tlv-2d": (20801, 33287), "majority": (23622, 23622), "mwpm": (0, 0)}),
        (0.03, 0.03, {"tlv": (12668, 12927), "tlv-2d-sqrt": (39863, 99747), "signal": (94, 97)}),
    ],
)
def test_reference_rates(p, q, expected):
    for name, counts in expected.items():
        stats = collect(name, majorana.memory_circuit(L=24, rounds=24, p=p, q=q), 100_000)
        assert_rate(np.array([stats.errors, stats.custom_counts["failed"]]), 100_000, np.array(counts) / 1e5, 1e5)


def test_postselection_discards_as_sinter_does():
    circuit = majorana.memory_circuit(L=4, rounds=1, p=0.1, noise="capacity")
    stats = collect("majority", circuit, 20_000, postselection_mask=np.array([1], np.uint8))
    assert_rate(stats.discards, 20_000, 0.18)
    assert stats.custom_counts["judged"] == 20_000 - stats.discards
    stats = collect("majority", circuit, 20_000, postselected_observables_mask=np.array([1], np.uint8))
    assert stats.errors == 0
    assert_rate(stats.discards, 20_000, 0.028)


@pytest.mark.parametrize("name", NAMES)
def test_no_noise_no_errors(name):
    stats = collect(name, majorana.memory_circuit(L=6, rounds=3, p=0), 1000)
    assert stats.errors == 0 and stats.custom_counts == {"judged": 1000, STAMP: 1000}


def test_unseeded_samplers_do_not_share_a_stream():
    task, sampler = sinter.Task(circuit=majorana.memory_circuit(L=6, rounds=3, p=0.2)), majorana.ChainSampler("tlv")
    one, other = (
        [each.sample(256).errors for _ in range(20)] for each in map(sampler.compiled_sampler_for_task, [task] * 2)
    )
    assert one != other


def test_matching_under_si1000_has_the_rate_of_the_published_model():
    """0.0079, against 0.0070 without the idle noise during readout and reset."""
    stats = collect("mwpm", majorana.memory_circuit(L=9, rounds=9, p=0.01, noise="si1000"), 600_000)
    assert_rate(stats.errors, stats.shots, 0.0079)


def test_each_observable_is_drawn_with_its_own_faults():
    circuit = majorana.memory_circuit(L=4, rounds=1, p=0.1, noise="capacity", site_scale=[1, 2, 3, 4])
    circuit += stim.Circuit("OBSERVABLE_INCLUDE(1) rec[-1]\nOBSERVABLE_INCLUDE(2) rec[-2]")
    _, actual = exact_faults(ErrorModel.of(circuit), np.arange(6)).sample(100, np.random.default_rng(1))
    assert_rate(unslice_bits(actual, 25_600).sum(axis=0), 25_600, np.array([0.1, 0.4, 0.3]))


def test_calls_double_until_they_take_too_long(monkeypatch):
    clock, task = itertools.count(1000, 0.001), sinter.Task(circuit=majorana.memory_circuit(L=4, rounds=1, p=0.1))
    monkeypatch.setattr("majorana.sweeps.sampler.time", types.SimpleNamespace(monotonic=lambda: next(clock)))
    sampler = majorana.ChainSampler("tlv").compiled_sampler_for_task(task)
    assert [sampler.sample(10**9).shots for _ in range(10)] == [256, *(256 << k for k in range(9))]
    clock = itertools.count(1000, 10)
    assert sampler.sample(10**9).shots == 16_384  # one chunk
