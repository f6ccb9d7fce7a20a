"""What a user may set in any figure of curves, checked before any long work."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from math import isqrt
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from majorana.aliases import FilePath
from majorana.analysis.curves import describe
from majorana.checks import InputError, one_of, real_number, yes_or_no
from majorana.plots import legends, style
from majorana.plots.mathematics import check_mathematics
from majorana.plots.style import literal
from majorana.plots.view import View

_POSTER = 30  # inches
_PIXELS_OF_A_LARGE_FIGURE = 5 * 10**7


class Captions(NamedTuple):
    """A user's texts, as Matplotlib takes them. None leaves a text as it is. `labels` renames entries and panels."""

    xlabel: str | None
    ylabel: str | None
    title: str | None
    labels: Mapping[str, str]

    @staticmethod
    def checked(
        xlabel: Any = None, ylabel: Any = None, title: Any = None, labels: Any = None, math: Any = False
    ) -> "Captions":
        """They stay plain text without `math`."""
        texts = {"xlabel": xlabel, "ylabel": ylabel, "title": title}
        for name, text in texts.items():
            if not isinstance(text, str | None):
                raise InputError(f"{name} must be text, not {text!r}.")
        labels = {} if labels is None else labels
        if not isinstance(labels, Mapping) or not all(
            isinstance(each, str) for pair in labels.items() for each in pair
        ):
            raise InputError(f'labels must map text to text, as in {{"mwpm": "matching"}}, not {labels!r}.')
        if not yes_or_no("math", math):
            plain_labels = {name: literal(text) for name, text in labels.items()}
            return Captions(
                xlabel and literal(xlabel), ylabel and literal(ylabel), title and literal(title), plain_labels
            )
        for name, text in [*texts.items(), *(("label", text) for text in labels.values())]:
            check_mathematics(name, text or "")
        return Captions(xlabel, ylabel, title, labels)

    def check_labels(self, settings: Iterable[Mapping[str, Any]]) -> None:
        """A misspelt name would change nothing, silently, and a repeated one would make two curves look alike."""
        shown = {describe(of_curve, [key]) for of_curve in settings for key in of_curve}
        for name in self.labels:
            for part in name.split(", "):
                one_of("label", part, sorted(shown))
        for name, new_name in self.labels.items():
            if any(self.labels.get(other, literal(other)) == new_name for other in shown if other != name):
                raise InputError(f"Two labels would then read {new_name!r}. Give {name} another.")

    def named(self, label: str) -> str:
        """As the user wants it shown. Each part of "tlv, L=8" may have a name of its own."""
        parts = (self.labels.get(part, literal(style.noise_label(part))) for part in label.split(", "))
        return self.labels.get(label, ", ".join(parts))


class FigureOptions(NamedTuple):
    """As `plot` describes them."""

    out: FilePath | None
    size: tuple[float, float] | None
    dpi: float | None
    legend: str
    captions: Captions
    view: View

    @staticmethod
    def checked(
        out: FilePath | None = None,
        size: Any = None,
        dpi: Any = None,
        legend: Any = "auto",
        *,
        xscale: Any = "auto",
        xlim: Any = None,
        ylim: Any = None,
        is_a_map: bool = False,
        **captions: Any,
    ) -> "FigureOptions":
        if out is not None:
            style.check_image_path(out)
        return FigureOptions(
            out=out,
            size=None if size is None else checked_size(size),
            dpi=None if dpi is None else real_number("dpi", dpi, least=10, most=2400),
            legend=legends.checked_place(legend),
            captions=Captions.checked(**captions),
            view=View.checked(xscale, xlim, ylim, is_y_logarithmic=not is_a_map),
        )

    def finish(self, figure: Figure, *, is_ours: bool = True) -> None:
        """Saves the figure if that was asked. One of our own also gets its resolution."""
        dpi_of_a_large_figure = isqrt(int(_PIXELS_OF_A_LARGE_FIGURE / figure.get_size_inches().prod()))
        dpi = self.dpi or min(style.PRINT_DPI, dpi_of_a_large_figure)
        if is_ours:
            figure.set_dpi(dpi)
        if self.out is not None:
            style.save(figure, self.out, dpi)


def checked_size(size: Any) -> tuple[float, float]:
    if not isinstance(size, Sequence) or len(size) != 2:
        raise InputError(f"size is (width, height) in inches, not {size!r}.")
    width = real_number("The width", size[0], least=1, most=200)
    height = real_number("The height", size[1], least=1, most=200)
    if min(width, height) > _POSTER:
        warnings.warn(
            f"Sizes are in inches, and {width:g} by {height:g} is a poster. An inch is 25.4 mm.", stacklevel=3
        )
    return width, height
