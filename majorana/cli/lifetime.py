"""Measure how many steps of continuous noise a chain survives."""

import argparse
import itertools

from majorana.cli import flags


def rate_or_p(text: str) -> float | str:
    return text if text == "p" else float(text)


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--L", type=int, nargs="+", default=[10, 20], help="chain lengths %(default)s")
    add("--p", type=float, nargs="+", default=[0.125], help="error rates per site and step %(default)s")
    add("--q", type=rate_or_p, nargs="+", help="rates of wrong measurements, or the letter p for q = p (0)")
    flags.add_decoders(parser, ("none", "tlv", "tlv-2d", "majority"), "none, or any that can stream")
    add("--runs", type=int, default=1000, help="runs per point (%(default)s)")
    add("--max-steps", type=int, default=10**6, help="runs that last this long are censored (%(default)s)")
    add("--seed", type=int, help="fresh, and reported, if not given")


def run(arguments: argparse.Namespace) -> None:
    from majorana.analysis.tables import table
    from majorana.dynamics.lifetimes import NO_DECODER, lifetime
    from majorana.sweeps.decoder_lists import named_decoders
    from majorana.sweeps.seeds import seed_or_fresh

    seed = seed_or_fresh(arguments.seed)
    points = []
    for choice in flags.decoders(arguments):
        ((name, decoder),) = ({NO_DECODER: NO_DECODER} if choice == NO_DECODER else named_decoders(choice)).items()
        for L, p, q in itertools.product(arguments.L, arguments.p, arguments.q or [0]):
            point = {"decoder": decoder, "L": L, "p": p, "q": p if q == "p" else q}
            lifetime(**point, runs=1, max_steps=1)  # refuses a bad point before the long runs
            points.append((name, point))

    keys = ["L", "p", "q"] if arguments.q else ["L", "p"]
    rows = []
    for index, (name, point) in enumerate(points):
        result = lifetime(**point, runs=arguments.runs, max_steps=arguments.max_steps, seed=seed + index)
        mean = f"{result.mean:.5g} +- {result.standard_error:.2g}" if result.runs - result.censored > 1 else "-"
        note = f"at least {result.at_least:.5g}; a mean assumes a constant failure rate" if result.censored else ""
        rows.append([name, *map(point.get, keys), result.runs, result.censored, result.seed, mean, note])
    print(table(["decoder", *keys, "runs", "censored", "seed", "mean steps +- standard error", ""], rows))
