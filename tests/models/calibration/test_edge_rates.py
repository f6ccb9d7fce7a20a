import re
import warnings

import numpy as np
import pymatching
import pytest
import stim
from devices import shots_of
from helpers import ROOT, chain_of, model_of, real

import majorana
from majorana.bits.slicing import pack
from majorana.models.error_model import ErrorModel
from majorana.models.errors.graph import graph_of


def weights_from(shots, truth, guess):
    events = truth.compile_detector_sampler(seed=1).sample(shots, bit_packed=True)
    batches = [(batch, None) for batch in np.array_split(events, 3)]
    return ErrorModel.of(guess).calibrated(batches).chain.graph.probabilities


@pytest.mark.parametrize("noise, three_sigma", [("phenomenological", 0.003), ("circuit", 0.005)])
@pytest.mark.parametrize("guessed", [0.02, 0.001])
def test_calibration_recovers_uneven_rates(noise, three_sigma, guessed):
    truth = majorana.memory_circuit(L=8, rounds=8, p=0.01, noise=noise, site_scale=[0.5, 3, 1])
    found = weights_from(200_000, truth, majorana.memory_circuit(L=8, rounds=8, p=guessed, noise=noise))
    assert found == pytest.approx(chain_of(truth.detector_error_model()).graph.probabilities, abs=three_sigma)


def test_pooling_over_rounds_cuts_the_noise_of_few_shots():
    """One edge alone has a standard error of 0.006 or more in 1,000 shots. It has 40 copies."""
    circuit = majorana.memory_circuit(L=8, rounds=40, p=0.03, site_scale=[0.5, 1.5])
    errors = (
        weights_from(1000, circuit, majorana.memory_circuit(L=8, rounds=40, p=0.01))
        - chain_of(circuit).graph.probabilities
    )
    assert np.sqrt(np.mean(errors**2)) < 0.0035


def test_pooling_keeps_a_real_difference_between_rounds():
    guess = majorana.memory_circuit(L=6, rounds=12, p=0.03).flattened()
    before, *later = str(guess).split("Z_ERROR(0.03)")
    truth = stim.Circuit(before + "".join(f"Z_ERROR({0.01 + 0.05 * (k % 2)}){part}" for k, part in enumerate(later)))
    assert weights_from(100_000, truth, guess) == pytest.approx(chain_of(truth).graph.probabilities, abs=0.005)


def test_an_edge_that_never_fires_keeps_a_floor_and_few_shots_are_refused():
    guess, quiet = (majorana.memory_circuit(L=4, rounds=2, p=p) for p in (0.01, 0))
    found = weights_from(100, quiet, guess)
    assert found.min() > 1e-4 and found.max() < 0.01
    with pytest.raises(majorana.InputError, match="at least 100 shots, not 99"):
        weights_from(99, quiet, guess)


MODELS = [
    {"p": 0.04},
    {"p": 0.1, "noise": "capacity"},
    {"p": 0.03, "noise": "direct"},
    {"p": 0.01, "noise": "circuit"},
    {"p": 0.01, "noise": "circuit", "reset_ancillas": False},
    {"p": 0.008, "noise": "si1000"},
    {"p": 0.008, "noise": "biased"},
    {"p": 0.02, "poison": 3e-4},
]


@pytest.mark.parametrize("noise", MODELS, ids=str)
def test_a_right_model_is_left_as_it_is_without_a_word(noise):
    circuit = majorana.memory_circuit(L=7, rounds=10, **noise)
    with warnings.catch_warnings(action="error"):
        found = weights_from(20_000, circuit, circuit)
    assert np.quantile(np.abs(found / graph_of(ErrorModel.of(circuit).errors).probabilities - 1), 0.9) < 0.05


