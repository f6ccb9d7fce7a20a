import numpy as np
import plain
import plugins
import pytest
from helpers import assert_rate, cli, estimate, write_estimates

import majorana
from majorana.chain.experiments import experiment
from majorana.dynamics.site_faults import faults_of


def test_a_trace_is_the_rules_evolution():
    run = majorana.trace(pattern="0001111000")
    assert all(
        np.array_equal(plain.tlv_step(a), b) for a, b in zip(run.errors[:-1].astype(int), run.errors[1:], strict=True)
    )
    assert run.verdict == "clean" and len(run.errors) == 4
    for name in ("tlv-2d", "signal", "bp-signal", "bp-tlv"):
        assert majorana.trace(name, pattern="1110111111").verdict == "flipped"


@pytest.mark.parametrize("pattern", [None, "1" * 12])
def test_noise_comes_on_top_of_the_pattern(pattern):
    run = majorana.trace("bp-tlv", pattern=pattern, L=12, rounds=3, p=0.4, seed=1)
    assert np.array_equal(run.errors[0], (np.random.default_rng(1).random((3, 12)) < 0.4)[0] ^ bool(pattern))


def test_a_typed_pattern_gives_belief_propagation_weights_to_work_with():
    assert majorana.trace("bp-tlv:settle=0", pattern="000011111100000000").corrections[0].sum() == 6


@pytest.mark.parametrize("noise", ["phenomenological", "si1000"])
@pytest.mark.parametrize("name", ["tlv", "tlv-2d", "spin", "bp-signal", "signal:readout=majority", "ml", "pymatching"])
def test_the_smallest_failure_of_an_estimate_ends_with_site_one_wrong(in_process, name, noise):
    (rate,) = majorana.rare(L=8, rounds=3, p=0.005, noise=noise, decoders=name, max_seconds=0, seed=1)
    run = majorana.trace(failure=rate)
    assert run.decoder == name and run.errors[-1, 0] and run.verdict != "clean"


def test_a_failure_shows_its_flips_and_its_wrong_measurements(tmp_path, capsys):
    rate = estimate(L=6, rounds=2, noise="circuit", q=0.001, decoder="mwpm")
    rate.failure[:] = ["D0 L0", "D1 D6", "D7 D13", "D14"]
    run = majorana.trace(failure=rate)
    assert [np.flatnonzero(row).tolist() for row in run.errors[:3]] == [[0], [0, 3], [0, 3, 5]]
    assert [np.flatnonzero(row).tolist() for row in run.syndromes[:3]] == [[0, 1], [0, 2], [0, 2, 3, 4]]
    write_estimates(path := tmp_path / "rare.csv", [rate, estimate(noise="capacity")])
    assert cli("trace --rare", path, "--L 6") == 0 and capsys.readouterr().out == f"{run}\n"
    assert cli("trace --rare", path) == 2 and "--filter L=6 decoder=mwpm" in capsys.readouterr().err
    assert cli("trace --rare", path, "--decoder mwpm --seed 1") == cli("trace --filter L=6") == 2
    rate.failure.append("D15")
    with pytest.raises(majorana.InputError, match="outside its circuit"):
        majorana.trace(failure=rate)


@pytest.mark.parametrize("decoder", ["mwpm", majorana.grid_decoder("mine", plugins.vote_at_the_end)])
def test_a_decoder_that_cannot_stream_says_where_its_flips_are(decoder):
    run = majorana.trace(decoder, pattern="001100", rounds=2)
    assert np.argwhere(run.corrections).tolist() == [[2, 2], [2, 3]] and run.verdict == "clean"
    assert "cannot stream, so all its flips are drawn in the last row" in str(run)
    assert "last row" in majorana.plot_trace(run).get_suptitle() and not majorana.trace(pattern="0010").note


@pytest.mark.parametrize(
    "settings",
    [{"noise": "si1000", "p": 0.05}, {"poison": 0.05, "p": 0.01, "q": 0.01}, {"noise": plugins.generated, "p": 0.1}],
)
def test_traces_of_a_circuit_fail_as_often_as_its_shots(settings):
    settings = {"L": 4, "rounds": 2, "noise": "phenomenological"} | settings
    circuit = experiment(**settings).circuit()
    events, actual = circuit.compile_detector_sampler(seed=1).sample(20_000, separate_observables=True)
    rate = (majorana.decode(circuit, events, "mwpm") != actual).mean()
    flipped = sum(majorana.trace("mwpm", **settings, seed=seed).verdict == "flipped" for seed in range(150))
    assert flipped and rate > 0.075
    assert_rate(flipped, 150, rate)


def test_poisoning_flips_the_sites_to_its_left():
    runs = [majorana.trace(L=6, rounds=1, poison=0.05, seed=seed) for seed in range(40)]
    patterns = {"".join(map(str, run.errors[0].astype(int))) for run in runs}
    assert len(patterns & {"1" * count + "0" * (6 - count) for count in range(1, 7)}) >= 5


def test_options_that_are_zero_or_false_choose_a_failure_too(tmp_path, capsys):
    settings = {"L": 6, "rounds": 2, "noise": "circuit", "decoder": "mwpm"}
    curves = {
        "--q 0": {"q": 0.0},
        "--q 0.001 --no-reset": {"q": 0.001, "reset_ancillas": False},
        "--q 0.02": {"q": 0.02},
    }
    rates = [estimate(**settings, **options) for options in curves.values()]
    for faults, rate in zip((3, 2, 1), rates, strict=True):
        rate.failure[:] = ["D0 L0", "D0 D1", "D1 D2"][:faults]
    write_estimates(path := tmp_path / "rare.csv", rates)
    for faults, flags in [*zip((3, 2, 1), curves, strict=True), (2, "--no-reset"), (2, "--q p")]:
        assert cli("trace --rare", path, flags) == 0 and capsys.readouterr().err.startswith(f"{faults} faults")
    assert cli("trace --rare", path) == 2 and "differ in q" in capsys.readouterr().err


def test_a_row_of_si1000_without_a_revision_is_traced_in_the_first():
    rate = estimate(L=6, rounds=2, noise="si1000", q=0.005)
    old = majorana.memory_circuit(L=6, rounds=2, noise="si1000", p=0.001, revision=1)
    assert str(faults_of(rate, None)[1].circuit) == str(old)


def test_a_rule_is_taken_as_a_stream_takes_it():
    assert np.array_equal(
        majorana.trace(majorana.TLV, pattern="0001111000").errors, majorana.trace(pattern="0001111000").errors
    )
    assert majorana.lifetime(L=8, p=0.1, decoder=majorana.TLV, seed=1) == majorana.lifetime(L=8, p=0.1, seed=1)
