import numpy as np
import pytest

import majorana
from majorana.models.calibration import calibrate
from majorana.models.chain_model import read_circuit


def test_calibration_recovers_uneven_rates():
    truth = majorana.memory_circuit(L=8, rounds=8, p=0.02, site_scale=[0.5, 3, 1])
    events = truth.compile_detector_sampler(seed=1).sample(200_000, bit_packed=True)
    found = calibrate(read_circuit(majorana.memory_circuit(L=8, rounds=8, p=0.02)), np.split(events, 4))
    assert found.graph.probabilities == pytest.approx(read_circuit(truth).graph.probabilities, abs=0.003)
