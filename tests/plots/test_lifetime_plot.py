import dataclasses
import math

import numpy as np
import pytest

import majorana
from majorana.analysis.selection import other_than_rates
from majorana.files.lifetimes import LifetimePoint
from majorana.files.results import Results

RUNS = 100


def life(mean=50.0, decoder="tlv", failures=RUNS, **metadata):
    """Its standard error is a tenth of its mean, and its lower limit half of it."""
    metadata = {"L": 8, "noise": "phenomenological", "p": 0.1, "q": 0.0} | metadata
    error = mean / 10 if failures > 1 else math.nan
    return LifetimePoint(decoder, mean, error, mean / 2, RUNS, RUNS - failures, 1000, 1, metadata, "")


def curves(panel):
    return {line.get_label(): list(line.get_ydata()) for line in panel.lines if line.get_markevery() is not None}


def limits(panel, arrowhead):
    return [line.get_xydata()[0].tolist() for line in panel.lines if line.get_marker() == arrowhead]


def test_lifetimes_share_a_panel_unless_rows_columns_and_colours_are_chosen():
    speeds = {"tlv": 1, "spin": 3}
    rows = [life(k * L / p, name, L=L, p=p) for name, k in speeds.items() for L in (4, 8) for p in (0.25, 0.5)]
    (panel,) = majorana.plot(rows).axes
    assert panel.get_xlabel() == "code distance L" and curves(panel)["spin, p=0.5"] == [24, 48]
    panels = majorana.plot(rows, group_by=["p"], columns_by=["decoder"]).axes
    heights = [list(panel.lines[0].get_ydata()) for panel in panels]
    assert heights == [[16, 32], [48, 96], [8, 16], [24, 48]]
    (panel,) = majorana.plot(rows, x="p", color_by="L").axes
    colours = {line.get_label(): line.get_color() for line in panel.lines}
    assert colours["L=4, tlv"] == colours["L=4, spin"] != colours["L=8, tlv"]


def test_a_ratio_of_lifetimes_takes_the_longest_as_the_best_and_keeps_limits_true():
    rows = [life(20, L=4), life(80, "spin", L=4), life(900, L=8), life(600, "spin", failures=1, L=8)]
    spread = math.exp(0.2)
    (panel,) = majorana.plot(rows, ratio_to="tlv").axes
    assert curves(panel)["spin"][0] == 4 and np.allclose(limits(panel, "^"), [[8, 300 / (900 * spread)]])
    with pytest.warns(UserWarning, match="1 points have no ratio"):
        (panel,) = majorana.plot(rows, ratio_to="best").axes
    assert curves(panel)["tlv"][0] == 0.25 and np.allclose(limits(panel, "v"), [[8, 900 * spread / 300]])


def test_a_key_that_follows_the_axis_can_be_ignored():
    rows = [life(1 / p, p=p, q=2 * p) for p in (0.125, 0.25)]
    assert list(curves(majorana.plot(rows, ignore=["q"]).axes[0]).values()) == [[8, 4]]
    with pytest.raises(majorana.InputError, match="differ only in q"):
        majorana.plot([*rows, life(p=0.25)], ignore=["q"])


def test_an_open_chain_beside_a_ring_says_so_and_can_be_chosen():
    rows = [life(10), life(20, ring=True)]
    assert curves(majorana.plot(rows).axes[0]) == {"tlv, ring=False": [10], "tlv, ring=True": [20]}
    assert curves(majorana.plot(rows, where={"ring": False}).axes[0]) == {"tlv": [10]}


@pytest.mark.parametrize("option", [{"per": "round"}, {"metric": "failed"}, {"observables": 2}], ids=str)
def test_what_only_rates_have_is_refused(option):
    with pytest.raises(majorana.InputError, match="Only error rates.*lifetime"):
        majorana.plot([life()], **option)


def test_the_band_holds_the_mean_with_few_failures():
    """Five runs of 100 fail on average. Two standard errors on a linear scale would often reach below 0."""
    truth, cap = 1000, 51
    rows = []
    for L, times in enumerate(np.random.default_rng(1).exponential(truth, (400, RUNS))):
        if (failures := int((times < cap).sum())) > 1:
            mean = np.minimum(times, cap).sum() / failures
            rows.append(dataclasses.replace(life(mean, failures=failures, L=L), standard_error=mean / failures**0.5))
    bands = other_than_rates(Results(rows))
    assert np.mean([0 < band.low <= truth <= band.high for band in bands]) >= 0.94
