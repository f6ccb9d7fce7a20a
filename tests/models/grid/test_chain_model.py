"""Reading other people's models."""

import numpy as np
import plain
import pytest
import stim
from chains import COORDINATES
from helpers import chain_of, model_of, predict, real

import majorana
from majorana.chain.noise import MODELS
from majorana.models.errors.dem import read_errors


def chain(coordinates, steps, observables, L=12, rows=5):
    """A chain whose detectors are shuffled within each row. `steps` are the (rows, bonds) that other edges span."""
    rng = np.random.default_rng(1)
    index = np.array([t * (L - 1) + rng.permutation(L - 1) for t in range(rows)])
    lines = []

    def error(places, sites):
        flipped = [f"L{k}" for k, support in enumerate(observables) if len(set(sites) & set(support)) % 2]
        lines.append(" ".join(["error(0.01)", *(f"D{index[place]}" for place in places), *flipped]))

    for t in range(rows):
        for i in range(L):
            error([(t, j) for j in (i - 1, i) if 0 <= j < L - 1], [i])
        for j in range(L - 1):
            lines.append(f"detector{coordinates(t, j)} D{index[t, j]}")
            for dt, dj in steps:
                if t + dt < rows and j + dj < L - 1:
                    error([(t, j), (t + dt, j + dj)], range(j + 1, j + dj + 1))
    return stim.DetectorErrorModel("\n".join(lines))


def assert_single_faults_are_corrected(dem, name="tlv"):
    events, actual, _ = dem.compile_sampler().sample(
        dem.num_errors, recorded_errors_to_replay=np.eye(dem.num_errors, dtype=bool)
    )
    predicted = predict(majorana.decoder(name).compile_decoder_for_dem(dem=dem), events)
    assert actual.any() and np.array_equal(predicted, np.packbits(actual, axis=1, bitorder="little"))


@pytest.mark.parametrize("coordinates", COORDINATES)
@pytest.mark.parametrize("steps", [[], [(1, 0)], [(1, 0), (1, 1), (2, 0)]], ids=str)
@pytest.mark.parametrize("observables", [[[0]], [[11]], [[3]], [range(12)], [[0], [4], [1, 2]]], ids=str)
def test_every_kind_of_chain_decodes(coordinates, steps, observables):
    dem = chain(COORDINATES[coordinates], steps, observables)
    assert (chain_of(dem).rows, chain_of(dem).L) == (5, 12)
    for name in ("tlv", "bp-signal"):
        assert_single_faults_are_corrected(dem, name)


@pytest.mark.parametrize("noise", MODELS)
@pytest.mark.parametrize("options", [{}, {"poison": 1e-3}, {"observable": "parity"}, {"p": 0}], ids=str)
@pytest.mark.parametrize("L, rounds", [(3, 2), (5, 1), (8, 5)])
@pytest.mark.filterwarnings("ignore:On three sites")
def test_our_circuits_are_read_in_their_own_order(noise, options, L, rounds):
    model = chain_of(majorana.memory_circuit(L=L, rounds=rounds, noise=noise, **{"p": 0.01} | options))
    assert (model.rows, model.L, model.site_one) == (rounds + 1, L, "observable" not in options)
    assert np.array_equal(model.places, np.arange(len(model.places))) and not model.parities.any()


@pytest.mark.parametrize("rows", [1, 4])
def test_a_chain_without_a_final_row(rows):
    assert_single_faults_are_corrected(chain(COORDINATES["scaled"], [], [[11]], rows=rows))
    # The last measurements are noisy and nothing checks them, so their errors fire lone detectors.
    dem = chain(COORDINATES["time first"], [(1, 0)], [[0]], rows=rows)
    dem += stim.DetectorErrorModel("\n".join(f"error(0.001) D{dem.num_detectors - 1 - j}" for j in range(11)))
    assert (chain_of(dem).rows, chain_of(dem).L, chain_of(dem).site_one) == (rows, 12, 1)


