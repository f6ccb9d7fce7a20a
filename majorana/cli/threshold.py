"""Find crossings, a finite-size-scaling threshold and suppression factors in statistics files."""

import argparse

from majorana.cli import flags


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_selection(parser)


def run(arguments: argparse.Namespace) -> None:
    from majorana.analysis.rates import METRICS
    from majorana.results.threshold import threshold

    results = threshold(arguments.stats, **flags.selection(arguments))
    print(f"Counting: {METRICS[arguments.metric]}. Brackets are 95% intervals.", *results, sep="\n\n")
