"""The `majorana` command with a thread in place of its workers, whose start is most of a small run's time."""

import sys

from majorana import cli

if __name__ == "__main__":
    if sys.argv[1] in ("sweep", "rare", "budget", "compare", "discover"):
        from majorana.jobs.workers import Workers, pool_in_this_process

        Workers.pool = pool_in_this_process
    sys.exit(cli.main())
