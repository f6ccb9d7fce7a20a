"""The keywords of users' functions, and the values that they can be given from outside: numbers and words."""

import contextlib
import inspect
import math
import numbers
import re
from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

from majorana.checks import InputError

Plain: TypeAlias = bool | int | float | str | None
_WORD = re.compile(r"[\w.+^/-]{1,40}")
_CONSTANTS = {"true": True, "false": False}
_LARGEST_EXACT = 2**53


class Keyword(NamedTuple):
    """`default` is None too if it has none, or one that is no number or word."""

    default: Plain
    is_required: bool
    is_keyword_only: bool


def keywords_of(function: Callable[..., Any]) -> dict[str, Keyword]:
    """The parameters that it can be given by name."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):  # a compiled function need not tell
        return {}
    keywords = {}
    for each in parameters:
        if each.kind in (each.KEYWORD_ONLY, each.POSITIONAL_OR_KEYWORD):
            is_required = each.default is each.empty
            keywords[each.name] = Keyword(plain_or_none(each.default), is_required, each.kind == each.KEYWORD_ONLY)
    return keywords


def plain_value(name: str, value: Any) -> Plain:
    """In one spelling, since it becomes part of a name or an id: 2, 2.0 and "2" are all 2."""
    plain = plain_or_none(from_text(value) if isinstance(value, str) else value)
    if plain is None:
        raise InputError(f"A value of {name} must be a finite number, or a word of up to 40 letters, not {value!r}.")
    return plain


def plain_or_none(value: Any) -> Plain:
    if type(value).__name__ in ("bool", "bool_"):  # NumPy's too
        return bool(value)
    if isinstance(value, numbers.Integral):
        return int(value)
    if isinstance(value, numbers.Real) and math.isfinite(value):
        real = float(value)
        return int(real) if real.is_integer() and abs(real) < _LARGEST_EXACT else real
    is_a_word = isinstance(value, str) and _WORD.fullmatch(value) and from_text(value) == value
    return str(value) if is_a_word else None


def from_text(text: str) -> Plain:
    """The number or truth value that it spells, or else itself."""
    if re.fullmatch(r"[-+]?([0-9.]{1,40}([eE][-+]?[0-9]{1,4})?|nan|inf)", text):
        for kind in (int, float):
            with contextlib.suppress(ValueError):
                return kind(text)
    return _CONSTANTS.get(text.lower(), text)
