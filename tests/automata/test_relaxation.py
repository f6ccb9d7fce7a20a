import numpy as np
import pytest
from helpers import VECTORS

import majorana
from majorana import GKL, TLV, InputError, relax
from majorana.automata.rules import syndrome


@pytest.mark.parametrize("expected", VECTORS["census"], ids=lambda entry: str(entry["L"]))
def test_reference_census(expected):
    result = majorana.census(expected["L"])
    assert {"L": expected["L"], **result._asdict()} == expected
    assert result.failure_probability(0.5) == pytest.approx(1 - expected["clean"] / 2 ** expected["L"])
    if expected["L"] <= 16:
        assert sum(a.basin for a in majorana.attractors(expected["L"]) if len(a.states) > 1) == expected["cycle"]


@pytest.mark.parametrize("rule, L, boundary", [(TLV, 11, "mirrored"), (TLV, 70, "periodic"), (GKL, 21, "periodic")])
@pytest.mark.parametrize("limit", [0, 3, None])
def test_relax_follows_the_rule(rule, L, boundary, limit):
    errors = np.random.default_rng(1).random((300, L)) < 0.45
    outcome, steps, state = np.full(300, 2), np.zeros(300), errors
    for time in range(600 if limit is None else limit + 1):
        done = (outcome == 2) & ~syndrome(state).any(axis=1)
        outcome[done], steps[done] = state[done, 0], time
        state = rule.step(state, boundary=boundary)
    result = relax(errors, limit, rule=rule, boundary=boundary)
    assert np.array_equal(result.outcome, outcome) and np.array_equal(result.steps[outcome < 2], steps[outcome < 2])


@pytest.mark.parametrize("errors", [np.zeros(4, bool), np.zeros((2, 4)), [[0, 2]], [[0], [0, 1]]])
def test_relax_refuses_other_arrays(errors):
    with pytest.raises(InputError, match="errors must"):
        relax(errors)


def test_erosion_times_and_fixed_points():
    assert [majorana.erosion_steps(n) for n in range(1, 13)] == [1, 1, 2, 3, 4, 4, 5, 6, 7, 7, 8, 9]
    assert [majorana.erosion_steps(n, first_site_odd=False) for n in range(1, 13)] == [
        1,
        1,
        2,
        2,
        4,
        4,
        5,
        5,
        7,
        7,
        8,
        8,
    ]
    cases = [(12, TLV, "periodic"), (10, TLV, "periodic"), (12, TLV, "mirrored"), (12, TLV.shifted(), "mirrored")]
    found = [majorana.attractors(L, rule=rule, boundary=boundary) for L, rule, boundary in cases]
    assert [sum(len(a.states) == 1 for a in each) for each in found] == [6, 4, 2, 4]


def test_clusters_partition_the_errors_and_are_independent():
    errors = np.random.default_rng(1).random(5000) < 0.02
    clusters = majorana.independent_clusters(errors)
    assert len(clusters) > 20 and np.array_equal(np.sort(np.concatenate(clusters)), np.flatnonzero(errors))
    for i, cluster in enumerate(clusters[:-1]):
        assert np.abs(np.concatenate(clusters[i + 1 :])[:, None] - cluster).min() > 8 * (np.ptp(cluster) + 1)


@pytest.mark.parametrize("k, rate", [(None, 0.02), (2, 0.1), (1, 0.25)])
def test_clusters_come_off_one_width_after_another(k, rate):
    errors = np.random.default_rng(1).random(600) < rate
    left, expected = np.flatnonzero(errors).tolist(), []
    for width in range(1, 601):
        for group in np.split(left, np.flatnonzero(np.diff(left) > (k or 8) * width) + 1):
            if len(group) and np.ptp(group) < width:
                expected.append(group.tolist())
                left = [site for site in left if site not in group]
    found = majorana.independent_clusters(errors, k=k) if k else majorana.independent_clusters(errors)
    assert [cluster.tolist() for cluster in found] == expected


def test_by_default_a_lone_error_keeps_eight_sites_free():
    assert [len(majorana.independent_clusters(np.isin(np.arange(20), [0, gap]))) for gap in (8, 9)] == [1, 2]


@pytest.mark.parametrize("function", [majorana.census, majorana.attractors, majorana.erosion_steps, majorana.relax])
def test_a_decoder_is_no_rule(function):
    idle = majorana.automaton("idle", lambda shots, L: None, lambda state, syndrome: None)
    with pytest.raises(majorana.InputError, match="Expected a majorana.Rule.*Study it with rare"):
        function([[0, 1, 0]] if function is majorana.relax else 4, rule=idle)
