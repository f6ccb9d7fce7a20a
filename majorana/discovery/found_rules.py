"""What a search returns, and the module in which a person can read it."""

from __future__ import annotations

import dataclasses
import functools
import hashlib
import math
from collections.abc import Mapping
from typing import Any

from majorana.analysis.tables import table
from majorana.bits.faults import poisson_intensity
from majorana.decoders.base import ChainDecoder
from majorana.decoders.custom.own_cell_rules import cell_rule
from majorana.discovery.cell_functions import one_round
from majorana.discovery.legs import LONG_STRINGS
from majorana.discovery.rule_text import as_python, from_data
from majorana.rates import Estimate, Rate

LONGER = 4  # how many times longer the long shots are
_ALARMING_GROWTH = 2  # a sound rule has up to about 1.5, since it settles without noise once in each shot
_NEAR_A_COIN_TOSS = 0.4  # longer shots can then hardly fail more often
_FEWEST_ERRORS = 10
_SEAL = "\n\n# Once this file is edited, `discover` no longer replaces it. "


@dataclasses.dataclass(frozen=True)
class FoundRule:
    """A rule that `discover` found, with what was measured of it.

    Attributes:
        gates, radius, bits: As in `CellCost`.
        errors, shots: Of the compiled rule, on shots that neither the search nor the choice saw.
        long_errors, long_shots: The same, on shots that are four times as long.
        erodes: Whether it removes every single string of up to 40 errors from a chain of 101 sites.
        metadata: The experiment that it was found for.
        text: Its gates, as the file of a search has them.

    Examples:
        >>> import majorana
        >>> rule = majorana.discover(L=6, p=0.05, max_gates=7, effort=0.001, seed=1, workers=1)[-1]
        >>> rule.gates == rule.decoder.cost(L=6).gates, rule.rate.low < rule.rate.value
        (True, True)
    """

    gates: int
    radius: int
    bits: int
    errors: int
    shots: int
    long_errors: int
    long_shots: int
    erodes: bool
    metadata: dict[str, Any] = dataclasses.field(repr=False)
    text: str = dataclasses.field(repr=False)

    @functools.cached_property
    def decoder(self) -> ChainDecoder:
        """The cell rule. Its name has its gates and a hash, so that the rules of two searches can share a file."""
        return decoder_of(self.text, self.gates)

    @property
    def rate(self) -> Estimate:
        """Its logical error rate per shot."""
        return estimate_of(Rate(self.errors, self.shots))

    @property
    def growth(self) -> Estimate | None:
        """Its rate per round on the long shots, over that on the others. None if those fail too seldom or too often."""
        short = Rate(self.errors, self.shots)
        long = Rate(self.long_errors, self.long_shots)
        if short.hits < _FEWEST_ERRORS or short.high >= _NEAR_A_COIN_TOSS:
            return None
        pairs = [(long.value, short.value), (long.low, short.high), (long.high, short.low)]
        ratios = (poisson_intensity(min(over, 0.5)) / poisson_intensity(under) / LONGER for over, under in pairs)
        return Estimate(*map(float, ratios))


def decoder_of(text: str, gates: int) -> ChainDecoder:
    name = f"found-{gates}-{hashlib.sha256(text.encode()).hexdigest()[:4]}"
    return cell_rule(name, functools.partial(one_round, from_data(text).nodes))


def estimate_of(rate: Rate) -> Estimate:
    return Estimate(rate.value, rate.low, rate.high)


def puts_work_off(rule: FoundRule) -> bool:
    return rule.growth is not None and rule.growth.low > _ALARMING_GROWTH


class FoundRules(list[FoundRule]):
    """What `discover` returns: the best rule of each size, the smallest first. Print it for a table.

    Attributes:
        rivals: The rates of `signal`, `spin` and `mwpm` on the same shots.
        seed: The seed that repeats the search.

    Examples:
        >>> import majorana
        >>> found = majorana.discover(L=6, p=0.05, max_gates=7, effort=0.001, seed=1, workers=1)
        >>> list(found.rivals), found.seed
        (['signal', 'spin', 'mwpm'], 1)
    """

    rivals: Mapping[str, Estimate]
    seed: int

    def __str__(self) -> str:
        rows: list[list[Any]] = []
        for rule in self:
            cost = [rule.gates, rule.radius, rule.bits]
            rows.append([rule.decoder.name, *cost, _shown(rule.rate), "yes" if rule.erodes else "NO", _growth_of(rule)])
        rows += [[name, None, None, None, _shown(rate), None, None] for name, rate in self.rivals.items()]
        header = ["decoder", "gates", "radius", "bits", "logical error rate per shot [95%]", "erodes", "growth"]
        return (
            f"{table(header, rows)}\nAll took the same {self[0].shots:,} shots, which the search never saw. Seed: "
            f"{self.seed}.\nA rule erodes if it removes every string of up to {LONG_STRINGS['longest']} errors at "
            f"L={LONG_STRINGS['L']}.\n"
            f"Its growth is its rate per round on shots {LONGER} times as long, over that on these."
        )


def _shown(rate: Estimate) -> str:
    return f"{rate.value:.2e} [{rate.low:.2e}, {rate.high:.2e}]" if rate.value else f"< {rate.high:.2e}"


def _growth_of(rule: FoundRule) -> str | None:
    growth = rule.growth
    if growth is None:
        return None
    if math.isinf(growth.high):
        return f"at least {growth.low:.1f}"
    return f"{growth.value:.1f} [{growth.low:.1f}, {growth.high:.1f}]"


def is_as_written(module: str) -> bool:
    """Whether nobody has edited it, so that a longer search may replace it."""
    return module == _sealed(module.rpartition(_SEAL)[0])


def _sealed(module: str) -> str:
    return f"{module}{_SEAL}{hashlib.sha256(module.encode()).hexdigest()[:12]}\n"


def module_of(found: FoundRules) -> str:
    """No text of a user's enters it but the name of their noise, and that as a literal in a comment."""
    lines = [
        '"""Local rules that `majorana discover` found. Use them with --custom-decoders MODULE:decoders.',
        "",
        "Each is written for the copy of a cell that faces right, and its twin faces left. Rename one that you edit.",
        '"""',
        "",
        "import majorana",
        "",
        f"# The experiment: {found[0].metadata!a}",
    ]
    for rule in found:
        erodes = "erodes" if rule.erodes else "does NOT erode"
        summary = f"Radius {rule.radius}, and a logical error rate of {_shown(rule.rate)}. It {erodes} long strings."
        lines += ["", "", f"def rule_{rule.gates}(cell):", f'    """{summary}"""']
        lines += [f"    {line}" for line in as_python(from_data(rule.text))]
    lines += ["", "", "def decoders():", "    rules = {"]
    lines += [f'        "{rule.decoder.name}": rule_{rule.gates},' for rule in found]
    lines += ["    }", "    return {name: majorana.cell_rule(name, rule) for name, rule in rules.items()}", ""]
    return _sealed("\n".join(lines))
