import chains
import numpy as np
import pytest
import stim
from helpers import model_of, real
from plain import brute_force

import majorana


def ml(dem):
    return majorana.decoder("ml").compile_decoder_for_dem(dem=dem)


def packed(events):
    return np.packbits(events, axis=1, bitorder="little")


def assert_exact(dem):
    """On up to 600 outcomes, however unlikely."""
    chances = brute_force(dem)
    possible = np.random.default_rng(1).permutation(np.flatnonzero(chances.sum(axis=0)))[:600]
    events = packed(possible[:, None] >> np.arange(dem.num_detectors) & 1)
    is_one = np.arange(len(chances)) >> np.arange(dem.num_observables)[:, None] & 1
    with np.errstate(divide="ignore"):
        expected = (np.log((1 - is_one) @ chances[:, possible]) - np.log(is_one @ chances[:, possible])).T
    decoder = ml(dem)
    np.testing.assert_allclose(decoder.log_odds(events), expected, rtol=0, atol=1e-8)
    predictions = decoder.decode_shots_bit_packed(bit_packed_detection_event_data=events)
    predictions = np.unpackbits(predictions, axis=1, count=dem.num_observables, bitorder="little")
    assert np.all((predictions == (expected < 0)) | (np.abs(expected) < 1e-8))


@pytest.mark.filterwarnings("ignore:Predicting no flips")
@pytest.mark.parametrize("decompose", [True, False])
@pytest.mark.parametrize("L, rounds", [(2, 5), (3, 4), (4, 3), (5, 2), (8, 1)])
@pytest.mark.parametrize(
    "noise",
    [
        {"noise": "capacity", "p": 0.1},
        {"p": 0.08},
        {"p": 0.001},
        {"p": 0.5, "q": 0.1},
        {"p": 0.05, "q": 0},
        {"p": 0, "q": 0.1},
        {"p": 0.1, "q": 0, "readout": 0.02},
        {"p": 0.02, "q": 0.2, "site_scale": (0.3, 2)},
        {"noise": "circuit", "p": 0.02},
        {"noise": "circuit", "p": 0.0001, "q": 0},
        {"noise": "si1000", "p": 0.01},
        {"noise": "biased", "p": 0.01},
    ],
    ids=str,
)
def test_log_odds_are_those_of_brute_force(noise, L, rounds, decompose):
    circuit = majorana.memory_circuit(L=L, rounds=rounds, **noise)
    assert_exact(circuit.detector_error_model(decompose_errors=decompose, approximate_disjoint_errors=True))


def without_rows(circuit, bonds, rows):
    lines = str(circuit.flattened()).splitlines()
    detectors = [index for index, line in enumerate(lines) if line.startswith("DETECTOR")]
    dropped = np.reshape(detectors, (-1, bonds))[rows].ravel().tolist()
    return stim.Circuit("\n".join(line for index, line in enumerate(lines) if index not in dropped))


@pytest.mark.parametrize("noise", ["phenomenological", "circuit"])
@pytest.mark.parametrize("sites", [[1], [3], [5], [1, 2, 5]])
def test_shots_without_a_final_row(noise, sites):
    circuit = without_rows(majorana.memory_circuit(L=5, rounds=3, p=0.04, noise=noise), 4, [-1])[:-1]
    for k, site in enumerate(sites):
        circuit.append("OBSERVABLE_INCLUDE", stim.target_rec(site - 6), k)
    assert_exact(circuit.detector_error_model())


def test_boundary_edges_in_the_first_row():
    dem = majorana.memory_circuit(L=5, rounds=2, p=0.04).detector_error_model()
    assert_exact(stim.DetectorErrorModel("error(0.1) D1 L0\nerror(0.07) D2\nerror(0.02) D0 L0") + dem)


def test_other_peoples_models():
    several = chains.memory(4, 3) + stim.Circuit("OBSERVABLE_INCLUDE(1) rec[-3]\nOBSERVABLE_INCLUDE(2) rec[-1] rec[-4]")
    assert_exact(model_of(several))
    assert_exact(model_of(chains.memory(4, 3, coordinates="time counts down")))
    noise = {"after_clifford_depolarization": 0.03, "before_measure_flip_probability": 0.02}
    assert_exact(model_of(stim.Circuit.generated("repetition_code:memory", distance=4, rounds=3, **noise)))
    unusual = stim.DetectorErrorModel("error(0.03) L0\nerror(0.9) D4 D5\nerror(1) D1 D4\nerror(0.1) D0 D4")
    assert_exact(unusual + model_of(chains.memory(4, 3)))


@pytest.mark.parametrize(
    "noise, cause",
    [
        ({"noise": "direct"}, "flips (two sites|4 detectors)"),
        ({"noise": "circuit", "reset_ancillas": False}, "skips a round"),
        ({"poison": 0.001}, "as poisoning does"),
        ({"noise": "circuit", "observable": "parity"}, "flips an observable"),
    ],
)
def test_noise_that_is_not_planar_is_refused(noise, cause):
    with pytest.raises(majorana.InputError, match=f"planar.*{cause}.*Use mwpm"):
        ml(model_of(majorana.memory_circuit(L=6, rounds=5, p=0.01, **noise)))


