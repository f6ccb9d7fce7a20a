"""Herald detectors, such as those of erasure, say that a fault happened but compare no checks."""

import dataclasses
import itertools
import warnings
from typing import NamedTuple

import numpy as np
from scipy import special

from majorana.bits.faults import flip_chance, poisson_intensity
from majorana.models.errors.dem import Errors

_FAR_LESS = 3  # the factor by which the shots must lie below the model
_FALSE_ALARMS = 1e-6


def find_heralds(parts: Errors, whole: Errors) -> np.ndarray:
    """Returns bool (num_detectors,). `parts` are the errors as the model splits them, and `whole` are the same unsplit.

    A check shares edges with its neighbours. A herald shares none: it fires alone and harmlessly, or on top of the
    detectors that its fault would fire anyway.

        error(0.01) D0              the herald D0 is raised, and the qubit is fine
        error(0.01) D0 ^ D7 D8      it is raised, and the qubit between the checks D7 and D8 has flipped
    """
    alone = parts.degrees == 1
    fires_harmlessly = parts.times_fired(alone & (parts.observables == 0)) > 0
    flips_observables = parts.times_fired(alone & (parts.observables != 0)) > 0
    edges_shared = parts.times_fired(parts.degrees == 2)
    heralds = (edges_shared == 0) & ~flips_observables & (fires_harmlessly | (whole.times_fired() == 1))
    # A fault fires one herald. Detectors that pass for heralds but fire together are something else.
    heralds &= whole.times_fired(whole.count_among(heralds) > 1) == 0
    if heralds.all() or not parts.num_observables:
        return np.zeros_like(heralds)
    heralds |= _heralds_of_end_sites(parts, heralds, (edges_shared == 1) & ~flips_observables)
    return heralds | _shared_heralds(whole, heralds)


def _heralds_of_end_sites(parts: Errors, heralds: np.ndarray, on_one_edge: np.ndarray) -> np.ndarray:
    """In a model that is not decomposed, the herald of an end site and its one check look like an edge.

    Such an edge is told by repeating an error that the check has alone, or by having the rate of the other heralds.
    """
    found = np.zeros_like(heralds)
    heralded_rates = parts.probabilities[(parts.degrees > 2) & (parts.count_among(heralds) > 0)]
    if not len(heralded_rates):
        return found
    dangling = on_one_edge & (parts.times_fired(parts.degrees > 2) == 0)
    alone = np.flatnonzero(parts.degrees == 1)
    boundary_errors = set(
        zip(parts.detectors[parts.starts[alone]].tolist(), parts.observables[alone].tolist(), strict=True)
    )
    has_heralded_rate = np.isin(parts.probabilities, heralded_rates)
    for edge in np.flatnonzero((parts.degrees == 2) & (parts.count_among(dangling) == 1)):
        herald, check = sorted(parts.detectors_of(edge), key=lambda detector: not dangling[detector])
        found[herald] = has_heralded_rate[edge] or (check, parts.observables[edge]) in boundary_errors
    return found


def _shared_heralds(whole: Errors, known: np.ndarray) -> np.ndarray:
    """A herald for both qubits of a gate has three errors. At an end, two of them look like edges:

        error(0.02) D0              the herald alone
        error(0.02) D0 D6           with the error of one qubit
        error(0.02) D0 D15          with that of the other
        error(0.02) D0 D6 D15       with both

    Such a pair is told from a true edge by repeating an error that its check has alone, or by being as likely as an
    error of the same herald on more detectors.
    """
    is_wide = whole.degrees > 2
    is_alone = whole.degrees == 1
    fires_harmlessly = whole.times_fired(is_alone & (whole.observables == 0)) > 0
    flips_observables = whole.times_fired(is_alone & (whole.observables != 0)) > 0
    meets_a_herald = whole.times_fired(whole.count_among(known) > 0) > 0
    has_pairs_and_more = (whole.times_fired(whole.degrees == 2) > 0) & (whole.times_fired(is_wide) > 0)
    found = fires_harmlessly & ~flips_observables & ~meets_a_herald & has_pairs_and_more
    if not found.any():
        return found

    boundary_errors = whole.only(is_alone)
    boundary_effects = set(zip(boundary_errors.detectors.tolist(), boundary_errors.observables.tolist(), strict=True))
    is_of_a_candidate = whole.count_among(found) > 0
    wide_chances: dict[int, list[float]] = {}
    for error in np.flatnonzero(is_wide & is_of_a_candidate):
        for detector in whole.detectors_of(error):
            wide_chances.setdefault(detector, []).append(whole.probabilities[error])
    for pair in np.flatnonzero((whole.degrees == 2) & is_of_a_candidate):
        for herald, check in itertools.permutations(whole.detectors_of(pair)):
            if found[herald] and (check, whole.observables[pair]) not in boundary_effects:
                found[herald] = np.isclose(wide_chances[herald], whole.probabilities[pair], rtol=1e-4, atol=0).any()
    fires_with_another = whole.times_fired(whole.count_among(found) > 1) > 0
    return found & ~fires_with_another


