"""The steps of one run, and their text."""

import string
import types
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from majorana.checks import InputError, one_of
from majorana.decoders.uf.history import Cell, WindowHistory

_SHADES = " .:+*#"
LEGEND = "* event   = H X path of a defect   - | \\ / other open edge   [ ] ends of the chain"
_DIGITS = f".{string.digits[1:]}{string.ascii_lowercase}+"  # for the values 0, 1 to 35, and more
_MEMORIES_BY_DEFAULT = 8
_ACROSS = 4  # characters from one bond to the next


class _Steps(NamedTuple):
    decoder: str
    errors: np.ndarray
    syndromes: np.ndarray
    corrections: np.ndarray
    seed: int | None


class Trace(_Steps):
    """What `trace` returns: a row for each step. The last row is what is left at the end.

    Attributes:
        decoder: The decoder's name.
        errors: bool (steps, L): the sites that are wrong before the step's correction.
        syndromes: bool (steps, L - 1), or (steps, L) on a ring: what is measured then, misreadings included.
        corrections: bool (steps, L): what the decoder flips for that step, however late it does so.
        seed: The seed that repeats the run, or None if it drew no random numbers.
        beliefs: For `spin`, float (steps, L): how far it believes each site of `errors` to be wrong, from 0 to 1.
            Otherwise None.
        window: For `uf-2d`, the record of its pulses and of the walks of its defects. Otherwise None.
        memories: For a cell rule, int (steps, cells) for each of its memories, as that step finds them.
        shown: The names of those that the text and the figure show.
        note: What to know when reading it, or "".
        metadata: The noise that it was drawn from, as in a sweep. Empty if there was none.

    Examples:
        >>> import majorana
        >>> run = majorana.trace("tlv", pattern="0001111000")
        >>> run.errors.shape, run.verdict
        ((4, 10), 'clean')
    """

    # These are no fields, so that programs can go on unpacking five.
    beliefs: np.ndarray | None = None
    window: WindowHistory | None = None
    memories: Mapping[str, np.ndarray] = types.MappingProxyType({})
    shown: Sequence[str] = ()
    note: str = ""
    metadata: Mapping[str, Any] = types.MappingProxyType({})

    @property
    def verdict(self) -> str:
        """How it ended: "clean", "flipped" or "unresolved"."""
        left = self.errors[-1]
        return "flipped" if left.all() else "unresolved" if left.any() else "clean"

    def __str__(self) -> str:
        legend = "# error   x error, corrected   o clean site, flipped   | syndrome"
        lines = [legend if self.beliefs is None else f"{legend}   [{_SHADES}] belief in an error, low to high"]
        for step, (wrong, flips) in enumerate(zip(self.errors.tolist(), self.corrections.tolist(), strict=True)):
            sites = [".#ox"[is_wrong + 2 * is_flipped] for is_wrong, is_flipped in zip(wrong, flips, strict=True)]
            bonds = [" |"[fires] for fires in self.syndromes[step].tolist()]
            line = f"{step:4d}  " + "".join(site + bond for site, bond in zip(sites, [*bonds, ""], strict=False))
            if self.beliefs is not None:
                line += f"   [{''.join(_SHADES[round(belief * (len(_SHADES) - 1))] for belief in self.beliefs[step])}]"
            lines.append(line)
        if self.shown:
            lines[1:] = _with_memories(lines[1:], self)
        if self.shown and len(self.shown) < len(self.memories):
            lines.append(f"Not shown: {_listed([name for name in self.memories if name not in self.shown])}.")
        if self.window:
            lines += ["", *window_lines(self.window)]
        if self.note:
            lines.append(self.note)
        seed = "" if self.seed is None else f" (seed {self.seed})"
        where = " on a ring" if self.syndromes.shape == self.errors.shape else ""
        return "\n".join([*lines, f"{self.decoder}{where}: {self.verdict}{seed}"])


def chosen_memories(run: Trace, show: str | Sequence[str] | None) -> list[str]:
    """A word stands for all the names that have it, as "forward" does for "forward >" and "< forward"."""
    if show is None:
        return list(run.memories)[:_MEMORIES_BY_DEFAULT]
    chosen: list[str] = []
    for wanted in show if isinstance(show, list | tuple) else [show]:
        if not run.memories:
            raise InputError(f"{run.decoder} has no memories to show. Cell rules have, such as signal and scala.")
        names = [wanted] if wanted in list(run.memories) else [name for name in run.memories if wanted in name.split()]
        chosen += names or [one_of("memory", wanted, run.memories)]
    return list(dict.fromkeys(chosen))


def _with_memories(lines: list[str], run: Trace) -> list[str]:
    """Each gets a column under its name, with a character for each cell. Cell 0 lies to the left of site 1."""
    lines = [" " * len(lines[0]), *lines]
    for name in run.shown:
        rows = np.minimum(run.memories[name], len(_DIGITS) - 1).tolist()
        column = [_printable(name), *("".join(_DIGITS[value] for value in row) for row in rows)]
        width = max(map(len, column))
        lines = [f"{line}   {cells.ljust(width)}" for line, cells in zip(lines, column, strict=True)]
    return [line.rstrip() for line in lines]


def _listed(names: list[str]) -> str:
    more = len(names) - _MEMORIES_BY_DEFAULT
    return ", ".join(map(_printable, names[:_MEMORIES_BY_DEFAULT])) + f" and {more} more" * (more > 0)


def _printable(name: str) -> str:
    return name if name.isprintable() else repr(name)


def window_lines(history: WindowHistory) -> list[str]:
    """A line for each row, and between two rows one for the edges that join them."""
    L = history.events.shape[1] + 1
    canvas = np.full((2 * (history.rows + 2), _ACROSS * L + 1), " ")
    for edge in history.grown_edges(history.end):
        if edge.is_open:
            _draw(canvas, edge.near, edge.far, "-|\\/")
    for near, far in history.walked_edges(history.end):
        _draw(canvas, near, far, "=HXX")

    cells = canvas[::2, ::_ACROSS]
    cells[:] = "."
    cells[:, 0] = "["
    cells[:, L] = "]"
    cells[: len(history.events), 1:L][history.events] = "*"
    lines = []
    for number, characters in enumerate(canvas[: 2 * history.rows - 1]):
        label = "" if number % 2 else number // 2
        lines.append(f"{label:>4}  {''.join(characters)}".rstrip())
    return [LEGEND, *lines]


def _draw(canvas: np.ndarray, near: Cell, far: Cell, symbols: str) -> None:
    """`symbols` are those for across, down, down to the right and down to the left."""
    across, down, to_the_right, to_the_left = list(symbols)
    top = 2 * near[0]
    left = _ACROSS * near[1]
    if far[0] == near[0]:
        canvas[top, left : _ACROSS * far[1]] = across
    elif far[1] == near[1]:
        canvas[top : 2 * far[0], left] = down
    else:
        middle = _ACROSS * (near[1] + far[1]) // 2
        canvas[top + 1, middle] = to_the_right if far[1] > near[1] else to_the_left
