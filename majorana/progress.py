"""A line that says how far a long run has come."""

import math
import sys
import time
from collections.abc import Callable

from majorana.aliases import Progress

TASKS = "{}/{} tasks done, {:,} shots"
CURVES = "{}/{} curves done, {:,.0f} seconds of work"
POINTS = "{}/{} points done, {:,} runs"
RUNS = "{:,}/{:,} runs done, {:,} steps"
DISTANCES = "{}/{} points done, {:,} sets of faults"
SEARCH = "{0}% of the search done; the best rule so far fails {2:.2%} of its shots"
PIECES = "{:,}/{:,} shorter chains done, up to L={}"
# In seconds.
_BETWEEN_REWRITES = 0.2
_BETWEEN_LINES_OF_A_LOG = 5
_BEFORE_A_NOTEBOOK_SHOWS_ANY = 2


class CommandProgress:
    """Rewrites one line in a terminal, and adds few to a log.

    The first report comes after all checks of the input and before any work, and calls the functions `first`.
    """

    def __init__(self, template: str, *first: Callable[[], None]):
        self._template = template
        self._first = list(first)
        self._last_shown = -math.inf

    def __call__(self, finished: int, total: int, work: float) -> None:
        while self._first:
            self._first.pop(0)()
        is_done = finished == total
        is_a_terminal = sys.stderr.isatty()
        pause = _BETWEEN_REWRITES if is_a_terminal else _BETWEEN_LINES_OF_A_LOG
        if is_done or time.monotonic() - self._last_shown > pause:
            self._last_shown = time.monotonic()
            end = "\r" if is_a_terminal and not is_done else "\n"
            print(self._template.format(finished, total, work), end=end, file=sys.stderr, flush=True)


class _NotebookProgress:
    def __init__(self, template: str):
        self._template = template
        self._next_time = time.monotonic() + _BEFORE_A_NOTEBOOK_SHOWS_ANY
        self._open_line = ""

    def __call__(self, finished: int, total: int, work: float) -> None:
        line = self._template.format(finished, total, work).ljust(len(self._open_line))
        if finished < total and time.monotonic() > self._next_time:
            print(f"\r{line}", end="", flush=True)
            self._open_line = line
            self._next_time = time.monotonic() + _BETWEEN_REWRITES
        elif finished == total and self._open_line:
            print(f"\r{line}", flush=True)
            self._open_line = ""


def in_a_notebook(template: str) -> Progress:
    """The default of Python's functions. It shows nothing in a script, or of a short run."""
    ipython = sys.modules.get("IPython")
    is_a_notebook = ipython is not None and hasattr(ipython.get_ipython(), "kernel")
    return _NotebookProgress(template) if is_a_notebook else silently


def silently(finished: int, total: int, work: float) -> None:
    pass
