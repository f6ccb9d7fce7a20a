import csv
import dataclasses
import warnings

import numpy as np
import pytest
import sinter
from helpers import ROOT, cli, estimate, planted_stage, task, write_estimates

import majorana
from majorana.analysis.selection import select

RATES = [estimate(), estimate(3e-200, converged=False, decoder='my "own", é', p=1e-9)]


@pytest.fixture
def path(tmp_path):
    write_estimates(tmp_path / "rare.csv", RATES)
    return tmp_path / "rare.csv"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_reads_back_whole_also_as_windows_saves_it(path, encoding):
    path.write_text("My estimates\n" + path.read_text().replace("true", "TRUE") + "\n", encoding, newline="\r\n")
    rates = majorana.read_estimates(path, path)
    assert rates == RATES and rates[0].batches == RATES[0].batches


def test_the_runs_of_both_methods_read_back(path):
    rate = dataclasses.replace(estimate(), method="planting", floor=1e-13, planted=planted_stage(0, np.ones((4, 4, 9))))
    rate.batches[0].log_unaided = -28.5
    write_estimates(path, [rate])
    (read,) = majorana.read_estimates(path)
    assert (read, read.planted, read.batches[0].log_unaided) == (rate, rate.planted, -28.5)


def test_a_file_of_version_two_opens_and_its_rate_below_the_floor_is_not_drawn(path):
    """Over 8 rounds at L=8 and p=0.001, no decoder is below 2.8e-10."""
    rates = [
        estimate(value, converged=False, decoder=name, noise="capacity") for name, value in [("a", 2e-10), ("b", 3e-10)]
    ]
    write_estimates(path, rates := [dataclasses.replace(rate, floor=None) for rate in rates])
    rows = [row[:9] + row[11:-1] for row in csv.reader(path.read_text().splitlines())]
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows(rows)
    assert rows[1][0] == "2" and "floor" not in rows[0] and majorana.read_estimates(path) == rates
    with pytest.warns(UserWarning, match="1 of the estimates came out below what any decoder can reach"):
        assert [point.rate for point in select(path, "errors", estimates=True)] == rates[1:]


def test_a_file_of_version_one_opens():
    (rate,) = majorana.read_estimates(ROOT / "tests/files/estimates-v1.csv")
    assert (rate.decoder, rate.L, rate.p, rate.converged, len(rate.failure)) == ("majority", 5, 0.001, True, 3)
    assert rate.low < 1e-8 < rate.high


def test_of_two_estimates_the_one_with_more_runs_counts(path):
    better = dataclasses.replace(RATES[0], value=1.1e-12, batches=RATES[0].batches * 2)
    write_estimates(other := path.with_name("other.csv"), [better])
    assert majorana.read_estimates(path, other)[0] == majorana.read_estimates(other, path)[0] == better


def test_disjoint_intervals_get_a_warning_and_overlapping_ones_none(path):
    other = path.with_name("other.csv")
    write_estimates(other, [estimate(1.4e-12)])
    with warnings.catch_warnings(action="error"):
        majorana.read_estimates(path, other)
    write_estimates(other, [estimate(1.5e-12)])
    with pytest.warns(UserWarning, match="tlv at L=8, p=0.001 disagree: one is at most 1.20e-12 .* least 1.25e-12"):
        majorana.read_estimates(path, other)
    with pytest.warns(UserWarning, match="disagree"):
        majorana.plot([path, other], where={"decoder": "tlv"})


@pytest.mark.filterwarnings("ignore:.*small fixed rate")
@pytest.mark.parametrize(
    "settings, value, is_outdated",
    [
        ({}, 1e-12, False),
        ({"q": 0.0}, 1e-12, False),
        ({"q": 0.02}, 1e-12, False),
        ({"q": 1e-8}, 1e-12, True),
        ({"q": 1e-8}, 0.01, False),
        ({"poison": 1e-12}, 1e-20, True),
        ({"noise": "circuit", "gate2": 1e-9}, 1e-12, True),
        ({"noise": "si1000", "q": 0.005}, 1e-12, False),
        ({"site_scale": [1, 2]}, 1e-12, False),
        ({"site_scale": [1, 1e-6]}, 1e-12, True),
        ({"noise": "biased", "eta": 10}, 1e-12, False),
        ({"noise": "biased", "eta": 1e6}, 1e-12, True),
    ],
)
def test_which_rows_of_version_one_are_doubted(path, settings, value, is_outdated):
    new = estimate(value, **{"noise": "phenomenological", "q": 0.001} | settings)
    old = dataclasses.replace(new, precision=None, floor=None, batches=new.batches * 2)
    write_estimates(path, [old])
    write_estimates(other := path.with_name("other.csv"), [new])
    assert majorana.read_estimates(path)[0].converged != is_outdated
    assert majorana.read_estimates(path, other) == [new if is_outdated else old]


