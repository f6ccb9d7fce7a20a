"""What was written against release 2229d4a, and what was stored with it, keeps working."""

import json
import subprocess
import sys

import sinter
from helpers import ROOT, cli

import majorana

RELEASED = ROOT / "tests" / "released"
SWEEP = """sweep --L 5 --p 0.00316227766 0.02 --noise capacity phenomenological direct circuit biased si1000
    --decoders tlv mwpm --max-shots 500 --max-errors 500 --workers 1 --out"""


def test_the_released_program_prints_what_it_did():
    result = subprocess.run([sys.executable, RELEASED / "program.py"], capture_output=True, text=True, check=True)
    assert json.loads(result.stdout) == json.loads((RELEASED / "expected.json").read_text())


def test_the_released_statistics_open_whole():
    stats = majorana.read_stats(RELEASED / "stats.csv")
    assert len(stats) == 24 and stats == sinter.read_stats_from_csv_files(RELEASED / "stats.csv")


def test_the_released_sweep_samples_only_the_corrected_model(tmp_path):
    out, stored = tmp_path / "stats.csv", (RELEASED / "stats.csv").read_bytes()
    out.write_bytes(stored)
    assert cli(SWEEP, out, "--revision 1") == 0 and out.read_bytes() == stored
    assert cli(SWEEP, out) == 0 and out.read_bytes().startswith(stored)
    added = majorana.read_stats(out)[24:]
    assert [(stats.json_metadata["noise"], stats.json_metadata["revision"]) for stats in added] == [("si1000", 2)] * 4
