"""Sweeps, with real processes."""

import os
import resource
import signal
import socket
import subprocess
import sys

import numpy as np
import psutil
import pytest
import sinter
from helpers import NAMES, ROOT, cli, running, wait_until

import majorana
from majorana.chain.experiments import experiment
from majorana.jobs.tasks import Task
from majorana.models import task_ids
from majorana.sweeps.batches import run_batch

SMALL = {"L": 6, "p": 0.1, "noise": "capacity", "decoders": "tlv", "max_errors": None, "workers": 1}
ENDLESS = "-m majorana sweep --L 6 --p 0.1 --noise capacity --decoders tlv --max-errors 9999999999999"


def rows(path):
    return path.read_text().count("\n") - 1 if path.exists() else 0


def is_gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


@pytest.mark.parametrize("how", ["ctrl-c", "kill the sweep", "kill a worker"])
def test_an_interrupted_sweep_stops_cleanly_and_resumes(tmp_path, how):
    out, cpu = tmp_path / "stats.csv", {max(os.sched_getaffinity(0))}

    def as_from_a_terminal():
        signal.signal(signal.SIGINT, signal.SIG_DFL)  # a test run in the background inherits a deaf one
        os.sched_setaffinity(0, cpu)

    with running(ENDLESS, "--max-shots", 10**13, "--out", out, preexec_fn=as_from_a_terminal) as sweep:
        wait_until(lambda: rows(out) > 0)
        (worker,) = (child for child in sweep.children() if "spawn_main" in " ".join(child.cmdline()))
        assert set(worker.cpu_affinity()) == cpu
        with pytest.raises(majorana.InputError, match="Another sweep"):
            majorana.sweep(**SMALL, out=out)
        if how == "ctrl-c":
            os.killpg(sweep.pid, signal.SIGINT)
        else:
            (sweep if how == "kill the sweep" else worker).kill()
        message = sweep.communicate(timeout=60)[1]
        wait_until(lambda: is_gone(worker))
    assert sweep.returncode and "Traceback" not in message and (how == "kill the sweep" or "resumes" in message)
    (before,) = sinter.read_stats_from_csv_files(out)
    majorana.sweep(**SMALL, out=out, max_shots=before.shots + 1000)
    assert [stats.shots for stats in sinter.read_stats_from_csv_files(out)] == [before.shots + 1000]


def test_a_full_disk_loses_no_whole_row(tmp_path):
    out = tmp_path / "stats.csv"
    majorana.sweep(**SMALL, out=out, max_shots=1000)
    whole = out.read_bytes()
    limit = (len(whole) + 120,) * 2
    options = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, limit)}
    with running(ENDLESS, "--max-shots", 3000, "--workers", 1, "--out", out, **options) as sweep:
        assert "Make room" in sweep.communicate(timeout=120)[1]
    with pytest.warns(UserWarning, match="incomplete"):
        (stats,) = majorana.sweep(**SMALL, out=out, max_shots=3000)
    assert stats.shots == sinter.read_stats_from_csv_files(out)[0].shots == 3000
    assert out.read_bytes().startswith(whole) and len((tmp_path / "stats.csv.torn").read_bytes()) == 121


@pytest.mark.parametrize("cut", [20, -4])
def test_a_torn_header_is_written_again(tmp_path, cut):
    (tmp_path / "stats.csv").write_text(sinter.CSV_HEADER[:cut])
    with pytest.warns(UserWarning, match="incomplete"):
        majorana.sweep(**SMALL, out=tmp_path / "stats.csv", max_shots=100)
    assert sinter.read_stats_from_csv_files(tmp_path / "stats.csv")[0].custom_counts["judged"] == 100


def test_a_missing_last_newline_is_mended(tmp_path):
    out = tmp_path / "stats.csv"
    majorana.sweep(**SMALL, out=out, max_shots=1000)
    out.write_text(out.read_text().rstrip())
    majorana.sweep(**SMALL | {"workers": 2}, out=out, max_shots=2001)
    assert sinter.read_stats_from_csv_files(out)[0].shots == 2001


