"""Files say what made them, and a mixture across a correction is announced."""

import csv
import shutil
import warnings

import pytest
import stim
from helpers import ROOT, cli, task

import majorana
from majorana.files.versions import STAMP

RELEASED = ROOT / "tests" / "released"
MIXED = "Version 0.3.0 corrected"


def test_each_kind_of_file_has_both_versions(in_process, tmp_path):
    stamp = f"majorana={majorana.__version__},stim={stim.__version__}"
    point = {"L": 4, "p": 0.1, "noise": "capacity"}
    majorana.sweep(**point, decoders=["tlv", "perfectionist"], max_shots=100, out=tmp_path / "stats.csv")
    majorana.rare(**point, decoders="tlv", max_seconds=0, out=tmp_path / "rare.csv")
    majorana.lifetimes(**point, decoders="tlv", runs=5, out=tmp_path / "life.csv")
    assert [row["made_by"] for row in majorana.records(sorted(tmp_path.glob("*.csv")))] == [stamp] * 4


@pytest.mark.parametrize(
    "decoder, noise, old, warns",
    [
        ("mwpm", "si1000", {"judged": 1000}, True),
        ("mwpm", "si1000", {}, False),  # stock sinter does not say when it ran
        ("uf-2d:depth=8", "mine", {"majorana=0.2.9,stim=1.15.0": 1000}, True),
        ("mwpm", "circuit", {"judged": 1000, STAMP: 999}, True),
        ("mwpm", "circuit", {"majorana=0.10.0,stim=1.15.0": 1000}, False),
        ("mwpm", "phenomenological", {"judged": 1000}, False),
        ("spin", "circuit", {"judged": 1000}, False),
    ],
)
def test_only_a_mixture_that_the_correction_affects_is_announced(decoder, noise, old, warns):
    older = task(decoder=decoder, noise=noise, counts=old)
    newer = task(decoder=decoder, noise=noise, p=0.02, counts={STAMP: 1000})
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        majorana.plot([older, newer])
        majorana.plot([task(decoder=decoder, noise=noise)])
    assert sum(MIXED in str(each.message) for each in said) == warns


def test_old_files_continue_and_say_what_is_mixed(in_process, tmp_path, capsys):
    for name in ("stats.csv", "estimates.csv"):
        shutil.copy(RELEASED / "c356501" / name, tmp_path)
    assert cli("sweep --L 5 --p 0.02 --noise si1000 --decoders mwpm --max-shots 99 --out", tmp_path / "stats.csv") == 0
    assert MIXED not in capsys.readouterr().err  # that file has no decoder that was corrected
    shutil.copy(RELEASED / "2229d4a" / "stats.csv", tmp_path)
    assert cli("sweep --L 6 --p 0.02 --noise circuit --decoders mwpm --max-shots 99 --out", tmp_path / "stats.csv") == 0
    assert MIXED in capsys.readouterr().err

    before = majorana.read_estimates(tmp_path / "estimates.csv")
    point = {"L": 6, "rounds": 2, "p": 0.01, "noise": "si1000", "decoders": "mwpm", "max_seconds": 3}
    with pytest.warns(UserWarning, match=MIXED):
        majorana.rare(**point, precision=0.02, out=tmp_path / "estimates.csv")
    with pytest.warns(UserWarning, match=MIXED):
        after = majorana.read_estimates(tmp_path / "estimates.csv")
    assert [rate.made_by for rate in after if rate not in before] == [("unknown", STAMP)] and len(after) == len(before)


def test_old_lifetimes_keep_their_rows_and_their_version(tmp_path):
    out = tmp_path / "life.csv"
    shutil.copy(RELEASED / "fca6686" / "lifetimes.csv", out)
    before = majorana.read_lifetimes(out)
    added = majorana.lifetimes(L=5, p=0.2, decoders="tlv", runs=9, out=out)
    assert majorana.read_lifetimes(out) == before + added and len(before) == 4
    rows = list(csv.DictReader(out.read_text().splitlines()))
    assert [(row["lifetime_version"], row["made_by"]) for row in rows] == [("1", "")] * 4 + [("3", STAMP)]
