"""The loop that keeps the workers busy. Sweeps and estimates each say what to run next."""

import concurrent.futures
from collections.abc import Callable
from typing import Any, NamedTuple

from majorana.sweeps.workers import Pool

_LONGEST_WAIT = 5  # seconds; a cluster may have gained workers meanwhile


class Assignment(NamedTuple):
    """`work` runs on a worker, and `finish` takes its result in this process."""

    work: Callable[[], Any]
    finish: Callable[[Any], None]


def dispatch(pool: Pool, next_assignment: Callable[[int], Assignment | None], report: Callable[[], None]) -> None:
    """Runs assignments until none is running and none is offered.

    `next_assignment` is told how many can run at once. It returns None if it has nothing, or must wait for a result.
    """
    running: dict[concurrent.futures.Future, Assignment] = {}
    while True:
        report()
        slots = pool.capacity()
        while len(running) < slots and (assignment := next_assignment(slots)):
            running[pool.executor.submit(assignment.work)] = assignment
        if not running:
            return
        waited = concurrent.futures.wait(running, _LONGEST_WAIT, concurrent.futures.FIRST_COMPLETED)
        for future in waited.done:
            running.pop(future).finish(future.result())