def test_a_script_without_its_main_guard_stops(tmp_path):
    (tmp_path / "script.py").write_text(f"import majorana\nmajorana.sweep(**{SMALL})")
    with running("", tmp_path / "script.py") as script:
        assert "A worker process died" in script.communicate(timeout=120)[1]


def test_it_runs_without_an_affinity_call_and_stops_at_max_errors(monkeypatch):
    monkeypatch.delattr(os, "sched_getaffinity")
    monkeypatch.setattr(os, "cpu_count", lambda: 1)
    (stats,) = majorana.sweep(**SMALL | {"workers": None, "max_errors": 100}, max_shots=10**12)
    assert 100 <= stats.errors < 400


def test_a_cluster_continues_a_local_sweep_and_survives_a_lost_worker(tmp_path):
    out = tmp_path / "stats.csv"
    (local,) = majorana.sweep(**SMALL, out=out, max_shots=1000)
    circuit = majorana.memory_circuit(L=6, rounds=6, p=0.1, noise="capacity")
    sampler = majorana.ChainSampler("tlv").compiled_sampler_for_task(sinter.Task(circuit=circuit))
    speed = max(run.shots / run.seconds for run in (sampler.sample(10**6) for _ in range(14)))
    target = int(12 * speed)  # several batches a worker on any machine
    with socket.socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    address, quiet = f"tcp://127.0.0.1:{port}", "--host 127.0.0.1 --no-dashboard --dashboard-address 127.0.0.1:0"
    worker = f"-m distributed.cli.dask_worker {address} --nthreads 1 --no-nanny {quiet}"
    with (
        running(f"-m distributed.cli.dask_scheduler --port {port} {quiet}"),
        running(worker) as doomed,
        running(worker),
        running(ENDLESS, "--max-shots", target, "--out", out, "--scheduler", address) as sweep,
    ):
        wait_until(lambda: rows(out) > 1)
        assert sweep.poll() is None
        doomed.kill()
        assert "1/1 tasks done" in sweep.communicate(timeout=180)[1]
    (stats,) = sinter.read_stats_from_csv_files(out)
    assert (stats.strong_id, stats.shots, stats.custom_counts["judged"]) == (local.strong_id, target, target)


@pytest.mark.parametrize("function", ["sinter_decoders", "sinter_samplers"])
def test_stock_sinter_collect(tmp_path, function):
    command = [os.path.join(os.path.dirname(sys.executable), "sinter"), "collect", "--decoders", *NAMES]
    command += ["--circuits", ROOT / "circuits" / "L=8,noise=circuit,p=0.01,rounds=8.stim", "--metadata_func", "auto"]
    command += ["--custom_decoders_module_function", f"majorana:{function}", "--max_shots", "500", "--processes", "1"]
    subprocess.run([*command, "--quiet", "--save_resume_filepath", tmp_path / "s.csv"], check=True, timeout=240)
    assert {s.decoder: s.shots for s in majorana.read_stats(tmp_path / "s.csv")} == dict.fromkeys(NAMES, 500)


SIX_DIGITS_ARE_TOO_FEW = {"L": 5, "p": [0.00316227766, 0.02], "noise": ["capacity", "direct", "biased"]}


@pytest.mark.filterwarnings("ignore:Some si1000")
def test_stock_sinter_the_release_and_a_sweep_share_their_tasks(tmp_path):
    settings, shared = SMALL | SIX_DIGITS_ARE_TOO_FEW, tmp_path / "shared.csv"
    ours = majorana.sweep(**settings, max_shots=10, out=shared)
    tasks = [
        sinter.Task(circuit=majorana.memory_circuit(**s.json_metadata), decoder="tlv", json_metadata=s.json_metadata)
        for s in ours
    ]
    decoders = majorana.sinter_decoders()
    sinter.collect(num_workers=1, tasks=tasks, max_shots=30, custom_decoders=decoders, save_resume_filepath=shared)
    assert {s.strong_id: s.shots for s in sinter.read_stats_from_csv_files(shared)} == {s.strong_id: 30 for s in ours}

    shared.write_text(shared.read_text() + (ROOT / "tests/released/2229d4a/stats.csv").read_text().split("\n", 1)[1])
    before = shared.read_text()
    assert [s.shots for s in majorana.sweep(**settings, max_shots=530, out=shared)] == [530] * 6
    assert shared.read_text() == before and len(sinter.read_stats_from_csv_files(shared)) == 24 + 5
    assert sorted(s.shots for s in majorana.read_stats(shared)) == [500] * 18 + [530] * 6
    assert majorana.plot(shared).axes


