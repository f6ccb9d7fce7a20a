"""Where batches run: in local processes or on a Dask cluster, both behind the standard Executor."""

import concurrent.futures
import contextlib
import dataclasses
import multiprocessing
import multiprocessing.connection
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import cloudpickle
import sinter
import stim

from majorana.chain.noise import Experiment
from majorana.checks import InputError
from majorana.decoders.foreign import blaming
from majorana.models.task_ids import TaskIds

BATCH_SECONDS = 4.0  # about the most work that an interruption loses
_compiled = threading.local()


@dataclasses.dataclass(frozen=True)
class Job:
    """One task of a sweep, small enough to send with every batch."""

    strong_id: str
    name: str
    metadata: dict[str, Any]
    spec: Experiment
    sampler: bytes  # from `packaged`


def packaged(name: str, sampler: sinter.Sampler) -> bytes:
    """Classes and functions that no worker could import, such as those of a notebook, are sent whole."""
    try:
        return cloudpickle.dumps(sampler)
    except Exception as error:
        raise InputError(
            f"The decoder {name} cannot be sent to the workers ({error}). Let it create what cannot be pickled when "
            "it runs, rather than hold it."
        ) from error


def run_batch(job: Job, max_shots: int, max_errors: float) -> sinter.AnonTaskStats:
    key = job.strong_id, job.sampler  # a cluster's workers outlive a sweep, and the next may have edited its decoder
    if getattr(_compiled, "key", None) != key:
        _compiled.key = _compiled.sampler = None  # frees the last task's memory first
        with blaming(f"Loading the decoder {job.name} on a worker"):
            sampler = cloudpickle.loads(job.sampler)
        _compiled.sampler = sampler.compiled_sampler_for_task(_verified_task(job))
        _compiled.key = key
    deadline = time.monotonic() + BATCH_SECONDS
    stats = _compiled.sampler.sample(max_shots)
    while stats.shots < max_shots and stats.errors < max_errors and time.monotonic() < deadline:
        stats += _compiled.sampler.sample(max_shots - stats.shots)
    return stats


def _verified_task(job: Job) -> sinter.Task:
    """The task as this process builds it. Another machine may have other software, and so another circuit."""
    ids = TaskIds(job.spec)
    if job.strong_id not in ids.of(job.name, job.metadata):
        raise InputError(
            f"A worker builds another circuit or model for L={job.spec.L}, {job.spec.noise} noise than the sweep "
            f"does, so its shots were not taken. It has Stim {stim.__version__}. Install the same versions of this "
            "package and Stim everywhere."
        )
    return sinter.Task(
        circuit=ids.model.circuit, detector_error_model=ids.model.dem, decoder=job.name, json_metadata=job.metadata
    )


def granted_cpus() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


Pool = tuple[concurrent.futures.Executor, Callable[[], int]]  # and how many batches it can run at the moment


@contextlib.contextmanager
def local_pool(workers: int) -> Iterator[Pool]:
    """Workers are not pinned: they inherit the CPU set that this process was given."""
    context = multiprocessing.get_context("spawn")
    lifeline, held_end = context.Pipe(duplex=False)
    pool = concurrent.futures.ProcessPoolExecutor(workers, context, _start_worker, (lifeline,))
    try:
        yield pool, lambda: workers
    except concurrent.futures.BrokenExecutor:
        raise InputError(
            "A worker process died. It was killed (out of memory?), a decoder crashed, or a script calls sweep() "
            'outside `if __name__ == "__main__":`. Finished batches are saved, and the same command resumes.'
        ) from None
    finally:
        held_end.close()
        pool.shutdown(cancel_futures=True)
        lifeline.close()


def _start_worker(lifeline: multiprocessing.connection.Connection) -> None:
    def leave_with_the_sweep() -> None:
        multiprocessing.connection.wait([lifeline])  # the far end closes however the sweep ends, even by kill -9
        os._exit(0)

    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_the_sweep, daemon=True).start()


@contextlib.contextmanager
def cluster_pool(address: str) -> Iterator[Pool]:
    """Dask reruns a lost worker's batch under the same future, whose result is counted once."""
    try:
        import distributed
    except ImportError:
        raise InputError('A scheduler needs Dask. In the checkout, run: pip install ".[cluster]"') from None
    try:
        client = distributed.Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address} ({error}). Check the address.") from None
    try:
        with client:
            yield client.get_executor(pure=False), lambda: max(1, sum(client.nthreads().values()))
    except (distributed.KilledWorker, concurrent.futures.CancelledError, OSError) as error:
        raise InputError(f"The cluster failed ({error!r}). Finished batches are saved; run again to resume.") from None
