import warnings

import numpy as np
import pytest
import sinter
from helpers import cli, estimate, task, write_estimates
from matplotlib.figure import Figure
from PIL import Image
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
        warnings.filterwarnings("ignore", "There is only one duration")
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


def curves(panel):
    return {line.get_label(): line for line in panel.lines if not line.get_label().startswith("_")}


def legend(panel):
    return [text.get_text() for text in panel.get_legend().get_texts()]


def test_colour_stands_for_the_decoder_and_marker_and_dashes_for_the_length():
    names, lengths = ("tlv", "spin", "mine"), (8, 12, 16)
    tasks = [task(5**k, decoder=name, L=L, p=p) for k, name in enumerate(names) for L in lengths for p in (0.01, 0.02)]
    (panel,) = majorana.plot(tasks, overlay=True).axes
    lines = [[curves(panel)[f"{name}, L={L}"] for L in lengths] for name in names]
    colours = [{line.get_color() for line in row} for row in lines]
    assert all(len(each) == 1 for each in colours) and len(set.union(*colours)) == 3
    shapes = [[(line.get_marker(), line.get_linestyle()) for line in row] for row in lines]
    assert shapes[0] == shapes[1] == shapes[2] and len({shape for pair in shapes[0] for shape in pair}) == 6
    assert legend(panel) == [*names, "L=8", "L=12", "L=16"]
    for name, colour in zip(names, colours, strict=True):
        assert {line.get_color() for line in majorana.plot(tasks, where={"decoder": name}).axes[0].lines} == colour
    by_length = curves(majorana.plot(tasks, overlay=True, color_by="L").axes[0])
    assert by_length["L=8, tlv"].get_color() == by_length["L=8, spin"].get_color() != by_length["L=12, tlv"].get_color()


@pytest.mark.parametrize("guests", [9, 12])
def test_no_two_decoders_share_a_colour(guests):
    names = [*majorana.sinter_decoders(), *(f"guest {k}" for k in range(guests))]
    (panel,) = majorana.plot([task(decoder=name) for name in names], overlay=True).axes
    assert len({line.get_color() for line in curves(panel).values()}) == len(names)


def test_upper_limits_stay_at_their_p_and_do_not_hide_each_other():
    figure = majorana.plot(
        [task(0, L=L, decoder=name) for L in (8, 12) for name in ("tlv", "spin")], overlay=True, x="p"
    )
    figure.draw_without_rendering()
    limits = [line for line in figure.axes[0].lines if line.get_marker() == "v"]
    across, heights = np.concatenate([line.get_transform().transform(line.get_xydata()) for line in limits]).T
    assert len(limits) == 4 and np.diff(sorted(heights)).min() >= limits[0].get_markersize() * figure.dpi / 72
    place, limit = figure.axes[0].transData.transform((0.01, 1 - 0.025**0.001))
    assert np.allclose(across, place) and figure.axes[0].bbox.y0 < heights.min() and heights.max() < limit
    bars = [
        line.get_transform().transform(line.get_xydata()) for line in figure.axes[0].lines if line.get_marker() == "_"
    ]
    assert len(bars) == 4 and np.allclose(bars, (place, limit))
    assert {
        line.get_markerfacecolor()
        for line in figure.axes[0].lines
        if line.get_marker() in "os" and np.isfinite(line.get_ydata()).any()
    } == {"white"}


def test_a_large_crowd_of_limits_gets_the_weakest_of_each_colour():
    tasks = [task(0, 1000 + L, L=L, decoder=name) for L in (8, 12, 16) for name in ("tlv", "spin")]
    heads = [line for line in majorana.plot(tasks, overlay=True, x="p").axes[0].lines if line.get_marker() == "v"]
    assert len({line.get_color() for line in heads}) == 2
    assert [line.get_ydata()[0] for line in heads] == pytest.approx([1 - 0.025 ** (1 / 1008)] * 2)


