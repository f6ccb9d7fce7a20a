"""The name under which a user's function for circuits is stored, and the arguments that such a name holds."""

import ast
import functools
from collections.abc import Callable, Collection
from typing import Any

from majorana.keywords import Plain, plain_or_none

_LONGEST_NAME = 1000


def name_of(function: Callable[..., Any]) -> str:
    """That of a `functools.partial` has its arguments, so that each choice of them has its own curve."""
    if isinstance(function, functools.partial):
        keywords = [f"{key}={value!r}" for key, value in sorted(function.keywords.items())]
        return f"{name_of(function.func)}({', '.join([*map(repr, function.args), *keywords])})"
    return getattr(function, "__name__", type(function).__name__)


def arguments_in(name: Any) -> dict[str, Plain]:
    """The keywords that are numbers or words: "cat(photons=12)" has photons=12."""
    call = _call_in(name)
    values = {each.arg: _value_of(each.value) for each in (call.keywords if call else ())}
    return {key: value for key, value in values.items() if key and value is not None}


def without_arguments(name: Any, keys: Collection[str]) -> Any:
    call = _call_in(name)
    if call is None or not any(each.arg in keys for each in call.keywords):
        return name
    call.keywords = [each for each in call.keywords if each.arg not in keys]
    return ast.unparse(call if call.keywords or call.args else call.func)


def _call_in(name: Any) -> ast.Call | None:
    """It is only parsed, and never run."""
    if not isinstance(name, str) or not name.endswith(")") or len(name) > _LONGEST_NAME:
        return None
    try:
        parsed = ast.parse(name, mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        return None
    return parsed if isinstance(parsed, ast.Call) and isinstance(parsed.func, ast.Name) else None


def _value_of(node: ast.expr) -> Plain:
    match node:
        case ast.Constant(value):
            return plain_or_none(value)
        case ast.UnaryOp(ast.USub(), ast.Constant(int() | float() as size)):
            return plain_or_none(-size)
        case ast.Call(ast.Attribute(ast.Name("np"), kind), [number], []) if kind.startswith(("float", "int", "str")):
            return _value_of(number)  # as NumPy prints its scalars
    return None
