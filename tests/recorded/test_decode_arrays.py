import numpy as np
import pymatching
import pytest
import stim
from chains import memory
from helpers import NAMES, chain_of, compiled, model_of, predict
from plugins import Cautious, Constant, OnFiles

import majorana
from majorana import InputError

CIRCUIT = majorana.memory_circuit(L=6, rounds=4, p=0.05)
EVENTS = CIRCUIT.compile_detector_sampler(seed=1).sample(20_000)  # more than one batch


@pytest.mark.parametrize("name", NAMES)
def test_a_circuit_a_model_and_packed_events_give_the_same(name):
    expected, packed = predict(compiled(name, 6, 4), EVENTS), np.packbits(EVENTS, axis=1, bitorder="little")
    for found in (
        majorana.decode(CIRCUIT, EVENTS, name),
        majorana.decode(model_of(CIRCUIT), packed, name, bit_packed=True),
    ):
        assert found.dtype == bool and np.array_equal(found, expected)
    assert majorana.decode(CIRCUIT, EVENTS[:0], name).shape == (0, 1)


@pytest.mark.parametrize("decoder", ["pymatching", OnFiles()], ids=["by name", "through files"])
def test_other_peoples_decoders(decoder):
    expected = pymatching.Matching(model_of(CIRCUIT)).decode_batch(EVENTS)
    assert np.array_equal(majorana.decode(CIRCUIT, EVENTS, decoder), expected)


def test_discards_are_mentioned():
    with pytest.warns(UserWarning, match=f"discards {EVENTS.any(axis=1).sum():,} shots"):
        majorana.decode(CIRCUIT, EVENTS, Cautious())


@pytest.mark.parametrize(
    "decoder, message",
    [
        (Constant(0, 0, 0), "must return bit-packed"),
        (Constant(0, dtype=bool), "must return bit-packed"),
        (Constant(128), "bitorder"),
        ("perfectionist", "only in a sweep"),
        (majorana.ChainSampler("tlv"), "only in a sweep"),
    ],
)
def test_unfit_decoders_are_refused(decoder, message):
    with pytest.raises(InputError, match=message):
        majorana.decode(CIRCUIT, EVENTS, decoder)


@pytest.mark.parametrize(
    "source, events, message",
    [
        (CIRCUIT, EVENTS[:, 1:], "25 detectors"),
        (CIRCUIT, EVENTS[0], "25 detectors"),
        (CIRCUIT, np.packbits(EVENTS, axis=1), "bit_packed=True"),
        (CIRCUIT, EVENTS * 0.5, "bools"),
        ("c.stim", EVENTS, "Expected a stim.Circuit"),
        (CIRCUIT[:-1], EVENTS, "no observable"),
    ],
)
def test_unfit_input_is_refused(source, events, message):
    with pytest.raises(InputError, match=message):
        majorana.decode(source, events)


def test_packed_events_with_padding_bits_are_refused():
    for call in (majorana.decode, majorana.calibrate):
        with pytest.raises(InputError, match='past the 25 detectors .*bitorder="little"'):
            call(CIRCUIT, np.packbits(EVENTS, axis=1), bit_packed=True)


def test_calibration_finds_the_weights_that_a_guess_lacks():
    device = majorana.memory_circuit(L=6, rounds=6, p=0.03, site_scale=[8, 8, 8, 0.2, 0.2, 0.2])
    guess = majorana.memory_circuit(L=6, rounds=6, p=0.03)
    events, actual = device.compile_detector_sampler(seed=1).sample(20_000, separate_observables=True)
    best, guessed = ((majorana.decode(source, events, "mwpm") != actual).sum() for source in (device, guess))
    model = majorana.calibrate(guess, events)
    assert isinstance(model, stim.DetectorErrorModel) and (chain_of(model).L, chain_of(model).rows) == (6, 7)
    for name in ("mwpm", "pymatching"):
        predicted = majorana.decode(guess, events, name, calibrate=True)
        assert (predicted != actual).sum() < 1.5 * best + 10 < guessed / 5
        assert np.array_equal(predicted, majorana.decode(model, events, name))


@pytest.mark.filterwarnings("ignore:.*herald")
@pytest.mark.parametrize("name", ["mwpm", "bp-signal"])
def test_calibration_goes_with_heralds(name):
    circuit = memory(7, 6, heralds="HERALDED_ERASE(0.03)")
    events, actual = circuit.compile_detector_sampler(seed=1).sample(20_000, separate_observables=True)
    given, measured = ((majorana.decode(circuit, events, name, calibrate=c) != actual).sum() for c in (False, True))
    assert measured < 1.2 * given < 1000


@pytest.mark.parametrize("observables", [8, 9, 16, 17])
def test_any_number_of_observables_goes_through_sinters_protocol(observables):
    dem = stim.DetectorErrorModel("\n".join(f"error(0.1) D{k} L{k}" for k in range(observables)))
    events = np.random.default_rng(1).random((50, observables)) < 0.5
    for decoder in ("pymatching", OnFiles()):
        assert np.array_equal(majorana.decode(dem, events, decoder), events)
    majorana.decoder("pymatching").check_length(2)


def test_a_failure_is_placed_in_the_users_code():
    with pytest.raises(InputError, match=r"failed in decode_shots_bit_packed \(plugins.py"):
        majorana.decode(CIRCUIT, EVENTS, Constant("no number"))
