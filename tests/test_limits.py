import os
import sys

import pytest

from majorana import InputError, limits
from majorana.jobs.workers import Workers


def test_memory_is_refused_with_the_fix_that_helps(monkeypatch):
    monkeypatch.setattr(limits, "_memory_limits", lambda: (4e9, 8e9))
    limits.require_memory(3e9, "It", processes=2)
    with pytest.raises(InputError, match="9.0 GB .* 8.0 GB. Use fewer workers"):
        limits.require_memory(3e9, "It", processes=3)
    with pytest.raises(InputError, match="5.0 GB .* 4.0 GB. Use a smaller L"):
        limits.require_memory(5e9, "It")


GROUPS = {
    "version 2": ("0::/slurm/job/step", {"slurm/job/memory.max": "2000000000", "slurm/job/cpu.max": "250000 100000"}),
    "version 1": (
        "4:memory:/slurm/job\n3:cpu,cpuacct:/slurm/job\n1:name=systemd:/",
        {
            "memory/memory.limit_in_bytes": "9223372036854771712",
            "memory/slurm/job/memory.limit_in_bytes": "2000000000",
            "cpu,cpuacct/cpu.cfs_quota_us": "-1",
            "cpu,cpuacct/cpu.cfs_period_us": "100000",
            "cpu,cpuacct/slurm/job/cpu.cfs_quota_us": "300000",
            "cpu,cpuacct/slurm/job/cpu.cfs_period_us": "100000",
        },
    ),
    "container": ("0::/", {"memory.max": "2000000000", "cpu.max": "300000 100000", "other/memory.max": "1"}),
}


@pytest.mark.parametrize("kind", GROUPS)
def test_the_limits_of_a_control_group_count(tmp_path, monkeypatch, kind):
    own, files = GROUPS[kind]
    for name, text in ({"own": own, "slurm/job/step/cpu.max": "max 100000"} | files).items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(f"{text}\n")
    monkeypatch.setattr(limits, "_OWN_GROUPS", tmp_path / "own")
    monkeypatch.setattr(limits, "_GROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64))
    assert limits.granted_cpus() == 3
    with pytest.raises(InputError, match="the limit here is 2.0 GB"):
        limits.require_memory(3e9, "It")


def test_windows_gets_no_more_workers_than_it_can_wait_for(monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert Workers(128, None)._count == 61
