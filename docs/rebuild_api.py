"""Writes docs/reference/api.md from the docstrings of the public names."""

import ast
import inspect
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import majorana

PAGE = Path(__file__).parent / "reference" / "api.md"
HEAD = """# API reference

Generated from the docstrings by `make api`. Every name is an attribute of `majorana`. Signatures use these short names:

| Name | Stands for |
|---|---|
| `Decoders` | one or a list of: a name, a decoder, or a dictionary from names to sinter decoders or samplers |
| `Noise` | the name of a noise model, or a function of the keywords L, rounds and p that returns a `stim.Circuit` |
| `Noises` | one or a list of those |
| `CircuitOrModel` | a `stim.Circuit` or a `stim.DetectorErrorModel` |
| `Stats` | a file, or a list of files, `sinter.TaskStats` and `RareRate`s |
| `FilePath` | a `str` or a path |
| `Progress` | a function of three numbers, which each docstring names |
"""
LONGEST_LINE = 100


def public_names() -> Iterator[tuple[str, Any]]:
    """Each name with its object. A module is followed by its functions, and a class by its own methods."""
    for name in sorted(majorana.__all__, key=lambda name: (name.lower(), name.istitle())):
        value = getattr(majorana, name)
        yield name, value
        if inspect.ismodule(value):
            yield from ((f"{name}.{member}", getattr(value, member)) for member in value.__all__)
        elif inspect.isclass(value):
            for member, attribute in vars(value).items():
                is_method = isinstance(attribute, property | staticmethod) or inspect.isfunction(attribute)
                is_for_subclasses = value is majorana.ChainDecoder and member not in (
                    "can_stream",
                    "cost",
                    "compile_decoder_for_dem",
                )
                if is_method and not member.startswith("_") and not is_for_subclasses:
                    yield f"{name}.{member}", getattr(value, member)


def signature(name: str, value: Any) -> str:
    """Types as the source spells them, which is the same in every version of Python, and defaults by their values."""
    definition = ast.parse(textwrap.dedent(inspect.getsource(value))).body[0]
    assert isinstance(definition, ast.FunctionDef) and definition.returns
    types = {node.arg: node.annotation for node in ast.walk(definition.args) if isinstance(node, ast.arg)}
    arguments = []
    for parameter in inspect.signature(value).parameters.values():
        if parameter.name == "self":
            continue
        if parameter.kind is parameter.KEYWORD_ONLY and not any(each.startswith("*") for each in arguments):
            arguments.append("*")
        stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")
        default = "" if parameter.default is parameter.empty else f" = {default_text(parameter.default)}"
        arguments.append(f"{stars}{parameter.name}: {ast.unparse(types[parameter.name])}{default}")
    returned = ast.unparse(definition.returns).strip("'")
    on_one_line = f"{name}({', '.join(arguments)}) -> {returned}"
    if len(on_one_line) <= LONGEST_LINE:
        return on_one_line
    return "\n".join([f"{name}(", *(f"    {each}," for each in arguments), f") -> {returned}"])


def default_text(value: Any) -> str:
    return value.name.upper() if isinstance(value, majorana.Rule) else repr(value)


def section(name: str, value: Any) -> str:
    heading = f"{'###' if '.' in name else '##'} `{name}`\n\n"
    if isinstance(value, majorana.Rule):
        return f"{heading}A [`Rule`](#rule) of radius {value.radius} and period {value.period}.\n"
    parts = [signature(name, value)] if inspect.isfunction(value) else []
    return heading + "```text\n" + "\n\n".join([*parts, inspect.cleandoc(value.__doc__)]) + "\n```\n"


def text() -> str:
    return "\n".join([HEAD, *(section(name, value) for name, value in public_names())])


if __name__ == "__main__":
    PAGE.write_text(text(), encoding="utf-8")
