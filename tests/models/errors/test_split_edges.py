"""One noise, written in several ways, is one noise."""

import numpy as np
import pymatching
import pytest
import sinter
import stim
from chains import memory
from helpers import NAMES, chain_of, model_of, predict
from plain import plainly_joined

import majorana
from majorana.models.error_model import ErrorModel
from majorana.models.errors.dem import read_errors
from majorana.models.errors.graph import graph_of

CONTROL = 0.015


def cat_qubits(L, rounds, p, as_channel, erasure=0):
    """After each gate its control flips far more often than its target, or than both."""
    sites, ancillas = range(0, 2 * L, 2), range(1, 2 * L - 1, 2)
    circuit, last_result = stim.Circuit(), {}
    circuit.append("RX", range(2 * L - 1))

    def detector(*records, ancilla=None):
        earlier = [last_result[ancilla] - circuit.num_measurements] if ancilla in last_result else []
        circuit.append("DETECTOR", [stim.target_rec(k) for k in (*records, *earlier)])

    for _ in range(rounds):
        circuit.append("Z_ERROR", sites, p)
        for ancilla, site in [(ancilla, ancilla + side) for side in (-1, 1) for ancilla in ancillas]:
            circuit.append("CX", [ancilla, site])
            if as_channel:  # three independent errors, as the cases IZ, ZI and ZZ that exclude each other
                rare_case = p * (1 - p) * (1 - CONTROL) + (1 - p) * p * CONTROL
                common_case = CONTROL * (1 - p) ** 2 + (1 - CONTROL) * p**2
                cases = [0, 0, rare_case, *[0] * 8, common_case, 0, 0, rare_case]
                circuit.append("PAULI_CHANNEL_2", [ancilla, site], cases)
            else:
                circuit += stim.Circuit(f"Z_ERROR({p}) {site}\nZ_ERROR({CONTROL}) {ancilla}\nE({p}) Z{ancilla} Z{site}")
        for ancilla in ancillas if erasure else []:
            circuit.append("HERALDED_ERASE", ancilla, erasure)
            detector(-1)
        for ancilla in ancillas:
            circuit.append("MRX", ancilla, p)
            detector(-1, ancilla=ancilla)
            last_result[ancilla] = circuit.num_measurements - 1
    circuit.append("MX", sites)
    for bond, ancilla in enumerate(ancillas):
        detector(bond - L, bond + 1 - L, ancilla=ancilla)
    circuit.append("OBSERVABLE_INCLUDE", stim.target_rec(-L), 0)
    return circuit


def writings(L, **settings):
    channel, separate = (cat_qubits(L, 3, 1e-4, as_channel, **settings) for as_channel in (True, False))
    assert "L0 ^ D" in str(model_of(channel))
    return model_of(channel), channel.detector_error_model(approximate_disjoint_errors=True), model_of(separate)


@pytest.mark.filterwarnings("ignore:.*herald")
@pytest.mark.parametrize("L, erasure", [(3, 0), (5, 0), (4, 0.01)])
@pytest.mark.parametrize("name", [*NAMES, "ml:flags=use"])
def test_no_decoder_depends_on_how_the_noise_is_written(name, L, erasure):
    """On the same shots of much stronger noise. A tie may fall either way, so 2 in 100 may differ."""
    events = cat_qubits(L, 3, 0.02, False, erasure).compile_detector_sampler(seed=1).sample(1000)
    decoder = majorana.decoder(name)
    split, *others = (predict(decoder.compile_decoder_for_dem(dem=dem), events) for dem in writings(L, erasure=erasure))
    assert all((split != other).sum() <= 20 for other in others)


@pytest.mark.parametrize("name", ["mwpm", "uf-2d", "bp-signal", "pymatching"])
def test_no_single_fault_defeats_three_sites_under_stock_sinter(name):
    """But sinter's own matching stays as it is."""
    split, whole, _ = writings(3)
    faults = read_errors(whole)
    events = np.zeros((len(faults.degrees), whole.num_detectors), bool)
    events[np.repeat(np.arange(len(events)), faults.degrees), faults.detectors] = True
    predicted = sinter.predict_observables(
        dem=split, dets=events, decoder=name, custom_decoders=majorana.sinter_decoders()
    )
    assert np.array_equal(predicted[:, 0], faults.observables) == (name != "pymatching")
    assert np.array_equal(majorana.decode(split, events, name), predicted)


@pytest.mark.parametrize("noise", ["circuit", "si1000", "biased"])
def test_matching_is_pymatching_on_the_model_that_is_not_decomposed(noise):
    circuit = majorana.memory_circuit(L=5, rounds=3, p=0.02, noise=noise, site_scale=[1, 1.3, 0.8, 1.1, 0.9])
    events = circuit.compile_detector_sampler(seed=1).sample(5000)
    whole = circuit.detector_error_model(approximate_disjoint_errors=True)
    assert np.array_equal(majorana.decode(circuit, events, "mwpm"), pymatching.Matching(whole).decode_batch(events))


@pytest.mark.parametrize(
    "dem",
    [
        model_of(
            stim.Circuit.generated(
                "surface_code:rotated_memory_x", distance=3, rounds=2, after_clifford_depolarization=0.01
            )
        ),
        stim.DetectorErrorModel("error(0.1) D0 D1\nerror(0.2) D2 D3 ^ D0 L0 ^ D4 ^ D1\nerror(0.3) D2 D3 ^ D4 ^ D1"),
    ],
)
def test_within_larger_errors_only_known_edges_are_joined(dem):
    ours, plain = graph_of(ErrorModel(dem).errors), graph_of(read_errors(plainly_joined(dem)))
    assert all(np.array_equal(getattr(ours, name), getattr(plain, name)) for name in ("u", "v", "observables"))
    assert ours.probabilities == pytest.approx(plain.probabilities)


def test_crosstalk_between_the_two_ends_needs_no_coordinates():
    chain = chain_of(memory(7, 3, coordinates="none", extra="DEPOLARIZE2(0.001) 0 6"))
    assert chain.L == 7 and np.any((chain.graph.u == 0) & (chain.graph.v == 5))
