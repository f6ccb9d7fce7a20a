import numpy as np

from majorana.rare_events.splitting.ladder import ladder

SIZES = np.array([100, 50])


def climb(levels, common_from):
    return ladder(list(np.array(levels)), SIZES, lambda means: means[0] >= common_from)


def test_points_in_one_ratio_share_a_ladder_that_stops_where_failures_are_common():
    rungs = climb([[1e-4, 5e-4], [1e-3, 5e-3], [1e-2, 5e-2], [0.3, 1.5]], common_from=0.05)
    assert [rung.level for rung in rungs if rung.level is not None] == [0, 1, 2]
    assert rungs[-2].means[0] < 0.05 <= rungs[-1].means[0]


def test_a_point_at_which_one_kind_lags_is_passed_by():
    rungs = climb([[1e-4, 1e-8], [2e-4, 1e-8], [1e-2, 1e-8]], common_from=0.1)
    assert [rung.level for rung in rungs if rung.level is not None] == [0, 1]
    assert rungs[-1].means[1] > 1e-3


def test_after_a_short_climb_the_rare_kind_is_lifted_in_small_steps():
    rungs = climb([[0.3, 1e-12]], common_from=0.4)
    means = np.array([rung.means for rung in rungs])
    assert means[-1, 1] * SIZES.sum() >= 0.03 and 0.4 <= means[-1, 0] < 0.5
    assert np.all(np.diff(np.log(means), axis=0) < 0.5) and rungs[0].level == 0


def test_noise_that_fails_often_needs_no_climb_and_noise_that_never_does_has_no_ladder():
    assert len(climb([[0.3, 1e-12]], common_from=0.1)) == 1
    assert climb([[0.3, 1e-12]], common_from=10) is None
