"""List the decoders, with what each computes and its parameters."""

import argparse
import inspect
import textwrap
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

from majorana.cli import choices, flags
from majorana.cli.outputs import Outputs

if TYPE_CHECKING:
    from majorana.decoders.base import ChainDecoder

EXAMPLE = """\
majorana decoders
"""
_ABILITIES: dict[str, Callable[["ChainDecoder"], bool]] = {
    "is a cell rule": lambda decoder: decoder.circuit_kind == "cells",
    "runs on a ring": lambda decoder: decoder.can_run_on_a_ring,
    "has Verilog": lambda decoder: decoder.circuit_kind is not None,
    "uses the model's weights": lambda decoder: decoder.uses_weights,
    "uses erasure flags": lambda decoder: decoder.uses_heralds,
    "uses soft readout": lambda decoder: decoder.uses_soft_information,
}


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_custom_decoders(parser)


def run(arguments: argparse.Namespace, outputs: Outputs) -> None:
    import sinter

    from majorana.decoders.names import FACTS, decoder

    for name, facts in FACTS.items():
        if facts.stands_for:
            print(f"{name}\n    Short for {facts.stands_for}.\n")
            continue
        built_in = decoder(name)
        print(name, "(can stream)" if built_in.can_stream else "(needs whole shots)", ", ".join(_abilities_of(name)))
        print(textwrap.indent(inspect.getdoc(built_in) or "", "    "), end="\n\n")
    print("Parameters follow the name, as in tlv-2d:depth=20,readout=majority.\n")
    print(
        textwrap.fill(f"From sinter, where their packages are installed: {', '.join(sinter.BUILT_IN_SAMPLERS)}.", 120)
    )
    if custom := choices.custom_decoders(arguments):
        print(f"Yours: {', '.join(dict.fromkeys(name for name, _ in custom))}.")


def _abilities_of(family: str) -> Iterator[str]:
    from majorana.decoders.names import name_that

    for ability, has_it in _ABILITIES.items():
        name = name_that(has_it, family)
        if name == family:
            yield ability
        elif name:
            yield f"{ability} as {name}"
