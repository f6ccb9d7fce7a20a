"""List the decoders, with what each computes and its parameters."""

import argparse
import inspect
import textwrap

from majorana.cli import choices, flags
from majorana.cli.outputs import Outputs

EXAMPLE = """\
majorana decoders
"""


def configure(parser: argparse.ArgumentParser) -> None:
    flags.add_custom_decoders(parser)


def run(arguments: argparse.Namespace, outputs: Outputs) -> None:
    import sinter

    from majorana.decoders.names import built_in_decoders

    for name, decoder in built_in_decoders().items():
        if name == decoder.family:
            print(name, "(can stream)" if decoder.can_stream else "(needs whole shots)")
            print(textwrap.indent(inspect.getdoc(decoder) or "", "    "), end="\n\n")
        else:
            changed = (f"{k}={v}" for k, v in decoder.options.items() if v != decoder.PARAMETERS[k].default)
            print(f"{name}\n    Short for {decoder.family}:{','.join(changed)}.\n")
    print("Parameters follow the name, as in tlv-2d:depth=20,readout=majority.\n")
    print(
        textwrap.fill(f"From sinter, where their packages are installed: {', '.join(sinter.BUILT_IN_SAMPLERS)}.", 120)
    )
    if custom := choices.custom_decoders(arguments):
        print(f"Yours: {', '.join(dict.fromkeys(name for name, _ in custom))}.")
