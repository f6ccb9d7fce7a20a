"""The common suite: every name in the table goes through it."""

import math
import pickle

import numpy as np
import plain
import pymatching
import pytest
import stim
from helpers import NAMES, VECTORS, assert_rate, bits, compiled, history, model_of, predict
from scipy.stats import binom

import majorana
from majorana.decoders.bp import network_of


@pytest.mark.parametrize("vector", VECTORS["decoders"])
def test_reference_corrections(vector):
    grid = np.array([bits(row) for row in vector["rows"]])
    for name, correction in vector["corrections"].items():
        decoder = compiled(name, grid.shape[1] + 1, len(grid) - 1)
        assert history(decoder, grid[None])[0, 0].tolist() == bits(correction).tolist()


@pytest.mark.parametrize("name", plain.DECODERS)
@pytest.mark.parametrize("L, shots", [(3, 30), (4, 30), (7, 30), (10, 67), (65, 3), (130, 2)])
def test_agrees_with_the_plain_implementation(name, L, shots):
    grids = np.random.default_rng(L).random((shots, 4, L - 1)) < 0.15
    expected = np.array([plain.DECODERS[name](grid.astype(int), L) for grid in grids], bool)
    decoder = compiled(name, L, 3)
    predictions, unresolved, _ = decoder.decode(np.packbits(grids.reshape(shots, -1), axis=1, bitorder="little"))
    assert np.array_equal(predictions[:, 0], expected[:, 0])
    assert np.array_equal(unresolved, (grids.sum(axis=1) % 2 != expected[:, 1:] ^ expected[:, :-1]).any(axis=1))
    if "readout" not in name:
        assert np.array_equal(history(decoder, grids)[:, 0], expected)


@pytest.mark.parametrize("name", NAMES)
def test_batches_and_pickling_change_nothing(name):
    circuit = majorana.memory_circuit(L=11, rounds=9, p=0.08)
    events = circuit.compile_detector_sampler(seed=1).sample(1000)
    whole = predict(compiled(name, 11, 9, p=0.08), events)
    twin = pickle.loads(pickle.dumps(majorana.decoder(name))).compile_decoder_for_dem(dem=model_of(circuit))
    parts = [predict(twin, part) for part in np.split(events, [0, 1, 64, 321])]
    assert parts[0].shape == (0, 1) and whole.dtype == np.uint8 and whole.any()
    assert np.array_equal(np.concatenate(parts), whole)


@pytest.mark.parametrize("name", NAMES)
def test_a_model_without_errors_gives_no_silent_zeros(name):
    decoder = compiled(name, 6, 3, p=0)
    assert predict(decoder, np.zeros((5, 20), bool)).tolist() == [[0]] * 5
    with pytest.raises(majorana.InputError, match="no errors") as refusal:
        predict(decoder, np.ones((5, 20), bool))
    assert str(pickle.loads(pickle.dumps(refusal.value))) == str(refusal.value)  # as sinter's workers pass it on


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize("data", [np.zeros((2, 2), np.uint8), np.zeros((2, 3), bool), np.zeros(3, np.uint8), [[0] * 3]])
def test_wrong_arrays_are_refused(name, data):
    with pytest.raises(majorana.InputError, match="uint8 array of shape"):
        compiled(name, 6, 3).decode_shots_bit_packed(bit_packed_detection_event_data=data)


@pytest.mark.parametrize("name", NAMES)
def test_stims_repetition_code_decodes(name):
    noise = {"before_round_data_depolarization": 0.03}
    circuit = stim.Circuit.generated("repetition_code:memory", distance=12, rounds=5, **noise)
    events, actual = circuit.compile_detector_sampler(seed=1).sample(2000, separate_observables=True)
    decoder = majorana.decoder(name).compile_decoder_for_dem(dem=model_of(circuit))
    assert (predict(decoder, events) != actual).sum() < 10 < actual.sum() / 10


