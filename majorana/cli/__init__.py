"""The `majorana` command. Each subcommand is a module with `EXAMPLE`, `configure` and `run`, and imports its work late.

Start at `main` below. `flags` has what several commands share, `choices` loads what their names stand for, and
`outputs` looks after their files.
"""

import argparse
import difflib
import importlib
import os
import re
import sys
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from typing import NoReturn

from majorana import __version__
from majorana.chain.noise import NO_RINGS
from majorana.checks import InputError
from majorana.cli.outputs import Outputs

_COMMANDS = (
    "compare",
    "sweep",
    "rare",
    "budget",
    "distance",
    "discover",
    "plot",
    "threshold",
    "footprint",
    "circuit",
    "decode",
    "trace",
    "lifetime",
    "verilog",
    "decoders",
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message}. See `{self.prog} --help`.\n")


def _refuse(commands: Mapping[str, argparse.ArgumentParser], name: str, word: str) -> NoReturn:
    """argparse leaves an unknown word to the outer parser, whose help does not list the command's flags."""
    flags_of = {each: re.findall(r"--[\w-]+", command.format_usage()) for each, command in commands.items()}
    flag = word.partition("=")[0]
    if flag == "--ring":
        commands[name].error(NO_RINGS.removesuffix("."))
    hint = ""
    if owners := [each for each, flags in flags_of.items() if flag in flags]:
        hint = f" (it belongs to {', '.join(owners)})"
    elif nearest := difflib.get_close_matches(flag, flags_of[name], n=1, cutoff=0.7):
        hint = f" (did you mean {nearest[0]}?)"
    commands[name].error(f"unknown {'flag' if word.startswith('-') else 'argument'} {word}{hint}")


def _parsers() -> tuple[argparse.ArgumentParser, Mapping[str, argparse.ArgumentParser]]:
    parser = _Parser(
        prog="majorana", description="Local decoders for the Majorana (Kitaev) chain and repetition codes."
    )
    parser.add_argument("--version", action="version", version=f"majorana {__version__}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name in _COMMANDS:
        module = importlib.import_module(f"majorana.cli.{name}")
        command = commands.add_parser(name, help=module.__doc__, description=module.__doc__, allow_abbrev=False)
        command.epilog = "for example:\n" + textwrap.indent(module.EXAMPLE.rstrip(), "  ")
        command.formatter_class = argparse.RawDescriptionHelpFormatter
        module.configure(command)
        command.set_defaults(run=module.run)
    return parser, commands.choices


def main(argv: Sequence[str] | None = None) -> int:
    parser, commands = _parsers()
    arguments, unknown = parser.parse_known_args(argv)
    if unknown:
        _refuse(commands, arguments.command, unknown[0])

    outputs = Outputs(arguments)
    said = set()

    def say(message: object, *_: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            print(f"majorana {arguments.command}: {message}", file=sys.stderr)

    try:
        with warnings.catch_warnings():
            warnings.showwarning = say  # type: ignore[assignment]
            with outputs:
                arguments.run(arguments, outputs)
    except BrokenPipeError:  # as in `majorana circuit | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except InputError as error:
        say(error)
        return 2
    except OSError as error:
        say(f"{error.filename}: {error.strerror}." if error.filename else error)
        return 2
    except MemoryError:
        say("Out of memory. Use a smaller L, fewer rounds or fewer workers, or allow more memory.")
        return 2
    except KeyboardInterrupt:
        say("Interrupted. The same command resumes." if outputs.resumes else "Interrupted.")
        return 130
    return 0
