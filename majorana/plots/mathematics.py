"""Mathematics between dollar signs in a label. Matplotlib's own typesetter reads it, and nothing is run."""

import re
import textwrap

from matplotlib.mathtext import MathTextParser

from majorana.checks import InputError

_DOLLAR = re.compile(r"(?<!\\)\$")
_FORMULA = re.compile(r"(?:(?<!\\)\$.*?(?<!\\)\$)+")  # or several that touch
_MARKUP = re.compile(r"[${}^_]")
_STAND_IN = "\0"  # no label has it, and `textwrap` takes it for a letter


def check_mathematics(name: str, text: str) -> None:
    """Matplotlib would fail only when the figure is saved, or show a lone $ as it is. It reads each line by itself."""
    for line in text.split("\n"):
        dollars = len(_DOLLAR.findall(line))
        if dollars % 2:
            raise InputError(
                f"The {name} '{line}' has a $ without a partner. Close the formula, or write \\$ for a dollar. In a "
                "shell, put the text in single quotes."
            )
        try:
            if dollars:
                MathTextParser("path").parse(line)
        except (ValueError, RecursionError) as error:
            last_line = str(error).strip().splitlines()[-1]
            cause = re.sub(r"^Parse\w*Exception: |,? +(found .*)?\(at char .*", "", last_line)
            raise InputError(
                f"Cannot typeset the {name} '{line}': {cause}. Mend it, in the part of TeX that Matplotlib's mathtext "
                "knows, or leave it as plain text."
            ) from None


def has_mathematics(text: str) -> bool:
    return bool(_FORMULA.search(text))


def letters_of(text: str) -> int:
    """About how many it shows."""
    return len(_FORMULA.sub(_as_wide_as, text))


def wrapped(text: str, letters: int, *, break_on_hyphens: bool = True) -> str:
    """In lines of about so many letters. A formula stays whole, since half of one is none."""
    text = text.replace(_STAND_IN, "")
    formulas = iter(_FORMULA.findall(text))
    masked = _FORMULA.sub(_as_wide_as, text)
    lines = textwrap.fill(masked, letters, break_long_words=False, break_on_hyphens=break_on_hyphens)
    return re.sub(f"{_STAND_IN}+", lambda _: next(formulas), lines)


def _as_wide_as(formula: re.Match[str]) -> str:
    symbols = re.sub(r"\\[a-zA-Z]+", "x", formula[0])
    return _STAND_IN * max(len(_MARKUP.sub("", symbols)), 1)
