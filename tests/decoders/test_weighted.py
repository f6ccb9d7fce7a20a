"""Flags and doubts, against a plain circuit that is built anew for each shot."""

import warnings

import numpy as np
import pymatching
import pytest
import sinter
import stim
from chains import memory
from helpers import model_of
from known_shots import as_known, own_chances, sample
from plain import brute_force

import majorana
from majorana.bits import slicing
from majorana.decoders.uf.lengths import ShotLengths, model_lengths
from majorana.models.error_model import ErrorModel
from majorana.models.shot_errors import ShotErrors

pytestmark = pytest.mark.filterwarnings("error", "ignore:Some doubts lie above")


def ours(**settings):
    return majorana.memory_circuit(**{"L": 4, "rounds": 2, "p": 0.03} | settings)


SMALL = {
    "plain": ours(),
    "no wrong measurements": ours(noise="capacity"),
    "circuit": ours(noise="circuit"),
    "erasure": ours(erasure=0.3, site_scale=[1, 2]),
    "erasure alone": ours(p=0, erasure=0.4),
    "erasure in a circuit": ours(noise="si1000", p=0.01, erasure=0.3),
    "erasure between gates": stim.Circuit(
        str(stim.Circuit.generated("repetition_code:memory", distance=3, rounds=2, after_reset_flip_probability=0.02))
        .replace("CX 2 1 4 3", "HERALDED_ERASE(0.3) 1 2\nDETECTOR rec[-2]\nDETECTOR rec[-1]\nCX 2 1 4 3")
        .replace(") rec[-2] rec[-4]", ") rec[-2] rec[-6]")
        .replace("rec[-1] rec[-3]", "rec[-1] rec[-5]")
    ),
    # Half of a Bell pair is erased. Its X ends on one site and its Z on another.
    "erasure with two effects": memory(
        4, 1, extra="H 8\nCX 8 9\nHERALDED_ERASE(0.5) 8\nDETECTOR rec[-1]\nCX 8 9\nH 8\nCX 8 0 9 2"
    ),
    "a likely error": memory(4, 2, heralds="HERALDED_PAULI_CHANNEL_1(0.05, 0.15, 0.1, 0)"),
    "a certain error": memory(4, 2, heralds="HERALDED_PAULI_CHANNEL_1(0, 0.2, 0, 0)"),
}


@pytest.mark.parametrize("most_doubt", [None, 0.9])
@pytest.mark.parametrize("name", SMALL)
def test_ml_has_the_odds_of_brute_force(name, most_doubt, monkeypatch):
    monkeypatch.setattr("majorana.decoders.weighted._NUMBERS_AT_ONCE", 250)
    circuit = SMALL[name]
    shots = sample(circuit, 30, most_doubt=most_doubt)
    chances = []
    for shot in range(30):
        model, events = as_known(circuit, shots, shot)
        chances.append(brute_force(model)[:, events @ 2 ** np.arange(len(events))])
    with np.errstate(divide="ignore"):
        expected = -np.diff(np.log(chances))[:, 0]

    model = ErrorModel.of(circuit)
    compiled = majorana.decoder("ml:flags=use").compile(model.with_soft_readout() if most_doubt else model)
    odds = compiled.log_odds(slicing.pack(shots.events), *[shots.doubts] * bool(most_doubt))[:, 0]
    assert odds == pytest.approx(expected, abs=1e-7)
    predicted = majorana.decode(circuit, shots.events, "ml:flags=use", doubts=shots.doubts)[:, 0]
    assert np.array_equal(predicted[abs(expected) > 1e-6], expected[abs(expected) > 1e-6] < 0)


