"""Print a memory experiment as a Stim circuit."""

import argparse
import sys
from pathlib import Path

from majorana.chain.noise import rounds_for
from majorana.cli import choices, flags
from majorana.cli.outputs import Output, Outputs

_NOISE = "phenomenological"


EXAMPLE = """\
majorana circuit --L 5 --rounds 3 --noise si1000 --p 0.002 --out c.stim
"""


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_experiment(parser, noise=_NOISE)
    parser.add_argument("--out", type=Output, help="write to this file")
    flags.add_noise_options(parser, many=False)


def run(arguments: argparse.Namespace, outputs: Outputs) -> None:
    from majorana.chain.experiments import experiment

    rounds = rounds_for(arguments.rounds, arguments.L)
    noise = choices.noise(arguments.noise) or _NOISE
    chosen = experiment(L=arguments.L, rounds=rounds, noise=noise, p=arguments.p, **flags.noise_options(arguments))
    circuit = chosen.circuit()
    if arguments.out:
        Path(arguments.out).write_text(f"{circuit}\n")
    else:
        print(circuit)
    if not arguments.noise:
        print(flags.noise_in_words(chosen.metadata, arguments), file=sys.stderr)
