"""The parameters that decoder names carry. Each parser takes a value or its text and returns the canonical value."""

import math
import re
from collections.abc import Callable
from typing import Any, NamedTuple

from majorana.checks import InputError, one_of, real_number, whole_number
from majorana.keywords import from_text, plain_value

Parser = Callable[[str, Any], Any]
MAX_STEPS = 10**7


class Parameter(NamedTuple):
    """`meaning` may list its values, after a colon."""

    default: Any
    parse: Parser
    meaning: str

    @property
    def sense(self) -> str:
        """Two parameters of one name are varied together only if they have the same."""
        return self.meaning.partition(":")[0]


def integer(*, least: int, most: int = MAX_STEPS, words: tuple[str, ...] = ()) -> Parser:
    def parse(name: str, value: Any) -> int | str:
        if value in words:
            return value
        if isinstance(value, str):
            if not re.fullmatch(r"-?[0-9]{1,18}", value):
                raise InputError(f"{name} must be {' or '.join(['a whole number', *words])}, not {value!r}.")
            value = int(value)
        return whole_number(name, value, least=least, most=most)

    return parse


def chance(name: str, value: Any) -> Any:
    return plain_value(name, real_number(name, from_text(value) if isinstance(value, str) else value, most=1))


def choice(*words: str) -> Parser:
    return lambda name, value: one_of(name, value, words)


def steps(name: str, value: Any) -> int | str:
    """A number of steps that may grow with L: 20, log, sqrt, L, 4L or L^0.7."""
    text = str(value)
    if match := re.fullmatch(r"L\^([0-9]*\.?[0-9]+)", text):
        power = float(match[1])
        if not 0 < power <= 2:
            raise InputError(f"The power in {name}={text} must be above 0 and at most 2.")
        return {0.5: "sqrt", 1.0: "L"}.get(power, f"L^{power:.15g}")
    if match := re.fullmatch(r"([1-9][0-9]{0,2})L", text):
        return "L" if match[1] == "1" else text
    return integer(least=0, words=("log", "sqrt", "L", "4L", "L^0.7"))(name, value)


def steps_for(value: int | str, L: int) -> int:
    """Evaluates what `steps` returned, rounding down."""
    if isinstance(value, int):
        return value
    if value == "log":
        return math.floor(math.log(L))
    if value == "sqrt":
        return math.isqrt(L)
    if value.startswith("L^"):
        return math.floor(L ** float(value[2:]) * (1 + 1e-14))  # 1024^0.7 is 128, not 127.999...
    return int(value[:-1] or 1) * L


SETTLE = Parameter("4L", steps, "the most steps after the last row: 20, log, sqrt, L, 4L or L^0.7")
READOUT = Parameter("local", choice("local", "majority"), "local, or majority for a last global vote on what is left")
STEPPING = {
    "steps": Parameter(1, integer(least=1, most=64), "how often the rule runs in a round"),
    "awake": Parameter(1, chance, "the chance that a cell acts in a step"),
    "memory_noise": Parameter(0, chance, "the chance that each bit of a memory flips after a step"),
}
