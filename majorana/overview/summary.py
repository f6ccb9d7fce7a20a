"""What a comparison comes to, in a screen of text."""

from collections.abc import Sequence

from majorana.analysis.curves import describe
from majorana.analysis.tables import show, table
from majorana.files.estimates import FLOOR, RareRate

_MOST_TABLES = 3  # for one length and noise
_CHANCES = {
    "errors": "a decoder loses the stored bit",
    "failed": "a decoder loses the stored bit or leaves a syndrome",
    "unresolved": "a decoder leaves a syndrome",
}


class Comparison(list[RareRate]):
    """What `compare` returns: a list of estimates, which `plot` draws. Print it for a summary.

    Examples:
        >>> import majorana
        >>> result = majorana.compare(L=3, p=0.1, noise="capacity", decoders="tlv", workers=1)
        >>> print(str(result).splitlines()[0])
        The chance that a decoder loses the stored bit, on 3 sites over 3 rounds.
    """

    def __str__(self) -> str:
        if not self:
            return "No estimates."
        blocks: list[str] = []
        for L, rounds in dict.fromkeys((rate.L, rate.metadata["rounds"]) for rate in self):
            rates = [rate for rate in self if (rate.L, rate.metadata["rounds"]) == (L, rounds)]
            heading = f"The chance that {_CHANCES[rates[0].metric]}, on {L} sites over {rounds} rounds."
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
        chosen.update(values if len(values) <= _MOST_TABLES else [values[len(values) // 2], values[0]])
    return sorted(chosen, reverse=True)


def _noise_label(rate: RareRate) -> str:
    options = describe(rate.metadata, [key for key in rate.metadata if key not in ("noise", "L", "rounds", "p")])
    return f"{rate.metadata['noise']} ({options})" if options else rate.metadata["noise"]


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
        ratio = "the best" if rate.value == lowest else f"{float(f'{rate.value / lowest:.2g}'):,.10g} x the best"
        return f"{rate.value:.1e}  {ratio}{'' if rate.converged else ' (not converged)'}"

    decoders = dict.fromkeys(rate.decoder for rate in rates)
    return table(["decoder", *columns], [[name, *(cell(each, name) for each in columns.values())] for name in decoders])
