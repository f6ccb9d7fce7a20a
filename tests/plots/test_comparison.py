import numpy as np
import pytest
import sinter
from helpers import task

import majorana


def test_limits_are_marked_and_rates_per_round_are_right(tmp_path):
    tasks = [task(0, p=0.01, note=r"$\bad{$"), task(100, p=0.02), task(499, p=0.03)]
    figure = majorana.plot(tasks, per="round", out=tmp_path / "s.svg")
    heights = {line.get_marker(): np.nanmax([0, *line.get_ydata()]) for line in figure.axes[0].lines}
    assert {"v", "x"} <= heights.keys()
    assert pytest.approx(sinter.shot_error_rate_to_piece_error_rate(0.1, pieces=8)) in heights.values()
