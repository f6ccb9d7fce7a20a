"""A Dask cluster as a pool.

Dask waits for ever if some process cannot unpickle a task or its result. So both travel as bytes, which are opened
where a failure can be reported. The scheduler then needs nothing of this package.
"""

import concurrent.futures
import contextlib
import pickle
import time
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import cloudpickle

from majorana import __version__
from majorana.checks import InputError, blaming

_CONNECTION_SECONDS = 10
_SECONDS_UNTIL_A_WARNING = 15  # without any worker
_SECONDS_UNTIL_GIVING_UP = 3600
_SPARE_BATCHES = 8


def _opener() -> Callable[[str, bytes], tuple[str, bytes]]:
    """The function is nested so that it is sent whole, and runs even where this package is missing."""

    def run_batch(version: str, sealed_work: bytes) -> tuple[str, bytes]:
        import cloudpickle

        try:
            from majorana import __version__ as its_version

            if its_version != version:
                return f"it has version {its_version} of this package, and not {version}", b""
            work = cloudpickle.loads(sealed_work)
        except BaseException as error:
            return f"{type(error).__name__}: {error}", b""
        try:
            return "", cloudpickle.dumps((work(), None))
        except Exception as error:
            return "", cloudpickle.dumps((None, error))

    return run_batch


def _opened(outcome: tuple[str, bytes]) -> Any:
    complaint, sealed_result = outcome
    if complaint:
        raise InputError(
            f"A worker of the cluster cannot run this package ({' '.join(complaint.split())}). Install the same "
            "versions of it and of Stim on every worker. Finished batches are saved."
        )
    with blaming("Reading what a worker of the cluster returned"):
        result, error = pickle.loads(sealed_result)
    if error is not None:
        raise error
    return result


class ClusterPool:
    """Dask reruns a lost worker's batch under the same future, whose result is counted once."""

    def __init__(self, client: Any):
        self._client = client
        self._executor = client.get_executor(pure=False)
        self._last_seen_a_worker = time.monotonic()
        self._has_warned = False
        for outcome in client.run(_opener(), __version__, pickle.dumps(_load_the_kernels)).values():
            _opened(outcome)

    def submit(self, work: Callable[[], Any]) -> concurrent.futures.Future:
        return self._executor.submit(_opener(), __version__, cloudpickle.dumps(work))

    def result_of(self, future: concurrent.futures.Future) -> Any:
        return _opened(future.result())

    def capacity(self) -> tuple[int, int]:
        """An adaptive cluster grows only while batches are waiting, so more are wanted than can run."""
        if self._client.status != "running":
            raise ConnectionError("the connection to the scheduler was lost")
        threads = sum(self._client.nthreads().values())
        if threads:
            self._last_seen_a_worker = time.monotonic()
        else:
            self._wait_for_workers()
        return max(threads, 1), threads + _SPARE_BATCHES

    def _wait_for_workers(self) -> None:
        waited = time.monotonic() - self._last_seen_a_worker
        if waited > _SECONDS_UNTIL_GIVING_UP:
            raise InputError("The cluster has had no worker for an hour. Start some, and the same command resumes.")
        if waited > _SECONDS_UNTIL_A_WARNING and not self._has_warned:
            self._has_warned = True
            warnings.warn("The cluster has no workers. Waiting up to an hour for one to join.", stacklevel=2)


def _load_the_kernels() -> None:
    """Shows that a worker has what they need."""
    import majorana.jobs.tasks  # noqa: F401


@contextlib.contextmanager
def cluster_pool(address: str) -> Iterator[ClusterPool]:
    try:
        import distributed
    except ImportError:
        raise InputError('A scheduler needs Dask. In the checkout, run: pip install ".[cluster]"') from None
    try:
        client = distributed.Client(address, timeout=_CONNECTION_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot reach a Dask scheduler at {address} ({error}). Check the address.") from None
    try:
        with client:
            yield ClusterPool(client)
    except (distributed.KilledWorker, concurrent.futures.CancelledError, OSError) as error:
        raise InputError(f"The cluster failed ({error!r}). Finished batches are saved; run again to resume.") from None
