"""Lines on stderr that say what a long command starts from, and how far it has come."""

import functools
import os
import sys
import time
from collections.abc import Callable

from majorana.checks import InputError

_IMAGES = (".png", ".svg", ".pdf")


def reporter(template: str, *first: Callable[[], None]) -> Callable[[int, int, float], None]:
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


def continuation_notice(out: str | None) -> Callable[[], None]:
    """Call it before a file of results is opened. The function says, once, if the file is being continued."""
    if out and out.lower().endswith(_IMAGES):
        raise InputError(f"--out is for the numbers, in a CSV file. For a picture, give --plot {out}.")
    has_content = out is not None and os.path.isfile(out) and os.path.getsize(out) > 0

    @functools.cache
    def notify() -> None:
        if has_content:
            print(
                f"Continuing {out}: what it holds is not computed again. It knows a decoder by its name alone, so an "
                "edited one would be mixed in. Rename that, or give another --out.",
                file=sys.stderr,
            )

    return notify
