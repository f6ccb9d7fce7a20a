"""Where batches run: in local processes or on a Dask cluster, both behind the standard Executor."""

import concurrent.futures
import contextlib
import functools
import multiprocessing
import multiprocessing.connection
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple, Protocol, Self

from majorana.checks import InputError, whole_number
from majorana.decoders.base import IgnoredHeralds
from majorana.decoders.custom.by_value import pickled
from majorana.jobs.cluster import cluster_pool
from majorana.limits import granted_cpus, require_memory

_MOST_ON_WINDOWS = 61  # it cannot wait for more processes at once
_LONGEST_WAIT = 5  # seconds; a cluster may have gained workers meanwhile


class Pool(Protocol):
    def submit(self, work: Callable[[], Any]) -> concurrent.futures.Future: ...

    def result_of(self, future: concurrent.futures.Future) -> Any: ...

    def capacity(self) -> tuple[int, int]:
        """How many batches can run at the moment, and how many more should be waiting."""


class _LocalPool(NamedTuple):
    executor: concurrent.futures.Executor
    workers: int

    def submit(self, work: Callable[[], Any]) -> concurrent.futures.Future:
        return self.executor.submit(work)

    def result_of(self, future: concurrent.futures.Future) -> Any:
        return future.result()

    def capacity(self) -> tuple[int, int]:
        return self.workers, 0


class Assignment(NamedTuple):
    """`work` runs on a worker, and `finish` takes its result in this process."""

    work: Callable[[], Any]
    finish: Callable[[Any], None]


class Load(NamedTuple):
    """A pool's capacity, how many batches it has been given, and how many schedules want more."""

    slots: int
    spare: int
    running: int
    claimants: int = 1

    @property
    def is_full(self) -> bool:
        """Whether one more would have to wait for a worker."""
        return self.running >= self.slots


class Workers:
    """So many local processes, or those of a Dask scheduler. They start with the first work, and end with `with`."""

    def __init__(self, count: int | None, scheduler: str | None):
        self._count = granted_cpus() if count is None else whole_number("workers", count, least=1, most=1024)
        if sys.platform == "win32":
            self._count = min(self._count, _MOST_ON_WINDOWS)
        self._scheduler = scheduler
        self._exit_stack = contextlib.ExitStack()
        self._started: Pool | None = None

    def packaged(self, name: str, decoder: object) -> Any:
        """What to send with a task. The user's own classes and functions go whole."""
        try:
            return pickled(decoder, name, fallback=decoder)
        except Exception as error:
            raise InputError(
                f"The decoder {name} cannot be sent to the workers ({error}). Let it create what cannot be pickled "
                "when it runs, rather than hold it."
            ) from error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *failure: Any) -> None:
        self._started = None
        self._exit_stack.__exit__(*failure)

    def require_memory(self, needed: float, what: str, *, batches: int) -> None:
        """`needed` is for each of so many batches that may run at once."""
        if self._scheduler is None:
            require_memory(needed, what, processes=min(self._count, batches))

    def pool(self) -> contextlib.AbstractContextManager[Pool]:
        return _local_pool(self._count) if self._scheduler is None else cluster_pool(self._scheduler)

    def dispatch(self, next_assignment: Callable[[Load], Assignment | None], report: Callable[[], None]) -> None:
        """Runs assignments until none is running and none is offered.

        `next_assignment` returns None if it has nothing, or must wait for a result.
        """
        pool = self._started = self._started or self._exit_stack.enter_context(self.pool())
        running: dict[concurrent.futures.Future, Assignment] = {}
        while True:
            report()
            slots, spare = pool.capacity()
            while len(running) < slots + spare and (assignment := next_assignment(Load(slots, spare, len(running)))):
                running[pool.submit(assignment.work)] = assignment
            if not running:
                return
            waited = concurrent.futures.wait(running, _LONGEST_WAIT, concurrent.futures.FIRST_COMPLETED)
            for future in waited.done:
                running.pop(future).finish(pool.result_of(future))

    def results_of(self, work: Sequence[Callable[[], Any]]) -> list[Any]:
        results: list[Any] = [None] * len(work)
        waiting = (Assignment(each, functools.partial(results.__setitem__, index)) for index, each in enumerate(work))
        if work:
            self.dispatch(lambda _: next(waiting, None), report=lambda: None)
        return results


class ThisProcess(Workers):
    """Does the work itself, so nothing is pickled, and a script needs no guard."""

    def __init__(self) -> None:
        super().__init__(1, None)

    def packaged(self, name: str, decoder: object) -> Any:
        return decoder

    def dispatch(self, next_assignment: Callable[[Load], Assignment | None], report: Callable[[], None]) -> None:
        report()
        while assignment := next_assignment(Load(slots=1, spare=0, running=0)):
            assignment.finish(assignment.work())
            report()


@contextlib.contextmanager
def pool_in_this_process(_: Workers) -> Iterator[Pool]:
    """Stands in for `Workers.pool` in tests and studies whose many small runs take less time than starting a worker."""
    with concurrent.futures.ThreadPoolExecutor(1) as executor:
        yield _LocalPool(executor, 1)


@contextlib.contextmanager
def _local_pool(workers: int) -> Iterator[Pool]:
    """Workers are not pinned: they inherit the CPU set that this process was given."""
    context = multiprocessing.get_context("spawn")
    lifeline, held_end = context.Pipe(duplex=False)
    pool = concurrent.futures.ProcessPoolExecutor(workers, context, _start_worker, (lifeline,))
    try:
        yield _LocalPool(pool, workers)
    except concurrent.futures.BrokenExecutor:
        raise InputError(
            "A worker process died. It was killed (out of memory?), a decoder crashed, or a script starts the work "
            'outside `if __name__ == "__main__":`. Finished batches are saved, and the same command resumes.'
        ) from None
    finally:
        held_end.close()
        pool.shutdown(cancel_futures=True)
        lifeline.close()


def _start_worker(lifeline: multiprocessing.connection.Connection) -> None:
    def leave_with_the_job() -> None:
        multiprocessing.connection.wait([lifeline])  # the far end closes however the job ends, even by kill -9
        os._exit(0)

    warnings.simplefilter("ignore", IgnoredHeralds)  # the job has said so once for all
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=leave_with_the_job, daemon=True).start()
