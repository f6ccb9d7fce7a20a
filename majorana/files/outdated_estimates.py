"""Which estimates of format version 1 may be far too low.

They came from descents that could pass a higher p of the same curve without raising a small rate that did not follow
p. Faults at that rate were then never proposed. A row does not say which other p its command had, so each row with
such a rate is doubted, unless those faults are too rare to matter even if every one of them made a shot fail.
"""

from collections.abc import Iterable
from typing import Any

from majorana.chain.noise import MODELS, RATES, default_rate, experiment
from majorana.checks import InputError

_SMALL = 0.01  # as a rate, and as a ratio of rates
_FAULTS_PER_DETECTOR = 10  # more than any of our circuits has at one rate


def may_be_too_low(metadata: dict[str, Any], value: float, others: Iterable[dict[str, Any]]) -> bool:
    """`others` is the metadata of the same decoder's rows in the file."""
    try:
        spec = experiment(**metadata)
    except (InputError, TypeError):  # not a row that `rare` wrote
        return False
    faults = _FAULTS_PER_DETECTOR * spec.detectors
    return any(rate * max(spec.site_scale) * faults > _SMALL * value for rate in _small_rates(metadata, others))


def _small_rates(metadata: dict[str, Any], others: Iterable[dict[str, Any]]) -> list[float]:
    fixed = [metadata.get(name, 0) for name in (*RATES, "poison") if name != "q" or _has_fixed_q(metadata, others)]
    rates = [rate for rate in fixed if 0 < rate < _SMALL]
    # These follow p, but from far below the other rates.
    factors = metadata.get("site_scale", [1])
    rates += [metadata["p"] * factor / max(factors) for factor in factors if 0 < factor < _SMALL * max(factors)]
    if metadata.get("eta", 0) > 1 / _SMALL:
        rates.append(metadata["p"] / metadata["eta"])
    return rates


def _has_fixed_q(metadata: dict[str, Any], others: Iterable[dict[str, Any]]) -> bool:
    """Metadata always names q. One that was fixed may equal its default by chance, but not at two values of p."""
    if "q" not in MODELS[metadata["noise"]]:
        return False
    if metadata.get("q") != default_rate(metadata["noise"], "q", metadata["p"]):
        return True
    return any(other["p"] > metadata["p"] and other == metadata | {"p": other["p"]} for other in others)
