"""Print a memory experiment as a Stim circuit."""

import argparse
import sys

from majorana.chain.noise import rounds_for
from majorana.checks import writable
from majorana.cli import choices, flags

_NOISE = "phenomenological"


EXAMPLE = """\
majorana circuit --L 5 --rounds 3 --noise si1000 --p 0.002 --out c.stim
"""


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_experiment(parser, noise=_NOISE)
    parser.add_argument("--out", help="write to this file")
    flags.add_noise_options(parser, many=False)


def run(arguments: argparse.Namespace) -> None:
    from majorana.chain.own_circuits import any_circuit, any_experiment

    rounds = rounds_for(arguments.rounds, arguments.L)
    noise = choices.noise(arguments.noise) or _NOISE
    spec = any_experiment(L=arguments.L, rounds=rounds, noise=noise, p=arguments.p, **flags.noise_options(arguments))
    circuit = any_circuit(spec)
    if arguments.out:
        writable(arguments.out).write_text(f"{circuit}\n")
    else:
        print(circuit)
    if not arguments.noise:
        print(flags.noise_in_words(spec.metadata, arguments), file=sys.stderr)
