"""Start here: which decoder makes the fewest errors, and by how much, in one figure."""

import argparse
import sys

from majorana.cli import choices, flags
from majorana.cli.outputs import Outputs
from majorana.jobs import defaults
from majorana.progress import CURVES

_USUAL_L = (defaults.COMPARE_L,)

EXAMPLE = """\
majorana compare --L 12 --p 0.002 0.005 --noise si1000 --decoders uf-2d spin mwpm
"""


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_combinations(parser, _USUAL_L)
    further = (
        f"also these, at the middle p, in panels against L ({defaults.COMPARE_OTHER_LENGTHS}, unless --L is given)"
    )
    parser.add_argument("--other-lengths", type=int, nargs="*", metavar="L", help=further)
    flags.add_decoders(parser, defaults.COMPARE_COMMAND_DECODERS)
    flags.add_metric(parser)
    flags.add_precision_and_time(parser, defaults.COMPARE_PRECISION, defaults.COMPARE_SECONDS)
    flags.add_seed(parser, f"the file's, or else {defaults.COMPARE_SEED}")
    flags.add_out(parser, "compare.csv", "file of estimates")
    flags.add_plot(parser, "the figure", "compare.png")
    flags.add_workers(parser)
    flags.add_noise_options(parser, many=True)


def run(arguments: argparse.Namespace, outputs: Outputs) -> None:
    from majorana.bits.simd import on_first_compilation
    from majorana.overview import compare
    from majorana.rare_events.curve_batch import compile_kernels
    from majorana.sweeps.decoder_lists import named_decoders

    decoders = named_decoders(choices.decoders(arguments))
    noise = choices.noise(arguments.noise)

    def compile_what_all_decoders_share() -> None:
        """Their own kernels are left to the workers, so that one can compile while another estimates."""
        notice = "Compiling the decoders for this machine. That takes up to a minute, the first time only."
        with on_first_compilation(lambda: print(notice, file=sys.stderr, flush=True)):
            compile_kernels([decoder for decoder in decoders.values() if not decoder.is_custom][:1])

    progress = outputs.progress(CURVES, compile_what_all_decoders_share)
    if arguments.other_lengths is None:
        is_one_experiment = arguments.L is _USUAL_L and len(arguments.rounds) == 1
        arguments.other_lengths = defaults.COMPARE_OTHER_LENGTHS if is_one_experiment else ()
    names = "L other_lengths p rounds metric precision max_seconds seed out plot workers scheduler"
    settings = flags.values(arguments, names)
    comparison = compare(
        **settings, noise=noise, decoders=decoders, progress=progress, **flags.noise_options(arguments)
    )
    print(comparison)
