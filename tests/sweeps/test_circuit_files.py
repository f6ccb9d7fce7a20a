"""`circuit --out-dir`, against the ids that stock sinter's own command gives its files."""

import json
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
import sinter
from helpers import cli

import majorana
from majorana.chain.noise import MODELS, RATES
from majorana.models import task_ids

SOURCE = """
import functools
import majorana

def device(L, rounds, p, tau=1, kind="plain", cold=False):
    q = min(abs(tau), 3) * p / 7
    return majorana.memory_circuit(L=L, rounds=rounds, p=p, q=q, readout=len(kind) / 99 + cold / 9)

def too_long(L, rounds, p):
    return device(L + 1, rounds, p)

fixed = functools.partial(device, tau=2, kind="it's")
"""
READABLE = [
    f"--L 3 4 --p 1e-05 0.0123456789 --rounds 2L 1 --noise {' '.join(MODELS)}",
    "--L 3",
    "--L 3 --p 0 0.003 --q 0 2p 0.01 --observable edge parity both",
    "--L 3 --p 0.003 --noise biased si1000 --eta 1 10 0.5 1e12 --revision 1 2 --gate2 0.003 --q 2p",
    "--L 3 --p 0.01 --noise capacity circuit --poison 0 1e-7 --erasure 0.1 --site-scale 1",
    "--L 3 --p 0.01 --noise chips:device --vary tau 1 2.0 0.5 -3 1e-05 1e22 --vary kind plain a.b 4L",
]
UNREADABLE = [
    "--L 3 --p 0.01 --noise capacity circuit si1000 --no-reset --site-scale 1 2.5 --observable both",
    f"--L 70 --rounds 1 --p 0.01 --noise direct --site-scale {' '.join(['1.25'] * 70)}",
    "--L 3 --p 0.01 --noise chips:device chips:fixed --vary cold true false --vary kind a/b 1_0 Infinity",
]
pytestmark = pytest.mark.filterwarnings("ignore:.*the same circuit")
needs_the_usual_ids = pytest.mark.skipif(not task_ids.sinter_has_the_usual_ids(), reason="Stim prints other digits")


@pytest.fixture(autouse=True)
def in_a_folder_with_a_users_module(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "chips.py").write_text(SOURCE)


def collect(folder, shots, out, metadata_flag=("--metadata_func", "auto")):
    command = [Path(sys.executable).with_name("sinter"), "collect", "--circuits", *Path(folder).glob("*.stim")]
    flags = f"--decoders pymatching --max_shots {shots} --processes 1 --quiet --save_resume_filepath {out}"
    subprocess.run([*command, *metadata_flag, *flags.split()], check=True)


def sweep(flags, shots, out):
    assert cli(f"sweep {flags} --decoders pymatching --max-shots {shots} --out {out}") == 0


def tasks_in(path):
    """As JSON, in which 1 is not 1.0."""
    rows = sinter.read_stats_from_csv_files(path)
    return {row.strong_id: (json.dumps(row.json_metadata, sort_keys=True), row.shots) for row in rows}


@needs_the_usual_ids
def test_stock_sinter_makes_the_tasks_of_a_sweep(in_process, capsys):
    for flags in READABLE:
        assert cli(f"circuit {flags} --out-dir new/chains") == 0
        assert "metadata_func" not in capsys.readouterr().err
        sweep(flags, 2, "ours.csv")
    collect("new/chains", 2, "stock.csv")
    assert tasks_in("stock.csv") == tasks_in("ours.csv") and len(tasks_in("ours.csv")) > 100


@needs_the_usual_ids
def test_each_continues_the_other(in_process):
    flags = "--L 3 5 --p 0.01 --q 2p"
    assert cli(f"circuit {flags} --out-dir chains") == 0
    sweep(flags, 10, "both.csv")
    collect("chains", 25, "both.csv")
    assert [shots for _, shots in tasks_in("both.csv").values()] == [25, 25]
    sweep(flags, 30, "both.csv")
    assert [shots for _, shots in tasks_in("both.csv").values()] == [30, 30]


@needs_the_usual_ids
@pytest.mark.parametrize("flags", UNREADABLE, ids=["no-reset", "long site-scale", "own"])
def test_what_no_name_can_hold_is_said_with_a_flag_that_works(flags, in_process, capsys):
    assert cli(f"circuit {flags} --out-dir chains") == 0
    _, warning, rest = capsys.readouterr().err.partition("makes other tasks than a sweep")
    assert warning
    collect("chains", 2, "stock.csv", shlex.split(rest.splitlines()[1]))
    sweep(flags, 2, "ours.csv")
    assert tasks_in("stock.csv") == tasks_in("ours.csv")


def test_another_platform_is_told_that_its_ids_differ(monkeypatch, capsys):
    monkeypatch.setattr(task_ids, "_own_digits", lambda: 16)
    assert cli("circuit --L 3 --p 0.1 --out-dir chains") == 0 and "this platform" in capsys.readouterr().err


def test_no_other_file_is_replaced_silently(capsys):
    path = Path("chains/L=4,noise=phenomenological,p=0.1,q=0.1,rounds=4.stim")
    assert cli("circuit --L 4 4 --p 0.1 --q p --out-dir chains") == 0 and capsys.readouterr().err == f"Wrote {path}\n"
    assert path.read_text() == f"{majorana.memory_circuit(L=4, rounds=4, p=0.1)}\n"
    assert cli("circuit --L 4 --p 0.1 --q p --out-dir chains") == 0 and "already" in capsys.readouterr().err
    assert cli("circuit --L 4 --p 0.1 --out", path) == 0 and "replaced" not in capsys.readouterr().err
    assert cli("circuit --L 5 --p 0.1 --out", path) == 0 and "replaced" in capsys.readouterr().err
    other = path.read_text()
    assert cli("circuit --L 3 4 --p 0.1 --q p --out-dir chains") == 2 and "another circuit" in capsys.readouterr().err
    assert list(path.parent.iterdir()) == [path] and path.read_text() == other


MANY_DIGITS = " ".join(f"--{name} 0.0012345678901234567" for name in RATES)


@pytest.mark.parametrize(
    "flags, message",
    [
        ("--L 3 4 --p 0.1", "2 circuits. Give --out-dir"),
        ("--L 3 --p 0.1 0.2 --out c.stim", "2 circuits. Give --out-dir"),
        ("--L 3", "needs --L and --p"),
        ("--L 3 --out-dir chips.py", "it is a file"),
        ("--L 3 --p 0.1 0.7 --out-dir chains", "p must be"),
        ("--L 3 --p 0.1 --noise chips:too_long --out-dir chains", "wrong L"),
        (f"--L 3 --p 0.01 --noise circuit {MANY_DIGITS} --out-dir chains", "fewer options or digits"),
    ],
    ids=range(7),
)
def test_nothing_is_written_unless_all_can_be(flags, message, capsys):
    assert cli("circuit", flags) == 2 and message in capsys.readouterr().err
    assert not Path("chains").exists() and not Path("c.stim").exists()
