"""A line that says how far a long run has come."""

import sys
import time
from collections.abc import Callable

from majorana.aliases import Progress

TASKS = "{}/{} tasks done, {:,} shots"
CURVES = "{}/{} curves done, {:,.0f} seconds of work"
POINTS = "{}/{} points done, {:,} runs"
RUNS = "{:,}/{:,} runs done, {:,} steps"
PIECES = "{:,}/{:,} shorter chains done, up to L={}"
_PATIENCE = 2  # seconds before a notebook shows anything


def reporter(template: str, *first: Callable[[], None]) -> Progress:
    """A function of (finished, all, amount of work). It rewrites one line in a terminal, and adds few to a log.

    The first report comes after all checks of the input and before any work, and calls the functions `first`.
    """
    waiting = list(first)
    shown = 0.0

    def report(finished: int, total: int, work: float) -> None:
        nonlocal shown
        while waiting:
            waiting.pop(0)()
        terminal = sys.stderr.isatty()
        if finished == total or time.monotonic() - shown > (0.2 if terminal else 5):
            shown = time.monotonic()
            end = "\r" if terminal and finished < total else "\n"
            print(template.format(finished, total, work), end=end, file=sys.stderr, flush=True)

    return report


def in_a_notebook(template: str) -> Progress:
    """The default of Python's functions. It shows nothing in a script, or of a short run."""
    ipython = sys.modules.get("IPython")
    if not ipython or not hasattr(ipython.get_ipython(), "kernel"):
        return silently
    next_time = time.monotonic() + _PATIENCE
    line = ""

    def report(finished: int, total: int, work: float) -> None:
        nonlocal next_time, line
        is_done = finished == total
        if line if is_done else time.monotonic() > next_time:
            next_time = time.monotonic() + 0.2
            line = template.format(finished, total, work).ljust(len(line))
            print(f"\r{line}", end="\n" if is_done else "", flush=True)
            line = "" if is_done else line

    return report


def silently(finished: int, total: int, work: float) -> None:
    pass
