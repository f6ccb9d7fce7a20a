"""The first comparison: a few decoders over a range of p, in one figure and a screen of text."""

from __future__ import annotations

import statistics
from collections.abc import Iterable, Sequence, Set
from typing import Any

from majorana.aliases import FilePath, Progress
from majorana.analysis.curves import describe
from majorana.analysis.tables import show, table
from majorana.chain.experiments import Experiment
from majorana.checks import InputError, check_image_path, distinct_files
from majorana.files.estimates import FLOOR, RareRate
from majorana.jobs import defaults
from majorana.jobs.combinations import Noises, combinations
from majorana.jobs.workers import Workers
from majorana.plots import style
from majorana.plots.comparison import plot_against_p_and_L, plot_overview
from majorana.rare_events.point_runs import Goal
from majorana.rare_events.rare import rates_at
from majorana.sweeps.decoder_lists import Decoders, named_decoders

_MOST_TABLES = 3  # for one length and noise
_QUANTITIES = {
    "errors": "The logical error rate per shot",
    "failed": "The chance that a decoder loses the stored bit or leaves a syndrome",
    "unresolved": "The chance that a decoder leaves a syndrome",
}


def compare(
    *,
    L: int | Iterable[int] = defaults.COMPARE_L,
    p: float | Iterable[float] | None = None,
    rounds: int | str | Iterable[int | str] = "L",
    noise: Noises | None = None,
    decoders: Decoders = defaults.COMPARE_DECODERS,
    metric: str = "errors",
    precision: float = defaults.COMPARE_PRECISION,
    max_seconds: float = defaults.COMPARE_SECONDS,
    seed: int | None = None,
    out: FilePath | None = None,
    plot: FilePath | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    other_lengths: Iterable[int] = (),
    **options: Any,
) -> Comparison:
    """Which decoder makes the fewest errors, and by how much. It is `rare` with rougher defaults, and a summary.

    A script must call it under `if __name__ == "__main__":`. A notebook needs no guard.

    Args:
        L, p, rounds, noise, decoders: As in `sweep`.
        metric, precision, max_seconds, out, workers, scheduler, progress: As in `rare`.
        seed: Default: the one in `out`, or else 1.
        plot: A PNG, SVG or PDF file for the figure, which has a panel for each noise.
        other_lengths: Beside one L, these are estimated too, at the middle value of p. The figure then has a second row
            of panels, against L.
        **options: q and the other options of `memory_circuit`, as in `sweep`.

    Returns:
        The estimates, in a list that prints as a summary.

    Examples:
        >>> result = compare(L=8, p=0.01, noise="phenomenological", decoders=["tlv", "mwpm"], workers=1)
        >>> min(result, key=lambda rate: rate.value).decoder
        'mwpm'
    """
    if plot is not None:
        check_image_path(plot)
        distinct_files(plot, [out])
    points = combinations(L, p, rounds, noise, options, defaults.COMPARE_P)
    other_lengths = list(other_lengths)
    if other_lengths and len({(point.L, point.rounds) for point in points}) > 1:
        raise InputError("Other lengths go beside one L and one number of rounds. Give one of each, or leave them out.")
    middle_p = {each.noise.name: _middle_p(points, each.noise.name) for each in points}
    further = combinations(other_lengths, p, rounds, noise, options, defaults.COMPARE_P) if other_lengths else []
    further = [point for point in further if point.p == middle_p[point.noise.name]]

    goal = Goal(metric, "auto", precision, max_seconds)
    crew = Workers(workers, scheduler)
    rates = rates_at(
        [*points, *further], named_decoders(decoders), goal, crew, seed, out, progress, defaults.COMPARE_SEED
    )
    if plot is not None and further:
        by_p = [rate for rate in rates if points[0].L == rate.L]
        by_length = [rate for rate in rates if rate.p == middle_p[rate.metadata["noise"]]]
        style.save(plot_against_p_and_L(by_p, by_length), plot)
    elif plot is not None:
        style.save(plot_overview(rates), plot)
    comparison = Comparison(rates)
    comparison._other_lengths = {point.L for point in further} - {points[0].L}
    return comparison


