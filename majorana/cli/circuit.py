"""Print a memory experiment as a Stim circuit."""

import argparse

from majorana.chain.noise import MODELS
from majorana.checks import writable
from majorana.cli import flags


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--L", type=int, required=True, help="the number of sites")
    add("--p", type=float, required=True, help="the noise strength")
    add("--rounds", type=flags.rounds, default="L", help="a number, or L (default)")
    add("--noise", default="phenomenological", help=f"{', '.join(MODELS)} (%(default)s)")
    add("--out", help="write to this file")
    flags.add_noise_options(parser, many=False)


def run(arguments: argparse.Namespace) -> None:
    from majorana.chain.circuits import memory_circuit

    rounds = arguments.L if arguments.rounds == "L" else arguments.rounds
    options = flags.noise_options(arguments)
    circuit = memory_circuit(L=arguments.L, rounds=rounds, noise=arguments.noise, p=arguments.p, **options)
    if arguments.out:
        writable(arguments.out).write_text(f"{circuit}\n")
    else:
        print(circuit)