EVERY_ROUND = slice(None)
FAULTS = {
    "none": ({}, None),
    "one coin toss": ({"random": [(3, 1)]}, r"D19 D25 \(bonds 2\) are coin tosses"),
    "a dead ancilla": ({"random": [(EVERY_ROUND, 2)]}, r"\(bonds 3\) are coin tosses"),
    "a dead site": ({"dead_sites": [3]}, r"D2 D3, .*\(bonds 3, 4\) are coin tosses"),
    "a stuck ancilla": ({"stuck": [2]}, "bonds 3 hardly fire"),
    "a stuck ancilla at the end": ({"stuck": [0]}, "bonds 1 hardly fire"),
    "leakage": ({"leak": 0.02}, "as in leakage"),
}


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("noise", MODELS, ids=str)
def test_it_does_no_harm_and_says_what_it_found(noise, fault):
    """Of the shots on which the two models differ, the calibrated one loses at most half plus three sigma."""
    settings, finding = FAULTS[fault]
    circuit, events, actual = shots_of(7, 10, 8000, **noise, **settings)
    with warnings.catch_warnings(record=True, action="always") as said:
        model = majorana.calibrate(circuit, events)
    assert not any("missing" in str(warning.message) for warning in said)
    if noise == MODELS[0] and finding:
        (warning,) = said
        assert re.search(finding, str(warning.message))
    # Matching refuses wrong measurements under a model that has none.
    for decoder in ("bp-signal", "mwpm")[: 1 if settings and noise.get("noise") == "capacity" else 2]:
        before, after = (majorana.decode(each, events, decoder) != actual for each in (circuit, model))
        assert after.sum() - before.sum() <= 3 * (before ^ after).sum() ** 0.5
        if noise == MODELS[0] and "dead" in fault:
            assert after.sum() < 0.7 * before.sum()


@pytest.mark.filterwarnings("ignore:The events contradict")
def test_under_leakage_the_end_sites_keep_their_rates():
    _, events, _ = shots_of(5, 10, 50_000, p=0.01, leak=0.02, site_scale=[0.5, 1, 1, 1, 2])
    graph = chain_of(majorana.calibrate(majorana.memory_circuit(L=5, rounds=10, p=0.02), events)).graph
    left, right = (graph.probabilities[graph.is_boundary & (graph.u % 4 == bond)] for bond in (0, 3))
    assert left == pytest.approx(0.005, rel=0.15) and right == pytest.approx(0.02, rel=0.15)


def test_a_guess_with_gate_noise_alone_still_gives_the_true_edges():
    """Stim writes part of the first measurement's errors as two boundary edges, which must not grow with the rest."""
    guess = stim.Circuit.generated("repetition_code:memory", distance=5, rounds=5, after_clifford_depolarization=0.01)
    noise = {"after_clifford_depolarization": 0.02, "before_measure_flip_probability": 0.03}
    truth = stim.Circuit.generated("repetition_code:memory", distance=5, rounds=5, **noise)
    expected = chain_of(truth.detector_error_model()).graph.probabilities
    assert weights_from(100_000, truth, guess) == pytest.approx(expected, abs=0.005)


@pytest.mark.filterwarnings("ignore:The events contradict")
@pytest.mark.parametrize("L, rounds, fault", [(3, 8, "site"), (3, 2, "ancilla"), (7, 10, "reset by feedback")])
def test_short_chains_and_missing_edges_come_to_no_harm(L, rounds, fault):
    dead = [(EVERY_ROUND, 0)] * (fault == "ancilla")
    circuit, events, actual = shots_of(L, rounds, 20_000, p=0.02, q=0.005, random=dead)
    grid, rng = events.reshape(20_000, rounds + 1, L - 1), np.random.default_rng(2)
    if fault == "site":
        grid[:, :-1] ^= rng.random((20_000, rounds, 1)) < 0.45
    if fault == "reset by feedback":  # a wrong readout spoils the next one too
        circuit, wrong = majorana.memory_circuit(L=L, rounds=rounds, p=0.02), rng.random(grid[:, 2:].shape) < 0.04
        grid[:, 2:] ^= wrong
        grid[:, :-2] ^= wrong
    before, after = (
        (majorana.decode(circuit, events, "mwpm", calibrate) != actual).sum() for calibrate in (False, True)
    )
    assert after <= before and before > 50


def test_an_edge_that_the_model_lacks_is_named_by_its_bond():
    guess = majorana.memory_circuit(L=6, rounds=6, p=0.02)
    events = guess.compile_detector_sampler(seed=1).sample(20_000)
    events[:, 2::5] ^= np.random.default_rng(1).random((20_000, 7)) < 0.02
    with pytest.warns(UserWarning, match="bonds 3 fire more than their edges explain"):
        majorana.calibrate(guess, events)