def test_estimates_continue_the_curve_and_look_different(tmp_path):
    write_estimates(
        tmp_path / "r.csv", [estimate(1e-20, p=1e-4, converged=False), estimate(1e-12), estimate(1e-6, p=0.01)]
    )
    (panel,) = majorana.plot([task(0, p=0.01), task(0, p=0.015), task(30, p=0.02), tmp_path / "r.csv"]).axes
    (line,) = (line for line in panel.lines if line.get_markevery() is not None)
    assert np.array_equal(line.get_ydata(), [np.nan, 1e-12, 1e-6, 0.03], equal_nan=True) and line.get_markevery() == [3]
    loose = {
        (m.get_marker(), m.get_markerfacecolor() == "white"): list(m.get_xdata())
        for m in panel.lines
        if m.get_linestyle() == "None"
    }
    arrow = {(part, False): [0.015] for part in "v|_"}
    assert loose == arrow | {("o", True): [0.001, 0.01], ("$?$", False): [1e-4]}
    assert "estimate did not converge" in legend(panel)
    assert majorana.plot([estimate(8e-12)], per="round").axes[0].lines[0].get_ydata() == pytest.approx(
        [1e-12], rel=1e-6, abs=0
    )
    with pytest.raises(majorana.InputError, match="estimates are of 'errors'"):
        majorana.plot([estimate()], metric="failed")


def test_ratios():
    tasks = [
        task(n, p=p, decoder=name)
        for name, counts in {"tlv": (40, 90, 200), "mwpm": (0, 30, 400)}.items()
        for n, p in zip(counts, (0.01, 0.02, 0.03), strict=True)
    ]
    with pytest.warns(UserWarning, match="1 points have no ratio"):
        (panel,) = majorana.plot(tasks, overlay=True, ratio_to="mwpm").axes
    assert np.allclose(curves(panel)["tlv"].get_ydata(), [np.nan, 3, 0.5], equal_nan=True)
    assert list(curves(panel)["mwpm"].get_ydata()) == [1, 1] and "ratio to mwpm" in panel.get_ylabel()
    assert panel.lines[0].get_ydata() == pytest.approx([binomtest(40, 1000).proportion_ci().low / (1 - 0.025**0.001)])
    (panel,) = majorana.plot(tasks, overlay=True, ratio_to="best", where={"p": [0.02, 0.03]}).axes
    assert np.allclose([line.get_ydata() for line in curves(panel).values()], [[3, 1], [1, 2]])
    with pytest.raises(majorana.InputError, match="Did you mean 'mwpm'"):
        majorana.plot(tasks, ratio_to="mwmp")


def test_own_axes_size_and_dpi(tmp_path):
    figure, tasks = Figure(), [task(noise=noise, decoder=name) for noise in ("a", "b") for name in ("tlv", "spin")]
    left, right = figure.subplots(1, 2)
    assert majorana.plot(tasks, ax=right) is figure and len(curves(right)) == 4 and not left.lines
    majorana.plot(tasks[:1], size=(5, 3), out=tmp_path / "a.png")
    (tmp_path / "s.csv").write_text(f"{sinter.CSV_HEADER}\n{tasks[0].to_csv_line()}\n")
    assert cli("plot", tmp_path / "s.csv", "--size 6 4 --dpi 50 --out", tmp_path / "b.png") == 0
    assert [Image.open(tmp_path / name).size for name in ("a.png", "b.png")] == [(1500, 900), (300, 200)]
    for bad in ({"ax": right, "group_by": ["noise"]}, {"ax": figure}, {"size": 5}, {"size": (0, 1)}, {"dpi": 0}):
        with pytest.raises(majorana.InputError):
            majorana.plot(tasks, **bad)
    with pytest.raises(majorana.InputError, match="pixels"), pytest.warns(UserWarning, match="inches"):
        majorana.plot(tasks, size=(40, 40), dpi=1000, out=tmp_path / "huge.png")


def test_many_panels_come_with_advice():
    tasks = [task(decoder=f"d{k}", noise=f"n{n}") for k in range(6) for n in range(20)]
    with pytest.raises(majorana.InputError, match="120 panels.*--filter noise=n0 decoder=d0.*--overlay"):
        majorana.plot(tasks)
    with pytest.warns(UserWarning, match="24 panels.*--filter"):
        majorana.plot(tasks, where={"noise": ["n0", "n1", "n2", "n3"]})


