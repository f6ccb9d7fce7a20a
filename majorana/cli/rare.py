"""Estimate logical error rates that are too small to sample."""

import argparse
import os
import sys

from majorana.cli import flags
from majorana.cli.progress import reporter
from majorana.sweeps import defaults


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    flags.add_combinations(parser, defaults.RARE_L)
    flags.add_decoders(parser, defaults.RARE_DECODERS)
    flags.add_metric(parser)
    flags.add_method(parser)
    add("--precision", type=float, default=defaults.PRECISION, help="the relative half-width to reach (%(default)s)")
    add("--max-seconds", type=float, default=defaults.MAX_SECONDS, help="processor time per curve (%(default)s)")
    add("--seed", type=int, help="the file's, or fresh and reported, if not given")
    add("--out", default="rare.csv", help="the file of estimates to resume from and update (%(default)s)")
    flags.add_plot(parser)
    flags.add_workers(parser)
    flags.add_noise_options(parser, many=True)


def run(arguments: argparse.Namespace) -> None:
    from majorana.analysis.tables import estimates_table
    from majorana.rare_events.rare import rare

    draw = flags.plotter(arguments)
    if arguments.custom_decoders and os.path.exists(arguments.out):
        print(
            f"Continuing {arguments.out}, which knows a decoder by its name alone. Rename one that you edited.",
            file=sys.stderr,
        )
    names = "L p rounds noise metric method precision max_seconds seed out workers scheduler"
    rates = rare(
        **{name: getattr(arguments, name) for name in names.split()},
        decoders=flags.decoders(arguments),
        progress=reporter("{}/{} curves done, {:,.0f} processor seconds"),
        **flags.noise_options(arguments),
    )
    print(estimates_table(rates))
    if doubtful := sum(not rate.converged for rate in rates):
        print(
            f"{doubtful} of {len(rates)} estimates did not converge, and may be far too low. The same command with a "
            "larger --max-seconds continues them.",
            file=sys.stderr,
        )
    draw(rates, metric=arguments.metric)
