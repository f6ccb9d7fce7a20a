"""A model is read as what it is, or refused."""

import contextlib
import re
import warnings

import numpy as np
import pytest
import stim
from chains import COORDINATES, disguised, memory, stability
from helpers import ROOT, assert_rate, chain_of, model_of, predict
from hypothesis import given, settings
from hypothesis import strategies as st

import majorana
from majorana import InputError
from majorana.models.errors.circuit_models import circuit_model
from majorana.models.grid.rows import splits_from_coordinates

SIZES = [(L, rounds) for L in (3, 4, 5, 7, 8, 12) for rounds in (1, 2, 3, 6)]
NOISES = [
    {"noise": "capacity"},
    {"noise": "phenomenological"},
    {"noise": "phenomenological", "readout": 0.02, "site_scale": [1, 3]},
    {"noise": "phenomenological", "poison": 0.001},
    {"noise": "capacity", "poison": 0.001},
    {"noise": "direct"},
    {"noise": "direct", "poison": 0.001},
    {"noise": "circuit"},
    {"noise": "circuit", "reset_ancillas": False},
]


def fault(name):
    return stim.Circuit.from_file(ROOT / "tests" / "faults" / f"{name}.stim")


def wrong(name, circuit, shots=5000):
    events, actual = circuit.compile_detector_sampler(seed=1).sample(shots, separate_observables=True)
    return (predict(majorana.decoder(name).compile_decoder_for_dem(dem=circuit_model(circuit)), events) != actual).sum()


def random_case(seed):
    """Returns a disguised chain, the detector at each of its places, and whether it must be read."""
    rng = np.random.default_rng(seed)
    L, rounds, noise = int(rng.integers(3, 10)), int(rng.integers(1, 6)), NOISES[rng.integers(len(NOISES))]
    circuit = majorana.memory_circuit(L=L, rounds=rounds, p=0.02, **noise)
    dem = model_of(circuit) if rng.random() < 0.7 else circuit.detector_error_model()

    index = np.arange((rounds + 1) * (L - 1)).reshape(rounds + 1, L - 1)
    # The smallest chains, shuffled, can have the very model of another chain.
    shuffle = rng.choice(["none", "within rows", "all"]) if L > 3 and index.size > 8 else "none"
    if shuffle != "none":
        index = rng.permuted(index, axis=1 if shuffle == "within rows" else None)

    odd_errors = []
    for _ in range(rng.integers(0, 3)):  # some sites flip, in one round
        sites, row = rng.random(L) < 0.4, rng.integers(rounds)
        places = [(row, j) for j in np.flatnonzero(sites[1:] ^ sites[:-1])]
        odd_errors.append((10.0 ** rng.uniform(-9, -3), places, bool(sites[0])))
    if rng.random() < 0.3:  # a measurement stays wrong for some rounds
        bond = rng.integers(L - 1)
        odd_errors.append((1e-4, [(0, bond), (rng.integers(1, rounds + 1), bond)], False))

    relabelled = rng.permutation(L - 1)
    more = {"relabelled": lambda t, j: f"({relabelled[j]}, {t})", "index": lambda t, j: f"({index[t, j]}, 0)"}
    style = rng.choice([*COORDINATES, *more])
    must_be_read = style in ("stim's", "scaled") and shuffle != "all" and L > 4
    return disguised(dem, index, (COORDINATES | more)[style], odd_errors), index, must_be_read, noise, str(style)


def check_case(seed):
    dem, index, must_be_read, noise, style = random_case(seed)
    try:
        with warnings.catch_warnings(action="error"):
            chain = chain_of(dem)
    except (InputError, UserWarning):
        assert not must_be_read
        return False
    assert (chain.rows, chain.bonds) == index.shape and chain.site_one == 1
    found = np.argsort(chain.places).reshape(index.shape)
    # Without measurement errors nothing joins the rows, so they may come in any order, and the last is silent.
    if noise["noise"] == "capacity":
        assert {tuple(row) for row in index[:-1]} <= {tuple(row) for row in [*found, *found[:, ::-1]]}
    else:
        assert any(np.array_equal(index, turned) for turned in (found, found[::-1], found[:, ::-1], found[::-1, ::-1]))
    return True


@settings(derandomize=True, deadline=None, max_examples=600, database=None)
@given(st.integers(0, 2**32))
def test_a_disguised_chain_is_read_as_what_it_is_or_refused(seed):
    check_case(seed)