def test_a_fixed_q_that_equals_the_lowest_p_is_seen_from_the_other_rows(path):
    rates = [estimate(noise="phenomenological", q=1e-8, p=p) for p in (1e-8, 0.1)]
    write_estimates(path, [dataclasses.replace(rate, precision=None, floor=None) for rate in rates])
    with pytest.warns(UserWarning, match="small fixed rate"):
        assert not majorana.read_estimates(path)[0].converged


def test_files_may_be_given_as_a_list(path):
    assert majorana.read_estimates([path, str(path)]) == RATES
    assert len(majorana.read_stats([ROOT / "tests/released/c356501/stats.csv"])) == 12
    with pytest.raises(majorana.InputError, match="names of files, not RareRate"):
        majorana.read_estimates(RATES)


@pytest.mark.parametrize("name", ["=1+1", "@SUM(1,2)", "+x", "-x"])
def test_a_name_stays_text_in_a_spreadsheet_and_reads_back(in_process, tmp_path, name):
    settings = {"L": 3, "p": 0.3, "noise": "capacity", "decoders": {name: "tlv"}}
    majorana.rare(**settings, max_seconds=0, out=tmp_path / "r.csv")
    for shots in (10, 20):
        majorana.sweep(**settings, max_shots=shots, out=tmp_path / "s.csv")
    for file in ("r.csv", "s.csv"):
        cells = [cell for row in csv.reader((tmp_path / file).read_text().splitlines()) for cell in row]
        assert f" {name}" in cells and name not in cells
    (stats,) = majorana.read_stats(tmp_path / "s.csv")
    assert stats.shots == 20 and stats.decoder == majorana.read_estimates(tmp_path / "r.csv")[0].decoder == name


def test_estimates_never_pass_as_counts(path, capsys):
    before, counts = path.read_bytes(), path.with_name("stats.csv")
    with pytest.raises(ValueError):
        sinter.read_stats_from_csv_files(path)
    with pytest.raises(majorana.InputError, match="no counts"):
        majorana.read_stats(path)
    with pytest.raises(majorana.InputError, match="no counts"):
        majorana.threshold(RATES)
    assert cli("threshold", path) == cli("sweep --L 4 --out", path) == 2 and path.read_bytes() == before
    counts.write_text(text := f"{sinter.CSV_HEADER}\n{task().to_csv_line()}\n")
    assert cli("rare --L 4 --out", counts) == 2 and counts.read_text() == text
    counts.write_text(text + path.read_text())
    assert cli("plot", counts, "--out", path.with_name("a.png")) == 2
    assert ["counts" in line for line in capsys.readouterr().err.splitlines()] == [True] * 4


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("\n3,", "\n7,", "version '7'"),
        (",splitting,", ",guessing,", "its method is 'guessing'"),
        (']]]]",[]', ']]]]","[[0,0,1,[1,1],[[0],[0]],9,0,0,1]]"', "damaged"),
        (",7,", ",1.23457E+14,", "a spreadsheet has rounded its seed"),
        (",7,", ",seven,", "its seed is 'seven'"),
        (",precision,", ",prec,", "has no 'precision'"),
        (",1e-12,", ",1e-2,", "low <= value <= high"),
        (",1e-12,", ",nan,", "low <= value <= high"),
        ("true", "maybe", "not true or false"),
        ("D0 L0", "import os", "not a list of faults"),
        ('""L""', '""d""', "lacks L or p"),
        ("-27.1,", "NaN,", "damaged"),
        (",seed,", ",sed,", "has no 'seed'"),
        (']]]]"', "", "line 2"),
    ],
)
def test_damage_is_named_with_its_line(path, old, new, message):
    path.write_text(path.read_text().replace(old, new, 1))
    with pytest.raises(majorana.InputError, match=message):
        majorana.read_estimates(path)


def test_a_file_with_the_users_own_column_is_read_but_not_rewritten(path, capsys):
    path.write_text(text := path.read_text().replace("\n", ",remark\n"))
    assert majorana.read_estimates(path) == RATES
    assert cli("rare --L 4 --out", path) == 2 and "would lose" in capsys.readouterr().err and path.read_text() == text
