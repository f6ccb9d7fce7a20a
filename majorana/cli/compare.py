"""Start here: which decoder makes the fewest errors, and by how much, in one figure."""

import argparse
import sys

from majorana.cli import choices, flags
from majorana.progress import CURVES, reporter
from majorana.sweeps import defaults

EXAMPLE = """\
majorana compare --L 12 --p 0.002 0.005 --noise si1000 --decoders uf-2d spin mwpm
"""


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_combinations(parser, [defaults.COMPARE_L])
    flags.add_decoders(parser, defaults.COMPARE_DECODERS)
    flags.add_metric(parser)
    flags.add_precision_and_time(parser, defaults.COMPARE_PRECISION, defaults.COMPARE_SECONDS)
    flags.add_seed(parser, f"the file's, or else {defaults.COMPARE_SEED}")
    flags.add_out(parser, "compare.csv", "file of estimates")
    flags.add_plot(parser, "the figure", "compare.png")
    flags.add_workers(parser)
    flags.add_noise_options(parser, many=True)


def run(arguments: argparse.Namespace) -> None:
    from majorana.bits.simd import on_first_compilation
    from majorana.overview import compare
    from majorana.rare_events.curve_batch import compile_kernels
    from majorana.sweeps.decoder_lists import named_decoders

    decoders = named_decoders(choices.decoders(arguments))
    noise = choices.noise(arguments.noise)
    notify = flags.continuation_notice(arguments.out)

    def compile_once_for_all_workers() -> None:
        notice = "Compiling the decoders for this machine. That takes up to a minute, the first time only."
        with on_first_compilation(lambda: print(notice, file=sys.stderr, flush=True)):
            compile_kernels(decoders.values())

    progress = reporter(CURVES, notify, compile_once_for_all_workers)
    names = "L p rounds metric precision max_seconds seed out plot workers scheduler"
    settings = {name: getattr(arguments, name) for name in names.split()}
    comparison = compare(
        **settings, noise=noise, decoders=decoders, progress=progress, **flags.noise_options(arguments)
    )
    notify()
    print(comparison)
    print(f"Wrote {arguments.plot}, and all points with their intervals to {arguments.out}.")