def test_undecomposed_errors_are_split_for_matching():
    dem = majorana.memory_circuit(L=12, rounds=3, p=0.01, noise="direct").detector_error_model()
    assert np.diff(read_errors(dem).starts).max() > 2
    assert_single_faults_are_corrected(dem, "mwpm")


def test_other_codes_are_refused():
    surface = stim.Circuit.generated(
        "surface_code:rotated_memory_x", distance=3, rounds=3, after_clifford_depolarization=0.01
    )
    for dem, cause in [
        (model_of(surface), "not an open chain"),
        (stim.DetectorErrorModel("error(0.1) D0 D1\nerror(0.1) D1 D2\nerror(0.1) D2 D0 L0"), "ring"),
        (stim.DetectorErrorModel("error(0.1) D0 D1 D2 L0\nerror(0.1) D0"), "does not split"),
        (stim.DetectorErrorModel("repeat 99999999999 {\nerror(0.1) D0\nshift_detectors 1\n}"), "limit"),
    ]:
        with pytest.raises(majorana.InputError, match=cause):
            majorana.decoder("tlv").compile_decoder_for_dem(dem=dem)


@pytest.mark.parametrize(
    "name",
    ["sycamore-d25-r50.stim", "chromobius-d9.stim", "../ibm-sherbrooke-d20/circuit.stim"],
)
def test_real_circuits(name):
    assert_single_faults_are_corrected(model_of(stim.Circuit.from_file(real("circuits") / name)))


def test_a_real_circuit_too_short_for_tlv():
    """At L=5 the rule itself loses some single faults, so it is held to the plain implementation."""
    dem = model_of(stim.Circuit.from_file(real("circuits/tqecd-d5-r13.stim")))
    assert_single_faults_are_corrected(dem, "majority:every=end")
    events = dem.compile_sampler(seed=1).sample(200)[0]
    expected = []
    for grid in events.reshape(200, 14, 4).astype(int):
        expected.append(plain.DECODERS["tlv"](grid, 5)[0] ^ grid.sum() % 2)  # the observable is on the last site
    assert predict(majorana.decoder("tlv").compile_decoder_for_dem(dem=dem), events)[:, 0].tolist() == expected


def test_real_models():
    assert chain_of(stim.DetectorErrorModel.from_file(real("circuits/stim-d4-r1000.dem"))).rows == 1001
    assert chain_of(stim.DetectorErrorModel.from_file(real("circuits/noreset-d3.dem"))).L == 3
    for path in real("not-chains").iterdir():
        with pytest.raises(majorana.InputError, match="not an open chain"):
            text = path.read_text()
            chain_of(stim.Circuit(text)) if path.suffix == ".stim" else chain_of(stim.DetectorErrorModel(text))


@pytest.mark.parametrize("noise", MODELS)
@pytest.mark.parametrize("site_scale", [[0, 1], [1, 0], [0, 0, 1], [1, 0, 0], [1, 1, 0], [1, 0.001]], ids=str)
def test_noiseless_sites_hide_nothing_where_the_circuit_is_known(noise, site_scale):
    for L, rounds in [(4, 2), (5, 1), (6, 3), (9, 2)] + [(3, 1), (3, 3)] * (noise != "direct"):
        model = chain_of(majorana.memory_circuit(L=L, rounds=rounds, noise=noise, p=0.01, site_scale=site_scale))
        assert (model.rows, model.L, model.site_one) == (rounds + 1, L, 1) and not model.parities.any()
        assert np.array_equal(model.places, np.arange(len(model.places)))


def test_three_sites_with_likely_pair_errors_come_with_a_warning():
    with pytest.warns(UserWarning, match="On three sites"):
        chain_of(majorana.memory_circuit(L=3, rounds=3, noise="direct", p=0.01, site_scale=[1, 1, 0]))
