"""Reading, plotting and fitting statistics."""

import collections
import csv
import io

import numpy as np
import pytest
import sinter
from helpers import ROOT, cli, real
from scipy.stats import binomtest

import majorana
from majorana.sampling.curves import curves_of, select
from majorana.sampling.rates import Rate, rate_of


def task(errors=10, shots=1000, counts=(), **metadata):
    metadata = {"L": 8, "p": 0.01, "rounds": 8} | metadata
    return sinter.TaskStats(str(metadata), "tlv", metadata, shots, errors, 0, 1.5, collections.Counter(dict(counts)))


TASKS = [task(p=0.01), task(p=0.02)]
HEADER, ONE, TWO = sinter.CSV_HEADER, *(t.to_csv_line() for t in TASKS)
TEXT = f"{HEADER}\n{ONE}\n{TWO}\n"


def respelled(delimiter):
    out = io.StringIO()
    csv.writer(out, delimiter=delimiter).writerows(csv.reader(TEXT.splitlines()))
    return out.getvalue()


FORMS = {
    "joined": f"{HEADER}\n{ONE}\n\ufeff{HEADER}\n{TWO}".encode(),
    "joined without a newline": f"{HEADER}\n{ONE}{HEADER}\n{TWO}\n".encode(),
    "mark": TEXT.encode("utf-8-sig"),
    "utf-16": TEXT.encode("utf-16"),
    "crlf, blank rows and a title": f"Run 3\n\n{TEXT},,,\n".replace("\n", "\r\n").encode(),
    "semicolons": respelled(";").replace("1.50", "1,50").encode(),
    "tabs": respelled("\t").encode(),
    "older header": TEXT.replace(",custom_counts", "").replace(",\n", "\n").encode(),
}


@pytest.mark.parametrize("form", FORMS)
def test_statistics_as_people_keep_them(tmp_path, form):
    (tmp_path / "s.csv").write_bytes(FORMS[form])
    assert majorana.read_stats(tmp_path / "s.csv") == TASKS


@pytest.mark.filterwarnings("ignore:The last line")
def test_a_line_torn_anywhere_is_never_misread(tmp_path):
    last = task(p=0.02, counts={"judged": 1000})
    for end in range(len(last.to_csv_line())):
        (tmp_path / "s.csv").write_text(f"{HEADER}\n{ONE}\n{last.to_csv_line()[:end]}")
        assert majorana.read_stats(tmp_path / "s.csv") in ([TASKS[0]], TASKS)


@pytest.mark.parametrize(
    "text, message", [(TEXT.replace("1000", "1.000"), "line 2"), (HEADER, "no rows"), ("a,b", "not a")]
)
def test_unusable_files_get_a_message(tmp_path, capsys, text, message):
    (tmp_path / "s.csv").write_text(text)
    assert cli("plot", tmp_path / "s.csv", "--out", tmp_path / "s.png") == 2
    assert message in capsys.readouterr().err


def test_a_legacy_code_page_is_not_guessed(tmp_path):
    (tmp_path / "s.csv").write_text(TEXT.replace("tlv", "té"), encoding="cp1252")
    with pytest.raises(majorana.InputError, match="line 2: it is not UTF-8"):
        majorana.read_stats(tmp_path / "s.csv")


def test_intervals_and_undiluted_counts():
    assert (Rate(3, 50).low, Rate(3, 50).high) == pytest.approx(tuple(binomtest(3, 50).proportion_ci()))
    assert rate_of(task(counts={"judged": 1000, "unresolved": 100}) + task(), "unresolved").value == 0.1


def test_curves_never_mix_settings():
    rates = (0.01, 0.02, 0.03)
    tasks = [task(p=p, q=q, rounds=r) for p in rates for q in {0, p, 0.02} for r in (8, 9)]
    curves = curves_of(select(tasks, "errors"), "p")
    found = {(c.settings["q"], c.settings["rounds"]): [point.settings["p"] for point in c.points] for c in curves}
    assert found == {(q, r): list(rates) for q in (0, "p", 0.02) for r in (8, 9)}


def test_limits_are_marked_and_rates_per_round_are_right(tmp_path):
    tasks = [task(0, p=0.01, note=r"$\bad{$"), task(100, p=0.02), task(499, p=0.03)]
    figure = majorana.plot(tasks, per="round", out=tmp_path / "s.svg")
    heights = {line.get_marker(): np.nanmax([0, *line.get_ydata()]) for line in figure.axes[0].lines}
    assert {"v", "x"} <= heights.keys()
    assert pytest.approx(sinter.shot_error_rate_to_piece_error_rate(0.1, pieces=8)) in heights.values()


def test_other_peoples_statistics(tmp_path):
    path = real("chromobius-stats.csv")
    assert majorana.read_stats(path) == sinter.read_stats_from_csv_files(path)
    flags = "--filter c=midout_color_code_488_X p=0.001 --x d --ignore q --per round --out"
    assert cli("plot", path, flags, tmp_path / "s.pdf") == 0


def scaling(critical):
    rng = np.random.default_rng(1)
    return [
        task(int(rng.binomial(10**5, 0.2 + 0.8 * (p - critical(L)) * L ** (1 / 1.5))), 10**5, L=L, rounds=L, p=p)
        for L in (8, 16, 32)
        for p in (0.09, 0.095, 0.1, 0.105, 0.11)
    ]


def test_thresholds_are_found_only_where_they_exist():
    (found,) = majorana.threshold(scaling(lambda L: 0.101))
    assert found.threshold.low < 0.101 < found.threshold.high and found.nu.value == pytest.approx(1.5, abs=0.15)
    (drifting,) = majorana.threshold(scaling(lambda L: {8: 0.1, 16: 0.1, 32: 0.102}[L]))
    assert drifting.threshold is None and "drifts" in drifting.verdict
    (apart,) = majorana.threshold([task(1000 // L, L=L, rounds=L, p=p) for L in (8, 16, 32) for p in (0.01, 0.02)])
    assert apart.threshold is None and apart.suppression[0.01, 8, 16].value == pytest.approx(125 / 62)


def test_matching_has_its_known_threshold():
    (found,) = majorana.threshold(ROOT / "experiments" / "data" / "thresholds.csv", where={"decoder": "mwpm"})
    assert found.threshold.value == pytest.approx(0.103, abs=0.004)
