"""Measure how many steps of continuous noise a chain survives."""

import argparse
import sys
from typing import Any

from majorana.checks import InputError, distinct_files
from majorana.cli import choices, flags
from majorana.progress import POINTS, reporter
from majorana.sweeps import defaults

_USUAL_P = 0.125


EXAMPLE = """\
majorana lifetime --L 8 16 --p 0.05 --q p --decoders tlv spin --plot life.png
majorana lifetime --L 9 27 --p 0.05 --q p --ring --decoders scala lake harrington signal
# your own, if decoders() in mine.py returns {"patient": majorana.cell_rule("patient", function)}:
majorana lifetime --L 8 16 --p 0.01 --q 0.1 --decoders patient tlv --custom-decoders mine:decoders
"""


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--L", type=int, nargs="+", default=[10, 20], help="chain lengths %(default)s")
    add("--p", type=float, nargs="+", help=f"noise strengths ({_USUAL_P}; with --noise, you must give them)")
    flags.add_noise(parser, "phenomenological, with q = 0 unless --q is given", many=True)
    flags.add_ring(parser)
    flags.add_decoders(parser, ("none", "tlv", "tlv-2d", "majority"), "none, or any that can stream")
    add("--runs", type=int, default=1000, help="runs per point (%(default)s)")
    add("--max-steps", type=int, default=10**6, help="runs that last this long are censored (%(default)s)")
    flags.add_seed(parser, "the file's, or else fresh, and reported")
    flags.add_out(parser, None, "CSV file of lifetimes")
    flags.add_plot(parser)
    flags.add_figure_options(parser)
    flags.add_noise_options(parser, many=True)


def run(arguments: argparse.Namespace) -> None:
    from majorana.analysis.tables import lifetimes_table
    from majorana.dynamics.lifetimes import NO_DECODER, lifetime_sweep
    from majorana.sweeps.decoder_lists import named_decoders

    if arguments.plot:
        from majorana.plots.lifetimes import plot_lifetimes
        from majorana.plots.options import FigureOptions

        figure_options = FigureOptions.checked(arguments.plot, **flags.figure_options(arguments))
        distinct_files(arguments.plot, [arguments.out])
    if arguments.ring:
        arguments.default_decoders = [name for name in arguments.default_decoders if name != "tlv-2d"]
    listed = choices.decoders(arguments)
    named_decoders([choice for choice in listed if choice != NO_DECODER] or "tlv")  # refuses two under one name
    decoders: dict[str, Any] = {}
    for choice in listed:
        decoders |= {NO_DECODER: NO_DECODER} if choice == NO_DECODER else named_decoders(choice)
    notify = flags.continuation_notice(arguments.out)

    settings = {name: getattr(arguments, name) for name in ("runs", "max_steps", "seed", "out")}
    progress = reporter(POINTS, notify)
    rows = lifetime_sweep(_combinations(arguments), decoders, **settings, progress=progress)
    print(lifetimes_table(rows))
    if arguments.plot:
        plot_lifetimes(rows, figure_options)
        print(f"Wrote {arguments.plot}", file=sys.stderr)


def _combinations(arguments: argparse.Namespace) -> list[dict[str, Any]]:
    from majorana.sweeps.combinations import combinations

    options = flags.noise_options(arguments)
    if arguments.noise and not arguments.p:
        raise InputError("--noise needs --p, since no one strength suits all noise models.")
    if not arguments.noise and not arguments.q:
        options["q"] = 0
    noise = choices.noise(arguments.noise) or "phenomenological"
    points = combinations(arguments.L, arguments.p or _USUAL_P, 1, noise, options, defaults.P)
    return [point | {"ring": arguments.ring} for point in points]
