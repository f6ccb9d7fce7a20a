"""On Dask, over loopback, nothing waits for ever."""

import functools
import sys

import pytest

import majorana
from majorana.jobs import cluster
from majorana.jobs.workers import Workers

distributed = pytest.importorskip("distributed")
SMALL = {"L": 6, "p": 0.1, "noise": "capacity", "decoders": "tlv", "max_errors": None}
LOOPBACK = {"host": "127.0.0.1", "dashboard_address": None, "threads_per_worker": 1, "protocol": "tcp"}


def fail_to_load():
    raise ModuleNotFoundError("No module named 'only_there'")


class Unreadable:
    def __reduce__(self):
        return fail_to_load, ()


@pytest.fixture
def threads():
    """Its workers are threads of this process, which start at once."""
    with distributed.LocalCluster(n_workers=1, processes=False, **LOOPBACK) as made:
        yield made


def test_a_worker_without_the_package_is_named_before_any_work(tmp_path):
    with distributed.LocalCluster(n_workers=1, **LOOPBACK) as made, distributed.Client(made) as client:
        client.run(lambda: sys.modules.update(majorana=None))
        with pytest.raises(majorana.InputError, match="cannot run this package .*ModuleNotFoundError"):
            majorana.sweep(**SMALL, scheduler=made.scheduler_address)


def test_what_cannot_be_unpickled_on_either_side_is_named(threads):
    for work, cause in (Unreadable, "what a worker .* returned"), (functools.partial(id, Unreadable()), "cannot run"):
        workers = Workers(None, threads.scheduler_address)
        with pytest.raises(majorana.InputError, match=f"{cause}.*only_there"), workers:
            workers.results_of([work])


def test_another_version_is_refused(threads, monkeypatch):
    monkeypatch.setattr(cluster, "__version__", "0.0.1")
    with pytest.raises(majorana.InputError, match="and not 0.0.1"):
        majorana.sweep(**SMALL, scheduler=threads.scheduler_address)


def test_a_cluster_without_workers_is_given_up(monkeypatch):
    monkeypatch.setattr(cluster, "_SECONDS_UNTIL_A_WARNING", 0)
    monkeypatch.setattr(cluster, "_SECONDS_UNTIL_GIVING_UP", 1)
    monkeypatch.setattr("majorana.jobs.workers._LONGEST_WAIT", 0.1)
    empty = distributed.LocalCluster(n_workers=0, processes=False, **LOOPBACK)
    with empty, pytest.raises(majorana.InputError, match="no worker"), pytest.warns(UserWarning, match="Waiting"):
        majorana.sweep(**SMALL, scheduler=empty.scheduler_address)


@pytest.mark.parametrize("seed", [None, 1])
def test_more_batches_wait_than_there_are_threads_so_that_a_cluster_can_grow(threads, monkeypatch, seed):
    waiting = []
    submit = cluster.ClusterPool.submit

    def counted(pool, work):
        futures.append(submit(pool, work))
        waiting.append(sum(not future.done() for future in futures))
        return futures[-1]

    futures = []
    monkeypatch.setattr(cluster.ClusterPool, "submit", counted)
    sweep = functools.partial(majorana.sweep, **SMALL | {"L": range(20, 28)}, max_shots=200_000, seed=seed)
    stats = sweep(scheduler=threads.scheduler_address)
    assert max(waiting) > 2 and {each.shots for each in stats} == {200_000}
