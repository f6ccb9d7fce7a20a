"""Figures at the widths of a journal, judged by where their text ends up once they are drawn."""

import io
import itertools
import warnings

import numpy as np
import pytest
from helpers import ROOT, cli, estimate, task
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.image import imread
from matplotlib.text import Text

import majorana
from majorana.files.lifetimes import LifetimePoint
from majorana.rates import Estimate

ONE_COLUMN, TWO_COLUMNS = (3.4, 2.6), (7, 2.6)
pytestmark = pytest.mark.filterwarnings("error::UserWarning", "ignore:There is only one duration")


def drawn_texts(figure, monkeypatch):
    """Only those that the renderer is really given: matplotlib keeps ticks and labels that it never draws."""
    texts, draw = [], Text.draw
    figure.set_dpi(100)
    canvas = FigureCanvasAgg(figure)
    monkeypatch.setattr(Text, "draw", lambda text, renderer: (texts.append(text), draw(text, renderer)))
    canvas.draw()
    return [text for text in dict.fromkeys(texts) if text.get_visible() and text.get_text().strip()]


def assert_ready(figure, size, monkeypatch, least_share=0.3):
    texts = drawn_texts(figure, monkeypatch)
    assert tuple(figure.get_size_inches()) == size and min(text.get_fontsize() for text in texts) >= 7
    boxes = {text: text.get_window_extent().padded(-0.5) for text in texts}
    assert not [text for text, box in boxes.items() if figure.bbox.count_contains(box.corners()) < 4]
    assert not [pair for pair in itertools.combinations(texts, 2) if boxes[pair[0]].overlaps(boxes[pair[1]])]
    assert sum(np.prod(panel.get_position().size) for panel in figure.axes) >= least_share

    legends = [*figure.legends, *filter(None, (panel.get_legend() for panel in figure.axes))]
    assert legends
    for panel in (panel for panel in figure.axes if panel.axison):
        labels = [*panel.get_xticklabels(), *panel.get_yticklabels()]
        assert len(set(panel.get_xticklabels()) & set(texts)) >= 2 and set(labels) & set(texts)
        for legend, line in itertools.product(legends, panel.lines):
            points = line.get_transform().transform(line.get_xydata())
            along = np.concatenate([points, *(np.linspace(a, b, 20) for a, b in itertools.pairwise(points))])
            assert not legend.get_window_extent().count_contains(along)


def sweep(
    decoders=("tlv", "spin", "uf-2d", "mwpm"), lengths=(8, 16), noise="si1000", rates=(0.002, 0.004, 0.007, 0.01)
):
    ours = {"si1000": lambda p: {"q": 5 * p, "revision": 2}, "capacity": lambda p: {"q": 0.0}}[noise]
    return [
        task(int(450 * (p / rates[-1]) ** (L / 8 + rank / 2)), decoder=name, L=L, rounds=L, p=p, noise=noise, **ours(p))
        for (rank, name), L, p in itertools.product(enumerate(decoders), lengths, rates)
    ]


def own_axes(size, layout=None):
    return Figure(figsize=size, layout=layout).subplots()


def budgets():
    kinds = ("q", "gate2", "wait", "readout")
    shares = dict.fromkeys(kinds, Estimate(0.25, 0.2, 0.3))
    metadata = {"L": 5, "noise": "si1000", "p": 0.005, "q": 0.025, "revision": 2, "rounds": 5}
    names = ("spin", "bp-signal:layers=8,stages=6", "uf-2d:depth=12")
    return [majorana.Budget(name, metadata, Estimate(1e-4, 9e-5, 2e-4), shares, 3.0, False, 1) for name in names]


def lifetimes():
    points = itertools.product(("tlv", "spin"), (8, 16, 32))
    metadata = {"noise": "si1000", "p": 0.01, "q": 0.05, "revision": 2}
    return [LifetimePoint(name, 9 * L, L, 8 * L, 99, 0, 10**6, 1, metadata | {"L": L}, "") for name, L in points]


def thresholds():
    data = ROOT / "experiments" / "studies" / "data" / "thresholds.csv"
    return majorana.threshold(data, where={"decoder": ["mwpm", "spin"]})


FIGURES = {
    "a sweep": lambda size: majorana.plot(sweep(), size=size),
    "two noises": lambda size: majorana.plot(sweep(lengths=[8]) + sweep(lengths=[8], noise="capacity"), size=size),
    "a narrow range": lambda size: majorana.plot(sweep(["mwpm"], rates=(0.00101, 0.00102, 0.00103)), size=size),
    "estimates": lambda size: majorana.plot([estimate(p**12, p=p) for p in (1e-5, 1e-3, 0.1)], size=size),
    "own axes": lambda size: majorana.plot(sweep(["spin", "mwpm"]), ax=own_axes(size)),
    "own layout": lambda size: majorana.plot(sweep(["spin", "mwpm"]), ax=own_axes(size, "constrained"), per="round"),
    "lifetimes": lambda size: majorana.plot(lifetimes(), size=size),
    "a budget": lambda size: majorana.plot_budget(budgets(), size=size),
}


