"""Draw files of statistics, estimates or lifetimes."""

import argparse

from majorana.cli import flags
from majorana.cli.outputs import Outputs

EXAMPLE = """\
# for one column of a journal:
majorana plot stats.csv --filter noise=si1000 --size 3.4 2.6 --label mwpm matching --plot figure.pdf
majorana plot stats.csv --overlay --xscale log --ylim 1e-6 auto --math --ylabel '$p_L$'
# after a sweep with --rounds 4L 8L 16L, and after one with lists of --p and --q:
majorana plot stats.csv --per steady
majorana plot stats.csv --x p --y q
"""


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_selection(parser)
    add = parser.add_argument
    flags.add_plot_or_out(parser, "the figure", "stats.png")
    add("--x", metavar="KEY", help="on the horizontal axis: p, L, q, or any parameter (the one that was swept)")
    add("--y", metavar="KEY", help="draw a map over --x and this key, with the line where length stops helping")
    flags.add_per(parser, "shot")
    add("--observables", type=int, help="how many a shot has, for --per round (1)")
    add("--overlay", action="store_true", help="all decoders in one panel")
    add("--group-by", nargs="*", metavar="KEY", help="a row of panels for each value of these keys (noise)")
    add("--columns-by", nargs="*", metavar="KEY", help="a column of panels for each value of these keys (decoder)")
    add("--color-by", default="decoder", metavar="KEY", help="what colour stands for (%(default)s)")
    add("--ratio-to", metavar="DECODER", help="divide all rates by this decoder's, or by the lowest with `best`")
    flags.add_figure_options(parser)


def run(arguments: argparse.Namespace, outputs: Outputs) -> None:
    from majorana.plots.comparison import plot

    names = "x y per overlay group_by columns_by color_by ratio_to observables"
    settings = flags.values(arguments, names)
    settings |= flags.figure_options(arguments)
    plot(arguments.stats, **settings, out=arguments.plot, **flags.selection(arguments))