@pytest.mark.parametrize(
    "settings, most_doubt",
    [
        ({"p": 0.02, "erasure": 0.25}, None),
        ({"noise": "circuit", "p": 0.005, "erasure": 0.3, "reset_ancillas": False}, None),
        ({"p": 0.03, "q": 0.2, "readout": 0.2}, 1),
        ({"noise": "circuit", "p": 0.005, "q": 0.2, "readout": 0.2, "reset_ancillas": False}, 1),
    ],
)
def test_uf_is_close_to_matching_rebuilt_for_each_shot(settings, most_doubt):
    """On the same 250 shots: at most twice its errors and 3, and less than half of those without that knowledge."""
    circuit = ours(L=6, rounds=4, **settings)
    shots = sample(circuit, 250, most_doubt=most_doubt)
    matched = []
    for shot in range(250):
        model, events = as_known(circuit, shots, shot)
        matched.append(pymatching.Matching.from_detector_error_model(model).decode(events))
    knowing = majorana.decode(circuit, shots.events, "uf-2d", doubts=shots.doubts)
    with warnings.catch_warnings(action="ignore"):
        blind = majorana.decode(circuit, shots.events, "mwpm")
    errors = [(predicted != shots.actual).sum() for predicted in (matched, knowing, blind)]
    assert errors[1] <= 2 * errors[0] + 3 and errors[1] < errors[2] / 2, errors


def test_uf_makes_no_error_under_erasure_alone_unless_a_whole_string_is_erased():
    circuit = ours(L=8, rounds=8, p=0, erasure=0.4)
    shots = sample(circuit, 600)
    best = majorana.decoder("ml:flags=use").compile_decoder_for_dem(dem=model_of(circuit))
    is_sure = best.log_odds(slicing.pack(shots.events))[:, 0] != 0
    is_wrong = (majorana.decode(model_of(circuit), shots.events, "uf-2d") != shots.actual)[:, 0]
    assert 300 < is_sure.sum() < 590 and not is_wrong[is_sure].any()


@pytest.mark.parametrize(
    "circuit",
    [
        ours(L=7, rounds=5, p=0.1, q=0.45, readout=0.02),
        ours(L=7, rounds=5, noise="si1000", p=0.02, site_scale=[1, 0.3, 2]),
        ours(L=7, rounds=5, noise="circuit", reset_ancillas=False),
        ours(L=7, rounds=5, noise="direct", p=0.1),
        ours(L=7, rounds=5, noise="circuit", erasure=0.1),
    ],
)
def test_doubts_equal_to_the_circuits_own_change_nothing(circuit):
    events = circuit.compile_detector_sampler(seed=1).sample(400)
    doubts = np.tile(own_chances(circuit), (400, 1)).astype(np.float32)
    model = ErrorModel.of(circuit)
    if not len(model.heralds):
        errors = ShotErrors(model.with_soft_readout(), with_heralds=False)
        assert np.array_equal(
            ShotLengths(errors).of_shots(errors.chances(events, doubts))[0], model_lengths(model.chain)
        )
    for name in ("uf-2d", "ml:flags=use"):
        try:
            plain = majorana.decode(circuit, events, name)
        except majorana.InputError as refusal:
            assert "planar" in str(refusal)
        else:
            assert np.array_equal(majorana.decode(circuit, events, name, doubts=doubts), plain)


def test_stock_sinter_gets_the_use_of_flags_and_the_note_of_the_others():
    circuit = ours(L=8, rounds=8, p=0.02, erasure=0.2)
    events, actual = circuit.compile_detector_sampler(seed=1).sample(1000, separate_observables=True)
    decoders = majorana.sinter_decoders() | {"ml:flags=use": majorana.decoder("ml:flags=use")}

    def errors_of(name):
        settings = {"dem": model_of(circuit), "dets": events, "decoder": name, "custom_decoders": decoders}
        return (sinter.predict_observables(**settings) != actual).sum()

    assert errors_of("ml:flags=use") <= errors_of("uf-2d") < 30
    for name in ("ml", "mwpm", "spin"):
        with pytest.warns(UserWarning, match=f"120 herald .* {name} ignores them. uf-2d and ml:flags=use make use"):
            assert errors_of(name) > 150


