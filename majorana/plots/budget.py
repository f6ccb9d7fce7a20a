"""Error budgets as bars."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import PercentFormatter

from majorana.analysis.curves import describe, is_default
from majorana.checks import InputError
from majorana.files.estimates import FLOOR
from majorana.plots import legends, page, style, ticks
from majorana.plots.options import checked_size
from majorana.rare_events.error_budget import Budget


def plot_budget(budgets: Sequence[Budget], *, size: tuple[float, float] | None = None) -> Figure:
    """Draws the share of each kind of fault, with a bar for each decoder and its 95% interval.

    Args:
        budgets: What `error_budget` returned.
        size: (width, height) in inches. Default: to fit the bars.

    Returns:
        The figure. It belongs to no window; save it with `.savefig`.

    Examples:
        >>> import majorana
        >>> budgets = majorana.error_budget(L=3, p=0.01, noise="capacity", decoders="tlv", workers=1)
        >>> plot_budget(budgets).axes[0].patches[0].get_width()
        np.float64(1.0)
    """
    budgets = [budgets] if isinstance(budgets, Budget) else budgets
    if not budgets or any(budget.metadata != budgets[0].metadata for budget in budgets):
        raise InputError("A chart takes the budgets of one experiment, as one call of error_budget returns them.")
    kinds = sorted(budgets[0].shares, key=lambda kind: -sum(budget.shares[kind].value for budget in budgets))
    height = 1.4 + 0.16 * len(budgets) + len(kinds) * (0.12 + 0.16 * len(budgets))
    figure = style.Figure(
        figsize=(6, max(height, 2.5)) if size is None else checked_size(size),
        dpi=style.PRINT_DPI,
        layout="constrained",
    )
    panel = figure.subplots()
    thickness = 0.8 / len(budgets)
    colours = style.decoder_colours([budget.decoder for budget in budgets])
    for index, budget in enumerate(budgets):
        values, _, highs = np.array([budget.shares[kind] for kind in kinds]).T
        rate = f"{'at least ' if budget.method == FLOOR else ''}{budget.rate.value:.1e}"
        label = f"{budget.decoder}: {rate} per shot{'' if budget.converged else ' (not converged)'}"
        places = np.arange(len(kinds)) + (index - (len(budgets) - 1) / 2) * thickness
        bars = {"color": colours[budget.decoder], "ecolor": "grey", "label": style.literal(label)}
        panel.barh(places, values, thickness, xerr=highs - values, **bars)
    panel.set_yticks(range(len(kinds)), list(map(style.literal, kinds)))
    panel.invert_yaxis()
    panel.xaxis.set_major_formatter(PercentFormatter(1))
    panel.set_xlabel("share of the faults that make shots fail")
    metadata = budgets[0].metadata
    facts = dict.fromkeys(key for key in ("noise", *metadata) if not is_default(metadata, key))
    panel.set_title(style.literal(describe(metadata, facts)), fontsize=10)
    ticks.fit_ticks(panel.xaxis)
    if size is not None:
        page.use_print_text([panel])
    bars_of_each_decoder = panel.get_legend_handles_labels()[0]
    legends.below(figure, legends.Contents(bars_of_each_decoder), 9 if size is None else page.SMALLEST_TEXT)
    page.lay_out([panel])
    page.warn_if_cramped([panel], "Give it a larger size, or fewer decoders.")
    return figure
