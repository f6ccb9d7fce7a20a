import numpy as np
import plain
import pytest
from helpers import cli, estimate

import majorana
from majorana.files.estimates import write_estimates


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
