"""Write a local decoder as a Verilog module."""

import argparse
from pathlib import Path

from majorana.checks import distinct_files, writable
from majorana.cli import choices, flags

EXAMPLE = """\
majorana verilog --decoder uf-2d:depth=12 --L 8 --out decoder.v
"""


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    flags.add_one_decoder(parser, "one with Verilog in `majorana decoders`, or a rule of your own (spin)", "spin")
    add("--L", type=int, required=True, help="the number of sites")
    model = parser.add_mutually_exclusive_group()
    model.add_argument(
        "--circuit", type=Path, help="a Stim circuit, whose middle round gives the weights, if it uses any"
    )
    model.add_argument("--dem", type=Path, help="a detector error model, for the same")
    add("--out", help="write to this file")


def run(arguments: argparse.Namespace) -> None:

    from majorana.hardware.verilog import verilog

    out = writable(arguments.out) if arguments.out else None
    if out:
        distinct_files(out, [arguments.circuit, arguments.dem])
    model = choices.circuit_or_model(arguments)
    text = verilog(choices.one_decoder(arguments, arguments.decoder), L=arguments.L, model=model)
    if out:
        out.write_text(text)
    print(f"Wrote {out}" if out else text)
