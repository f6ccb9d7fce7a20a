"""The rows of `uf-2d` at the end of a run, as text."""

import numpy as np

from majorana.decoders.uf.history import Cell, WindowHistory

LEGEND = "* event   = H X path of a defect   - | \\ / other open edge   [ ] ends of the chain"
_ACROSS = 4  # characters from one bond to the next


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
