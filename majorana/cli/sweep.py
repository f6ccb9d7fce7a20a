"""Sample logical error rates over L and p, print a table, and plot it."""

import argparse

from majorana.cli import flags
from majorana.cli.progress import reporter
from majorana.sweeps import defaults


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    flags.add_combinations(parser, defaults.L)
    flags.add_decoders(parser, defaults.DECODERS)
    add("--max-shots", type=int, default=defaults.MAX_SHOTS, help="a task stops at so many shots (%(default)s)")
    add("--max-errors", type=int, default=defaults.MAX_ERRORS, help="or at so many errors (%(default)s)")
    add("--out", default="stats.csv", help="the sinter CSV to resume from and append to (%(default)s)")
    add("--sampler", default="auto", help="auto (default), or stim to always use Stim's sampler")
    flags.add_plot(parser)
    flags.add_workers(parser)
    flags.add_noise_options(parser, many=True)


def run(arguments: argparse.Namespace) -> None:
    from majorana.analysis.tables import stats_table
    from majorana.sweeps.sweep import sweep

    draw = flags.plotter(arguments)
    progress = reporter("{}/{} tasks done, {:,} shots")
    names = "L p rounds noise max_shots max_errors out workers sampler scheduler"
    settings = {name: getattr(arguments, name) for name in names.split()}
    stats = sweep(**settings, decoders=flags.decoders(arguments), progress=progress, **flags.noise_options(arguments))
    print(stats_table(stats))
    draw(stats)
