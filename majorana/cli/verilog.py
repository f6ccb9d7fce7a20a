"""Write a local decoder as a Verilog module."""

import argparse

from majorana.checks import writable
from majorana.cli import choices, flags


def configure(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    flags.add_one_decoder(parser, "tlv, tlv-2d, signal, spin (default), or a rule of your own", "spin")
    add("--L", type=int, required=True, help="the number of sites")
    add("--out", help="write to this file")


def run(arguments: argparse.Namespace) -> None:
    from majorana.hardware.verilog import verilog

    out = writable(arguments.out) if arguments.out else None
    text = verilog(choices.one_decoder(arguments, arguments.decoder), L=arguments.L)
    if out:
        out.write_text(text)
    print(f"Wrote {out}" if out else text)
