"""Start here: which decoder makes the fewest errors, and by how much, in one figure."""

import argparse
import sys

from majorana.checks import distinct_files
from majorana.cli import flags
from majorana.cli.progress import reporter
from majorana.sweeps import defaults

_SEED = 1
_SUMMARY_RATES = (0.07, 0.01)


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--L", type=int, default=defaults.COMPARE_L, help="the number of sites, and of rounds (%(default)s)")
    flags.add_decoders(parser, defaults.COMPARE_DECODERS)
    add("--max-seconds", type=float, default=defaults.COMPARE_SECONDS, help="processor time per curve (%(default)s)")
    add("--out", default="compare.csv", help="the file of estimates to resume from and update (%(default)s)")
    add("--plot", default="compare.png", metavar="IMAGE", help="a .png, .svg or .pdf file (%(default)s)")
    flags.add_workers(parser)


def run(arguments: argparse.Namespace) -> None:
    from majorana.analysis.tables import comparison_table
    from majorana.bits.simd import on_first_compilation
    from majorana.plots import comparison, style
    from majorana.rare_events.curve_batch import compile_kernels
    from majorana.rare_events.rare import rare
    from majorana.sweeps.decoder_lists import named_decoders

    style.check_image_path(arguments.plot)
    distinct_files(arguments.plot, [arguments.out])
    decoders = named_decoders(flags.decoders(arguments))
    notice = "Compiling the decoders for this machine. That takes up to a minute, the first time only."
    with on_first_compilation(lambda: print(notice, file=sys.stderr, flush=True)):
        compile_kernels(decoders.values())
    rates = rare(
        **{name: getattr(arguments, name) for name in ("L", "max_seconds", "out", "workers", "scheduler")},
        p=defaults.COMPARE_P,
        decoders=decoders,
        precision=defaults.COMPARE_PRECISION,
        seed=_SEED,
        progress=reporter("{}/{} curves done, {:,.0f} processor seconds"),
    )
    style.save(comparison.plot_overview(rates), arguments.plot)
    print(f"The chance that a decoder loses the stored bit, on {arguments.L} sites over {arguments.L} rounds.")
    print("Each round, a site has an error with the chance p, and a measurement is wrong with the chance q.")
    for p in _SUMMARY_RATES:
        print(f"\np={p}\n{comparison_table(rates, p)}")
    print(f"\nThese are estimates, good to a factor of {1 + defaults.COMPARE_PRECISION} or better where converged.")
    print(f"Wrote {arguments.plot}, and all points with their intervals to {arguments.out}.")
