"""Flags that several commands share, so that each is spelled and explained once."""

import argparse
import warnings
from collections.abc import Mapping, Sequence
from typing import Any

from majorana.chain.noise import MODELS, OPTIONS
from majorana.checks import InputError
from majorana.cli.outputs import Continued, Image, Input
from majorana.keywords import plain_value

_OUR_NOISES = ", ".join(MODELS).replace("capacity", "capacity (code capacity)")
_NOISES = f"{_OUR_NOISES}, or your own MODULE:FUNCTION(L, rounds, p) -> stim.Circuit"


def rounds(text: str) -> int | str:
    return text if text.endswith("L") else int(text)


def add_experiment(parser: argparse.ArgumentParser, *, noise: str) -> None:
    add = parser.add_argument
    add("--L", type=int, required=True, help="the number of sites, or code distance")
    add("--p", type=float, required=True, help="the physical error rate")
    add("--rounds", type=rounds, default="L", help="a number, L (default), or a multiple such as 2L")
    add_noise(parser, noise, many=False)


def add_combinations(parser: argparse.ArgumentParser, lengths: Sequence[int]) -> None:
    add = parser.add_argument
    add("--L", type=int, nargs="+", default=lengths, help="chain lengths, or code distances %(default)s")
    add("--p", type=float, nargs="+", help="physical error rates (a range that suits each noise model)")
    add_rounds(parser)
    add_noise(parser, "the first two; with --q, phenomenological", many=True)


def add_rounds(parser: argparse.ArgumentParser) -> None:
    meaning = "numbers, L (default), or multiples such as 2L"
    parser.add_argument("--rounds", type=rounds, nargs="+", default="L", help=meaning)


def add_noise(parser: argparse.ArgumentParser, default: str, *, many: bool) -> None:
    """The default is only shown, so that a command can tell whether it had to assume it."""
    parser.add_argument("--noise", nargs="+" if many else None, help=f"{_NOISES} ({default})")


def add_seed(parser: argparse.ArgumentParser, default: str = "fresh, and reported") -> None:
    parser.add_argument("--seed", type=int, help=f"repeats a result ({default})")


def add_precision_and_time(parser: argparse.ArgumentParser, precision: float, seconds: float) -> None:
    add = parser.add_argument
    add(
        "--precision",
        type=float,
        default=precision,
        help="work until rates are good to a factor of 1 + this (%(default)s)",
    )
    add("--max-seconds", type=float, default=seconds, help="wall time per curve, summed over the workers (%(default)s)")


def add_out(parser: argparse.ArgumentParser, default: str | None, content: str) -> None:
    parser.add_argument(
        "--out", type=Continued, default=default, metavar="FILE", help=f"the {content} to continue (%(default)s)"
    )


def values(arguments: argparse.Namespace, names: str) -> dict[str, Any]:
    """Of flags that are named as a function's arguments are."""
    return {name: getattr(arguments, name) for name in names.split()}


def noise_in_words(metadata: Mapping[str, Any], arguments: argparse.Namespace) -> str:
    """For a command whose result does not show its settings."""
    settings = ", ".join(f"{key}={value}" for key, value in metadata.items() if key != "noise")
    assumed = "" if arguments.noise else ", since no --noise was given"
    return f"This is {metadata['noise']} noise{assumed}: {settings}."


def add_show(parser: argparse.ArgumentParser) -> None:
    meaning = "the memories of a cell rule to show, each by its name or a word of that (the first eight)"
    parser.add_argument("--show", nargs="*", metavar="MEMORY", help=meaning)


