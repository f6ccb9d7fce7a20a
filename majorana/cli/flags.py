"""Flags that several commands share."""

import argparse
import importlib
import os
import sys
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from majorana.chain.noise import MODELS, OPTIONS, RATES
from majorana.checks import InputError, distinct_files


def rounds(text: str) -> int | str:
    return text if text.endswith("L") else int(text)


def add_experiment(parser: argparse.ArgumentParser, *, noise: str) -> None:
    add = parser.add_argument
    add("--L", type=int, required=True, help="the number of sites")
    add("--p", type=float, required=True, help="the noise strength")
    add("--rounds", type=rounds, default="L", help="a number, L (default), or a multiple such as 2L")
    add("--noise", default=noise, help=f"{', '.join(MODELS)} (%(default)s)")


def add_combinations(parser: argparse.ArgumentParser, lengths: Sequence[int]) -> None:
    add = parser.add_argument
    add("--L", type=int, nargs="+", default=lengths, help="chain lengths %(default)s")
    add("--p", type=float, nargs="+", help="noise strengths (a range that suits each noise model)")
    add("--rounds", type=rounds, nargs="+", default="L", help="numbers, L (default), or multiples such as 2L")
    add("--noise", nargs="+", help=f"{', '.join(MODELS)} (the first two; with --q, phenomenological)")


def add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--workers", "--processes", type=int, help="local processes (the CPUs granted)")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")


def add_plot(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--plot", metavar="IMAGE", help="also draw the results: .png, .svg or .pdf")


def plotter(arguments: argparse.Namespace) -> Callable[..., None]:
    """Checks --plot before the long work. The function takes the results, and options of `plot`."""
    if not arguments.plot:
        return lambda *results, **options: None
    from majorana.analysis.axes import SWEPT_OPTIONS
    from majorana.plots import comparison, style

    style.check_image_path(arguments.plot)
    distinct_files(arguments.plot, [arguments.out])

    swept = [key for key in SWEPT_OPTIONS if len(set(getattr(arguments, key) or ())) > 1]
    x = swept[0] if swept and not arguments.p else None  # the default range of p is no choice of the user's

    def draw(results: list[Any], **options: Any) -> None:
        comparison.plot(results, x=x, out=arguments.plot, **options)
        print(f"Wrote {arguments.plot}", file=sys.stderr)

    return draw


def add_metric(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--metric", default="errors", help="errors (default), failed (wrong or unresolved), unresolved")


def add_method(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--method", default="auto", help="auto (default) takes what works; or planting, or splitting")


def add_noise_options(parser: argparse.ArgumentParser, *, many: bool) -> None:
    group = parser.add_argument_group("noise options (the noise model and p set their defaults)")
    count: dict[str, Any] = {"nargs": "+"} if many else {}
    for name, meaning in {**RATES, "poison": "each Majorana operator strikes, once per round"}.items():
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
    add_metric(parser)
    add_filter(parser)
    parser.add_argument("--ignore", nargs="+", default=[], metavar="KEY", help="metadata that may vary along a curve")


def add_filter(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--filter", nargs="+", action="extend", default=[], metavar="KEY=VALUE", help="keep these tasks"
    )


def selection(arguments: argparse.Namespace) -> dict[str, Any]:
    return {"metric": arguments.metric, "where": filters(arguments), "ignore": arguments.ignore}


def filters(arguments: argparse.Namespace) -> dict[str, list[str]]:
    where: dict[str, list[str]] = {}
    for condition in arguments.filter:
        key, equals, value = condition.partition("=")
        if not equals:
            raise InputError(f"A filter reads KEY=VALUE, as in noise=capacity, not {condition!r}.")
        where.setdefault(key, []).append(value)
    return where


def add_decoders(parser: argparse.ArgumentParser, default: Sequence[str], which: str = "ours or sinter's") -> None:
    parser.add_argument(
        "--decoders",
        nargs="+",
        metavar="NAME",
        help=f"{which}; see `majorana decoders` ({' '.join(default)}, and all custom ones)",
    )
    parser.set_defaults(default_decoders=default)
    add_custom_decoders(parser)


def add_custom_decoders(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--custom-decoders",
        "--custom_decoders_module_function",
        nargs="+",
        action="extend",
        default=[],
        metavar="MODULE:FUNCTION",
        help="a function that returns your decoders as {name: decoder}; the module may lie in this folder",
    )


def decoders(arguments: argparse.Namespace) -> list[Any]:
    """The chosen decoders, as `sweep` takes them."""
    custom = custom_decoders(arguments)
    names = arguments.decoders or dict.fromkeys([*arguments.default_decoders, *(name for name, _ in custom)])
    return [choice for name in names for choice in choices_named(name, custom)]


def one_decoder(arguments: argparse.Namespace, name: str) -> Any:
    from majorana.sweeps.decoder_lists import named_decoders

    (decoder,) = named_decoders(choices_named(name, custom_decoders(arguments))).values()
    return decoder


def choices_named(name: str, custom: list[tuple[str, Any]]) -> list[Any]:
    """All the custom decoders of that name, so that a clash is refused; or else the name itself."""
    return [{name: decoder} for key, decoder in custom if key == name] or [name]


def custom_decoders(arguments: argparse.Namespace) -> list[tuple[str, Any]]:
    from majorana.decoders.foreign import blaming

    found: list[tuple[str, Any]] = []
    for entry in dict.fromkeys(arguments.custom_decoders):
        module_name, _, function_name = entry.partition(":")
        words = [*module_name.split("."), function_name]
        if module_name.endswith(".py") or not all(map(str.isidentifier, words)):
            raise InputError(
                f"--custom-decoders takes module:function, as in mine:decoders for mine.py, not {entry!r}."
            )
        if os.getcwd() not in sys.path:
            sys.path.insert(0, os.getcwd())
        with blaming(entry):
            try:
                module = importlib.import_module(module_name)
            except ModuleNotFoundError as error:
                raise InputError(f"Cannot load {entry}: {error}. Put it into this folder, or install it.") from error
            if not callable(function := getattr(module, function_name, None)):
                raise InputError(f"The module {module_name} has no function {function_name}.")
            named = function()
        if not isinstance(named, Mapping):
            raise InputError(f"{entry} must return a dictionary {{name: decoder}}, not {type(named).__name__}.")
        found += named.items()
    return found
