"""Sample logical error rates over L and p, print a table, and plot it."""

import argparse
import sys

from majorana.cli import choices, flags
from majorana.cli.outputs import Outputs
from majorana.jobs import defaults
from majorana.progress import TASKS

EXAMPLE = """\
majorana sweep --L 7 11 --noise si1000 --p 0.006 0.01 0.014 --decoders uf-2d spin mwpm --out stats.csv
# one rate of the noise, against which the figure is then drawn:
majorana sweep --L 8 16 --p 0.01 --q p --poison 1e-5 1e-4 1e-3 --decoders spin mwpm --plot poison.png
# a parameter of a decoder, or a keyword of your own function for circuits:
majorana sweep --L 12 --p 0.03 --q 2p --decoders scala mwpm --vary period 2 4 8 16 --plot period.png
"""
_FEW_ERRORS = 5
_ROUGH = (
    f"Tasks with fewer than {_FEW_ERRORS} errors: {{}} of {{}}. Their rates are rough, or only limits. Raise "
    "--max-shots, or estimate them with `majorana rare`."
)
_PARTLY_JUDGED = "The last two columns leave out the shots that stock sinter decoded, since it counts only errors."


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    flags.add_combinations(parser, defaults.L)
    flags.add_decoders(parser, defaults.DECODERS)
    add("--max-shots", type=int, default=defaults.MAX_SHOTS, help="a task stops at so many shots (%(default)s)")
    add("--max-errors", type=int, default=defaults.MAX_ERRORS, help="or at so many errors (%(default)s)")
    flags.add_seed(parser, "none: fresh shots each time")
    flags.add_out(parser, "stats.csv", "sinter CSV")
    add("--sampler", default="auto", help="auto (default), or stim to always use Stim's sampler")
    flags.add_plot(parser)
    flags.add_metric(parser, of_counts=True)
    flags.add_workers(parser)
    flags.add_noise_options(parser, many=True, of_decoders=True)


def run(arguments: argparse.Namespace, outputs: Outputs) -> None:
    from majorana.analysis.tables import stats_table
    from majorana.rates import metric_in_words, rate_of
    from majorana.sweeps.sweep import sweep

    metric_in_words(arguments.metric)
    names = "L p rounds max_shots max_errors seed out workers sampler scheduler"
    stats = sweep(
        **flags.values(arguments, names),
        noise=choices.noise(arguments.noise),
        decoders=choices.decoders(arguments),
        progress=outputs.progress(TASKS),
        **flags.noise_options(arguments),
    )
    print(stats_table(stats, flags.varied(arguments)))
    if scant := sum(task.errors < _FEW_ERRORS for task in stats):
        print(_ROUGH.format(scant, len(stats)), file=sys.stderr)
    if any(0 < rate_of(task, "failed").shots < rate_of(task, "errors").shots for task in stats):
        print(_PARTLY_JUDGED, file=sys.stderr)
    flags.draw(arguments, stats, metric=arguments.metric)
