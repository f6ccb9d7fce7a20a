"""Maps and thresholds over other keys, on rates whose crossing is known."""

import csv
import json

import numpy as np
import pytest
from helpers import task
from matplotlib.figure import Figure

import majorana

PS = (0.02, 0.05, 0.08, 0.11, 0.14)
QS = (0.02, 0.06, 0.1, 0.14)


def rate(L, p, q):
    """All lengths cross where p + q / 2 = 0.12."""
    return min(0.05 * np.exp(4 * L * (p + q / 2 - 0.12)), 0.5)


def grid(lengths, shots=10**6, decoder="mwpm", rate_of=rate):
    rng = np.random.default_rng(1)
    points = [{"L": L, "p": p, "q": q} for L in lengths for p in PS for q in QS]
    return [task(int(rng.binomial(shots, rate_of(**at))), shots, (), decoder, rounds=at["L"], **at) for at in points]


def lines(panel, label):
    return [line.get_xydata() for line in panel.lines if label in line.get_label()]


def test_cells_have_their_rates_and_the_line_lies_where_lengths_cross():
    stats = grid([4, 6, 8])
    panel = majorana.plot(stats, x="p", y="q").axes[0]
    longest = np.array([each.errors / each.shots for each in stats[-20:]]).reshape(len(PS), len(QS))
    assert np.array_equal(panel.collections[0].get_array(), longest.T)
    edges = panel.collections[0].get_coordinates()
    assert np.allclose((edges[0, 1:, 0] + edges[0, :-1, 0]) / 2, PS) and np.allclose(
        (edges[1:, 0, 1] + edges[:-1, 0, 1]) / 2, QS
    )
    (border,) = lines(panel, "L=8 stops beating L=6")
    assert np.allclose(border @ [1, 0.5], 0.12, atol=0.002) and np.ptp(border[:, 1]) == pytest.approx(0.12)


def test_saturated_cells_and_ones_without_errors_make_no_line():
    panel = majorana.plot(grid([30, 60], shots=3000), x="p", y="q").axes[0]
    (border,) = lines(panel, "stops beating")
    assert np.allclose(border @ [1, 0.5], 0.12, atol=0.02)
    limits = {tuple(place) for place in np.concatenate(lines(panel, "upper limit")).round(6)}
    assert limits == {
        (each.json_metadata["p"], each.json_metadata["q"])
        for each in grid([30, 60], shots=3000)[20:]
        if not each.errors
    }
    for rate_of, remark in (
        (lambda L, p, q: 0.5, "no clear border"),
        (lambda L, p, q: p / L, "nowhere clearly worse than L=4"),
    ):
        panel = majorana.plot(grid([4, 8], rate_of=rate_of)[1:], x="p", y="q").axes[0]
        assert remark in panel.get_title()
        assert not lines(panel, "stops beating")


