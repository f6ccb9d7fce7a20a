"""Colours, markers and saving."""

import os

import matplotlib
from matplotlib.figure import Figure

from majorana.checks import InputError, writable

# Okabe and Ito's colours and one of Tol's, which stay distinct under colour blindness. Markers differ as well.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#000000", "#999999", "#882255")
_MARKERS = "osD^Pph*<>"
_FORMATS = (".png", ".svg", ".pdf")


def line_style(index: int, count: int) -> dict:
    """The keywords for `Axes.plot` that set one of `count` curves apart from the others."""
    colour = COLOURS[index] if count <= len(COLOURS) else matplotlib.colormaps["viridis"](0.9 * index / (count - 1))
    return {"color": colour, "marker": _MARKERS[index % len(_MARKERS)], "markersize": 3.5, "linewidth": 1.2}


def literal(text: str) -> str:
    """Keeps matplotlib from reading a user's text as mathematics."""
    return text.replace("$", r"\$")


def check_image_path(path: str | os.PathLike[str]) -> None:
    if writable(path).suffix.lower() not in _FORMATS:
        raise InputError(f"Cannot tell the image format of {path}. End its name in {', '.join(_FORMATS)}.")


def save(figure: Figure, path: str | os.PathLike[str]) -> None:
    check_image_path(path)
    figure.savefig(path, dpi=110)
