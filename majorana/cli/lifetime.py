"""Measure how many steps of continuous noise a chain survives."""

import argparse
import itertools


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--L", type=int, nargs="+", default=[10, 20], help="chain lengths %(default)s")
    add("--p", type=float, nargs="+", default=[0.125], help="error rates a site and step %(default)s")
    add("--decoders", nargs="+", default=["none", "tlv", "tlv-2d", "majority"], help="%(default)s")
    add("--runs", type=int, default=1000, help="runs a point (%(default)s)")
    add("--max-steps", type=int, default=10**6, help="runs that last this long are censored (%(default)s)")
    add("--seed", type=int, help="fresh, and reported, if not given")


def run(arguments: argparse.Namespace) -> None:
    from majorana.analysis.tables import table
    from majorana.sampling.lifetimes import lifetime
    from majorana.sampling.seeds import seed_or_fresh

    seed = seed_or_fresh(arguments.seed)
    points = list(itertools.product(arguments.decoders, arguments.L, arguments.p))
    for decoder, L, p in points:  # refuses a bad point before the long runs
        lifetime(L=L, p=p, decoder=decoder, runs=1, max_steps=1)
    rows = []
    for index, (decoder, L, p) in enumerate(points):
        result = lifetime(
            L=L, p=p, decoder=decoder, runs=arguments.runs, max_steps=arguments.max_steps, seed=seed + index
        )
        mean = f"{result.mean:.5g} +- {result.standard_error:.2g}" if result.runs - result.censored > 1 else "-"
        note = f"at least {result.at_least:.5g}; a mean assumes a constant failure rate" if result.censored else ""
        rows.append([decoder, L, p, result.runs, result.censored, result.seed, mean, note])
    print(table(["decoder", "L", "p", "runs", "censored", "seed", "mean steps +- standard error", ""], rows))
