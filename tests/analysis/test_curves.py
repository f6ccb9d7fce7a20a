import warnings

import pytest
from helpers import ROOT, task

import majorana
from majorana.analysis.curves import curves_of, with_ratios
from majorana.analysis.selection import select


def test_curves_never_mix_settings():
    rates = (0.01, 0.02, 0.03)
    tasks = [task(p=p, q=q, rounds=r) for p in rates for q in {0, p, 0.02} for r in (8, 9)]
    curves = curves_of(select(tasks, "errors"), "p")
    found = {(c.settings["q"], c.settings["rounds"]): [point.settings["p"] for point in c.points] for c in curves}
    assert found == {(q, r): list(rates) for q in (0, "p", 0.02) for r in (8, 9)}


def test_equal_metadata_under_two_ids_is_refused():
    for function in (majorana.plot, majorana.threshold):
        with pytest.raises(majorana.InputError, match=r"same metadata .*L=\d+.* different ids .*json_metadata a key"):
            function(ROOT / "tests/faults/two-devices.csv")
    tasks = [task(device="a"), task(device="b")]
    assert len(curves_of(select(tasks, "errors"), "p")) == 2
    with pytest.raises(majorana.InputError, match="Filter on device"):
        select(tasks, "errors", ignore=["device"])


def test_the_cause_of_having_no_rate_is_named():
    with pytest.raises(majorana.InputError, match="Every shot was discarded"):
        select(ROOT / "tests/faults/all-discarded.csv", "errors")
    with pytest.raises(majorana.InputError, match="Stock sinter"):
        select([task()], "failed")


def test_the_two_revisions_of_si1000_never_share_a_curve(in_process):
    old = [stats for stats in majorana.read_stats(ROOT / "tests/released/2229d4a/stats.csv") if stats.decoder == "tlv"]
    new = majorana.sweep(L=5, p=[0.01, 0.02], noise="si1000", decoders="tlv", max_shots=10, workers=1)
    with pytest.warns(UserWarning, match="old definition"):
        curves = curves_of(select(old + new, "errors", {"noise": "si1000"}), "p")
    found = {c.settings["revision"]: (c.settings["q"], [point.settings["p"] for point in c.points]) for c in curves}
    assert found == {1: ("5p", [0.00316227766, 0.02]), 2: ("5p", [0.01, 0.02])}


def test_filters_and_ratios():
    tasks = [task(L=L, rounds=2 * L, p=p) for L in (4, 8) for p in (0.01, 0.02)]
    (curve,) = curves_of(select(tasks, "errors", {"p": "2e-2", "decoder": "tlv"}), "L")
    assert curve.settings["rounds"] == "2L" and [point.settings["L"] for point in curve.points] == [4, 8]


def test_rounds_follow_only_an_axis_of_length():
    (curve,) = curves_of(select([task(L=4, rounds=8, p=p) for p in (0.01, 0.02)], "errors"), "p")
    assert with_ratios(curve.settings | {"p": 0.01}, "p")["rounds"] == 8
    assert with_ratios({"L": 4}, "L") == {"L": 4} and with_ratios({"L": 4, "rounds": 9}, "L")["rounds"] == 9


def test_the_new_revision_alone_gets_no_warning():
    with warnings.catch_warnings(action="error"):
        assert select([task(noise="si1000", q=0.05, revision=2)], "errors")[0].settings["revision"] == 2
