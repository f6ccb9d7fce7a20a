"""observable="both", against the two memories alone, and the counts of each observable."""

import collections

import numpy as np
import pytest
import stim
from helpers import NAMES, assert_rate, cli

import majorana
from majorana.chain.noise import MODELS

pytestmark = pytest.mark.usefixtures("in_process")


def intensities(circuit, observable, with_detectors=True):
    """Of the faults, by the detectors that they fire and whether they flip that observable."""
    found = collections.Counter()
    for error in circuit.detector_error_model(approximate_disjoint_errors=True).flattened():
        targets = error.targets_copy() if error.type == "error" else []
        detectors = frozenset(each.val for each in targets if each.is_relative_detector_id() and with_detectors)
        flips = stim.target_logical_observable_id(observable) in targets
        if detectors or flips:
            found[detectors, flips] -= np.log1p(-2 * error.args_copy()[0])
    return found


@pytest.mark.parametrize("noise", MODELS)
def test_each_observable_has_the_faults_of_its_own_memory(noise):
    options = {"reset_ancillas": noise == "circuit"} if MODELS[noise].has_ancillas else {}
    settings = {"L": 4, "rounds": 3, "p": 1e-4, "noise": noise, "poison": 1e-5, "site_scale": [1, 2], **options}
    both, edge, parity = (majorana.memory_circuit(**settings, observable=each) for each in ("both", "edge", "parity"))
    assert intensities(both, 0) == pytest.approx(intensities(edge, 0), rel=1e-3)
    assert intensities(both, 1, False) == pytest.approx(intensities(parity, 0, False), rel=1e-3)


@pytest.mark.parametrize("noise", ["phenomenological", "si1000"])
def test_every_decoder_does_on_each_what_it_does_in_that_memory_alone(noise):
    settings = {
        "L": 5,
        "rounds": 3,
        "p": 0.02,
        "poison": 0.002,
        "noise": noise,
        "max_shots": 20_000,
        "max_errors": None,
    }
    stats = majorana.sweep(
        **settings, observable=["both", "edge", "parity"], decoders=["tlv", "signal", "mwpm"], seed=1, workers=1
    )
    for both, *alone in zip(stats[:3], stats[3:6], stats[6:], strict=True):
        counts = [both.custom_counts[f"errors_{k}"] for k in (0, 1)]
        assert max(counts) < both.errors < sum(counts)
        for count, its_memory in zip(counts, alone, strict=True):
            assert_rate(count, 20_000, its_memory.errors / 20_000, 20_000)
            assert "errors_0" not in its_memory.custom_counts


def test_all_decoders_take_it():
    circuit = majorana.memory_circuit(L=5, rounds=2, p=0.002, noise="circuit", observable="both")
    events, actual = circuit.compile_detector_sampler(seed=1).sample(300, separate_observables=True)
    for name in set(NAMES) - {"ml"}:  # Y errors make the model of the parity no planar one
        assert (majorana.decode(circuit, events, decoder=name) != actual)[:, 0].mean() < 0.03, name


def three_observables(L, rounds, p):
    circuit = majorana.memory_circuit(L=L, rounds=rounds, p=p)
    return circuit + stim.Circuit(
        "X_ERROR(0.1) 50\nX_ERROR(0.3) 51\nM 50 51\nOBSERVABLE_INCLUDE(1) rec[-2]\nOBSERVABLE_INCLUDE(2) rec[-1]"
    )


@pytest.mark.parametrize("sampler", ["auto", "stim"])
def test_a_users_observables_are_counted_one_by_one(sampler, tmp_path, capsys):
    path = tmp_path / "stats.csv"
    settings = {
        "noise": three_observables,
        "L": 8,
        "p": 0.001,
        "max_errors": None,
        "sampler": sampler,
        "seed": 1,
        "workers": 1,
    }
    for shots in (1000, 300_001):
        stats = majorana.sweep(**settings, decoders=["tlv", "mwpm"], max_shots=shots, out=path)
    for row in majorana.records(path):
        assert_rate(
            np.array([row[key] for key in ("errors_1", "errors_2", "errors")]), 300_001, np.array([0.1, 0.3, 0.37])
        )
        assert row["errors_0"] < 300 and row["rate_2"] == row["errors_2"] / 300_001
    (line, *_) = majorana.plot(path, metric="errors_1", where={"decoder": "mwpm"}, per="round").axes[0].lines
    assert line.get_ydata()[0] == pytest.approx(
        (1 - (1 - 2 * stats[1].custom_counts["errors_1"] / 300_001) ** (1 / 8)) / 2
    )
    assert cli("plot --metric errors_3", path, "--plot", tmp_path / "none.png") == 2
    assert "No shots were counted" in capsys.readouterr().err


def test_the_table_has_a_column_for_each(tmp_path, capsys):
    assert (
        cli(
            "sweep --L 4 --p 0.05 --q p --poison 0.01 --observable both edge --decoders tlv --seed 1 --out",
            tmp_path / "s.csv",
        )
        == 0
    )
    header, both, edge = (line.split() for line in capsys.readouterr().out.splitlines())
    counts = majorana.read_stats(tmp_path / "s.csv")[0].custom_counts
    assert [both[header.index(f"errors_{k}")] for k in (0, 1)] == [str(counts[f"errors_{k}"]) for k in (0, 1)]
    assert edge[header.index("errors_0")] == "-"
