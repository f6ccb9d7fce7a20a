"""A line on stderr that says how far a long command has come."""

import sys
import time
from collections.abc import Callable


def reporter(template: str) -> Callable[[int, int, float], None]:
    """A function of (finished, all, amount of work). It rewrites one line in a terminal, and adds few to a log."""
    shown = 0.0

    def report(finished: int, total: int, work: float) -> None:
        nonlocal shown
        terminal = sys.stderr.isatty()
        if finished == total or time.monotonic() - shown > (0.2 if terminal else 5):
            shown = time.monotonic()
            end = "\r" if terminal and finished < total else "\n"
            print(template.format(finished, total, work), end=end, file=sys.stderr, flush=True)

    return report
