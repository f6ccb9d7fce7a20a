"""From the names on a command line to decoders, circuits and noise models, users' own among them."""

import argparse
import importlib
import os
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from majorana.checks import InputError, blaming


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
    """All the custom decoders of that name, with any parameters, so that a clash is refused. Or the name itself."""
    from majorana.decoders.names import check_family, with_parameters_of
    from majorana.sweeps.decoder_lists import NO_DECODER

    exact: list[Any] = [{name: decoder} for key, decoder in custom if key == name]
    family = name.partition(":")[0]
    if exact:
        return exact
    chosen: list[Any] = []
    for decoder in (decoder for key, decoder in custom if key == family):
        variant = with_parameters_of(name, decoder)
        has_values_of_its_own = ":" in decoder.name  # then the bare name stands for those, and not for the defaults
        chosen.append({name: variant} if has_values_of_its_own else variant)
    if custom and not chosen and name != NO_DECODER:
        check_family(name, [key for key, _ in custom])
    return chosen or [name]


def custom_decoders(arguments: argparse.Namespace) -> list[tuple[str, Any]]:
    found: list[tuple[str, Any]] = []
    for entry in dict.fromkeys(arguments.custom_decoders):
        function = _function_named(entry, "--custom-decoders")
        with blaming(entry):
            named = function()
        if not isinstance(named, Mapping):
            raise InputError(f"{entry} must return a dictionary {{name: decoder}}, not {type(named).__name__}.")
        found += named.items()
    return found


def noise(given: str | list[str] | None) -> Any:
    """What --noise holds, with each module:function loaded."""
    if isinstance(given, list):
        return [noise(each) for each in given]
    if given and (":" in given or given.endswith(".py")):
        return _function_named(given, "--noise")
    return given


def circuit_or_model(arguments: argparse.Namespace) -> Any:
    """What --circuit or --dem holds, or None."""
    import stim

    from majorana.files.text import read_stim_file

    if arguments.circuit:
        return read_stim_file(Path(arguments.circuit), stim.Circuit)
    return read_stim_file(Path(arguments.dem), stim.DetectorErrorModel) if arguments.dem else None


def _function_named(entry: str, flag: str) -> Callable[..., Any]:
    module_name, _, function_name = entry.partition(":")
    words = [*module_name.split("."), function_name]
    if module_name.endswith(".py") or not all(map(str.isidentifier, words)):
        raise InputError(f"{flag} takes module:function, as in mine:build for a function in mine.py, not {entry!r}.")
    if os.getcwd() not in sys.path:
        sys.path.insert(0, os.getcwd())
    with blaming(entry):
        try:
            module = importlib.import_module(module_name)
        except ModuleNotFoundError as error:
            raise InputError(f"Cannot load {entry}: {error}. Put it into this folder, or install it.") from error
    function = getattr(module, function_name, None)
    if not callable(function):
        raise InputError(f"The module {module_name} has no function {function_name}.")
    return function
