"""Show one run of a local decoder: errors, syndromes, corrections, and a cell rule's memories."""

import argparse
import sys
from typing import Any

from majorana.checks import InputError
from majorana.cli import choices, flags
from majorana.cli.outputs import Input, Outputs

EXAMPLE = """\
majorana trace --decoder uf-2d --L 14 --rounds 8 --p 0.07 --q p --plot trace.png
majorana trace --decoder signal --pattern 0001111100000 --show forward count
"""


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    flags.add_one_decoder(parser, "a decoder's name (tlv)")
    add("--pattern", help="the errors at the start, as in 0001111000")
    add("--L", type=int, help="the number of sites, if there is no pattern")
    add("--rounds", type=flags.rounds, help="rounds of noise: a number, L (default), or a multiple such as 2L")
    add("--p", type=float, default=0, help="the noise strength (0)")
    flags.add_noise(parser, "phenomenological, with q = 0 unless --q is given", many=False)
    flags.add_ring(parser)
    flags.add_seed(parser)
    flags.add_show(parser)
    add(
        "--rare",
        type=Input,
        metavar="FILE",
        help="show the smallest failing set in this file of estimates; other flags choose the curve",
    )
    flags.add_filter(parser)
    flags.add_plot_or_out(parser, "draw it instead of printing it")
    flags.add_noise_options(parser, many=False)


def run(arguments: argparse.Namespace, outputs: Outputs) -> None:
    from majorana.dynamics.tracing import trace

    settings = flags.values(arguments, "L rounds p") | flags.noise_options(arguments)
    noise = choices.noise(arguments.noise)
    name = arguments.decoder or "tlv"
    if arguments.rare:
        settings = {"failure": _failure(arguments, settings, noise)}
        name = settings["failure"].decoder
    elif arguments.filter:
        raise InputError("--filter chooses among the estimates of --rare. Give that too, or leave it out.")
    decoder = choices.one_decoder(arguments, name)
    result = trace(decoder, noise=noise, **flags.values(arguments, "pattern seed ring show"), **settings)
    if arguments.rare:
        faults = settings["failure"].failure
        print(f"{len(faults)} faults defeat {name}: {', '.join(faults)}", file=sys.stderr)
    if result.metadata:
        print(flags.noise_in_words(result.metadata, arguments), file=sys.stderr)
    if arguments.plot:
        from majorana.plots import spacetime, style

        style.save(spacetime.plot_trace(result), arguments.plot)
    else:
        print(result)


def _failure(arguments: argparse.Namespace, settings: dict[str, Any], noise: Any) -> Any:
    from majorana.chain.noise import noise_model
    from majorana.dynamics.site_faults import smallest_failure

    chosen = settings | {"decoder": arguments.decoder, "noise": noise and noise_model(noise).name}
    chosen["p"] = arguments.p or None  # 0 is its default, and no estimate has that
    given = {key: value for key, value in chosen.items() if value is not None}
    where = {key: str(value) if isinstance(value, list) else value for key, value in given.items()}
    return smallest_failure(arguments.rare, where | flags.filters(arguments))
