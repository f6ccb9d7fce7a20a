import numpy as np
import pytest
from helpers import VECTORS, bits

from experiments.signal_ring import run_ring
from majorana.automata import signal_step


@pytest.mark.parametrize("steps", VECTORS["signal_ring"])
def test_signal_rule_on_a_ring(steps):
    n = len(steps[0]["D"])
    machine = signal_step.new_machine(2, n, 6)
    for expected in steps:
        state, noise = np.zeros((n, 4), np.uint64), np.zeros((1, 2, n, 4), np.uint64)
        noise[0, 1, :, 0] = bits(expected["D"])
        run_ring(machine, state, noise)
        copy = machine[0, :, :, 0].astype(int)
        found = [state[:, 0], copy[signal_step.FORWARD], copy[signal_step.BACKWARD], copy[signal_step.ANTI]]
        assert np.array_equal(found, [bits(expected[key]) for key in ("flips", "F", "B", "A")])
        assert (2 ** np.arange(6) @ copy[signal_step.COUNTER :]).tolist() == expected["K"]
