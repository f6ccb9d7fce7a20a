"""Show one run of a local decoder: errors, syndromes and corrections."""

import argparse

from majorana.cli import flags


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--decoder", default="tlv", help="a decoder's name (%(default)s)")
    flags.add_custom_decoders(parser)
    add("--pattern", help="the errors at the start, as in 0001111000")
    add("--L", type=int, help="the number of sites, if there is no pattern")
    add("--rounds", type=int, help="rounds of noise (L)")
    add("--p", type=float, default=0, help="error rate a site and round (0)")
    add("--q", type=float, default=0, help="rate of wrong measurements (0)")
    add("--seed", type=int, help="fresh, and reported, if not given")
    add("--out", help="draw to this .png, .svg or .pdf instead of printing")


def run(arguments: argparse.Namespace) -> None:
    from majorana.sampling.entrants import named_decoders
    from majorana.sampling.tracing import trace

    settings = {name: getattr(arguments, name) for name in ("pattern", "L", "rounds", "p", "q", "seed")}
    (decoder,) = named_decoders(flags.entrants_named(arguments.decoder, flags.custom_decoders(arguments))).values()
    result = trace(decoder, **settings)
    if arguments.out:
        from majorana.plots import spacetime, style

        style.save(spacetime.plot_trace(result), arguments.out)
    print(f"Wrote {arguments.out}" if arguments.out else result)