def add_ring(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--ring", action="store_true", help="close the chain, under phenomenological noise")


def add_workers(parser: argparse.ArgumentParser, default: str = "the CPUs granted") -> None:
    parser.add_argument("--workers", "--processes", type=int, help=f"local processes ({default})")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")


def add_plot(parser: argparse.ArgumentParser, what: str = "also draw the results", default: str | None = None) -> None:
    shown = f" ({default})" if default else ""
    parser.add_argument(
        "--plot", type=Image, default=default, metavar="IMAGE", help=f"{what}: .png, .svg or .pdf{shown}"
    )


def add_size(parser: Any, one_column: str = "3.4 2.6") -> None:
    meaning = f"of the figure, in inches; {one_column} is one column of a journal (to fit the panels)"
    parser.add_argument("--size", type=float, nargs=2, metavar=("WIDTH", "HEIGHT"), help=meaning)


def add_figure_options(parser: argparse.ArgumentParser, one_column: str = "3.4 2.6") -> None:
    group = parser.add_argument_group("the figure's looks")
    add_size(group, one_column)
    places = "auto (default), right, below, inside, none, or a corner such as 'upper left'"
    group.add_argument("--legend", default="auto", metavar="PLACE", help=places)
    for name in ("xlabel", "ylabel", "title"):
        group.add_argument(f"--{name}", metavar="TEXT", help="your own, as plain text unless --math is given")
    renames = "renames a legend entry or a panel, as in --label mwpm matching; may be repeated; see --math"
    group.add_argument("--label", nargs=2, action="append", default=[], metavar=("OLD", "NEW"), help=renames)
    mathematics = "let your texts hold mathematics, as in --ylabel '$p_L$'"
    group.add_argument("--math", action="store_true", help=mathematics)
    scales = "of the horizontal axis: auto (default), linear or log"
    group.add_argument("--xscale", default="auto", metavar="SCALE", help=scales)
    for name, axis in (("xlim", "horizontal"), ("ylim", "vertical")):
        ends = f"the ends of the {axis} axis; either may be auto"
        group.add_argument(f"--{name}", type=number_or_auto, nargs=2, metavar=("LOW", "HIGH"), help=ends)
    group.add_argument("--dpi", type=float, help="dots per inch (300)")


def number_or_auto(text: str) -> float | None:
    try:
        return None if text == "auto" else float(text)
    except ValueError:
        raise argparse.ArgumentTypeError(f"each end is a number or auto, not {text!r}") from None


def figure_options(arguments: argparse.Namespace) -> dict[str, Any]:
    texts = [arguments.xlabel, arguments.ylabel, arguments.title, *(new for _, new in arguments.label)]
    if not arguments.math and any(text.count("$") > 1 for text in texts if text):
        warnings.warn("What stands between dollar signs stays plain text. Add --math to typeset it.", stacklevel=1)
    names = "size legend xlabel ylabel title dpi xscale xlim ylim math"
    return values(arguments, names) | {"labels": dict(arguments.label)}


def check_figure_options(arguments: argparse.Namespace, x: str | None = None) -> None:
    """For a command that draws only after long work. `x` is the name of --vary on the horizontal axis, if any."""
    given = figure_options(arguments)
    if not arguments.plot:
        if any(value and value != "auto" for value in given.values()):
            warnings.warn("No figure is drawn, so its looks have no effect. Add --plot IMAGE.", stacklevel=1)
        return
    from majorana.plots.options import FigureOptions

    options = FigureOptions.checked(arguments.plot, **given)
    if x and any(isinstance(plain_value(x, text), str | bool) for text in varied(arguments)[x]):
        options.view.refuse_for_words(x)


def add_plot_or_out(parser: argparse.ArgumentParser, what: str, default: str | None = None) -> None:
    """For the commands that were released with --out for their picture."""
    add_plot(parser, what, default)
    parser.add_argument(
        "--out", dest="plot", type=Image, default=default, metavar="IMAGE", help="an older spelling of --plot"
    )


def draw(arguments: argparse.Namespace, results: list[Any], **options: Any) -> None:
    """The figure of --plot, if that was given, for a command that takes lists."""
    if not arguments.plot:
        return
    from majorana.analysis.curves import SWEPT_OPTIONS
    from majorana.plots.comparison import plot

    swept = [key for key in SWEPT_OPTIONS if len(set(getattr(arguments, key) or ())) > 1]
    x = swept[0] if swept and not arguments.p else None  # the default range of p is no choice of the user's
    plot(results, x=most_varied(arguments, "p") or x, out=arguments.plot, **options)


def most_varied(arguments: argparse.Namespace, rivals: str) -> str | None:
    """The name of --vary with the most values, unless one of those flags has as many."""
    counts = {name: len(texts) for name, texts in varied(arguments).items()}
    to_beat = max(len(listed or [None]) for listed in values(arguments, rivals).values())
    return max((name for name in counts if counts[name] > to_beat), key=counts.__getitem__, default=None)


def add_metric(parser: argparse.ArgumentParser, *, of_counts: bool = False) -> None:
    of_one = "; or errors_0, errors_1, ... for one observable of several" * of_counts
    meaning = f"errors (logical errors, default), failed (wrong or unresolved) or unresolved{of_one}"
    parser.add_argument("--metric", default="errors", help=meaning)


def add_method(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--method",
        default="auto",
        help="auto (default) takes what works; or planting (importance sampling), or splitting",
    )


def add_per(parser: argparse.ArgumentParser, default: str) -> None:
    units = "shot, round" if default == "shot" else "round"
    meaning = f"{units}, steady (per round of a long memory), KEY or steady/KEY (divided by that key) ({default})"
    parser.add_argument("--per", default=default, help=meaning)


def add_noise_options(parser: argparse.ArgumentParser, *, many: bool, of_decoders: bool = False) -> None:
    whose = "your function for circuits, or a parameter of decoders" if of_decoders else "your function for circuits"
    parser.add_argument(
        "--vary",
        nargs="+",
        action="append",
        default=[],
        metavar=("NAME", "VALUE"),
        help=f"{'numbers or words' if many else 'a number or a word'} for a keyword of {whose}; may be repeated",
    )
    parser.set_defaults(takes_lists=many, varies_decoders=of_decoders)
    group = parser.add_argument_group("noise options (the noise model and p set their defaults)")
    for name, option in OPTIONS.items():
        if option.flag_against:
            group.add_argument(option.flag_against, dest=name, action="store_const", const=False, help=option.meaning)
            continue
        group.add_argument(
            f"--{name.replace('_', '-')}",
            type=option.parse,
            nargs="+" if many or option.is_a_list else None,
            metavar="P" if option.highest_rate else None,
            help=option.meaning,
        )


def noise_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """The keywords for a command's function. One that varies decoders too takes `vary`, and the others options."""
    options = {name: getattr(arguments, name) for name in OPTIONS}
    lists = varied(arguments)
    if arguments.varies_decoders:
        return options | {"vary": lists or None}
    for name, texts in lists.items():
        if hasattr(arguments, name) and (name not in OPTIONS or options[name] is not None):
            raise InputError(f"{name} has a flag of its own in this command. Use that, or rename your keyword.")
        if len(texts) > 1 and not arguments.takes_lists:
            raise InputError(f"{arguments.command} takes one experiment, so give {name} one value.")
        plain = [plain_value(name, text) for text in texts]
        options[name] = plain if arguments.takes_lists else plain[0]
    return options


def varied(arguments: argparse.Namespace) -> dict[str, list[str]]:
    lists: dict[str, list[str]] = {}
    for name, *texts in arguments.vary:
        if not texts or name in lists:
            raise InputError(f"Give each name of --vary once, with its values, as in --vary tau 1 2. Check {name!r}.")
        lists[name] = texts
    return lists


def add_selection(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("stats", type=Input, nargs="+", help="CSV files of results")
    add_metric(parser, of_counts=True)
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
        "--decoder",
        nargs="+",
        metavar="NAME",
        help=f"{which}; see `majorana decoders` ({' '.join(default)}, and all custom ones)",
    )
    parser.set_defaults(default_decoders=default)
    add_custom_decoders(parser)


def add_one_decoder(parser: argparse.ArgumentParser, which: str, default: str | None = None) -> None:
    parser.add_argument("--decoder", "--decoders", default=default, metavar="NAME", help=which)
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
