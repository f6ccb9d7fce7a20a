"""Show how much each kind of fault contributes to a decoder's logical error rate."""

import argparse

from majorana.cli import choices, flags
from majorana.cli.outputs import Outputs
from majorana.jobs import defaults

EXAMPLE = """\
majorana budget --L 5 --p 0.005 --noise si1000 --decoders spin mwpm --plot budget.png
"""


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    flags.add_experiment(parser, noise=defaults.BUDGET_NOISE)
    flags.add_decoders(parser, defaults.BUDGET_DECODERS)
    flags.add_method(parser)
    margin = defaults.SHARE_MARGIN
    add(
        "--share-margin", type=float, default=margin, help="work until each share is known to within this (%(default)s)"
    )
    add("--precision", type=float, help="an older spelling of --share-margin, unlike --precision elsewhere")
    add(
        "--max-seconds",
        type=float,
        default=defaults.MAX_SECONDS,
        help="wall time per decoder, summed over the workers (%(default)s)",
    )
    flags.add_seed(parser)
    flags.add_plot(parser)
    flags.add_size(parser)
    flags.add_workers(parser)
    flags.add_noise_options(parser, many=False)


def run(arguments: argparse.Namespace, outputs: Outputs) -> None:
    from majorana.plots import budget, style
    from majorana.plots.options import checked_size
    from majorana.rare_events.error_budget import error_budget

    if arguments.size:
        checked_size(arguments.size)
    names = "L p rounds method share_margin precision max_seconds seed workers scheduler"
    budgets = error_budget(
        **flags.values(arguments, names),
        noise=choices.noise(arguments.noise) or defaults.BUDGET_NOISE,
        decoders=choices.decoders(arguments),
        progress=outputs.progress("{}/{} decoders done, {:,.0f} seconds of work"),
        **flags.noise_options(arguments),
    )
    print(flags.noise_in_words(budgets[0].metadata, arguments))
    margin = arguments.share_margin if arguments.precision is None else arguments.precision
    print(f"Sampling aimed to find each share to within {100 * margin:g} percentage points.", *budgets, sep="\n\n")
    print(
        "\nLowering one kind's rate by 1% lowers the logical rate by its slope, in percent. A share is that slope\n"
        "over the sum of all slopes. Removing a kind altogether usually gains more than its share."
    )
    if arguments.plot:
        style.save(budget.plot_budget(budgets, size=arguments.size), arguments.plot)
