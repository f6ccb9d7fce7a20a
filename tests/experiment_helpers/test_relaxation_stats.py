import numpy as np
import pytest
from helpers import assert_rate

import majorana
from experiments.relaxation_stats import relaxation_summary
from majorana.bits.faults import Faults
from majorana.bits.slicing import unslice_bits


def test_relaxation_statistics():
    assert relaxation_summary(L=600, p=0.1, shots=20_000, seed=1)["mean_steps"] == pytest.approx(3.22, abs=0.05)
    failed = relaxation_summary(L=12, p=0.3, shots=50_000, seed=1)["failed"]["unlimited"]
    assert_rate(failed, 50_000, majorana.census(12).failure_probability(0.3))


def test_the_summary_counts_what_relax_finds():
    L, p, shots = 64, 0.47, 2000
    patterns = unslice_bits(Faults.uniform(p, L).sample(8, np.random.default_rng(1))[0], shots)
    outcome, steps = majorana.relax(patterns)
    clean = steps[outcome == 0]
    assert relaxation_summary(L=L, p=p, shots=shots, seed=1) == {
        "failed": {
            name: shots - (clean <= limit).sum()
            for name, limit in {"unlimited": 10**9, "L": 64, "sqrt": 8, "20": 20}.items()
        },
        "cycles": (outcome == 2).sum(),
        "mean_steps": round(clean.mean(), 4),
    }
