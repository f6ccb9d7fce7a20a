import numpy as np
import plain
import pytest

import majorana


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
