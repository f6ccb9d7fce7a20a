"""Rates per round against L, with their extrapolation to a target."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from majorana.aliases import FilePath
from majorana.analysis.curves import describe, is_default, with_ratios
from majorana.analysis.exponential_fit import ExponentialFit
from majorana.analysis.footprints import Footprint
from majorana.checks import InputError
from majorana.plots import legends, page, style, ticks
from majorana.plots.legends import Contents
from majorana.plots.options import FigureOptions
from majorana.plots.panels import place_one_legend
from majorana.rates import METRICS


def plot_footprint(
    results: Footprint | Sequence[Footprint],
    *,
    out: FilePath | None = None,
    size: tuple[float, float] | None = None,
    dpi: float | None = None,
    legend: str | bool = "auto",
    xlabel: str | None = None,
    ylabel: str | None = None,
    title: str | None = None,
    labels: Mapping[str, str] | None = None,
) -> Figure:
    """Draws the fitted rates, their extrapolation with its band, and the length that reaches the target.

    Args:
        results: What `footprint` returned. A curve without a length shows only its rates.
        out, size, dpi, legend, xlabel, ylabel, title, labels: As in `plot`.

    Returns:
        The figure. It belongs to no window.

    Examples:
        >>> import majorana, sinter
        >>> stats = [sinter.TaskStats(str(L), "mine", {"L": L, "rounds": 1}, 10**6, 3 ** (12 - L)) for L in (3, 5, 7)]
        >>> plot_footprint(majorana.footprint(stats)).axes[0].get_ylabel()
        'logical error rate per round'
    """
    options = FigureOptions.checked(out, size, dpi, legend, xlabel=xlabel, ylabel=ylabel, title=title, labels=labels)
    drawn = [each for each in ([results] if isinstance(results, Footprint) else results) if each.rates]
    if not drawn or len({(each.metric, each.target) for each in drawn}) > 1:
        raise InputError("A figure takes footprints of one target and metric, of which some have usable rates.")
    settings = [with_ratios(each.settings, "p") for each in drawn]
    keys = sorted({key for each in settings for key in each}, key=lambda key: (key != "decoder", key))
    varying = [key for key in keys if len({each.get(key) for each in settings}) > 1 or key == "decoder"]
    variants = list(dict.fromkeys(describe(each, varying[1:]) for each in settings))
    colours = style.decoder_colours([each["decoder"] for each in settings])
    options.captions.check_labels(settings)

    height = max(4, 1 + 0.16 * min(len(drawn), legends.MOST_ROWS))
    figure = style.Figure(figsize=options.size or (8, height), layout="constrained")
    panel = figure.subplots()
    entries = []
    for result, shared in zip(drawn, settings, strict=True):
        line = style.line(colours[shared["decoder"]], variants.index(describe(shared, varying[1:])))
        _draw(panel, result, line)
        answer = f"L = {result.L} [{result.low}, {result.high}]" if result.L else "no footprint"
        label = f"{options.captions.named(describe(shared, varying))}: {answer}"
        entries.append(Line2D([], [], label=label, **line))
    target = drawn[0].target
    entries.append(panel.axhline(target, color="grey", linestyle=":", label=f"target, {target:g}"))

    panel.set(**options.captions.of_axes(style.axis_label("L"), f"{METRICS[drawn[0].metric]} per round"))
    ticks.scale_y_logarithmic(panel)
    lowest = min(target, *(rate.low for each in drawn for rate in each.rates.values()))
    panel.set_ylim(lowest / 100, 10 * max(target, *(rate.high for each in drawn for rate in each.rates.values())))
    ticks.fit_ticks(panel.xaxis, are_whole=True)
    facts = [key for key in keys if key not in varying and not is_default(settings[0], key)]
    panel.set_title(options.captions.title_or(describe(settings[0], facts)), fontsize=10)
    panel.grid(alpha=0.25)
    if options.size is not None:
        page.use_print_text([panel])
    page.lay_out([panel])
    place = "right" if options.legend == "auto" and options.size is None else options.legend
    place_one_legend([panel], Contents(entries), place)
    page.warn_if_cramped([panel], page.filter_advice(settings))
    options.finish(figure)
    return figure


def _draw(panel: Axes, result: Footprint, line: dict[str, Any]) -> None:
    """The line is dashed where no rate was measured."""
    colour = line["color"]
    lengths = list(result.rates)
    values, lows, highs = np.array(list(result.rates.values())).T
    markers: dict[str, Any] = line | {"linestyle": ""}
    panel.errorbar(lengths, values, [values - lows, highs - values], **markers)
    if result.L is None or result.low is None or result.high is None:
        return
    fit = ExponentialFit.of(result.rates)
    measured = np.linspace(lengths[0], lengths[-1])
    everywhere = np.linspace(min(lengths[0], result.low), max(lengths[-1], result.high), 200)
    middle, lowest, highest = np.exp(fit.heights(everywhere))
    panel.plot(measured, np.exp(fit.heights(measured)[0]), color=colour, linewidth=style.LINE_WIDTH)
    panel.plot(everywhere, middle, color=colour, linewidth=style.LINE_WIDTH, linestyle="--")
    panel.fill_between(everywhere, lowest, highest, color=colour, alpha=0.15, linewidth=0)
    margins = [[result.L - result.low], [result.high - result.L]]
    panel.errorbar(result.L, result.target, xerr=margins, color=colour, marker="|", markersize=9, capsize=2)