@pytest.mark.parametrize(
    "errors, cause",
    [
        ("error(0.01) D5 D11\nerror(0.01) D6 D10", "cross each other near row 2"),
        ("error(0.01) D5 D6 ^ D7 D8", "flips 4 detectors"),
        ("error(0.01) D27 L0\nerror(0.01) D26", "D26 crosses"),
    ],
)
def test_edges_that_cross_are_refused(errors, cause):
    with pytest.raises(majorana.InputError, match=cause):
        ml(stim.DetectorErrorModel(errors) + model_of(majorana.memory_circuit(L=6, rounds=5, p=0.05)))


def test_the_length_is_limited():
    with pytest.raises(majorana.InputError, match="at most 256, not 257"):
        majorana.sweep(L=[8, 257], rounds=1, decoders="ml")


def transfer_matrix(grids, p, q):
    """The log odds under phenomenological noise, from the probabilities of all 2^L patterns. It never subtracts."""
    shots, rows, bonds = grids.shape
    patterns = np.arange(2 ** (bonds + 1))
    walls = (patterns ^ patterns >> 1) % 2**bonds
    measured = np.logical_xor.accumulate(grids, axis=1) @ 2 ** np.arange(bonds)
    chances = np.tile(patterns == 0, (shots, 1)).astype(float)
    for row in range(rows):
        for site in range(bonds + 1 if row < rows - 1 else 0):
            chances = (1 - p) * chances + p * chances[:, patterns ^ 1 << site]
        chances *= (q / (1 - q) if row < rows - 1 else 0.0) ** np.bitwise_count(walls ^ measured[:, row, None])
        chances /= chances.sum(axis=1, keepdims=True)
    return np.log(chances[:, 0::2].sum(axis=1) / chances[:, 1::2].sum(axis=1))


@pytest.mark.parametrize("L, p, is_recovered", [(13, 0.02, True), (13, 1e-3, True), (13, 1e-9, False), (7, 1e-9, True)])
def test_shots_that_the_model_finds_nearly_impossible_are_right_or_marked(L, p, is_recovered):
    events = majorana.memory_circuit(L=L, rounds=6, p=0.2).compile_detector_sampler(seed=1).sample(150)
    expected = transfer_matrix(events.reshape(150, 7, L - 1), p, p)
    dem = model_of(majorana.memory_circuit(L=L, rounds=6, p=p))
    odds, (predictions, unresolved, _) = ml(dem).log_odds(packed(events)), ml(dem).decode(packed(events))
    is_known = ~np.isnan(odds)[:, 0]
    assert np.abs(odds[:, 0] - expected)[is_known].max() < 1e-8
    assert np.all((predictions[:, 0] == (expected < 0)) | unresolved | (np.abs(expected) < 1e-8))
    assert is_known.all() if is_recovered else unresolved.any()
    matched = majorana.decode(dem, events, "mwpm")
    assert np.array_equal(predictions[unresolved], matched[unresolved])


def test_a_shot_that_the_model_rules_out_is_unresolved():
    decoder = ml(model_of(majorana.memory_circuit(L=6, rounds=2, p=0.1, noise="capacity")))
    events = packed(np.arange(15) == np.array([[2], [12]]))
    assert np.isnan(decoder.log_odds(events)[:, 0]).tolist() == decoder.decode(events)[1].tolist() == [False, True]


@pytest.mark.parametrize("L, p", [(24, 0.3), (64, 0.001), (200, 0.001)])
def test_long_chains_follow_the_closed_form_or_say_that_the_odds_are_huge(L, p):
    flipped = np.arange(L) < np.array([0, 1, L // 2 - 1, L // 2, L // 2 + 1, L - 1])[:, None]
    flipped = np.random.default_rng(1).permuted(flipped, axis=1)
    events = packed(np.pad(flipped[:, 1:] ^ flipped[:, :-1], ((0, 0), (0, L - 1))))
    expected = (L - 2 * flipped.sum(axis=1)) * np.log((1 - p) / p) * np.where(flipped[:, 0], -1, 1)
    expected = np.where(np.abs(expected) > 700, np.copysign(np.inf, expected), expected)
    decoder = ml(model_of(majorana.memory_circuit(L=L, rounds=1, p=p, noise="capacity")))
    np.testing.assert_allclose(decoder.log_odds(events)[:, 0], expected, rtol=0, atol=1e-8)
    assert np.array_equal(decoder.decode(events)[0][:, 0], expected < 0)  # a tie leaves site 1 alone


def test_it_beats_matching_and_its_odds_are_calibrated():
    circuit = majorana.memory_circuit(L=12, rounds=12, p=0.08)
    events, actual = circuit.compile_detector_sampler(seed=1).sample(20_000, separate_observables=True)
    ours, matchings = ((majorana.decode(circuit, events, name) != actual).sum() for name in ("ml", "mwpm"))
    foreseen = (1 / (1 + np.exp(np.abs(ml(model_of(circuit)).log_odds(packed(events)))))).sum()
    assert ours < 0.9 * matchings and abs(ours - foreseen) < 4 * foreseen**0.5


@pytest.mark.parametrize("name", ["sycamore-d25-r50.stim", "tqecd-d5-r13.stim"])
def test_real_circuits_are_planar(name):
    circuit = stim.Circuit.from_file(real("circuits") / name)
    events, actual = circuit.compile_detector_sampler(seed=1).sample(200, separate_observables=True)
    ours, matchings = ((majorana.decode(circuit, events, name) != actual).sum() for name in ("ml", "mwpm"))
    assert ours <= matchings + 2 < actual.sum()