def test_a_swept_rate_is_the_axis_and_takes_in_the_rows_that_left_it_alone():
    ours = {"noise": "si1000", "q": 0.05, "revision": 2}
    tasks = [
        task(20, **ours),
        task(10, gate1=1e-4, **ours),
        task(30, gate1=0.01, **ours),
        task(31, gate1=0.001, **ours),
    ]
    for options in ({}, {"x": "gate1"}):
        (panel,) = majorana.plot(tasks, **options).axes
        assert panel.get_xlabel() == "gate1" and list(panel.lines[0].get_xdata()) == [1e-4, 0.001, 0.01]
        assert {0.02, 0.031} == {y for line in panel.lines for x, y in line.get_xydata() if x == 0.001}
    assert "gate1" not in tasks[0].json_metadata
    assert majorana.plot([task(L=L, **ours) for L in (8, 12)]).axes[0].get_xlabel() == "code distance L"
    not_ours = [task(L=L, q=L) for L in (8, 12)]
    assert majorana.plot(not_ours).axes[0].get_xlabel() == "physical error rate p"


def test_a_ratio_divides_counts_by_counts_and_estimates_by_estimates():
    counts = [task(n, decoder=name, p=0.001) for name, n in (("ml", 7), ("mwpm", 2))]
    estimates = [
        estimate(value, converged=name == "mwpm", decoder=name) for name, value in (("ml", 3e-3), ("mwpm", 4e-3))
    ]
    (panel,) = majorana.plot([counts, estimates], ratio_to="mwpm", overlay=True).axes
    assert curves(panel)["ml"].get_ydata() == pytest.approx([3.5]) and curves(panel)["ml"].get_markevery() == [0]
    assert [list(line.get_ydata()) for line in panel.lines if line.get_marker() == "$?$"] == [[0.75]]


def test_a_count_beside_an_estimate_keeps_its_error_bar():
    (panel,) = majorana.plot([task(1, p=0.001), estimate(2e-3)]).axes
    assert np.allclose(panel.collections[-1].get_segments()[0][:, 1], binomtest(1, 1000).proportion_ci())


def test_calls_on_the_same_axes_add_up():
    panel = Figure().subplots()
    for L in (5, 7):
        majorana.plot([task(L=L, rounds=3)], ax=panel)
    assert legend(panel) == ["L=5", "L=7"] and [line.get_marker() for line in panel.lines] == ["o", "s"]
    with pytest.raises(majorana.InputError, match="already show"):
        majorana.plot([task()], ax=panel, x="L")
    panel.clear()
    assert len(majorana.plot([task()], ax=panel, x="L").axes[0].lines) == 1


def test_a_rate_of_zero_has_its_place_and_can_be_filtered_for():
    tasks = [task(noise="circuit", q=0.01, **rate) for rate in ({}, {"poison": 1e-6}, {"poison": 1e-4})]
    (panel,) = majorana.plot(tasks).axes
    assert list(panel.lines[0].get_xdata()) == [0, 1e-6, 1e-4] and -1e-6 < panel.get_xlim()[0] < 0
    assert len(majorana.plot(tasks, where={"poison": "0"}).axes[0].lines[0].get_xdata()) == 1


@pytest.mark.parametrize("spread, ratio", [(100, 1), (2, 10)])
def test_an_unconverged_estimate_is_the_best_only_if_clearly_so(spread, ratio):
    rates = [estimate(1e-12, decoder="majority"), estimate(1e-13, spread, converged=False, decoder="ml")]
    (panel,) = majorana.plot(rates, ratio_to="best", overlay=True).axes
    assert [line.get_ydata()[0] for line in panel.lines if line.get_linestyle() == "None"][0] == pytest.approx(ratio)


def test_upper_limits_show_their_length_and_leave_out_the_implied_in_a_crowd():
    names, lengths = ["tlv", "spin", "mwpm"], (8, 16)
    first_seen = {(name, L): 2 + k % 3 for k, (name, L) in enumerate((n, L) for n in names for L in lengths)}
    stats = [
        task(9 * (k >= first), decoder=n, L=L, p=k / 100) for (n, L), first in first_seen.items() for k in range(1, 5)
    ]
    lines = majorana.plot(stats, overlay=True).axes[0].lines
    limits = [(a.get_xdata()[0], b.get_marker()) for a, b in zip(lines, lines[1:]) if a.get_marker() == "v"]  # noqa: B905
    assert sorted(limits) == sorted(((first - 1) / 100, "os"[L == 16]) for (_, L), first in first_seen.items())
    in_columns = majorana.plot(stats).axes
    assert sum(line.get_marker() == "v" for panel in in_columns for line in panel.lines) == 12
