import numpy as np
import pytest
from helpers import ROOT, task

import majorana


def scaling(critical):
    rng = np.random.default_rng(1)
    return [
        task(int(rng.binomial(10**5, 0.2 + 0.8 * (p - critical(L)) * L ** (1 / 1.5))), 10**5, L=L, rounds=L, p=p)
        for L in (8, 16, 32)
        for p in (0.09, 0.095, 0.1, 0.105, 0.11)
    ]


def test_thresholds_are_found_only_where_they_exist():
    (found,) = majorana.threshold(scaling(lambda L: 0.101))
    assert found.threshold.low < 0.101 < found.threshold.high and found.nu.value == pytest.approx(1.5, abs=0.15)
    (drifting,) = majorana.threshold(scaling(lambda L: {8: 0.1, 16: 0.1, 32: 0.102}[L]))
    assert drifting.threshold is None and "drifts" in drifting.verdict
    (apart,) = majorana.threshold([task(1000 // L, L=L, rounds=L, p=p) for L in (8, 16, 32) for p in (0.01, 0.02)])
    assert apart.threshold is None and apart.suppression[0.01, 8, 16].value == pytest.approx(125 / 62)


def test_matching_has_its_known_threshold():
    (found,) = majorana.threshold(ROOT / "experiments/studies/data/thresholds.csv", where={"decoder": "mwpm"})
    assert found.threshold.value == pytest.approx(0.103, abs=0.004)
