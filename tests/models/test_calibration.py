import numpy as np
import pytest
from helpers import chain_of

import majorana
from majorana.models.calibration import measured_weights


def test_calibration_recovers_uneven_rates():
    truth = majorana.memory_circuit(L=8, rounds=8, p=0.02, site_scale=[0.5, 3, 1])
    events = truth.compile_detector_sampler(seed=1).sample(200_000, bit_packed=True)
    found = measured_weights(chain_of(majorana.memory_circuit(L=8, rounds=8, p=0.02)), np.split(events, 4))
    assert found.graph.probabilities == pytest.approx(chain_of(truth).graph.probabilities, abs=0.003)