@pytest.mark.parametrize("L, rounds", SIZES)
@pytest.mark.parametrize("coordinates", ["stim's", "time first", "snake", "time only"])
@pytest.mark.parametrize("burst", ["X0 X1 X2", "X1 X2 X3", "X0 X2 X4"])
def test_coordinates_win_over_bursts(L, rounds, coordinates, burst):
    circuit = memory(max(L, 5), rounds, extra=f"E(1e-9) {burst}", coordinates=coordinates)
    chain = chain_of(circuit_model(circuit))
    assert (chain.L, chain.rows) == (max(L, 5), rounds + 1)
    assert np.array_equal(chain.places, np.arange(circuit.num_detectors)) and chain.parities.all()


@pytest.mark.parametrize("name", ["signal", "bp-signal", "tlv"])
def test_a_rare_burst_changes_no_prediction(name):
    events = memory(7, 6).compile_detector_sampler(seed=1).sample(2000)
    with_burst, without = (
        predict(majorana.decoder(name).compile_decoder_for_dem(dem=circuit_model(circuit)), events)
        for circuit in (fault("burst"), memory(7, 6))
    )
    assert np.array_equal(with_burst, without) and without.any()


@pytest.mark.parametrize("L, rounds", SIZES)
@pytest.mark.parametrize("coordinates", ["stim's", "none"])
@pytest.mark.parametrize("heralds", ["HERALDED_ERASE(0.03)", "HERALDED_PAULI_CHANNEL_1(0, 0.02, 0, 0)"])
@pytest.mark.parametrize("decomposed", [True, False])
def test_heralds_are_set_aside_with_a_note(L, rounds, coordinates, heralds, decomposed):
    circuit = memory(L, rounds, heralds=heralds, coordinates=coordinates)
    dem = circuit.detector_error_model(decompose_errors=decomposed, approximate_disjoint_errors=True)
    with pytest.warns(UserWarning, match=f"{L * rounds} herald detectors"):
        chain = majorana.decoder("tlv").compile_decoder_for_dem(dem=dem).model
    assert (chain.L, chain.rows) == (L, rounds + 1)
    assert chain.heralds.tolist() == [t * (2 * L - 1) + i for t in range(rounds) for i in range(L)]


@pytest.mark.filterwarnings("ignore:.*herald")
def test_erasure_flags_decode_as_the_same_noise_without_flags():
    unheralded = memory(7, 6, extra="X_ERROR(0.015) 0 1 2 3 4 5 6")
    for name in ("signal", "bp-signal", "mwpm"):
        assert_rate(wrong(name, fault("erasure-flags")), 5000, wrong(name, unheralded, 50_000) / 50_000, 50_000)
    assert chain_of(memory(5, 3, heralds="HERALDED_ERASE(0)")).L == 5


def test_a_check_that_only_fires_alone_is_no_herald():
    dem = model_of(memory(5, 2, q=0)) + stim.DetectorErrorModel("error(0.01) D8")
    assert not len(chain_of(dem).heralds)


def side_by_side(L, rounds, coordinates, observable):
    """Two chains that run at the same time."""
    dem, index = model_of(memory(L, rounds)), np.arange((rounds + 1) * 2 * (L - 1)).reshape(rounds + 1, -1)
    where = COORDINATES[coordinates]
    left = disguised(dem, index[:, : L - 1], where)
    right = disguised(dem, index[:, L - 1 :], lambda t, j: where(t, j + L))
    return left + stim.DetectorErrorModel(str(right).replace("L0", observable))


OTHER_EXPERIMENTS = {
    "stability experiment": lambda L, rounds, where: [stability(L, rounds + 2, where)],
    "ring": lambda L, rounds, where: [memory(L, rounds, ring=True, coordinates=where)],
    "several separate chains": lambda L, rounds, where: [side_by_side(L, rounds, where, k) for k in ("L0", "L1")],
    "raw checks": lambda L, rounds, where: [memory(L, rounds, raw=True, coordinates=where)],
}


@pytest.mark.parametrize("name", OTHER_EXPERIMENTS)
@pytest.mark.parametrize("coordinates", ["stim's", "none", "time first", "space only"])
def test_other_experiments_are_refused_by_name(name, coordinates):
    for L, rounds in SIZES:
        for source in OTHER_EXPERIMENTS[name](L, rounds, coordinates):
            with pytest.raises(InputError, match=f"it (is|holds).*{name}|are {name}"):
                chain_of(source)


@pytest.mark.parametrize(
    "name, message",
    [("stability", "stability"), ("raw-checks", "must compare two rounds"), ("two-chains", "separate chains")],
)
def test_the_faulty_files_are_refused(name, message):
    with pytest.raises(InputError, match=message):
        chain_of(fault(name))


