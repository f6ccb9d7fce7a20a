"""Notices heralds that fire far less often than their model says, and gives their errors chances that fit.

Stim gives the chance that an error happens *and* its herald fires. Some tools for leakage write the chance of the error
*given* its herald, in the same syntax:

    error(0.5) D3 D7 ^ D27      if D27 fires, which it does in 2% of the shots, D3 D7 is a coin toss

Read as Stim means it, that edge is a coin toss in every shot. Only the shots can tell the two apart.
"""

import dataclasses
import warnings

import numpy as np
from scipy import special

from majorana.bits.strikes import flip_chance, mean_strikes
from majorana.models.errors.dem import Errors

_FAR_LESS = 3  # the factor by which the shots must lie below the model
_FALSE_ALARMS = 1e-6


def with_herald_rates(parts: Errors, heralds: np.ndarray, fired: np.ndarray, shots: int) -> Errors:
    """`fired` counts the shots in which each of the heralds fired. Returns `parts` itself if they fit that.

    A herald that has an error of its own, with no other effect, lists all of its cases, so they keep their shares of
    it. The errors of any other herald are taken as given that it fires.
    """
    whole = parts.whole()
    number_of_herald = np.full(parts.num_detectors, -1)
    number_of_herald[heralds] = np.arange(len(heralds))
    is_heralded = whole.count_among(number_of_herald >= 0) > 0
    cases = whole.only(is_heralded)
    herald_of_case = number_of_herald[cases.detectors]
    herald_of_case = herald_of_case[herald_of_case >= 0]  # an error has one herald at most

    def sum_by_herald(values: np.ndarray) -> np.ndarray:
        return np.bincount(herald_of_case, values, len(heralds))

    claimed = flip_chance(sum_by_herald(mean_strikes(np.minimum(cases.probabilities, 0.5))))
    is_too_quiet = _find_quiet_heralds(fired, expected=shots * claimed)
    if not is_too_quiet.any():
        return parts

    mean_rate = (fired[is_too_quiet].sum() + 0.5) / (shots * is_too_quiet.sum())
    rates = (fired + 1) / (shots + 1 / mean_rate)  # few shots leave a herald near the mean of all
    totals = sum_by_herald(cases.probabilities)
    lists_all_cases = sum_by_herald((cases.degrees == 1) & (cases.observables == 0)) > 0
    is_conditional = is_too_quiet & ~lists_all_cases
    _warn(heralds[is_too_quiet], mean_rate, float(claimed[is_too_quiet].mean()), bool(is_conditional.any()))

    factors = np.where(is_conditional, rates, rates / np.maximum(totals, np.finfo(float).tiny))
    factor_of_error = np.ones(len(whole.probabilities))
    factor_of_error[is_heralded] = np.where(is_too_quiet, factors, 1)[herald_of_case]
    error_of_part = np.cumsum(~parts.continues) - 1
    rescaled = parts.with_probabilities(parts.probabilities * factor_of_error[error_of_part])

    can_fire_alone = is_conditional & (totals < 1)
    count = int(can_fire_alone.sum())
    heralds_alone = dataclasses.replace(
        parts,
        probabilities=(rates * (1 - totals))[can_fire_alone],
        starts=np.arange(count + 1),
        detectors=heralds[can_fire_alone],
        observables=np.zeros(count, parts.observables.dtype),
        continues=np.zeros(count, np.bool_),
    )
    return rescaled.followed_by(heralds_alone)


def _find_quiet_heralds(fired: np.ndarray, expected: np.ndarray) -> np.ndarray:
    """bool (heralds,). Few shots may show it only of all heralds together."""
    is_far_less = _FAR_LESS * fired < expected
    total = fired.sum()
    if _FAR_LESS * total < expected.sum() and special.pdtr(total, expected.sum()) < _FALSE_ALARMS:
        return is_far_less
    return is_far_less & (special.pdtr(fired, expected) < _FALSE_ALARMS / len(fired))


def _warn(heralds: np.ndarray, observed: float, claimed: float, is_conditional: bool) -> None:
    reading = "Their errors were scaled down to that rate."
    if is_conditional:
        reading = "The probability of each of their errors was taken as its chance given that its herald fires."
    warnings.warn(
        f"{len(heralds):,} heralds (the first is D{heralds[0]}) fire far less often than the model says: in "
        f"{observed:.2%} of the shots, not {claimed:.2%}. {reading} Other people's decoders get the model as it is. "
        "To avoid this guess, write the chance that an error happens and its herald fires, as Stim does.",
        stacklevel=4,
    )
