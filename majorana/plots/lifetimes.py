"""Lifetimes against the length, the noise strength, or a rate that was swept."""

import math
from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from majorana.analysis.curves import SWEPT_OPTIONS, describe, families, is_default
from majorana.chain.noise import RATES
from majorana.checks import one_of
from majorana.files.lifetimes import LifetimePoint
from majorana.plots import legends, page, style, ticks
from majorana.plots.legends import Contents
from majorana.plots.options import FigureOptions
from majorana.plots.panels import place_one_legend


def plot_lifetimes(
    rows: Sequence[LifetimePoint], options: FigureOptions, x: str | None = None, ax: Axes | None = None
) -> Figure:
    """Bars are two standard errors. Where fewer than two runs failed, a triangle marks the lower limit."""
    size = options.size
    captions = options.captions
    settings = [{key: _hashable(value) for key, value in row.metadata.items()} for row in rows]
    unless_given = {key: 0.0 for key in RATES[-2:] if any(key in each for each in settings)}
    unless_given |= {"ring": False} if any("ring" in each for each in settings) else {}
    settings = [unless_given | each for each in settings]
    shared_keys = [key for key in ("L", "p", *SWEPT_OPTIONS) if all(key in each for each in settings)]
    x = one_of("axis", x, shared_keys) if x else max(shared_keys, key=lambda key: len({each[key] for each in settings}))
    curves = families([each | {"decoder": row.decoder} for each, row in zip(settings, rows, strict=True)], x)
    keys = list(dict.fromkeys(key for shared, _ in curves for key in shared if key != "decoder"))
    varying = [key for key in keys if len({shared.get(key) for shared, _ in curves}) > 1]
    variants = list(dict.fromkeys(describe(shared, varying) for shared, _ in curves))
    captions.check_labels(shared for shared, _ in curves)
    colours = style.decoder_colours([row.decoder for row in rows])

    height = max(4, 1 + 0.16 * min(len(curves), legends.MOST_ROWS))
    panel = ax or style.Figure(figsize=size or (7.5, height), layout="constrained").subplots()
    handles = []
    for shared, indices in curves:
        variant = variants.index(describe(shared, varying))
        line = style.line(colours[shared["decoder"]], variant, variant)
        places = [settings[index][x] for index in indices]
        members = [rows[index] for index in indices]
        means = [math.nan if _is_a_limit(row) else row.mean for row in members]
        panel.errorbar(places, means, [2 * row.standard_error for row in members], **line)
        limits = [row.at_least if _is_a_limit(row) else math.nan for row in members]
        panel.plot(places, limits, "^", color=line["color"], markerfacecolor="none")
        handles.append(Line2D([], [], label=captions.named(describe(shared, ["decoder", *varying])), **line))
    if any(map(_is_a_limit, rows)):
        handles.append(Line2D([], [], marker="^", linestyle="", color="grey", markerfacecolor="none", label="at least"))

    positions = [each[x] for each in settings]
    panel.set(**captions.of_axes(style.axis_label(x), "mean lifetime in steps"))
    ticks.scale_y_logarithmic(panel)
    ticks.scale_x(panel, positions)
    of_all = curves[0][0]
    always_said = ["q"] if of_all.get("noise") == "phenomenological" else []  # a lifetime assumes 0 for it, not p
    facts = [key for key in keys if key not in varying and (key in always_said or not is_default(of_all, key))]
    panel.set_title(captions.title_or(describe(of_all, facts)), fontsize=10)
    panel.grid(alpha=0.25)
    if size is not None:
        page.use_print_text([panel])
    page.lay_out([panel])
    place = "right" if options.legend == "auto" and size is None and ax is None else options.legend
    place_one_legend([panel], Contents(handles), place)
    page.warn_if_cramped([panel], "Give it a larger size, or fewer points.")
    options.finish(panel.figure.figure, is_ours=ax is None)
    return panel.figure.figure


def _is_a_limit(row: LifetimePoint) -> bool:
    return row.runs - row.censored < 2


def _hashable(value: Any) -> Any:
    return str(value) if isinstance(value, list) else value
