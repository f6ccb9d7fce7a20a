"""Writes docs/api.md from the docstrings of the public names."""

import ast
import inspect
import re
import textwrap
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import majorana

PAGE = Path(__file__).with_name("api.md")
HEAD = "# API reference\n\nGenerated from the docstrings by `make api`. Every name is an attribute of `majorana`.\n"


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
                    "compile_decoder_for_dem",
                )
                if is_method and not member.startswith("_") and not is_for_subclasses:
                    yield f"{name}.{member}", getattr(value, member)


def signature(name: str, value: Any) -> str:
    """As the source spells it, which unlike `inspect.signature` is the same in every version of Python."""
    definition = ast.parse(textwrap.dedent(inspect.getsource(value))).body[0]
    assert isinstance(definition, ast.FunctionDef) and definition.returns
    arguments = re.sub(r"^self(, )?", "", ast.unparse(definition.args))
    text = f"{name}({arguments}) -> {ast.unparse(definition.returns)}"
    return textwrap.fill(text, 116, subsequent_indent="    ", break_on_hyphens=False)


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