@pytest.mark.parametrize("name", ["spin", "mwpm", "pymatching", "uf-2d:lengths=4-4-7"])
def test_the_others_say_that_they_ignore_doubts(name):
    shots = sample(SMALL["plain"], 50, most_doubt=0.5)
    with pytest.warns(UserWarning, match=f"{name} ignores the doubts"):
        predicted = majorana.decode(SMALL["plain"], shots.events, name, doubts=shots.doubts)
    assert np.array_equal(predicted, majorana.decode(SMALL["plain"], shots.events, name))


@pytest.mark.parametrize("settings", [{"q": 0.2, "readout": 0.2}, {"noise": "circuit", "reset_ancillas": False}])
def test_a_stream_takes_the_doubts_row_by_row(settings):
    """Its rows are all like a steady one, so a few shots in 100 may end otherwise than when decoded whole."""
    circuit = ours(L=6, rounds=8, p=0.01, **settings)
    shots = sample(circuit, 500, most_doubt=1)
    running = majorana.stream("uf-2d", L=6, shots=500, model=circuit)
    rows = zip(np.hsplit(shots.events, 9), np.hsplit(shots.doubts, range(5, 45, 5)), strict=True)
    correction = np.logical_xor.reduce([running.push(row, doubts) for row, doubts in rows] + [running.finish()])
    whole = majorana.decode(circuit, shots.events, "uf-2d", doubts=shots.doubts)
    blind = majorana.decode(circuit, shots.events, "uf-2d")
    assert (correction[:, :1] != whole).sum() < min(15, (blind != whole).sum() / 3)
    assert np.array_equal(correction[:, 1:] ^ correction[:, :-1], np.logical_xor.reduce(np.hsplit(shots.events, 9)))


@pytest.mark.parametrize(
    "doubts, message",
    [
        (np.zeros((2, 9)), r"must be float \(2, 10\).* It is float64 \(2, 9\)"),
        ([[0.1] * 10, [0.1]], "rows differ in length"),
        ([["0.1"] * 10] * 2, "must be float"),
        ([[0.1] * 10, [0.1] * 9 + [np.nan]], "nan in shot 1, column 9"),
        ([[0.1] * 10, [1.5] * 10], "1.5 in shot 1, column 0 .* from 0 to 1"),
        ([[-0.1] * 10] * 2, "-0.1 in shot 0"),
    ],
)
def test_bad_doubts_are_refused_by_cause(doubts, message):
    with pytest.raises(majorana.InputError, match=message):
        majorana.decode(SMALL["plain"], np.zeros((2, 9), bool), "uf-2d", doubts=doubts)


def test_ml_says_when_a_flags_errors_exclude_each_other():
    text = str(SMALL["erasure with two effects"]).replace("ERASE(0.5)", "PAULI_CHANNEL_1(0.1, 0.2, 0, 0.2)")
    with pytest.warns(UserWarning, match="no longer exact"):
        majorana.decode(stim.Circuit(text), np.zeros((1, 7), bool), "ml:flags=use")


def test_chances_of_reading_one_get_a_word():
    with pytest.warns(UserWarning, match="not the chance that it is 1"):
        majorana.decode(SMALL["plain"], np.zeros((1, 9), bool), "uf-2d", doubts=[[0.9] * 10])


def test_doubts_need_a_circuit():
    with pytest.raises(majorana.InputError, match="Give the circuit"):
        majorana.decode(model_of(SMALL["plain"]), np.zeros((2, 9), bool), "ml", doubts=np.zeros((2, 10)))
    with pytest.raises(majorana.InputError, match="model="):
        majorana.stream("uf-2d", L=4).push([[0] * 3], [[0.1] * 3])
    with pytest.raises(majorana.InputError, match=r"\(1, 3\) or \(1, 4\)"):
        majorana.stream("uf-2d", L=4).push([[0] * 3], [0.1] * 3)
    with pytest.warns(UserWarning, match="spin ignores the doubts"):
        majorana.stream("spin", L=4).push([[0] * 3], [[0.1] * 3])
