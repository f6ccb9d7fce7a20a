"""Print a memory experiment as a Stim circuit, or write the circuits of a sweep for stock sinter."""

import argparse
import sys
import warnings
from pathlib import Path

from majorana.checks import InputError
from majorana.cli import choices, flags
from majorana.cli.outputs import Output, Outputs
from majorana.jobs import defaults

_NOISE = "phenomenological"


EXAMPLE = """\
majorana circuit --L 5 --rounds 3 --noise si1000 --p 0.002 --out c.stim
# the tasks of a sweep with the same flags, for `sinter collect --circuits chains/*.stim --metadata_func auto`:
majorana circuit --L 8 12 --p 0.02 0.04 --q 2p --rounds 2L --out-dir chains
"""


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--L", type=int, nargs="+", help="chain lengths, or code distances (with --out-dir, those of sweep)")
    add("--p", type=float, nargs="+", help="physical error rates (with --out-dir, those of sweep)")
    flags.add_rounds(parser)
    flags.add_noise(parser, f"{_NOISE}; with --out-dir, those of sweep", many=True)
    place = parser.add_mutually_exclusive_group()
    place.add_argument("--out", type=Output, metavar="FILE", help="write one circuit to this file")
    folder = "write every combination of the lists into this folder, named for sinter's --metadata_func auto"
    place.add_argument("--out-dir", metavar="FOLDER", help=folder)
    flags.add_noise_options(parser, many=True)


def run(arguments: argparse.Namespace, outputs: Outputs) -> None:
    if arguments.out_dir is None:
        _write_one(arguments)
    else:
        _write_all(arguments, outputs)


def _write_all(arguments: argparse.Namespace, outputs: Outputs) -> None:
    from majorana.jobs.combinations import combinations
    from majorana.sweeps.circuit_files import write_circuits

    if not arguments.out_dir:
        raise InputError("--out-dir is empty. Name a folder, or . for this one.")
    lengths = arguments.L or defaults.L
    noise = choices.noise(arguments.noise)
    options = flags.noise_options(arguments)
    experiments = combinations(lengths, arguments.p, arguments.rounds, noise, options, defaults.P)
    new_paths = write_circuits(experiments, arguments.out_dir)
    outputs.also_wrote(new_paths)
    if not new_paths:
        print(f"{arguments.out_dir} has these circuits already.", file=sys.stderr)


def _write_one(arguments: argparse.Namespace) -> None:
    from majorana.jobs.combinations import combinations

    if not arguments.L or not arguments.p:
        raise InputError("One circuit needs --L and --p. Give both, or --out-dir for the circuits of a sweep.")
    noise = choices.noise(arguments.noise) or _NOISE
    options = flags.noise_options(arguments)
    chosen, *others = combinations(arguments.L, arguments.p, arguments.rounds, noise, options, defaults.P)
    if others:
        raise InputError(f"That makes {1 + len(others)} circuits. Give --out-dir FOLDER, or one value for each flag.")
    text = f"{chosen.circuit()}\n"
    if arguments.out:
        _replace(Path(arguments.out), text)
    else:
        print(text, end="")
    if not arguments.noise:
        print(flags.noise_in_words(chosen.metadata, arguments), file=sys.stderr)


def _replace(path: Path, text: str) -> None:
    """A file that the user names is replaced, as by any command, but not without a word."""
    had_content = path.is_file() and path.stat().st_size > 0
    was_different = had_content and path.read_text(errors="replace") != text
    path.write_text(text)
    if was_different:
        warnings.warn(f"{path} held something else, which this circuit has replaced.", stacklevel=1)
