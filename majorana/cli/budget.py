"""Show how much each kind of fault contributes to a decoder's logical error rate."""

import argparse
import sys

from majorana.cli import flags
from majorana.cli.progress import reporter
from majorana.sweeps import defaults


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    flags.add_experiment(parser, noise="circuit")
    flags.add_decoders(parser, defaults.BUDGET_DECODERS)
    flags.add_method(parser)
    add("--precision", type=float, default=defaults.BUDGET_PRECISION, help="of each share (%(default)s)")
    add("--max-seconds", type=float, default=defaults.MAX_SECONDS, help="processor time per decoder (%(default)s)")
    add("--seed", type=int, help="fresh, and reported, if not given")
    flags.add_plot(parser)
    flags.add_workers(parser)
    flags.add_noise_options(parser, many=False)


def run(arguments: argparse.Namespace) -> None:
    from majorana.plots import budget, style
    from majorana.rare_events.error_budget import error_budget

    if arguments.plot:
        style.check_image_path(arguments.plot)
    names = "L p rounds noise method precision max_seconds seed workers scheduler"
    budgets = error_budget(
        **{name: getattr(arguments, name) for name in names.split()},
        decoders=flags.decoders(arguments),
        progress=reporter("{}/{} decoders done, {:,.0f} processor seconds"),
        **flags.noise_options(arguments),
    )
    print(*budgets, sep="\n\n")
    print(
        "\nLowering one kind's rate by 1% lowers the logical rate by its slope, in percent. A share is that slope\n"
        "over the sum of all slopes. Removing a kind altogether usually gains more than its share."
    )
    if arguments.plot:
        style.save(budget.plot_budget(budgets), arguments.plot)
        print(f"Wrote {arguments.plot}", file=sys.stderr)
