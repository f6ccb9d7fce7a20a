"""--keys, with which `footprint` and `threshold` find L, rounds and p in other people's metadata."""

import argparse

from majorana.checks import InputError


def add(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--keys",
        nargs="+",
        action="extend",
        default=[],
        metavar="NAME=KEY",
        help="the metadata that holds L, rounds or p, as in L=d2",
    )


def read(arguments: argparse.Namespace) -> dict[str, str]:
    keys: dict[str, str] = {}
    for entry in arguments.keys:
        name, equals, key = entry.partition("=")
        if not equals or name in keys:
            raise InputError(f"Give each of --keys once as NAME=KEY, as in L=d2, not {entry!r}.")
        keys[name] = key
    return keys
