"""Draw statistics files."""

import argparse

from majorana.checks import distinct_files
from majorana.cli import flags


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_selection(parser)
    add = parser.add_argument
    add("--out", default="stats.png", help="a .png, .svg or .pdf file (%(default)s)")
    add("--x", default="p", help="the metadata key on the horizontal axis: p (default), L, q, ...")
    add("--per", default="shot", help="shot (default) or round")
    add("--observables", type=int, help="how many a shot has, for --per round (1)")
    add("--overlay", action="store_true", help="all decoders in one panel")
    add("--group-by", nargs="*", metavar="KEY", help="a row of panels for each value of these keys (noise)")


def run(arguments: argparse.Namespace) -> None:
    from majorana.plots.comparison import plot

    distinct_files(arguments.out, arguments.stats)
    settings = {name: getattr(arguments, name) for name in ("x", "per", "overlay", "group_by", "observables", "out")}
    plot(arguments.stats, **settings, **flags.selection(arguments))
    print(f"Wrote {arguments.out}")