@pytest.mark.parametrize(
    "L, rounds, p, kept_share", [(3, 3, 0.01, 0), (3, 1, 0.03, 0), (7, 5, 0.005, 0), (5, 3, 0.01, 0.3)]
)
def test_dropped_quiet_shots_are_counted_and_put_back(L, rounds, p, kept_share):
    """Their number to within 15%, and the weights to within 10% of those from all shots.

    One round of three sites has a single independent pair, and its end sites get only to within half.
    """
    guess = majorana.memory_circuit(L=L, rounds=rounds, p=p, noise="circuit")
    truth = majorana.memory_circuit(L=L, rounds=rounds, p=p, noise="circuit", site_scale=[0.5, 2, 1])
    events = truth.compile_detector_sampler(seed=1).sample(40_000)
    kept = events[events.any(axis=1) | (np.arange(40_000) < kept_share * 40_000)]
    with pytest.warns(UserWarning, match=f"{(~kept.any(axis=1)).sum():,} of the {len(kept):,} have none") as said:
        measured = chain_of(majorana.calibrate(guess, kept)).graph.probabilities
    restored = int(re.search("were ([0-9,]+) more", str(said[0].message))[1].replace(",", ""))
    assert restored == pytest.approx(len(events) - len(kept), rel=0.15)
    from_all_shots = chain_of(majorana.calibrate(guess, events)).graph.probabilities
    assert measured == pytest.approx(from_all_shots, rel=0.1 if rounds > 1 else 0.5)


def test_a_few_dropped_shots_keep_the_gain():
    """59 quiet shots of 30,000 were dropped. With them, calibration leads from 2,309 errors to 1,100."""
    guess = stim.Circuit.from_file(ROOT / "tests/faults/guess.stim")
    shots = stim.read_shot_data_file(path=ROOT / "tests/faults/loud.b8", format="b8", num_detectors=17)
    with pytest.warns(UserWarning, match="as if there were 5[6-9] more"):
        predicted = majorana.decode(guess, shots[:, :16], "mwpm", calibrate=True)
    assert (predicted != shots[:, 16:]).sum() == 1100


def test_weights_are_kept_where_the_dropped_shots_cannot_be_counted():
    circuit = majorana.memory_circuit(L=3, rounds=1, p=0.004, noise="circuit")
    events = circuit.compile_detector_sampler(seed=1).sample(10_000)
    with pytest.warns(UserWarning, match="do not tell how many.*the given weights were kept"):
        assert majorana.calibrate(circuit, events[events.any(axis=1)]) == model_of(circuit)


def test_counts_without_their_quiet_shots_come_to_no_harm():
    circuit = majorana.repetition_circuit(L=3, rounds=3, reset_ancillas=False)
    counts = ROOT / "tests/faults/quiet-shots-dropped.json"
    with pytest.warns(UserWarning, match="Shots without events seem to be missing"):
        report = majorana.decode_counts(circuit, counts, "mwpm", calibrate=True)
    given = majorana.decode_counts(circuit, counts, "mwpm").tallies["mwpm"].errors
    assert report.is_calibrated and report.tallies["mwpm"].errors <= given + 2 * given**0.5


def test_an_error_that_is_likelier_than_not_stays_so():
    truth, guess = (
        stim.Circuit(str(majorana.memory_circuit(L=4, rounds=1, p=0.02)).replace("TICK", f"Z_ERROR({p}) 1", 1))
        for p in (0.9, 0.97)
    )
    assert weights_from(50_000, truth, guess) == pytest.approx(chain_of(truth).graph.probabilities, abs=0.006)


def test_a_weight_counts_as_so_many_shots():
    circuit = majorana.memory_circuit(L=4, rounds=2, p=0.05)
    events = pack(circuit.compile_detector_sampler(seed=1).sample(300))
    weights = np.random.default_rng(1).integers(0, 9, 300)
    weighted, repeated = (
        ErrorModel.of(circuit).calibrated([batch]) for batch in ((events, weights), (events.repeat(weights, 0), None))
    )
    assert weighted.dem == repeated.dem


@pytest.mark.filterwarnings("ignore:The events contradict")
def test_ibm_mumbai():
    circuit = stim.Circuit.from_file(real("ibm-mumbai-d3/circuit.stim"))
    bits = stim.read_shot_data_file(path=real("ibm-mumbai-d3/measurements.b8"), format="b8", num_measurements=25)
    events, actual = circuit.compile_m2d_converter().convert(measurements=bits, separate_observables=True)
    given, measured = (
        (majorana.decode(circuit, events, "mwpm", calibrate) != actual).sum() for calibrate in (False, True)
    )
    assert given == (pymatching.Matching(circuit.detector_error_model()).decode_batch(events) != actual).sum() == 823
    assert measured < 700