# What a raised herald says about the errors that come with it.
#
# Stim lists each case of a heralded channel as an error that fires the herald too. The cases exclude each other, so
# given
# the herald, each has its share of their sum, and without the herald none happens:
#
#     error(0.01) D0              herald alone
#     error(0.03) D0 ^ D7 D8      given D0, the edge D7 D8 has the chance 0.75


class HeraldedErrors(NamedTuple):
    """Attributes:
    errors: Without their heralds. Their probabilities are those given the herald.
    heralds: int (errors,): the detector that heralds each.
    herald_chances: float (errors,): that it does.
    are_independent: Whether the errors of one herald are, as they are treated. That holds for a single error, and for
        an erasure, after which every combination is as likely.
    """

    errors: Errors
    heralds: np.ndarray
    herald_chances: np.ndarray
    are_independent: bool


def unheralded(parts: Errors, is_herald: np.ndarray) -> Errors:
    """The errors that raise no herald, split as they were."""
    whole_of_part = np.cumsum(~parts.continues) - 1
    is_heralded = parts.whole().count_among(is_herald) > 0
    return parts.only(~is_heralded[whole_of_part])


def heralded(parts: Errors, is_herald: np.ndarray) -> HeraldedErrors:
    whole = parts.whole()
    cases = whole.only(whole.count_among(is_herald) > 0)
    heralds = cases.detectors[is_herald[cases.detectors]]  # an error raises one herald at most
    herald_chances = np.bincount(heralds, cases.probabilities)[heralds]
    chances = cases.probabilities / herald_chances
    cases = cases.not_firing(is_herald)

    has_effect = (cases.degrees > 0) | (cases.observables != 0)
    effects_of_its_herald = np.bincount(heralds, has_effect)[heralds]
    is_a_quarter = np.isclose(chances, 1 / 4)
    is_erasure = (np.bincount(heralds, is_a_quarter & has_effect)[heralds] == 3) & (effects_of_its_herald == 3)
    is_erasure &= _cancel_each_other(cases, heralds)
    # Any two of an erasure's three effects give the third, so one that is no edge can go.
    edges_of_its_herald = np.bincount(heralds, has_effect & (cases.degrees <= 2))[heralds]
    is_needless = is_erasure & (cases.degrees > 2) & (edges_of_its_herald == 2)

    kept = has_effect & ~is_needless
    errors = cases.with_probabilities(np.where(is_erasure, 0.5, chances)).only(kept)
    return HeraldedErrors(
        errors, heralds[kept], herald_chances[kept], bool(np.all(is_erasure | (effects_of_its_herald <= 1)))
    )


def _cancel_each_other(cases: Errors, heralds: np.ndarray) -> np.ndarray:
    """bool (cases,): whether all cases of its herald together fire no detector."""
    pairs, times = np.unique(
        np.repeat(heralds, cases.degrees) * cases.num_detectors + cases.detectors, return_counts=True
    )
    return ~np.isin(heralds, pairs[times % 2 == 1] // cases.num_detectors)


# Notices heralds that fire far less often than their model says, and gives their errors chances that fit.
#
# Stim gives the chance that an error happens *and* its herald fires. Some tools for leakage write the chance of the
# error
# *given* its herald, in the same syntax:
#
#     error(0.5) D3 D7 ^ D27      if D27 fires, which it does in 2% of the shots, D3 D7 is a coin toss
#
# Read as Stim means it, that edge is a coin toss in every shot. Only the shots can tell the two apart.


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

    claimed = flip_chance(sum_by_herald(poisson_intensity(np.minimum(cases.probabilities, 0.5))))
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