@pytest.mark.parametrize("size", [ONE_COLUMN, TWO_COLUMNS], ids=str)
@pytest.mark.parametrize("name", FIGURES)
def test_the_usual_figures_are_ready_for_print(name, size, monkeypatch):
    figure = FIGURES[name](size)
    assert_ready(figure, size, monkeypatch)
    assert not [text for text in figure.findobj(Text) if "revision" in text.get_text() or "q=" in text.get_text()]


@pytest.mark.parametrize(
    "size, which", [((3.4, 4.4), slice(1)), (ONE_COLUMN, slice(1)), (ONE_COLUMN, slice(1, 2)), ((7, 4.6), slice(2))]
)
def test_so_are_thresholds(size, which, monkeypatch):
    assert_ready(majorana.plot_threshold(thresholds()[which], size=size), size, monkeypatch)


def test_so_is_a_budget_of_the_default_size(monkeypatch):
    figure = majorana.plot_budget(budgets())
    assert_ready(figure, tuple(figure.get_size_inches()), monkeypatch)


def test_own_axes_keep_a_scale_that_the_user_set():
    ax = own_axes(ONE_COLUMN)
    ax.set_xscale("log")
    majorana.plot(sweep(["mwpm"]), ax=ax)
    assert ax.get_xscale() == "log" and list(ax.get_xticks()) == [0.002, 0.005, 0.01]


def test_the_legend_goes_where_it_is_told():
    def place(legend):
        (panel,) = majorana.plot(sweep(["mwpm"]), size=(4, 3), legend=legend).axes
        box = panel.get_legend() and panel.get_legend().get_window_extent().transformed(panel.transAxes.inverted())
        return box and (int(box.x0 > 0.5) + (box.x0 > 1), int(box.y0 > 0.5) - (box.y1 < 0))

    assert [place(each) for each in ("upper left", "lower right", "right", False)] == [(0, 1), (1, 0), (2, 1), None]
    with pytest.warns(UserWarning, match="covers a curve"):
        assert place("upper right") == (1, 1)
    assert place("below")[1] == -1
    with pytest.raises(majorana.InputError, match="Did you mean 'below'"):
        place("belwo")


def test_the_legend_finds_the_corner_without_error_bars():
    errors = {8: 1900, 16: 20, 32: 20}
    rows = [
        LifetimePoint("tlv", 4000, error, 1, 99, 0, 10**6, 1, {"L": L, "p": 0.1}, "") for L, error in errors.items()
    ]
    (panel,) = majorana.plot(rows, size=ONE_COLUMN, legend="inside").axes
    legend = panel.get_legend().get_window_extent().transformed(panel.transAxes.inverted())
    assert legend.x0 > 0.5 and legend.y1 < 0.5


def test_own_labels_stay_text(tmp_path, capsys):
    figure = majorana.plot(
        sweep(), overlay=True, xlabel="$x", ylabel="y", title="T", labels={"mwpm": "M", "L=8": "d=8"}
    )
    (panel,) = figure.axes
    assert (panel.get_xlabel(), panel.get_ylabel(), figure.get_suptitle()) == (r"\$x", "y", "T")
    assert [text.get_text() for text in panel.get_legend().get_texts()][:6] == "tlv spin uf-2d M d=8 L=16".split()  # noqa: SIM905
    assert majorana.plot(sweep(["mwpm"]), labels={"mwpm": "M"}).axes[0].get_title() == "M"

    data = ROOT / "experiments" / "studies" / "data" / "thresholds.csv"
    flags = "--filter decoder=ml --size 3.4 2.6 --legend below --xlabel across --label ml optimal --plot"
    assert cli("plot", data, flags, tmp_path / "a.svg") == 0
    assert all(f"<!-- {text} -->" in (tmp_path / "a.svg").read_text() for text in ("across", "optimal"))
    assert cli("plot", data, "--label mwmp M --plot", tmp_path / "b.svg") == 2 and "'mwpm'" in capsys.readouterr().err
    with pytest.raises(majorana.InputError, match="Two labels would then read 'spin'"):
        majorana.plot(sweep(), labels={"mwpm": "spin"})

    flags = "--L 4 6 --runs 20 --decoders tlv --seed 1 --q p --label tlv voting --xlabel sites --plot"
    assert cli("lifetime", flags, tmp_path / "c.svg", "--out", tmp_path / "life.csv") == 0
    assert all(
        f"<!-- {text} -->" in (tmp_path / "c.svg").read_text()
        for text in ("sites", "phenomenological", "voting, p=0.125, q=p")
    )


