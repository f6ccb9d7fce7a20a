"""Colours, markers and saving."""

import io
import zlib
from collections.abc import Sequence
from typing import Any

import matplotlib
import matplotlib.figure

from majorana.aliases import FilePath
from majorana.chain.noise import MODELS
from majorana.checks import InputError, check_image_path
from majorana.decoders.names import FACTS

PRINT_DPI = 300
MARKER_SIZE = 4
LINE_WIDTH = 1.3
# Okabe and Ito's colours and some of Tol's, which stay distinct under colour blindness.
COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#D55E00", "#56B4E9", "#000000", "#999999", "#882255")
_DECODERS = sorted(FACTS, key=lambda name: FACTS[name].place)
_DECODER_COLOURS = {name: facts.colour for name, facts in FACTS.items() if facts.colour}
_GUEST_COLOURS = ("#FB9A99", "#8C564B", "#A6761D", "#777777", "#EE3377", "#CC3311", "#66A61E", "#006666", "#225522")
_AXIS_LABELS = {"L": "code distance L", "p": "physical error rate p", "q": "measurement error rate q"}
_MARKERS = "osDPph*<>"
_DASHES = ("-", "--", ":", "-.", (0, (6, 1, 1, 1, 1, 1)), (0, (8, 4)), (0, (2, 3)))
_PATTERNS: dict[str, Any] = {"--": "lines.dashed_pattern", ":": "lines.dotted_pattern", "-.": "lines.dashdot_pattern"}
_MOST_PIXELS = 2 * 10**8
_NOTEBOOK_DPI = 100


class Figure(matplotlib.figure.Figure):
    """Jupyter shows Matplotlib's own only once pyplot has been used, and ours are made without it."""

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=_NOTEBOOK_DPI)
        return image.getvalue()


def line(colour: Any, marker: int = 0, dashes: int = 0) -> dict[str, Any]:
    """The keywords for `Axes.plot`, with the marker and the dashes of these numbers."""
    shapes = {"marker": _MARKERS[marker % len(_MARKERS)], "linestyle": _DASHES[dashes % len(_DASHES)]}
    return {"color": colour, "markersize": MARKER_SIZE, "linewidth": LINE_WIDTH} | shapes


def restyled(line: dict[str, Any], changes: dict[str, Any]) -> dict[str, Any]:
    """Its dashes keep their length. Matplotlib would stretch them with the width, and they would name another curve."""
    changed = line | changes
    dashes = line["linestyle"]
    if dashes == "-" or changed["linewidth"] == line["linewidth"]:
        return changed
    pattern = matplotlib.rcParams[_PATTERNS[dashes]] if dashes in _PATTERNS else dashes[1]
    shrinking = line["linewidth"] / changed["linewidth"]
    return changed | {"linestyle": (0, tuple(shrinking * length for length in pattern))}


def colours(values: Sequence[Any]) -> dict[Any, Any]:
    if len(values) <= len(COLOURS):
        return dict(zip(values, COLOURS, strict=False))
    return {value: matplotlib.colormaps["viridis"](0.9 * i / (len(values) - 1)) for i, value in enumerate(values)}


def decoder_colours(names: Sequence[str]) -> dict[str, Any]:
    """Ours have their own. Any other name picks one by its hash, and takes the next if this figure has that already."""
    chosen: dict[str, Any] = {name: _DECODER_COLOURS[name] for name in names if name in _DECODER_COLOURS}
    guests = sorted(set(names) - set(chosen))
    if len(guests) > len(_GUEST_COLOURS):
        return chosen | {name: matplotlib.colormaps["turbo"](i / len(guests)) for i, name in enumerate(guests)}
    for name in guests:
        start = zlib.crc32(name.encode(errors="replace")) % len(_GUEST_COLOURS)
        candidates = _GUEST_COLOURS[start:] + _GUEST_COLOURS[:start]
        chosen[name] = next(colour for colour in candidates if colour not in chosen.values())
    return chosen


def rank(key: str, value: Any) -> int:
    """Where a decoder or a noise model stands among ours. Anything else comes after them."""
    ours = {"decoder": _DECODERS, "noise": list(MODELS)}.get(key, [])
    return ours.index(value) if value in ours else len(ours)


def axis_label(key: str) -> str:
    """For a key of the metadata."""
    return _AXIS_LABELS.get(key, literal(key))


def noise_label(name: str) -> str:
    return "code capacity" if name == "capacity" else name


def literal(text: str) -> str:
    """Keeps matplotlib from reading a user's text as mathematics."""
    return text.replace("$", r"\$")


def save(figure: matplotlib.figure.Figure, path: FilePath, dpi: float = PRINT_DPI) -> None:
    check_image_path(path)
    pixels = figure.get_size_inches().prod() * dpi**2
    if str(path).lower().endswith(".png") and pixels > _MOST_PIXELS:
        raise InputError(f"The image would have {pixels:,.0f} pixels. Lower its size or dpi, or write a PDF.")
    with matplotlib.rc_context({"pdf.fonttype": 42}):  # journals refuse the default, Type 3
        figure.savefig(path, dpi=dpi)
