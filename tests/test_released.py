"""What was written against a release, and what was stored with it, keeps working."""

import csv
import json
import subprocess
import sys

import pytest
import sinter
from helpers import ROOT, cli

import majorana

RELEASED = ROOT / "tests" / "released"
SWEEP = "sweep --L 5 --p 0.00316227766 0.02 --max-shots 500 --max-errors 500 --workers 1"
OWN_RULE = "--custom-decoders own_rule:decoders"
COMMANDS = {
    "2229d4a/stats.csv": f"{SWEEP} --noise capacity phenomenological direct circuit biased si1000 --decoders tlv mwpm",
    "c356501/stats.csv": f"{SWEEP} --noise si1000 biased --decoders spin ml pymatching",
    "c356501/estimates.csv": "rare --L 6 --rounds 2 --p 0.001 0.01 --noise capacity si1000 --decoders spin mwpm "
    "--precision 1 --seed 5",
    "fca6686/stats.csv": "sweep --L 5 --p 0.02 --erasure 0.1 --noise phenomenological --decoders uf-2d ml:flags=use "
    "--max-shots 500 --max-errors 500",
    "fca6686/estimates.csv": "rare --L 8 --rounds 2 --p 0.001 0.01 --noise phenomenological --decoders tlv uf-2d "
    "--precision 1 --seed 5",
    "fca6686/lifetimes.csv": "lifetime --L 6 8 --p 0.08 --q p --decoders signal uf-2d --runs 256 --seed 5",
    "83d10d4/stats.csv": "sweep --L 5 --p 0.02 0.06 --q p --decoders waits scala mwpm --max-shots 500 "
    f"--max-errors 500 --seed 5 {OWN_RULE}",
    "83d10d4/estimates.csv": "rare --L 6 --rounds 2 --p 0.001 0.01 --decoders waits lake --precision 1 --seed 5 "
    f"{OWN_RULE}",
    "83d10d4/lifetimes.csv": "lifetime --L 6 9 --p 0.08 --q p --ring --decoders waits scala --runs 256 --seed 5 "
    f"{OWN_RULE}",
}


@pytest.mark.parametrize("release", ["2229d4a", "c356501", "fca6686", "83d10d4"])
def test_the_released_program_prints_what_it_did(release):
    folder = RELEASED / release
    result = subprocess.run([sys.executable, folder / "program.py"], capture_output=True, text=True, check=True)
    expected = json.loads((folder / "expected.json").read_text())
    for corrections in folder.glob("corrected.json"):  # what the release prints on a model that Stim has not split
        expected |= json.loads(corrections.read_text())
    assert json.loads(result.stdout) == expected


@pytest.mark.parametrize("release, tasks", [("2229d4a", 24), ("c356501", 12), ("fca6686", 2), ("83d10d4", 6)])
def test_the_released_statistics_open_whole(release, tasks):
    path = RELEASED / release / "stats.csv"
    stats = majorana.read_stats(path)
    assert len(stats) == tasks and stats == sinter.read_stats_from_csv_files(path)


@pytest.mark.parametrize("release", ["c356501", "fca6686", "83d10d4"])
def test_the_released_estimates_open_whole(release):
    path = RELEASED / release / "estimates.csv"
    rows = list(csv.DictReader(path.read_text().splitlines()))
    for row, rate in zip(rows, majorana.read_estimates(path), strict=True):
        assert [rate.value, rate.low, rate.high] == [float(row[name]) for name in ("value", "low", "high")]
        assert [batch.as_entry for batch in rate.batches] == json.loads(row["batches"])
        assert [list(batch) for batch in rate.planted] == json.loads(row.get("planted", "[]"))
        assert rate.converged and rate.failure == json.loads(row["failure"])


def test_the_first_released_sweep_samples_only_the_corrected_model(tmp_path):
    command = COMMANDS["2229d4a/stats.csv"]
    out = tmp_path / "stats.csv"
    stored = (RELEASED / "2229d4a/stats.csv").read_bytes()
    out.write_bytes(stored)
    assert cli(command, "--revision 1 --out", out) == 0 and out.read_bytes() == stored
    assert cli(command, "--out", out) == 0 and out.read_bytes().startswith(stored)
    added = majorana.read_stats(out)[24:]
    assert [(stats.json_metadata["noise"], stats.json_metadata["revision"]) for stats in added] == [("si1000", 2)] * 4


@pytest.mark.parametrize("name", list(COMMANDS)[1:])
def test_a_released_command_finds_nothing_left_to_do(tmp_path, monkeypatch, name):
    monkeypatch.syspath_prepend(RELEASED / "83d10d4")
    out = tmp_path / "out.csv"
    stored = (RELEASED / name).read_bytes()
    out.write_bytes(stored)
    assert cli(COMMANDS[name], "--out", out) == 0 and out.read_bytes() == stored


def test_the_released_seed_draws_the_same_counts(tmp_path, monkeypatch, in_process):
    monkeypatch.syspath_prepend(RELEASED / "83d10d4")
    for name, columns in ("stats", "strong_id shots errors failed"), ("lifetimes", "decoder L mean standard_error"):
        assert cli(COMMANDS[f"83d10d4/{name}.csv"], "--out", tmp_path / f"{name}.csv") == 0
        rows = [majorana.records(folder / f"{name}.csv") for folder in (tmp_path, RELEASED / "83d10d4")]
        now, then = (sorted([row[key] for key in columns.split()] for row in each) for each in rows)
        assert now == then


def test_the_released_thresholds_can_be_replaced(tmp_path):
    out = tmp_path / "thresholds.csv"
    stored = (RELEASED / "fca6686/thresholds.csv").read_text()
    out.write_text(stored)
    assert cli("threshold", RELEASED / "fca6686/stats.csv", "--out", out) == 0
    assert out.read_text() != stored and out.read_text().splitlines()[0] == stored.splitlines()[0]