@pytest.mark.parametrize("coordinates", ["stim's", "none"])
def test_a_ring_is_one_even_if_its_last_measurements_fire_lone_detectors(coordinates):
    dem = model_of(memory(6, 3, ring=True, coordinates=coordinates))
    dem += stim.DetectorErrorModel("\n".join(f"error(0.04) D{d}" for d in range(18, 24)))
    with pytest.raises(InputError, match="it is a ring"):
        chain_of(dem)


def test_a_model_that_may_be_a_stability_experiment_says_so():
    with pytest.warns(UserWarning, match="stability experiment"):
        chain_of(model_of(stability(5, 4, "time first")))


def test_without_coordinates_an_unexplained_edge_is_refused():
    with pytest.raises(InputError, match="accounts for every error.*coordinates"):
        chain_of(memory(7, 6, extra="E(1e-9) X1 X2 X3", coordinates="none"))


def test_two_grids_that_fit_are_both_named():
    """One row of five sites with pair errors and poisoning has the graph of two rows of three with pair errors."""
    edges = ["D0 D1", "D1 D2", "D2 D3", "D0 D2", "D1 D3", "D0 L0", "D1", "D2 L0", "D3"]
    dem = stim.DetectorErrorModel("\n".join([*(f"error(0.01) {edge}" for edge in edges), "error(0.001) D0"]))
    with pytest.raises(InputError, match="two grids fit.*L=3 with 2 row.* and L=5 with 1 row"):
        chain_of(dem)


@pytest.mark.parametrize("seed", range(20))
def test_scrambled_coordinates_give_way_to_a_plain_numbering(seed):
    index = np.arange(20).reshape(4, 5)
    scrambled = np.random.default_rng(seed).permutation(20).reshape(4, 5)
    dem = disguised(model_of(memory(6, 3)), index, lambda t, j: str(divmod(int(scrambled[t, j]), 5)))
    assert np.array_equal(chain_of(dem).places, np.arange(20))


@pytest.mark.parametrize("noise", NOISES, ids=str)
@pytest.mark.parametrize("coordinates", ["stim's", "none", "time only"])
@pytest.mark.parametrize("L", [2, 3, 4, 8])
def test_our_own_chains_are_read_with_or_without_coordinates(noise, coordinates, L):
    dem = model_of(majorana.memory_circuit(L=L, rounds=3, p=0.02, **noise))
    chain = chain_of(disguised(dem, np.arange(4 * (L - 1)).reshape(4, -1), COORDINATES[coordinates]))
    assert (chain.L, chain.rows, chain.site_one) == (L, 4, 1)


@pytest.mark.parametrize("L, rounds", [(5, 1), (8, 3)])
@pytest.mark.parametrize("observable, site_one", [("edge", 1), ("parity", 0)])
def test_frequent_poisoning_does_not_pass_for_the_end_sites_error(L, rounds, observable, site_one):
    chain = chain_of(majorana.memory_circuit(L=L, rounds=rounds, p=1e-4, poison=1e-2, observable=observable))
    assert chain.site_one == site_one and not chain.parities.any()


@pytest.mark.parametrize("L, rounds", [(3, 2), (6, 1), (6, 2)])
def test_unchecked_measurements_do_not_pass_for_the_end_sites_error(L, rounds):
    text = str(majorana.memory_circuit(L=L, rounds=rounds, p=0.001, q=0.1).flattened()).split("\nMX")[0]
    chain = chain_of(stim.Circuit(f"{text}\nMX 0\nOBSERVABLE_INCLUDE(0) rec[-1]"))
    assert (chain.rows, chain.site_one) == (rounds, 1) and not chain.parities.any()


@pytest.mark.parametrize("L", [3, 4, 7])
@pytest.mark.parametrize("crosstalk", [1e-6, 0.01])
@pytest.mark.parametrize("observable", ["L0", "L1"])
def test_crosstalk_does_not_make_two_chains_one(L, crosstalk, observable):
    facing = [(2 * (L - 1) * t + L - 2, 2 * (L - 1) * t + L - 1) for t in range(4)]
    links = stim.DetectorErrorModel("\n".join(f"error({crosstalk}) D{a} D{b} L0" for a, b in facing))
    with pytest.raises(InputError, match="separate chains"):
        chain_of(side_by_side(L, 3, "stim's", observable) + links)


def test_a_quiet_site_under_poisoning_splits_no_chain():
    assert chain_of(majorana.memory_circuit(L=8, rounds=3, p=0.01, poison=0.02, site_scale=[1, 1, 1, 0.01, 1])).L == 8


