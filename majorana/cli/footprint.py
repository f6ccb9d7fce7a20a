"""Find the length L, or code distance, that reaches a target logical error rate per round."""

import argparse

from majorana.cli import flags, key_flag
from majorana.cli.outputs import Outputs
from majorana.jobs import defaults

EXAMPLE = """\
# it takes three lengths at one p, all even or all odd:
majorana rare --L 8 12 16 20 --p 0.01 --q p --decoders uf-2d mwpm
majorana footprint rare.csv --target 1e-15 --plot L.pdf
"""


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_selection(parser)
    key_flag.add(parser)
    parser.add_argument("--target", type=float, default=defaults.TARGET, help="the rate per round (%(default)s)")
    flags.add_per(parser, "round")
    parser.add_argument("--observables", type=int, help="how many a shot has (1)")
    flags.add_plot(parser, "also draw the rates and their extrapolation")
    flags.add_figure_options(parser)


def run(arguments: argparse.Namespace, outputs: Outputs) -> None:
    from majorana.analysis.footprints import footprint
    from majorana.rates import metric_in_words

    flags.check_figure_options(arguments)
    selection = flags.selection(arguments)
    selection["keys"] = key_flag.read(arguments)
    results = footprint(arguments.stats, **flags.values(arguments, "target observables per"), **selection)
    print(f"Metric: {metric_in_words(arguments.metric)}. Brackets are 95% intervals.", *results, sep="\n\n")
    if arguments.plot:
        from majorana.plots.footprints import plot_footprint

        plot_footprint(results, out=arguments.plot, **flags.figure_options(arguments))
