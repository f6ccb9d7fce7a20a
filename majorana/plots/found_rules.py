"""The error rates of found rules against their gates."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from majorana.aliases import FilePath
from majorana.checks import InputError
from majorana.discovery.found_rules import FoundRules
from majorana.plots import style
from majorana.plots.chart import Chart
from majorana.plots.curves import MarkedCurve
from majorana.plots.options import FigureOptions
from majorana.plots.panels import new_figure
from majorana.plots.view import Limits


def plot_rules(
    found: FoundRules,
    *,
    out: FilePath | None = None,
    size: tuple[float, float] | None = None,
    dpi: float | None = None,
    legend: str | bool = "auto",
    xlabel: str | None = None,
    ylabel: str | None = None,
    title: str | None = None,
    labels: Mapping[str, str] | None = None,
    xscale: str = "auto",
    xlim: Limits | None = None,
    ylim: Limits | None = None,
    math: bool = False,
) -> Figure:
    """Draws the rate of each rule against its gates, with a line at the rate of each rival.

    Args:
        found: What `discover` or `read_rules` returned.
        out, size, dpi, legend, xlabel, ylabel, title, labels, xscale, xlim, ylim, math: As in `plot`.

    Returns:
        The figure. It belongs to no window.

    Examples:
        >>> import majorana
        >>> found = majorana.discover(L=6, p=0.05, max_gates=7, effort=0.001, seed=1, workers=1)
        >>> plot_rules(found).axes[0].get_xlabel()
        'gates'
    """
    captions: dict[str, Any] = {"xlabel": xlabel, "ylabel": ylabel, "title": title, "labels": labels, "math": math}
    options = FigureOptions.checked(out, size, dpi, legend, xscale=xscale, xlim=xlim, ylim=ylim, **captions)
    if not isinstance(found, FoundRules):
        raise InputError(f"plot_rules takes all that discover returned, not {type(found).__name__}.")
    settings = {key: str(value) if isinstance(value, list) else value for key, value in found[0].metadata.items()}
    rules = MarkedCurve.of(
        settings | {"decoder": "found"}, {rule.gates: rule.rate for rule in found}, "the best of each size"
    )
    colours = style.decoder_colours(list(found.rivals))

    def draw_rivals(panel: Axes, _: Mapping[MarkedCurve, dict[str, Any]]) -> list[Artist]:
        lines: list[Artist] = []
        for name, rate in found.rivals.items():
            label = name if rate.value else f"{name}: 95% upper limit"
            lines.append(panel.axhline(rate.value or rate.high, color=colours[name], linestyle="--", label=label))
            if rate.value:
                panel.axhspan(rate.low, rate.high, color=colours[name], alpha=0.15, linewidth=0)
        return lines

    quantity = "logical error rate per shot"
    chart = Chart(
        [rules], "gates", quantity, options.captions, is_x_linear=True, draw_fits=draw_rivals, view=options.view
    )
    return new_figure(chart, options)
