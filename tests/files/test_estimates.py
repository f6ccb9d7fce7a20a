import dataclasses

import pytest
import sinter
from helpers import ROOT, cli, estimate, task

import majorana
from majorana.files.estimates import write_estimates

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


def test_a_file_of_version_one_opens():
    (rate,) = majorana.read_estimates(ROOT / "tests/files/estimates-v1.csv")
    assert (rate.decoder, rate.L, rate.p, rate.converged, len(rate.failure)) == ("majority", 5, 0.001, True, 3)
    assert rate.low < 1e-8 < rate.high


def test_of_two_estimates_the_one_with_more_runs_counts(path):
    better = dataclasses.replace(RATES[0], value=1.1e-12, batches=RATES[0].batches * 2)
    write_estimates(other := path.with_name("other.csv"), [better])
    assert majorana.read_estimates(path, other)[0] == majorana.read_estimates(other, path)[0] == better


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
        ("\n1,", "\n2,", "version '2'"),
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
