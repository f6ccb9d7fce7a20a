import numpy as np
import pytest
from helpers import planted_stage

from majorana.files.estimates import RunBatch
from majorana.rare_events.planting.convergence import StringSummary
from majorana.rare_events.point_runs import KnownAtPoint, MethodChoice


def judged(planted=None, checked=None, split=None, *, floor=0.0, fewest=5, string_sum=1e-5, method="auto"):
    """Each method's runs lie within some percent of its rate."""
    rng = np.random.default_rng(1)
    stages = [(-1, 0, checked)] + [(stage, number, split) for stage in range(2) for number in range(4)]
    descents = [
        RunBatch(stage, number, 1.0, list(np.log(rate) + rng.normal(0, 0.05, 4)), [[0.0]] * 4)
        for stage, number, rate in stages
        if np.any(rate)
    ]
    batches = planted_stage(0, planted * rng.exponential(1, (4, 4, 200))) if planted else []
    verdict = MethodChoice(KnownAtPoint(descents, batches, fewest, floor, StringSummary(string_sum, 10)), 0.3, method)
    return verdict.method, verdict.convergence.converged, verdict.convergence.rate


@pytest.mark.parametrize(
    "settings, method, converged",
    [
        ({"planted": 1e-9}, "planting", False),
        ({"planted": 1e-9, "checked": 1e-12}, "planting", True),
        ({"planted": 1e-9, "checked": 1.5e-9}, "planting", False),
        ({"planted": 1e-9, "checked": [1e-12, 1e-12, 1e-12, 1e-8]}, "planting", True),
        ({"planted": 1e-9, "checked": [1e-12, 1e-12, 1e-12, 1e-6]}, "planting", False),
        ({"planted": 1e-9, "checked": 1e-12, "fewest": 4}, "planting", False),
        ({"planted": 1e-19, "checked": 1e-22, "fewest": 4}, "planting", True),
        ({"planted": 1e-9, "checked": 1e-12, "string_sum": 5e-10}, "planting", False),
        ({"planted": 1e-9, "split": 2e-9}, "splitting", True),
        ({"planted": 1e-9, "split": 2e-9, "method": "planting"}, "planting", False),
        ({"planted": 2e-9, "split": 1e-9}, "planting", True),
        ({"planted": 2e-9, "split": 1e-9, "method": "splitting"}, "splitting", False),
        ({"planted": 2e-9, "split": 1e-9, "fewest": 4}, "planting", False),
        ({"split": 1e-9}, "splitting", True),
    ],
)
def test_each_method_is_held_against_the_other(settings, method, converged):
    assert judged(**settings)[:2] == (method, converged)


@pytest.mark.parametrize("settings", [{"split": 1e-9}, {"planted": 1e-9, "checked": 1e-12}])
def test_nothing_below_the_floor_is_a_rate(settings):
    assert judged(**settings, floor=2e-9) == ("floor", False, (2e-9, 2e-9, 1))
    method, _, (value, _, high) = judged(**settings)
    assert judged(**settings, floor=1.01 * value) == (method, True, (1.01 * value, 1.01 * value, high))
