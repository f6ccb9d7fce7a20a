"""Estimate logical error rates that are too small to sample, by importance sampling or splitting."""

import argparse
import sys

from majorana.checks import one_of
from majorana.cli import choices, flags
from majorana.cli.outputs import Outputs
from majorana.jobs import defaults
from majorana.progress import CURVES

EXAMPLE = """\
majorana rare --L 16 --rounds 4 --p 0.001 0.01 --q p --decoders uf-2d mwpm --plot rare.png
# your own circuit, from `def cat(L, rounds, p)` in devices.py:
majorana rare --noise devices:cat --L 9 --p 1e-5 1e-4 1e-3 --decoders mwpm
# It must be a repetition code with equally long rounds, unless the decoder is mwpm.
# In the table, the slope is d ln(rate) / d ln(p). "fewest faults" is the smallest failing set that was found
# at that p. A smaller one may exist, but only above "all tried up to". docs/reference/rare.md has more.
"""


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_combinations(parser, defaults.RARE_L)
    flags.add_decoders(parser, defaults.RARE_DECODERS)
    flags.add_metric(parser)
    parser.add_argument("--per", default="shot", help="the table and the figure give rates per shot (default) or round")
    flags.add_method(parser)
    flags.add_precision_and_time(parser, defaults.PRECISION, defaults.MAX_SECONDS)
    flags.add_seed(parser, "the file's, or else fresh, and reported")
    flags.add_out(parser, "rare.csv", "file of estimates")
    flags.add_plot(parser)
    flags.add_workers(parser)
    flags.add_noise_options(parser, many=True, of_decoders=True)


def run(arguments: argparse.Namespace, outputs: Outputs) -> None:
    from majorana.analysis.selection import points_of
    from majorana.analysis.tables import estimates_table
    from majorana.analysis.units import warn_of_settling
    from majorana.files.estimates import ESTIMATES
    from majorana.rare_events.rare import rare, seconds_for_another_stage, short_of_time

    one_of("unit", arguments.per, ("shot", "round"))
    names = "L p rounds metric method precision max_seconds seed out workers scheduler"
    rates = rare(
        **flags.values(arguments, names),
        noise=choices.noise(arguments.noise),
        decoders=choices.decoders(arguments),
        progress=outputs.progress(CURVES),
        **flags.noise_options(arguments),
    )
    print(estimates_table(rates, arguments.per, flags.varied(arguments)))
    warn_of_settling(points_of([(ESTIMATES.origin(rate), rate) for rate in rates]), arguments.per)
    if unconverged := short_of_time(rates):
        print(
            f"{unconverged} of {len(rates)} estimates did not converge, and may be far too low. The same command with "
            f"--max-seconds {seconds_for_another_stage(rates)} or more continues them.",
            file=sys.stderr,
        )
    flags.draw(arguments, rates, metric=arguments.metric, per=arguments.per)