@pytest.mark.parametrize("L", [2, 5, 8])
def test_majority_follows_its_closed_form(L):
    circuit = majorana.memory_circuit(L=L, rounds=3, p=0.2, noise="capacity")
    events, actual = circuit.compile_detector_sampler(seed=1).sample(50_000, separate_observables=True)
    row = binom.sf(L // 2, L, 0.2) + (L % 2 == 0) * binom.pmf(L // 2, L, 0.2) / 2
    wrong = predict(compiled("majority", L, 3, noise="capacity"), events) != actual
    assert_rate(wrong.sum(), 50_000, (1 - (1 - 2 * row) ** 3) / 2)


def test_mwpm_is_pymatching_and_propagation_closes_in_on_it():
    circuit = majorana.memory_circuit(L=16, rounds=16, p=0.06)
    events, actual = circuit.compile_detector_sampler(seed=1).sample(4000, separate_observables=True)
    predictions = {name: predict(compiled(name, 16, 16, p=0.06), events) for name in NAMES}
    assert np.array_equal(predictions["mwpm"], pymatching.Matching(model_of(circuit)).decode_batch(events))
    wrong = {name: (predicted != actual).sum() for name, predicted in predictions.items()}
    assert wrong["bp-signal"] < wrong["signal"] / 3 and wrong["bp-tlv"] < wrong["tlv"] / 3
    assert wrong["mwpm"] < wrong["spin"] < wrong["signal"] / 4


def test_propagation_is_exact_on_a_tree():
    """With perfect measurements each row is a path, on which the likelier pattern is the majority's."""
    errors = np.random.default_rng(1).random((300, 1, 7)) < 0.3
    grids = np.pad(errors[..., 1:] ^ errors[..., :-1], ((0, 0), (0, 1), (0, 0)))
    ours = history(compiled("bp-tlv:layers=8,stages=1,settle=0", 7, 1, noise="capacity"), grids)
    assert np.array_equal(ours, history(compiled("majority", 7, 1), grids))


@pytest.mark.parametrize("noise", ["phenomenological", "circuit"])
@pytest.mark.parametrize(
    "name, speed",
    [("tlv", 4), ("signal", 6), ("spin", 13), ("tlv-2d:depth=3", 0), ("tlv-2d-sqrt", 0)]
    + [(f"bp-{name}:layers=1,stages=2", speed) for name, speed in (("tlv", 4), ("signal", 6))],
)
def test_no_correction_hears_of_an_event_outside_its_light_cone(name, speed, noise):
    """The cones lie within those that docs/reference/decoders.md states."""
    L, rounds, row, bond = 200, 30, 20, 100
    decoder = compiled(name, L, rounds, noise=noise, p=0.02)
    reach = 2 * (network_of(decoder.model)[2] + 1) if name.startswith("bp") else 0
    grids = np.random.default_rng(1).random((512, rounds + 1, L - 1)) < 0.2
    changed = grids.copy()
    changed[:, row, bond] ^= True
    differs = (history(decoder, grids, rounds + 2) ^ history(decoder, changed, rounds + 2))[:, :-1].any(axis=0)
    times, sites = np.nonzero(differs)
    distance = np.abs(sites - bond - 0.5)
    assert len(times) and times.min() >= row - reach
    if speed:
        assert np.all(distance <= reach + speed * (times - (row - reach) + 1))
    else:
        assert np.all(times == row) and distance.max() <= 4 * (3 if "3" in name else math.isqrt(L))


def test_a_users_rule_becomes_a_decoder():
    def padded_tlv(x, site):
        return x[1] + x[-2] + x[-4] >= 2 if site % 2 else x[-1] + x[2] + x[4] >= 2

    rule = majorana.Rule.from_function(padded_tlv, radius=5, period=2)  # the wider radius avoids the wired-in path
    dem = model_of(majorana.memory_circuit(L=13, rounds=4, p=0.05))
    grids = np.random.default_rng(1).random((300, 5, 12)) < 0.2
    for stacked, name in ((False, "tlv"), (True, "tlv-2d")):
        decoder = pickle.loads(pickle.dumps(majorana.rule_decoder(rule, stacked=stacked)))
        assert rule.digest in decoder.name
        ours = history(decoder.compile_decoder_for_dem(dem=dem), grids)
        assert np.array_equal(ours, history(compiled(name, 13, 4), grids))
    with pytest.raises(majorana.InputError, match="not self-dual"):
        majorana.rule_decoder(majorana.GKL)
