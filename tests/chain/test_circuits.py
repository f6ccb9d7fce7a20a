import itertools
import runpy

import numpy as np
import pytest
from helpers import ROOT, assert_rate, model_of

from majorana import InputError, memory_circuit
from majorana.chain.noise import MODELS, RATES

VARIANTS = [{"noise": noise} for noise in MODELS] + [{"noise": "circuit", "reset_ancillas": False}]


@pytest.mark.parametrize("options", VARIANTS, ids=str)
@pytest.mark.parametrize("L, rounds", list(itertools.product((2, 3, 6, 9), (1, 2, 3, 5))))
def test_detectors_are_deterministic_and_the_distance_is_L(options, L, rounds):
    circuit = memory_circuit(L=L, rounds=rounds, p=0.01, **options)
    assert circuit.num_detectors == (L - 1) * (rounds + 1)
    # One faulty direct measurement can disturb two sites.
    assert len(model_of(circuit).shortest_graphlike_error()) == ((L + 1) // 2 if options["noise"] == "direct" else L)


def test_ready_made_circuits_are_current():
    expected = runpy.run_path(str(ROOT / "circuits" / "rebuild.py"))["texts"]()
    assert {path.name: path.read_text() for path in (ROOT / "circuits").glob("*.stim")} == expected


@pytest.mark.parametrize("noise", ["capacity", "phenomenological", "direct"])
def test_only_poisoning_flips_the_parity_and_length_makes_it_worse(noise):
    def flips(L, poison):
        circuit = memory_circuit(L=L, rounds=4, p=0.2, noise=noise, observable="parity", poison=poison)
        return circuit.compile_detector_sampler(seed=1).sample(20_000, separate_observables=True)[1].sum()

    assert flips(8, 0) == 0
    for L in (4, 16):
        assert_rate(flips(L, 0.001), 20_000, (1 - 0.998 ** (2 * L * 4)) / 2)


@pytest.mark.parametrize("rate", RATES)
def test_each_rate_can_be_set_alone(rate):
    assert model_of(memory_circuit(L=4, rounds=3, p=0, noise="circuit")).num_errors == 0
    assert model_of(memory_circuit(L=4, rounds=3, p=0, noise="circuit", **{rate: 0.01})).num_errors > 0


def test_direct_and_site_rates():
    dem = model_of(memory_circuit(L=3, rounds=1, p=0.1, noise="capacity", site_scale=[1, 2, 3]))
    assert sorted(e.args_copy()[0] for e in dem if e.type == "error") == pytest.approx([0.1, 0.2, 0.3])
    direct = memory_circuit(L=2, rounds=1, p=0, q=0.35, noise="direct").compile_detector_sampler(seed=1)
    outcomes = direct.sample(20_000, append_observables=True) @ [1, 2, 4]
    assert_rate(np.bincount(outcomes), 20_000, np.array([0.65] + [0.05] * 7))


@pytest.mark.parametrize(
    "change, message",
    [
        ({"L": 1}, "at least 2"),
        ({"p": float("nan")}, "from 0 to 0.5"),
        ({"noise": "circiut"}, "Did you mean 'circuit'"),
        ({"noise": "capacity", "q": 0.1}, "has no q"),
        ({"noise": "si1000", "p": 0.2}, "at most 0.1"),
        ({"rounds": 10**9}, "limit"),
    ],
)
def test_bad_circuits_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        memory_circuit(**{"L": 4, "rounds": 2, "p": 0.1} | change)


@pytest.mark.parametrize("options", VARIANTS, ids=str)
@pytest.mark.parametrize("rounds", [1, 2, 4])
def test_both_memories_have_the_same_detectors(options, rounds):
    """With noiseless preparation and readout, the same errors fire the same detectors."""
    exact_ends = {"reset": 0, "readout": 0} if "reset" in MODELS[options["noise"]].options else {}
    circuits = (
        memory_circuit(L=4, rounds=rounds, p=0.01, observable=o, **options | exact_ends) for o in ("edge", "parity")
    )
    models = (circuit.detector_error_model(approximate_disjoint_errors=True).flattened() for circuit in circuits)
    edge, parity = (
        {tuple(t.val for t in e.targets_copy() if t.is_relative_detector_id()) for e in model if e.type == "error"}
        - {()}
        for model in models
    )
    assert edge == parity
