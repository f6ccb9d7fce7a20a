"""Find the fewest faults that defeat a decoder, exactly, by decoding every set of faults in turn."""

import argparse
import sys
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from majorana.cli import choices, flags
from majorana.cli.outputs import Outputs
from majorana.jobs import defaults
from majorana.progress import DISTANCES

if TYPE_CHECKING:
    from majorana.rare_events.distances import Distance

EXAMPLE = """\
majorana distance --L 12 --decoders signal
majorana distance --L 7 9 --rounds 3 --noise si1000 --decoders scala mwpm --trace
"""


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--L", type=int, nargs="+", required=True, help="chain lengths")
    rates = "the physical error rates, for the leading term and for weights (%(default)s)"
    add("--p", type=float, nargs="+", default=defaults.DISTANCE_P, help=rates)
    add("--rounds", type=flags.rounds, nargs="+", default="L", help="numbers, L (default), or multiples such as 2L")
    flags.add_noise(parser, "phenomenological", many=True)
    flags.add_decoders(parser, defaults.DISTANCE_DECODERS)
    flags.add_metric(parser)
    limit = "wall time for each decoder and point, summed over the workers (%(default)s)"
    add("--max-seconds", type=float, default=defaults.DISTANCE_SECONDS, help=limit)
    add("--seed", type=int, default=1, help="of the search that follows where the limit is reached (%(default)s)")
    add("--trace", action="store_true", help="also print the run of each failing set")
    flags.add_show(parser)
    flags.add_workers(parser)
    flags.add_noise_options(parser, many=True, of_decoders=True)


def run(arguments: argparse.Namespace, outputs: Outputs) -> None:
    from majorana.rare_events.distances import distance

    noises = choices.noise(arguments.noise or ["phenomenological"])
    decoders = choices.decoders(arguments)
    options = flags.noise_options(arguments)
    results = distance(
        **flags.values(arguments, "L p rounds metric max_seconds seed workers scheduler"),
        noise=noises,
        decoders=decoders,
        progress=outputs.progress(DISTANCES),
        announce=lambda sentence: print(sentence, file=sys.stderr, flush=True),
        **options,
    )
    print(_table_of(results, flags.varied(arguments)))
    if not all(each.is_exact for each in results):
        print(
            "Where it is not exact, a smaller set than the one found may fail too. Raise --max-seconds to prove more."
        )
    if arguments.trace:
        _print_traces(results, noises, decoders, options["vary"], arguments.show)


def _table_of(results: Sequence["Distance"], varied: Any) -> str:
    from majorana.analysis.tables import settings_of, table
    from majorana.files.origins import Origin
    from majorana.rare_events.distances import in_words

    keys, settings = settings_of(
        [Origin("", each.decoder, each.metadata, facts=each.facts) for each in results], varied
    )
    rows = []
    for each, its_settings in zip(results, settings, strict=True):
        if not each.is_exact:
            fewest = f"at least {each.at_least}, and {each.fewest_faults or 'none'} found"
            cells = [fewest, "NO", None, None, in_words(each.next_seconds or 0)]
        elif each.fewest_faults is None:
            cells = ["no set fails", "yes", "0", "0", None]
        else:
            cells = [str(each.fewest_faults), "yes", str(each.failing_sets), f"{each.leading_term:.4g}", None]
        rows.append([*its_settings, *cells, ", ".join(each.failure) or None])
    header = ["fewest faults", "exact", "failing sets", "leading term at this p", "next size takes", "one set"]
    return table([*keys, *header], rows)


def _print_traces(results: Sequence["Distance"], noises: list[Any], decoders: Any, vary: Any, show: Any) -> None:
    from majorana.chain.noise import noise_model
    from majorana.dynamics.tracing import trace
    from majorana.sweeps.decoder_lists import named_decoders
    from majorana.sweeps.varying import spread

    named = named_decoders(spread(vary, noises, {}, decoders)[1])
    functions = {noise_model(each).name: each for each in noises if callable(each)}
    for each in results:
        if each.failure:
            noise = functions.get(each.metadata["noise"])
            run = trace(named[each.decoder], failure=each, noise=noise, show=show)
            print(f"\n{each.decoder} at L={each.L}:\n{run}")
