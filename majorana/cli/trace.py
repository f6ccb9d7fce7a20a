"""Show one run of a local decoder: errors, syndromes and corrections."""

import argparse
import sys

from majorana.checks import InputError
from majorana.cli import flags


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--decoder", help="a decoder's name (tlv)")
    flags.add_custom_decoders(parser)
    add("--pattern", help="the errors at the start, as in 0001111000")
    add("--L", type=int, help="the number of sites, if there is no pattern")
    add("--rounds", type=int, help="rounds of noise (L)")
    add("--p", type=float, default=0, help="error rate per site and round (0)")
    add("--q", type=float, default=0, help="rate of wrong measurements (0)")
    add("--seed", type=int, help="fresh, and reported, if not given")
    add("--rare", metavar="FILE", help="show the smallest failing set in this file of estimates, for --decoder and --L")
    flags.add_filter(parser)
    add("--out", help="draw to this .png, .svg or .pdf instead of printing")


def run(arguments: argparse.Namespace) -> None:
    from majorana.dynamics.failures import smallest_failure
    from majorana.dynamics.tracing import trace

    settings = {name: getattr(arguments, name) for name in ("pattern", "L", "rounds", "p", "q", "seed")}
    name = arguments.decoder or "tlv"
    if arguments.rare:
        chosen = {key: settings.pop(key) for key in ("L", "rounds", "p", "q")} | {"decoder": arguments.decoder}
        where = {key: value for key, value in chosen.items() if value} | flags.filters(arguments)
        settings["failure"] = smallest_failure(arguments.rare, where)
        name = settings["failure"].decoder
    elif arguments.filter:
        raise InputError("--filter chooses among the estimates of --rare. Give that too, or leave it out.")
    result = trace(flags.one_decoder(arguments, name), **settings)
    if arguments.rare:
        faults = settings["failure"].failure
        print(f"{len(faults)} faults defeat {name}: {', '.join(faults)}", file=sys.stderr)
    if arguments.out:
        from majorana.plots import spacetime, style

        style.save(spacetime.plot_trace(result), arguments.out)
    print(f"Wrote {arguments.out}" if arguments.out else result)
