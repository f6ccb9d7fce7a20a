"""Find crossings, a finite-size-scaling threshold and suppression factors in statistics files."""

import argparse

from majorana.cli import flags, key_flag
from majorana.cli.outputs import Output, Outputs

EXAMPLE = """\
# it takes three lengths, and a fine grid of p around the crossing:
majorana sweep --L 8 12 16 --p 0.09 0.097 0.103 0.109 0.116 --q p --decoders mwpm --max-errors 5000
majorana threshold stats.csv --plot collapse.pdf --out numbers.csv
# The threshold's interval spans four forms of the fit, so it can be wider than those of the crossings.
"""


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_selection(parser)
    key_flag.add(parser)
    parser.add_argument("--x", default="p", metavar="KEY", help="the column along which the curves run (p)")
    parser.add_argument("--out", type=Output, metavar="FILE", help="also write the numbers to this CSV file")
    flags.add_plot(parser, "also draw the crossings and the scaling collapse")
    flags.add_figure_options(parser, "3.4 4.4")


def run(arguments: argparse.Namespace, outputs: Outputs) -> None:
    from majorana.analysis.thresholds import threshold
    from majorana.rates import metric_in_words

    flags.check_figure_options(arguments)
    settings = flags.values(arguments, "x out") | flags.selection(arguments)
    results = threshold(arguments.stats, keys=key_flag.read(arguments), **settings)
    print(f"Metric: {metric_in_words(arguments.metric)}. Brackets are 95% intervals.", *results, sep="\n\n")
    if arguments.plot:
        from majorana.plots.thresholds import plot_threshold

        plot_threshold(results, out=arguments.plot, **flags.figure_options(arguments))
