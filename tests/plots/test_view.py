"""Scales and limits of axes."""

import math

import numpy as np
import pytest
from helpers import ROOT, cli, estimate, task
from matplotlib.figure import Figure
from scipy.stats import binomtest

import majorana

DOUBLING = (0.002, 0.004, 0.008, 0.016)
POWER_LAW = [task(round(1e9 * p**3), 10**6, p=p) for p in DOUBLING]
THRESHOLDS = ROOT / "experiments" / "studies" / "data" / "thresholds.csv"


def panel_of(tasks=POWER_LAW, **options):
    return majorana.plot(tasks, **options).axes[0]


def test_a_power_law_is_straight_unless_the_scale_is_linear():
    def slopes(**options):
        panel = panel_of(**options)
        panel.figure.draw_without_rendering()
        steps = np.diff(panel.transData.transform(panel.lines[0].get_xydata()), axis=0)
        return steps[:, 1] / steps[:, 0]

    assert slopes() == pytest.approx([slopes()[0]] * 3)
    assert slopes(xscale="linear")[0] > 3 * slopes(xscale="linear")[2]


@pytest.mark.parametrize(
    "key, values, options, scale",
    [
        ("p", (0.002, 0.004, 0.006), {}, "log"),
        ("p", (0.09, 0.1, 0.11), {}, "linear"),
        ("p", (0.09, 0.1, 0.11), {"xscale": "log"}, "log"),
        ("p", DOUBLING, {"xlim": (0, 0.02)}, "linear"),
        ("L", (8, 16, 32), {}, "linear"),
        ("tau", (1, 2, 4), {}, "log"),
        ("tau", (1, 2, 3, 4), {}, "linear"),
        ("tau", (0, 1, 2), {"xscale": "log"}, "symlog"),
    ],
)
def test_the_scale_suits_the_key(key, values, options, scale):
    assert panel_of([task(**{key: value}) for value in values], x=key, **options).get_xscale() == scale


def test_a_logarithmic_axis_with_a_zero_has_ticks_between_the_powers():
    panel = panel_of([task(tau=value) for value in (0, 0.003, 0.01, 0.03)], x="tau")
    panel.figure.draw_without_rendering()
    assert [label.get_text() for label in panel.get_xticklabels()] == ["0", "0.005", "0.01", "0.02"]


def test_the_band_of_one_error_runs_off_the_axis_and_is_not_shortened():
    panel = panel_of([task(1, p=0.01), task(100, p=0.02)])
    low, high = panel.get_ylim()
    assert 1e-3 / 4 < low < 1e-3 / 2 and high > binomtest(100, 1000).proportion_ci().high
    assert panel.collections[1].get_segments()[0][0, 1] == pytest.approx(binomtest(1, 1000).proportion_ci().low)


def test_limits_hold_in_every_panel_and_an_open_end_follows_all_the_data_in_view():
    tasks = POWER_LAW + [task(90 * each.errors, 10**6, decoder="mwpm", **each.json_metadata) for each in POWER_LAW]
    for panel in majorana.plot(tasks, xlim=(0.001, 0.005), ylim=(1e-7, None)).axes:
        assert panel.get_xlim() == (0.001, 0.005)
        assert panel.get_ylim()[0] == 1e-7 and 90 * 64e-6 < panel.get_ylim()[1] < 0.02
    rows = majorana.plot(tasks, group_by=["decoder"], columns_by=[], ylim=(0.1, None)).axes
    assert all(0.1 == panel.get_ylim()[0] < panel.get_ylim()[1] for panel in rows)


def test_own_axes_keep_an_earlier_view_and_the_users_own_data():
    panel = Figure().subplots()
    panel.plot([0.004], [1e-12])
    majorana.plot(POWER_LAW, ax=panel, xscale="linear", xlim=(0.001, 0.02))
    majorana.plot([task(decoder="mwpm")], ax=panel)
    assert (panel.get_xscale(), panel.get_xlim()) == ("linear", (0.001, 0.02)) and panel.get_ylim()[0] < 1e-12


def test_thresholds_and_footprints_take_them_too():
    view = {"xscale": "log", "xlim": (0.09, 0.12), "ylim": (0.01, 0.5)}
    curves, collapse = majorana.plot_threshold(THRESHOLDS, where={"decoder": "mwpm"}, **view).axes
    assert (curves.get_xscale(), curves.get_xlim(), curves.get_ylim()) == tuple(view.values())
    assert (collapse.get_xscale(), collapse.get_ylim()) == ("linear", (0.01, 0.5)) and collapse.get_xlim()[0] < 0
    lengths = majorana.footprint([estimate(3.0**-L, decoder="mine", L=L) for L in (8, 12, 16, 20)], target=1e-12)
    view = {"xscale": "log", "xlim": (20, 60), "ylim": (1e-20, 1e-5)}
    (panel,) = majorana.plot_footprint(lengths, **view).axes
    assert (panel.get_xscale(), panel.get_xlim(), panel.get_ylim()) == tuple(view.values())


@pytest.mark.parametrize(
    "options, message",
    [
        ({"xlim": (0.02, 0.01)}, "Write 0.01 before 0.02"),
        ({"ylim": (1, 1)}, "Move them apart"),
        ({"ylim": (0, 1)}, "ylim numbers above 0"),
        ({"xlim": (-1, 1), "xscale": "log"}, "make xscale linear"),
        ({"xlim": (math.nan, 1)}, "two finite numbers"),
        ({"xlim": 3}, "two finite numbers"),
        ({"xscale": "logarithmic"}, "auto, linear, log"),
        ({"xlim": (1, None)}, "nothing to see.*0.002 to 0.016"),
        ({"ylim": (None, 1e-9)}, "nothing to see"),
        ({"x": "chip", "xscale": "log"}, "values of chip"),
        ({"x": "shift", "xscale": "log"}, "shift goes down to -1"),
    ],
    ids=str,
)
def test_what_cannot_be_shown_is_refused(options, message):
    with pytest.raises(majorana.InputError, match=message):
        majorana.plot([task(p=p, chip="a", shift=-1) for p in DOUBLING], **options)


@pytest.mark.parametrize("looks", ["--ylim 0 1", "--xlim 2 1", "--math --title $\\nope$"])
@pytest.mark.parametrize(
    "command", ["plot none.csv", "threshold none.csv", "footprint none.csv", "lifetime --L 1", "discover --L 1"]
)
def test_commands_check_the_looks_before_anything_else(command, looks, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert cli(command, "--plot a.png", looks) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert ("typeset" if "math" in looks else looks[2:6]) in message and not list(tmp_path.iterdir())


def test_flags_reach_the_figure_or_say_that_they_cannot(tmp_path, capsys):
    assert (
        cli("plot", THRESHOLDS, "--filter decoder=ml --xlim auto 0.9 --xscale linear --plot", tmp_path / "a.svg") == 0
    )
    assert "<!-- 0.8 -->" in (tmp_path / "a.svg").read_text()
    assert cli("lifetime --L 1 --xscale log") == 2 and "Add --plot" in capsys.readouterr().err
    assert cli("lifetime --L 1 --p 0.1 --vary observable edge parity --xlim 1 2 --plot", tmp_path / "b.svg") == 2
    assert "values of observable" in capsys.readouterr().err