def test_a_round_that_lacks_a_detector_is_named():
    text = "\n".join(line for line in str(memory(6, 4)).splitlines() if not line.startswith("DETECTOR(2, 3)"))
    with pytest.raises(InputError, match="round 3 has 4 detectors and round 0 has 5"):
        chain_of(stim.Circuit(text))


@pytest.mark.parametrize("L, rounds, is_refused", [(4, 3, True), (8, 1, True), (5, 2, False)])
def test_a_narrow_grid_with_pair_errors_needs_its_order_vouched_for(L, rounds, is_refused):
    dem = model_of(majorana.memory_circuit(L=L, rounds=rounds, p=0.02, noise="direct"))
    index = np.arange((rounds + 1) * (L - 1)).reshape(rounds + 1, -1)
    index[1, :2] = index[1, 1::-1].copy()
    assert np.array_equal(chain_of(disguised(dem, index, COORDINATES["stim's"])).places, np.argsort(index, axis=None))
    with pytest.raises(InputError) if is_refused else contextlib.nullcontext():
        assert chain_of(disguised(dem, index, COORDINATES["none"])).L == L


@pytest.mark.parametrize("noise", ["phenomenological", "circuit"])
def test_shuffled_detectors_are_read_by_their_coordinates(noise):
    dem, index = model_of(majorana.memory_circuit(L=7, rounds=3, p=0.02, noise=noise)), np.arange(24).reshape(4, 6)
    for seed, coordinates in enumerate(["stim's", "time first", "snake"]):
        chain = chain_of(disguised(dem, np.random.default_rng(seed).permuted(index), COORDINATES[coordinates]))
        assert (chain.L, chain.rows) == (7, 4)


def test_rows_that_nothing_joins_are_turned_by_their_observable():
    dem = model_of(majorana.memory_circuit(L=6, rounds=3, p=0.02, noise="capacity"))
    index = np.arange(20).reshape(4, 5)
    index[1] = index[1, ::-1].copy()
    dem = disguised(dem, index, COORDINATES["none"]) + stim.DetectorErrorModel(
        "error(0.02) D19 L0\nerror(0.02) D15\n" + "\n".join(f"error(0.02) D{d} D{d + 1}" for d in range(15, 19))
    )
    index[3] = index[3, ::-1].copy()
    assert np.array_equal(chain_of(dem).places, np.argsort(index, axis=None))


def test_positions_with_two_coordinates_stay_distinct():
    coordinates = np.array([(j % 3, j // 3, t) for t in range(2) for j in range(6)], float)
    first = splits_from_coordinates(coordinates)[0]
    assert first.is_aligned and first.rows.tolist() == [[0, 1, 2, 3, 4, 5], [6, 7, 8, 9, 10, 11]]


def test_coordinates_carry_a_chain_whose_first_round_lacks_an_end():
    dem = stim.DetectorErrorModel(
        re.sub(r"error\(\S+\) D0\n", "", str(model_of(memory(6, 3, extra="E(1e-9) X1 X2 X3"))))
    )
    assert (chain_of(dem).L, chain_of(dem).rows) == (6, 4)


def test_coordinates_carry_a_narrow_grid_in_any_order():
    dem, relabelled = model_of(majorana.memory_circuit(L=4, rounds=3, p=0.02, noise="direct")), [1, 0, 2]
    index = np.array([[0, 1, 2], [4, 3, 5], [6, 8, 7], [9, 10, 11]])
    chain = chain_of(disguised(dem, index, lambda t, j: f"({relabelled[j]}, {t})"))
    assert np.array_equal(chain.places, np.argsort(index, axis=None))


def test_one_coordinate_carries_a_single_row_with_an_odd_error():
    errors = "error(0.1) D0 L0\nerror(0.1) D0 D1\nerror(0.1) D1 D2\nerror(0.1) D2\nerror(1e-9) D0 D2\n"
    dem = disguised(stim.DetectorErrorModel(errors), np.array([[1, 0, 2]]), COORDINATES["space only"])
    assert chain_of(dem).L == 4


def test_checks_that_only_heralded_errors_reach_are_no_heralds():
    circuit = stim.Circuit(re.sub(r"X_ERROR.*\n", "", str(memory(6, 3, heralds="HERALDED_ERASE(0.03)", q=0))))
    chain = chain_of(circuit.detector_error_model(approximate_disjoint_errors=True))
    assert len(chain.heralds) == 18 and chain.L == 6