def test_each_decoder_gets_a_panel_and_any_key_an_axis():
    stats = [task(10 * bits + k, decoder=f"signal:bits={bits}", p=p, q=p) for bits in (2, 6) for k, p in enumerate(PS)]
    stats += [task(1 + k, decoder="mwpm", p=p, q=p) for k, p in enumerate(PS)]
    signal, matching, _ = majorana.plot(stats, x="p", y="bits").axes
    assert (1000 * signal.collections[0].get_array()).round().tolist() == [[20, 21, 22, 23, 24], [60, 61, 62, 63, 64]]
    assert (1000 * matching.collections[0].get_array()).round().tolist() == [[1, 2, 3, 4, 5]] * 2
    ax = Figure().subplots()
    assert majorana.plot(stats, x="p", y="bits", where={"decoder": "signal"}, ax=ax, per="round") is ax.figure
    for options, message in (
        ({"y": "p"}, "two different"),
        ({"y": "L"}, "two values of L"),
        ({"y": "bits", "ax": ax}, "2 maps"),
    ):
        with pytest.raises(majorana.InputError, match=message):
            majorana.plot(stats, x="p", **options)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_threshold_along_a_keyword_whether_the_rate_rises_or_falls(sign, tmp_path):
    rng = np.random.default_rng(1)
    stats = []
    for L in (8, 16, 32):
        for tau in (1.8, 1.9, 1.95, 2.05, 2.1, 2.2):
            chance = 1 / (1 + np.exp(2 - sign * (tau - 2) * L ** (2 / 3) / 2))
            stats.append(
                task(int(rng.binomial(10**5, chance)), 10**5, (), "mwpm", L=L, rounds=L, noise=f"f(tau={tau})")
            )
    (result,) = majorana.threshold(stats, x="tau", out=tmp_path / "numbers.csv")
    assert result.threshold.low < 2 < result.threshold.high < 2.03 and result.nu.low < 1.5 < result.nu.high
    assert all(each.low < 2 < each.high for each in result.crossings.values()) and "Threshold tau = " in str(result)
    assert majorana.plot_threshold(result).axes[0].get_xlabel() == "tau"
    *_, last = csv.DictReader((tmp_path / "numbers.csv").open())
    assert last["p"] == "" and json.loads(last["json_metadata"]).items() >= {"x": "tau", "tau": 2.2, "p": 0.01}.items()
    assert majorana.records(result)[-1].items() >= {"x": "tau", "tau": 2.2, "p": 0.01}.items()
    (worse,) = majorana.threshold(stats, x="tau", where={"tau": [2 + sign * 0.1, 2 + sign * 0.2]})
    assert f"any crossing lies {'lower' if sign > 0 else 'higher'}" in worse.verdict


def test_a_rate_with_a_minimum_has_two_crossings():
    def chance(L, tau):
        return 1 / (1 + np.exp(2 - L * ((tau - 3) ** 2 - 1) / 50))

    taus = np.arange(1.25, 5, 0.5).tolist()
    stats = [
        task(int(10**6 * chance(L, tau)), 10**6, (), "mwpm", L=L, rounds=L, tau=tau) for L in (8, 16) for tau in taus
    ]
    (result,) = majorana.threshold(stats, x="tau")
    assert result.crossings[8, 16].value == pytest.approx(4, abs=0.02)
    assert float(result.verdict.partition("below tau = ")[2].split()[0]) == pytest.approx(2, abs=0.02)
    with pytest.raises(majorana.InputError, match="cannot run along it"):
        majorana.threshold(stats, x="L")


def test_a_ratio_of_one_is_grey_and_its_two_sides_differ():
    factors = dict(zip(PS, (0.5, 1, 2, 8, 20), strict=True))
    stats = grid([4], rate_of=lambda L, p, q: 0.01)
    stats += grid([4], decoder="tlv", rate_of=lambda L, p, q: 0.01 * factors[p])
    mesh = majorana.plot(stats, x="p", y="q", ratio_to="mwpm").axes[0].collections[0]
    better, same, worse = mesh.to_rgba(mesh.get_array())[0, :3, :3]
    assert np.ptp(same) < 0.02 and same.max() < 0.95
    assert better[2] > better[0] + 0.1 and worse[0] > worse[2] + 0.1


def test_a_map_takes_a_scale_and_limits():
    panel = majorana.plot(grid([4]), x="p", y="q", xscale="log", xlim=(0.03, 0.1), ylim=(0, 0.1)).axes[0]
    assert (panel.get_xscale(), panel.get_xlim(), panel.get_ylim()) == ("log", (0.03, 0.1), (0, 0.1))
    stats = [task(p=p, q=q, chip=chip) for p in PS for q in (0, 0.1) for chip in "ab"]
    with pytest.raises(majorana.InputError, match="values of chip.*Leave out ylim"):
        majorana.plot(stats, x="p", y="chip", ylim=(1, 2))
    with pytest.raises(majorana.InputError, match="q goes down to 0"):
        majorana.plot(stats, x="q", y="p", xscale="log")
