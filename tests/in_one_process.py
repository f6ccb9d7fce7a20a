"""The `majorana` command with a thread in place of its workers, whose start is most of a small run's time."""

import concurrent.futures
import contextlib
import sys

from majorana import cli


@contextlib.contextmanager
def thread_pool(_):
    from majorana.sweeps.workers import Pool

    with concurrent.futures.ThreadPoolExecutor(1) as executor:
        yield Pool(executor, lambda: 1)


if __name__ == "__main__":
    if sys.argv[1] in ("sweep", "rare", "budget", "compare"):
        from majorana.sweeps.workers import Workers

        Workers.pool = thread_pool
    sys.exit(cli.main())
