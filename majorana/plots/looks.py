"""The options that all figures of curves share, checked before any long work."""

from typing import Any, NamedTuple

from matplotlib.figure import Figure

from majorana.aliases import FilePath
from majorana.plots import legends, style
from majorana.plots.captions import Captions


class Looks(NamedTuple):
    """As `plot` describes them."""

    out: FilePath | None
    size: tuple[float, float] | None
    dpi: float | None
    legend: str
    captions: Captions

    @staticmethod
    def checked(
        out: FilePath | None = None, size: Any = None, dpi: Any = None, legend: Any = "auto", **captions: Any
    ) -> "Looks":
        if out is not None:
            style.check_image_path(out)
        return Looks(
            out=out,
            size=None if size is None else style.checked_size(size),
            dpi=style.checked_dpi(dpi),
            legend=legends.checked_place(legend),
            captions=Captions.checked(**captions),
        )

    def finish(self, figure: Figure) -> None:
        """For a figure of our own: sets its resolution, and saves it if that was asked."""
        style.set_resolution(figure, self.dpi)
        if self.out is not None:
            style.save(figure, self.out, figure.dpi)
