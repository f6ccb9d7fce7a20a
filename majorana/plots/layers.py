"""Keeps decoders with the same rates from hiding each other: one is drawn wider and paler, beneath the other."""

import itertools
import math
from collections.abc import Sequence
from typing import Any

from majorana.decoders.facts import Facts
from majorana.decoders.names import FACTS
from majorana.plots import style
from majorana.plots.curves import MarkedCurve
from majorana.rates import Estimate

_WIDE = {"solid_capstyle": "butt"}
_LAYERS: tuple[dict[str, Any], ...] = (
    {},
    _WIDE | {"linewidth": 3.2, "markersize": style.MARKER_SIZE + 2.2, "zorder": 1.9, "alpha": 0.65},
    _WIDE | {"linewidth": 4.8, "markersize": style.MARKER_SIZE + 3.8, "zorder": 1.8, "alpha": 0.45},
)
_TOUCHING = 2.5  # points between two curves


def layers_of_decoders(panels: Sequence[Sequence[MarkedCurve]], panel_height: float) -> dict[str, dict[str, Any]]:
    """The keywords for each decoder's lines. It has the same in all panels, which may share a legend."""
    overlapping = {pair for curves in panels for pair in _overlapping_decoders(curves, panel_height)}
    depths: dict[str, int] = {}
    for name in sorted({name for pair in overlapping for name in pair}, key=_from_the_top):
        taken = {depth for other, depth in depths.items() if frozenset((name, other)) in overlapping}
        # Where more coincide than there are layers, they share one. A still wider line would hide more than it shows.
        shared_depth = len(_LAYERS) - 1 if FACTS.get(name, Facts()).drawn_beneath else 0
        depths[name] = min(set(range(len(_LAYERS))) - taken, default=shared_depth)
    return {name: _LAYERS[depth] for name, depth in depths.items()}


def _from_the_top(name: str) -> tuple[Any, ...]:
    """Global decoders are the backdrop for local ones."""
    facts = FACTS.get(name, Facts())
    return facts.is_drawn_widest, bool(facts.drawn_beneath), facts.place, name


def _overlapping_decoders(curves: Sequence[MarkedCurve], panel_height: float) -> set[frozenset[str]]:
    """The pairs of which one would hide the other in some experiment."""
    experiments: dict[frozenset, dict[str, dict[float, Estimate]]] = {}
    heights: list[float] = []
    for curve in curves:
        decoder = curve.settings.get("decoder", "")
        others = frozenset(curve.settings.items()) - {("decoder", decoder)}
        rates = {
            x: mark.estimate for x, (mark, *_) in curve.places.items() if mark.estimate.value and not mark.is_limit
        }
        experiments.setdefault(others, {})[decoder] = rates
        heights += [math.log(rate.value) for rate in rates.values()]
    near = (max(heights, default=0) - min(heights, default=0)) * _TOUCHING / panel_height

    pairs = set()
    for decoders in experiments.values():
        for (name, own), (other_name, other) in itertools.combinations(decoders.items(), 2):
            shared = [(own[x], other[x]) for x in own.keys() & other.keys()]
            apart = [(a, b) for a, b in shared if abs(math.log(a.value) - math.log(b.value)) > near]
            close = len(shared) - len(apart)
            # Any two decoders meet where both fail half the time. Where they clearly part, each can be followed.
            clearly_part = any(a.high < b.low or b.high < a.low for a, b in apart)
            is_expected = _often_agree(name, other_name) or _often_agree(other_name, name)
            never_part = close >= 2 and not clearly_part
            if close > len(apart) and (is_expected or never_part):
                pairs.add(frozenset((name, other_name)))
    return pairs


def _often_agree(name: str, other: str) -> bool:
    return name in FACTS and other in FACTS[name].drawn_beneath