@pytest.mark.parametrize(
    "metadata, facts",
    [
        ({"noise": "si1000", "q": 0.05, "revision": 2}, "L=8, p=0.01"),
        ({"noise": "si1000", "q": 0.01, "revision": 2}, "L=8, p=0.01, q=p"),
        ({"noise": "biased", "q": 0.01, "eta": 10.0, "gate2": 0.02}, "L=8, gate2=0.02, p=0.01"),
        ({"noise": "biased", "q": 0.0, "eta": 3.0, "gate2": 0.01}, "L=8, eta=3, p=0.01, q=0"),
        ({"noise": "mine", "revision": 2}, "L=8, p=0.01, revision=2"),
    ],
)
def test_a_legend_leaves_out_defaults_and_nothing_else(metadata, facts):
    (panel,) = majorana.plot([task(L=8, p=0.01, rounds=rounds, **metadata) for rounds in (3, 5)], x="rounds").axes
    assert panel.get_legend().get_title().get_text().split() == [metadata["noise"], *facts.split()]


def test_a_crowded_figure_says_how_to_narrow_it_and_that_works():
    tasks = [task(L=L, p=p, device=f"no {k}") for k in range(40) for L in (8, 12) for p in (0.01, 0.02)]
    with pytest.warns(UserWarning, match=r"device \(40 values\).*--filter 'device=no 0' L=8"):
        assert majorana.plot(tasks).get_figheight() < 6
    with pytest.warns(UserWarning, match="7 panels.*--filter noise=n0"):
        majorana.plot([task(noise=f"n{k}") for k in range(7)])
    with warnings.catch_warnings(record=True, action="always") as caught:
        majorana.plot(tasks[:100], size=(2, 1.5))
    assert any("too small" in str(warning.message) for warning in caught)


@pytest.mark.parametrize(
    "local, global_",
    [("uf-2d", "mwpm"), ("uf-2d", "majority"), ("tlv-2d", "majority"), ("mwpm", "majority"), ("mine", "yours")],
)
def test_two_decoders_with_the_same_rates_do_not_hide_each_other(local, global_):
    def lines(errors_of_local):
        tasks = [task(n, p=n / 1000, decoder=global_) for n in (5, 200)]
        tasks += [task(errors_of_local(n), p=n / 1000, decoder=local) for n in (5, 200)]
        return [line for line in majorana.plot(tasks, overlay=True).axes[0].lines if line.get_label()[0] != "_"]

    above, beneath = sorted(lines(lambda n: n), key=lambda line: line.get_label().startswith(global_))
    assert beneath.get_zorder() < above.get_zorder() and beneath.get_linewidth() >= 2 * above.get_linewidth()
    assert len({line.get_linewidth() for line in lines(lambda n: 2 * n)}) == 1


def test_a_wide_line_keeps_its_dashes_and_its_width_in_every_panel():
    counts = {("a", "mwpm"): (5, 200), ("a", "majority"): (5, 200), ("b", "mwpm"): (5, 9), ("b", "majority"): (90, 400)}
    tasks = [
        task(errors, decoder=name, noise=noise, L=L, p=p)
        for ((noise, name), both), L in itertools.product(counts.items(), (8, 16))
        for p, errors in zip((0.01, 0.02), both, strict=True)
    ]
    for panel in majorana.plot(tasks, columns_by=["noise"]).axes:
        lines = {line.get_label(): line for line in panel.lines}
        wide = lines["majority, L=16"]
        thin = lines["mwpm, L=16"]
        assert wide.get_linewidth() > 2 * thin.get_linewidth()
        assert wide._dash_pattern[1] == pytest.approx(thin._dash_pattern[1])


def test_a_legend_below_one_column_takes_a_sixth_of_its_height(monkeypatch):
    tasks = sweep(("tlv", "tlv-2d", "majority", "mwpm"), noise="capacity", rates=(0.001, 0.004, 0.01))
    figure = majorana.plot(tasks, size=ONE_COLUMN, legend="below")
    assert_ready(figure, ONE_COLUMN, monkeypatch, least_share=0.52)
    legend = figure.axes[0].get_legend()
    assert len(legend.get_texts()) == 7 and legend.get_window_extent().height < figure.bbox.height / 6


def test_a_notebook_shows_the_figures_without_pyplot():
    rates = [estimate(2.0**-L, decoder="mine", L=L) for L in (8, 12, 16)]
    lifetimes = majorana.lifetimes(L=[4, 6], p=0.2, decoders="tlv", runs=10, seed=1)
    for figure in (majorana.plot(rates), majorana.plot_footprint(majorana.footprint(rates)), majorana.plot(lifetimes)):
        image = imread(io.BytesIO(figure._repr_png_()))
        assert image.shape[1] == int(100 * figure.get_figwidth()) and image.std() > 0
