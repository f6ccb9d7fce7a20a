"""Print a memory experiment as a Stim circuit."""

import argparse

from majorana.chain.noise import rounds_for
from majorana.checks import writable
from majorana.cli import flags


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_experiment(parser, noise="phenomenological")
    parser.add_argument("--out", help="write to this file")
    flags.add_noise_options(parser, many=False)


def run(arguments: argparse.Namespace) -> None:
    from majorana.chain.circuits import memory_circuit

    rounds = rounds_for(arguments.rounds, arguments.L)
    options = flags.noise_options(arguments)
    circuit = memory_circuit(L=arguments.L, rounds=rounds, noise=arguments.noise, p=arguments.p, **options)
    if arguments.out:
        writable(arguments.out).write_text(f"{circuit}\n")
    else:
        print(circuit)
