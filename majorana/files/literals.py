"""Reads data that was saved as JSON, or as Python prints it. Nothing is evaluated."""

import ast
import json
import re
from typing import Any

_WRAPPERS = ("Counts", "Counter", "OrderedDict", "array")  # what Python prints around a dictionary or a list


class Entries(dict):
    """A dictionary that also keeps its `pairs` as they were written, so that a key given twice is not lost."""

    def __init__(self, pairs: list[tuple[Any, Any]]):
        super().__init__(pairs)
        self.pairs = pairs


def parse_literal(text: str) -> Any:
    """Raises ValueError. A fraction stays text, as `_whole_or_text` explains."""
    try:
        try:
            return json.loads(text, object_pairs_hook=Entries, parse_float=_whole_or_text)
        except ValueError:
            lines = text.encode().splitlines()  # the tree counts its columns in bytes
            return _value_of(ast.parse(text, mode="eval").body, lines)
    except SyntaxError as error:
        raise ValueError(f"line {error.lineno}, column {error.offset}: {error.msg}") from None
    except (RecursionError, TypeError):
        raise ValueError("it is nested too deeply") from None


def _whole_or_text(number: str) -> int | str:
    """5.0 is five. But 5.000 may be five thousand, so it is not made a number."""
    whole = re.fullmatch(r"([0-9]+)\.0", number)
    return int(whole[1]) if whole else number


def _value_of(node: ast.AST | None, lines: list[bytes]) -> Any:
    match node:
        case ast.Constant(value=float()):
            written = lines[node.lineno - 1][node.col_offset : node.end_col_offset]
            return _whole_or_text(written.decode())
        case ast.Constant(value):
            return value
        case ast.List(items) | ast.Tuple(items):
            return [_value_of(item, lines) for item in items]
        case ast.Dict(keys, values):
            pairs = zip(keys, values, strict=True)
            return Entries([(_value_of(key, lines), _value_of(value, lines)) for key, value in pairs])
        case ast.Call(ast.Name(name), [argument]) if name in _WRAPPERS:
            return _value_of(argument, lines)
        case ast.Call(ast.Attribute(ast.Name("np")), [argument]):  # such as np.int64(5)
            return _value_of(argument, lines)
    raise ValueError(f"{ast.unparse(node)[:60] if node else '**'} is not plain data")
