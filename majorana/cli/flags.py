"""Flags that several commands share."""

import argparse
from typing import Any

from majorana.chain.noise import OPTIONS, RATES
from majorana.checks import InputError


def rounds(text: str) -> int | str:
    return text if text == "L" else int(text)


def add_noise_options(parser: argparse.ArgumentParser, *, many: bool) -> None:
    group = parser.add_argument_group("noise options (the noise model and p set their defaults)")
    count: dict[str, Any] = {"nargs": "+"} if many else {}
    for name, meaning in {**RATES, "poison": "each Majorana operator strikes, once a round"}.items():
        group.add_argument(f"--{name}", type=float, metavar="P", help=f"probability: {meaning}", **count)
    group.add_argument("--eta", type=float, help="how much likelier dephasing is in biased noise (10)", **count)
    group.add_argument("--revision", type=int, help="of si1000: 2 (default), or 1 for the old definition", **count)
    group.add_argument("--observable", help="edge (the first Majorana, default) or parity", **count)
    group.add_argument(
        "--site-scale", type=float, nargs="+", metavar="F", help="rate factors, repeated along the chain"
    )
    group.add_argument("--no-reset", dest="reset_ancillas", action="store_const", const=False, help="keep the ancillas")


def noise_options(arguments: argparse.Namespace) -> dict[str, Any]:
    return {name: getattr(arguments, name) for name in OPTIONS}


def add_selection(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("stats", nargs="+", help="sinter CSV files")
    parser.add_argument("--metric", default="errors", help="errors (default), failed (wrong or unresolved), unresolved")
    parser.add_argument(
        "--filter", nargs="+", action="extend", default=[], metavar="KEY=VALUE", help="keep these tasks"
    )
    parser.add_argument("--ignore", nargs="+", default=[], metavar="KEY", help="metadata that may vary along a curve")


def selection(arguments: argparse.Namespace) -> dict[str, Any]:
    where: dict[str, list[str]] = {}
    for condition in arguments.filter:
        key, equals, value = condition.partition("=")
        if not equals:
            raise InputError(f"A filter reads KEY=VALUE, as in noise=capacity, not {condition!r}.")
        where.setdefault(key, []).append(value)
    return {"metric": arguments.metric, "where": where, "ignore": arguments.ignore}
