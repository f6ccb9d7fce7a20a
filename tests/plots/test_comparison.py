import warnings

import numpy as np
import pytest
import sinter
from helpers import task
from scipy.stats import binomtest

import majorana


@pytest.mark.filterwarnings("ignore:Statistics do not record")
def test_limits_are_marked_and_rates_per_round_are_right(tmp_path):
    tasks = [task(0, p=0.01, note=r"$\bad{$"), task(100, p=0.02), task(499, p=0.03)]
    figure = majorana.plot(tasks, per="round", out=tmp_path / "s.svg")
    heights = {line.get_marker(): np.nanmax([0, *line.get_ydata()]) for line in figure.axes[0].lines}
    assert {"v", "x"} <= heights.keys()
    assert pytest.approx(sinter.shot_error_rate_to_piece_error_rate(0.1, pieces=8)) in heights.values()


def heights(tasks, **options):
    return majorana.plot(tasks, per="round", **options).axes[0].lines[-1].get_ydata()


@pytest.mark.filterwarnings("ignore:Statistics do not record")
def test_failed_is_not_drawn_below_errors():
    tasks = [task(n, p=n / 10_000, counts={"judged": 1000, "failed": n}) for n in (100, 380, 499)]
    assert np.array_equal(heights(tasks), heights(tasks, metric="failed"), equal_nan=True)
    assert "x" in [line.get_marker() for line in majorana.plot(tasks, per="round", metric="failed").axes[0].lines]


def test_rates_per_round_say_when_they_depend_on_the_observables():
    expected = pytest.approx([sinter.shot_error_rate_to_piece_error_rate(0.6, pieces=8, values=2)])
    with pytest.warns(UserWarning, match="Assuming one"):
        heights([task(600)])
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert heights([task(600)], observables=2) == expected and heights([task(600, observables=2)]) == expected
        heights([task(300, noise="capacity", q=0.0)])


def test_points_and_bands_stand_where_the_counts_say():
    panel = majorana.plot([task(30, p=0.02), task(10, p=0.01)]).axes[0]
    assert panel.lines[0].get_xydata().tolist() == [[0.01, 0.01], [0.02, 0.03]]
    ends = [segment[:, 1] for segment in panel.collections[1].get_segments()]
    assert np.allclose(ends, [binomtest(n, 1000).proportion_ci() for n in (10, 30)])
    limit = majorana.plot([task(0)]).axes[0].lines[0]
    assert limit.get_marker() == "v" and limit.get_ydata() == pytest.approx([1 - 0.025**0.001])


@pytest.mark.parametrize("rounds", [None, 0, "many"])
def test_a_rate_per_round_needs_rounds(rounds):
    with pytest.raises(majorana.InputError, match="needs `rounds`"):
        heights([task(rounds=rounds)])


def test_only_our_own_tasks_are_known_to_have_one_observable():
    for metadata in ({"noise": "si1000"}, {"q": 49}):
        with pytest.warns(UserWarning, match="Assuming one"):
            assert heights([task(30, rounds=1, **metadata)]) == pytest.approx([0.03])