def test_a_released_row_is_continued_under_its_own_id(tmp_path):
    out = tmp_path / "stats.csv"
    out.write_text((ROOT / "tests/released/2229d4a/stats.csv").read_text())
    majorana.sweep(**SMALL | SIX_DIGITS_ARE_TOO_FEW, max_shots=600, out=out)
    assert sorted(s.shots for s in sinter.read_stats_from_csv_files(out)) == [500] * 18 + [600] * 6


def test_a_worker_that_builds_another_circuit_takes_no_shots(monkeypatch):
    spec = experiment(L=6, rounds=6, p=0.1, noise="capacity")
    task = Task(task_ids.TaskIds(spec).usual("tlv", spec.metadata), "tlv", spec.metadata, spec, majorana.decoder("tlv"))
    another = majorana.memory_circuit(L=6, rounds=6, p=0.2)
    monkeypatch.setattr(type(spec), "circuit", lambda _: another)
    with pytest.raises(majorana.InputError, match="another circuit.*same versions"):
        run_batch(task, 10, 10)
    monkeypatch.undo()
    assert run_batch(task, 10, 10).shots > 0


def test_stims_sampler_takes_shots_of_its_own(tmp_path):
    out = tmp_path / "stats.csv"
    (fast,), (stims,) = (majorana.sweep(**SMALL, max_shots=500, out=out, sampler=name) for name in ("auto", "stim"))
    assert stims.json_metadata == fast.json_metadata | {"sampler": "stim"}
    assert [s.shots for s in majorana.read_stats(out)] == [500, 500]
    assert len(majorana.plot(out).axes[0].get_legend().get_texts()) == 2


def test_a_sweep_with_thousands_of_site_factors_reads_its_own_file(tmp_path, capsys):
    factors = np.random.default_rng(1).uniform(0.5, 1.5, 8000).tolist()
    command = "sweep --L 8000 --rounds 1 --p 0.01 --noise capacity --decoders majority --max-shots 10 --workers 1 --out"
    for _ in range(2):
        assert cli(command, tmp_path / "s.csv", "--site-scale", *factors) == 0
    assert len(capsys.readouterr().out) < 1000 < 131_072 < (tmp_path / "s.csv").stat().st_size
    (stats,) = majorana.read_stats(tmp_path / "s.csv")
    assert (stats.shots, stats.json_metadata["site_scale"]) == (10, factors)


def test_a_sweep_that_cannot_fit_is_refused_before_it_starts(tmp_path):
    options = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_AS, (2**32,) * 2)}
    with running("-m majorana sweep --L 3000 --p 0.01 --q 0.01 --out", tmp_path / "s.csv", **options) as sweep:
        (line,) = sweep.communicate(timeout=120)[1].splitlines()
    assert sweep.returncode == 2 and "GB of memory, and the limit here is" in line and "smaller L" in line


@pytest.mark.parametrize(
    "flags, message",
    [
        ("--L 2", "at least 3"),
        ("--p 0.7", "from 0 to 0.5"),
        ("--decoders mwmp", "mean 'mwpm'"),
        ("--noise capasity", "mean 'capacity'"),
        ("--noise capacity --q 0.1", "has no q"),
        ("--out missing/s.csv", "no folder"),
        ("--plot s.gif", "image format"),
    ],
)
def test_bad_input_is_refused_before_anything_starts(tmp_path, monkeypatch, capsys, flags, message):
    monkeypatch.chdir(tmp_path)
    assert cli("sweep", flags) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line and not list(tmp_path.iterdir())
