"""Sample logical error rates over L and p, print a table, and plot it."""

import argparse
import sys
import time

from majorana.chain.noise import MODELS
from majorana.checks import distinct_files
from majorana.cli import flags
from majorana.sampling import defaults


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--L", type=int, nargs="+", default=defaults.L, help="chain lengths %(default)s")
    add("--p", type=float, nargs="+", default=defaults.P, help="noise strengths %(default)s")
    add("--rounds", type=flags.rounds, nargs="+", default="L", help="numbers, or L (default)")
    add("--noise", nargs="+", help=f"{', '.join(MODELS)} (the first two; with --q, phenomenological)")
    flags.add_decoders(parser, defaults.DECODERS)
    add("--max-shots", type=int, default=defaults.MAX_SHOTS, help="a task stops at so many shots (%(default)s)")
    add("--max-errors", type=int, default=defaults.MAX_ERRORS, help="or at so many errors (%(default)s)")
    add("--out", default="stats.csv", help="the sinter CSV to resume from and append to (%(default)s)")
    add("--plot", metavar="IMAGE", help="also draw the results: .png, .svg or .pdf")
    add("--workers", "--processes", type=int, help="local processes (the CPUs granted)")
    add("--sampler", default="auto", help="auto (default), or stim to always use Stim's sampler")
    add("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")
    flags.add_noise_options(parser, many=True)


def run(arguments: argparse.Namespace) -> None:
    from majorana.analysis.tables import stats_table
    from majorana.sampling.sweep import sweep

    if arguments.plot:
        from majorana.plots import comparison, style

        style.check_image_path(arguments.plot)
        distinct_files(arguments.plot, [arguments.out])
    shown = 0.0

    def progress(finished: int, tasks: int, shots: int) -> None:
        nonlocal shown
        terminal = sys.stderr.isatty()
        if finished == tasks or time.monotonic() - shown > (0.2 if terminal else 5):
            shown = time.monotonic()
            end = "\r" if terminal and finished < tasks else "\n"
            print(f"{finished}/{tasks} tasks done, {shots:,} shots", end=end, file=sys.stderr, flush=True)

    names = "L p rounds noise max_shots max_errors out workers sampler scheduler"
    settings = {name: getattr(arguments, name) for name in names.split()}
    stats = sweep(**settings, decoders=flags.decoders(arguments), progress=progress, **flags.noise_options(arguments))
    print(stats_table(stats))
    if arguments.plot:
        swept = [key for key in ("p", "L", "q") if len({task.json_metadata[key] for task in stats}) > 1]
        comparison.plot(stats, x=swept[0] if swept else "p", out=arguments.plot)
        print(f"Wrote {arguments.plot}", file=sys.stderr)
