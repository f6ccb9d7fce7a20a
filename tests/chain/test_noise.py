"""Each noise model against its table in docs/reference/noise.md, channel by channel."""

import itertools

import pytest
import stim

from majorana import InputError, memory_circuit
from majorana.chain.experiments import experiment

P = 0.01
SITES, ANCILLAS = (0, 2, 4), (1, 3)
UNIFORM = dict.fromkeys(["q", "readout", "reset", "gate1", "gate2", "idle", "wait"], P)
SI1000 = {"q": 5 * P, "readout": 5 * P, "reset": 2 * P, "gate1": P / 10, "gate2": P, "idle": P / 10, "wait": 2 * P}
DISTINCT = {name: 0.011 + k / 1000 for k, name in enumerate(UNIFORM)}


def channels(circuit):
    """Every noisy instruction, in order, as (name, qubits, rates)."""
    return [
        (item.name, tuple(t.qubit_value for t in item.targets_copy() if not t.is_combiner), item.gate_args_copy())
        for item in circuit.flattened()
        if stim.gate_data(item.name).is_noisy_gate and item.gate_args_copy()
    ]


def one_at_a_time(listed):
    """Stim fuses equal instructions that follow each other."""
    return [(name, qubit, [round(rate, 12) for rate in rates]) for name, qubits, rates in listed for qubit in qubits]


def ancilla_channels(r, one, two, idles_while_waiting=False):
    waiting = [one(SITES, r["idle"])] * idles_while_waiting + [one(SITES, r["wait"])]
    hadamards = [one(ANCILLAS, r["gate1"]), one(SITES, r["idle"])]
    couplings = [
        two((1, 0, 3, 2), r["gate2"]),
        one((4,), r["idle"]),
        two((1, 2, 3, 4), r["gate2"]),
        one((0,), r["idle"]),
    ]
    reset = ("X_ERROR", ANCILLAS, [r["reset"]])
    each_round = [*hadamards, *couplings, *hadamards, ("M", ANCILLAS, [r["q"]]), *waiting, reset, *waiting]
    return [("Z_ERROR", SITES, [r["reset"]]), reset, *each_round * 3, ("MX", SITES, [r["readout"]])]


def depolarizing(arity):
    return lambda qubits, rate: (f"DEPOLARIZE{arity}", qubits, [rate])


@pytest.mark.parametrize(
    "options, rates, idles_while_waiting",
    [
        ({"noise": "circuit"}, UNIFORM, False),
        ({"noise": "circuit", **DISTINCT}, DISTINCT, False),
        ({"noise": "si1000"}, SI1000, True),
        ({"noise": "si1000", **DISTINCT}, DISTINCT, True),
        ({"noise": "si1000", "revision": 1}, SI1000, False),
    ],
)
def test_depolarizing_models(options, rates, idles_while_waiting):
    expected = ancilla_channels(rates, depolarizing(1), depolarizing(2), idles_while_waiting)
    assert one_at_a_time(channels(memory_circuit(L=3, rounds=3, p=P, **options))) == one_at_a_time(expected)


@pytest.mark.parametrize("eta", [None, 0.5, 100])
def test_bias_goes_to_the_paulis_made_of_z(eta):
    z, other = (eta or 10) / ((eta or 10) + 1), 1 / ((eta or 10) + 1)
    pairs = ["".join(pair) for pair in itertools.product("IXYZ", repeat=2)][1:]
    shares = [z / 3 if pair in ("IZ", "ZI", "ZZ") else other / 12 for pair in pairs]
    expected = ancilla_channels(
        UNIFORM,
        lambda qubits, rate: ("PAULI_CHANNEL_1", qubits, [rate * other / 2, rate * other / 2, rate * z]),
        lambda qubits, rate: ("PAULI_CHANNEL_2", qubits, [rate * share for share in shares]),
    )
    found = channels(memory_circuit(L=3, rounds=3, p=P, noise="biased", eta=eta))
    assert one_at_a_time(found) == one_at_a_time(expected)


def test_models_without_ancillas():
    data, checks = ("Z_ERROR", (0, 1, 2), [P]), ("MPP", (0, 1, 1, 2), [P])
    assert channels(memory_circuit(L=3, rounds=3, p=P, noise="capacity")) == [data] * 3
    assert channels(memory_circuit(L=3, rounds=3, p=P)) == [data, checks] * 3
    assert channels(memory_circuit(L=3, rounds=1, p=P, q=0.2, readout=0.3))[1:] == [
        ("MPP", (0, 1, 1, 2), [0.2]),
        ("MX", (0, 1, 2), [0.3]),
    ]
    direct = channels(memory_circuit(L=3, rounds=1, p=P, noise="direct"))
    assert direct[0] == ("Z_ERROR", SITES, [P]) and [name for name, *_ in direct[1:]] == ["E"] * 14
    assert direct[1][2] == pytest.approx([P / 7], rel=0.01)


def test_a_bond_takes_the_mean_factor_of_its_sites():
    scaled = channels(memory_circuit(L=3, rounds=1, p=0, q=P, site_scale=[1, 2, 5], poison=0.001))
    assert [rates[0] for *_, rates in scaled] == pytest.approx([0.001, 0.001, 0.002, 0.002, 0.005, 0.005, 0.015, 0.035])
    ancillas = channels(memory_circuit(L=3, rounds=1, p=0, q=P, site_scale=[1, 2, 5], noise="circuit"))
    assert ancillas == [("M", (1,), [0.015]), ("M", (3,), [0.035])]


def test_metadata_names_every_option_that_changes_the_circuit():
    size = {"L": 4, "rounds": 2, "noise": "circuit", "p": P}
    assert experiment(**size, observable="edge", poison=0, site_scale=[1]).metadata == size | {"q": P}
    options = {"gate2": 0.02, "poison": 0.001, "observable": "parity", "site_scale": [1, 2], "reset_ancillas": False}
    assert experiment(**size, **options).metadata == size | {"q": P} | options


def test_the_limit_counts_detectors():
    assert experiment(L=1001, rounds=9999, noise="capacity", p=P).L == 1001
    for size in ({"L": 1002, "rounds": 9999}, {"L": 1001, "rounds": 10_000}):
        with pytest.raises(InputError, match="limit"):
            experiment(**size, noise="capacity", p=P)
