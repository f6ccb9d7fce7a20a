import numpy as np
import plain

import majorana


def test_a_trace_is_the_rules_evolution():
    run = majorana.trace(pattern="0001111000")
    assert all(
        np.array_equal(plain.tlv_step(a), b) for a, b in zip(run.errors[:-1].astype(int), run.errors[1:], strict=True)
    )
    assert run.verdict == "clean" and len(run.errors) == 4
    for name in ("tlv-2d", "signal", "bp-signal", "bp-tlv"):
        assert majorana.trace(name, pattern="1110111111").verdict == "flipped"
