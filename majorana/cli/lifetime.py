"""Measure how many steps of continuous noise a chain survives."""

import argparse

from majorana.cli import choices, flags
from majorana.cli.outputs import Outputs
from majorana.jobs import defaults
from majorana.progress import POINTS

EXAMPLE = """\
majorana lifetime --L 8 16 --p 0.05 --q p --decoders tlv spin --plot life.png
majorana lifetime --L 9 27 --p 0.05 --q p --ring --decoders scala lake harrington signal
# your own, if decoders() in mine.py returns {"patient": majorana.cell_rule("patient", function)}:
majorana lifetime --L 8 16 --p 0.01 --q 0.1 --decoders patient tlv --custom-decoders mine:decoders
"""


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--L", type=int, nargs="+", default=defaults.LIFETIME_L, help="chain lengths, or code distances %(default)s")
    add(
        "--p",
        type=float,
        nargs="+",
        help=f"physical error rates ({defaults.LIFETIME_P}; with --noise, you must give them)",
    )
    flags.add_noise(parser, "phenomenological, with q = 0 unless --q is given", many=True)
    flags.add_ring(parser)
    flags.add_decoders(parser, defaults.lifetime_decoders(ring=False), "none, or any that can stream")
    add("--runs", type=int, default=1000, help="runs per point (%(default)s)")
    add("--max-steps", type=int, default=10**6, help="runs that last this long are censored (%(default)s)")
    flags.add_seed(parser, "the file's, or else fresh, and reported")
    flags.add_out(parser, None, "CSV file of lifetimes")
    flags.add_plot(parser)
    flags.add_workers(parser, "none: this process does the work")
    flags.add_figure_options(parser)
    flags.add_noise_options(parser, many=True, of_decoders=True)


def run(arguments: argparse.Namespace, outputs: Outputs) -> None:
    from majorana.analysis.tables import lifetimes_table
    from majorana.dynamics.lifetimes import lifetimes

    x = flags.most_varied(arguments, "L p")
    flags.check_figure_options(arguments, x)
    arguments.default_decoders = defaults.lifetime_decoders(arguments.ring)
    points = lifetimes(
        **flags.values(arguments, "L p runs max_steps seed ring out workers scheduler"),
        noise=choices.noise(arguments.noise),
        decoders=choices.decoders(arguments),
        progress=outputs.progress(POINTS),
        **flags.noise_options(arguments),
    )
    print(lifetimes_table(points, flags.varied(arguments)))
    if arguments.plot:
        from majorana.plots.comparison import plot

        plot(points, x=x, out=arguments.plot, **flags.figure_options(arguments))