def _middle_p(points: list[Experiment], noise: str) -> float:
    """Of two, the lower."""
    return statistics.median_low({point.p for point in points if point.noise.name == noise})


class Comparison(list[RareRate]):
    """What `compare` returns: a list of estimates, which `plot` draws. Print it for a summary.

    Examples:
        >>> import majorana
        >>> result = majorana.compare(L=3, p=0.1, noise="capacity", decoders="tlv", workers=1)
        >>> print(str(result).splitlines()[0])
        The logical error rate per shot, on 3 sites over 3 rounds.
    """

    _other_lengths: Set[int] = frozenset()  # only the figure shows them

    def __str__(self) -> str:
        if not self:
            return "No estimates."
        blocks: list[str] = []
        summarized = [rate for rate in self if rate.L not in self._other_lengths]
        for L, rounds in dict.fromkeys((rate.L, rate.metadata["rounds"]) for rate in summarized):
            rates = [rate for rate in self if (rate.L, rate.metadata["rounds"]) == (L, rounds)]
            heading = f"{_QUANTITIES[rates[0].metric]}, on {L} sites over {rounds} rounds."
            if {rate.metadata["noise"] for rate in rates} <= {"capacity", "phenomenological"} and not blocks:
                heading += (
                    "\nEach round, a site has an error with the chance p, and a measurement is wrong with the chance q."
                )
            blocks.append(heading)
            blocks += [f"p={show(p)}\n{comparison_table(rates, p)}" for p in _summarized_rates(rates)]
        factor = 1 + (self[0].precision or 0)
        blocks.append(
            f"These are estimates, good to a factor of {factor:g} or better where converged. Seed: {self[0].seed}."
        )
        return "\n\n".join(blocks)


def _summarized_rates(rates: Sequence[RareRate]) -> list[float]:
    """Of each noise's values of p: all if they are few, and otherwise the middle one and the lowest."""
    chosen = set()
    for noise in {rate.metadata["noise"] for rate in rates}:
        values = sorted({rate.p for rate in rates if rate.metadata["noise"] == noise})
        chosen.update(values if len(values) <= _MOST_TABLES else [statistics.median_low(values), values[0]])
    return sorted(chosen, reverse=True)


def _noise_label(rate: RareRate) -> str:
    options = describe(rate.metadata, [key for key in rate.metadata if key not in ("noise", "L", "rounds", "p")])
    name = style.noise_label(rate.metadata["noise"])
    return f"{name} ({options})" if options else name


def _to_two_digits(ratio: float) -> str:
    """As 1,200 rather than 1.2e+03."""
    rounded = float(f"{ratio:.2g}")
    return f"{rounded:,.10g}"


def comparison_table(rates: Sequence[RareRate], p: float) -> str:
    """A row for each decoder, and a column for each noise model: the rate at this p, and its ratio to the lowest."""
    columns: dict[str, dict[str, RareRate]] = {}
    for rate in rates:
        if rate.p == p:
            columns.setdefault(_noise_label(rate), {})[rate.decoder] = rate

    def cell(column: dict[str, RareRate], decoder: str) -> str:
        rate = column[decoder]
        if rate.method == FLOOR:
            return f"at least {rate.low:.1e} (not converged)"
        lowest = min(each.value for each in column.values() if each.method != FLOOR)
        ratio = "the best" if rate.value == lowest else f"{_to_two_digits(rate.value / lowest)} x the best"
        return f"{rate.value:.1e}  {ratio}{'' if rate.converged else ' (not converged)'}"

    decoders = dict.fromkeys(rate.decoder for rate in rates)
    return table(["decoder", *columns], [[name, *(cell(each, name) for each in columns.values())] for name in decoders])
