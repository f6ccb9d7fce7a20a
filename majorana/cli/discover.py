"""Search for the best local rule for your noise, and for your number of gates."""

import argparse
import os

from majorana.cli import choices, flags
from majorana.cli.outputs import Input, Output, Outputs
from majorana.jobs import defaults
from majorana.progress import SEARCH

EXAMPLE = """\
majorana discover --L 16 --p 0.02 --q 0.12 --max-gates 50 --seed 1 --out rules.csv --module found.py --plot front.png
majorana sweep --L 16 32 --p 0.02 --q 0.12 --custom-decoders found:decoders
# for a device, after `majorana decode --calibrate --dem-out device.dem`:
majorana discover --dem device.dem --start rules.csv --out device_rules.csv
"""


def _file_or_name(text: str) -> str:
    return Input(text) if os.path.exists(text) or text.endswith(".csv") else text


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    source = parser.add_mutually_exclusive_group(required=True)
    source.add_argument("--L", type=int, help="the number of sites, or code distance")
    source.add_argument("--circuit", type=Input, help="in place of --L and its noise: a Stim circuit")
    source.add_argument("--dem", type=Input, help="or a detector error model")
    add("--p", type=float, help="the physical error rate")
    add("--rounds", type=flags.rounds, help=f"a number, L, or a multiple such as 2L ({defaults.SEARCH_ROUNDS})")
    flags.add_noise(parser, "phenomenological", many=False)
    add("--max-gates", type=int, default=defaults.MAX_GATES, help="the most gates of a cell (%(default)s)")
    add("--max-radius", type=int, default=defaults.MAX_RADIUS, help="how far a cell may read (%(default)s)")
    add("--effort", type=float, default=1, help="1 (default) takes about three minutes on two cores")
    runs = "how many runs last to the end; more take more work, and keep more workers busy (%(default)s)"
    add("--runs", type=int, default=defaults.SEARCH_RUNS, help=runs)
    start = "go on from the rules in a file of --out, or from a cell rule such as annealed"
    add("--start", type=_file_or_name, metavar="FILE_OR_NAME", help=start)
    flags.add_custom_decoders(parser)
    flags.add_seed(parser, "the file's, or else fresh, and reported")
    flags.add_out(parser, "rules.csv", "file of rules")
    add("--module", type=Output, metavar="FILE", help="also write the rules as Python, with a function decoders()")
    flags.add_plot(parser, "also draw the rate against the gates")
    flags.add_workers(parser)
    flags.add_figure_options(parser)
    flags.add_noise_options(parser, many=False)


def run(arguments: argparse.Namespace, outputs: Outputs) -> None:
    from majorana.discovery.discover import discover

    flags.check_figure_options(arguments)
    start = arguments.start
    if start and not isinstance(start, Input):
        start = choices.one_decoder(arguments, start)
    found = discover(
        **flags.values(arguments, "L p rounds max_gates max_radius effort runs seed out module workers scheduler"),
        noise=choices.noise(arguments.noise),
        model=choices.circuit_or_model(arguments),
        start=start,
        progress=outputs.progress(SEARCH),
        **flags.noise_options(arguments),
    )
    if arguments.L is not None:
        print(flags.noise_in_words(found[0].metadata, arguments))
    print(found)
    if arguments.plot:
        from majorana.plots.found_rules import plot_rules

        plot_rules(found, out=arguments.plot, **flags.figure_options(arguments))
