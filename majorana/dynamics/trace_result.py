"""The steps of one run, and their text."""

import types
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from majorana.decoders.uf.history import Cell, WindowHistory

_SHADES = " .:+*#"
LEGEND = "* event   = H X path of a defect   - | \\ / other open edge   [ ] ends of the chain"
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
        if self.window:
            lines += ["", *window_lines(self.window)]
        if self.note:
            lines.append(self.note)
        seed = "" if self.seed is None else f" (seed {self.seed})"
        where = " on a ring" if self.syndromes.shape == self.errors.shape else ""
        return "\n".join([*lines, f"{self.decoder}{where}: {self.verdict}{seed}"])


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
