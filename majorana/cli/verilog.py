"""Write a local decoder as a Verilog module."""

import argparse
from pathlib import Path

from majorana.cli import choices, flags
from majorana.cli.outputs import Input, Output, Outputs

EXAMPLE = """\
majorana verilog --decoder uf-2d:depth=12 --L 8 --out decoder.v
"""


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    flags.add_one_decoder(parser, "one with Verilog in `majorana decoders`, or a rule of your own (spin)", "spin")
    add("--L", type=int, required=True, help="the number of sites")
    model = parser.add_mutually_exclusive_group()
    model.add_argument("--circuit", type=Input, help="a Stim circuit, whose middle round gives any weights")
    model.add_argument("--dem", type=Input, help="a detector error model, for the same")
    add("--out", type=Output, help="write to this file")


def run(arguments: argparse.Namespace, outputs: Outputs) -> None:

    from majorana.hardware.verilog import verilog

    model = choices.circuit_or_model(arguments)
    text = verilog(choices.one_decoder(arguments, arguments.decoder), L=arguments.L, model=model)
    if arguments.out:
        Path(arguments.out).write_text(text)
    else:
        print(text)
