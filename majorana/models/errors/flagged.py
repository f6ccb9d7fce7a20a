"""What a raised herald says about the errors that come with it.

Stim lists each case of a heralded channel as an error that fires the herald too. The cases exclude each other, so given
the flag, each has its share of their sum, and without the flag none happens:

    error(0.01) D0              flag alone
    error(0.03) D0 ^ D7 D8      given D0, the edge D7 D8 has the chance 0.75
"""

from typing import NamedTuple

import numpy as np

from majorana.models.errors.dem import Errors


class Flagged(NamedTuple):
    """Attributes:
    errors: Without their heralds. Their probabilities are those given the flag.
    heralds: int (errors,): the detector that flags each.
    flag_chances: float (errors,): that it does.
    are_independent: Whether the errors of one flag are, as they are treated. That holds for a single error, and for an
        erasure, after which every combination is as likely.
    """

    errors: Errors
    heralds: np.ndarray
    flag_chances: np.ndarray
    are_independent: bool


def unflagged(parts: Errors, is_herald: np.ndarray) -> Errors:
    """The errors that raise no flag, split as they were."""
    whole_of_part = np.cumsum(~parts.continues) - 1
    is_flagged = parts.whole().count_among(is_herald) > 0
    return parts.only(~is_flagged[whole_of_part])


def flagged(parts: Errors, is_herald: np.ndarray) -> Flagged:
    whole = parts.whole()
    cases = whole.only(whole.count_among(is_herald) > 0)
    heralds = cases.detectors[is_herald[cases.detectors]]  # an error raises one flag at most
    flag_chances = np.bincount(heralds, cases.probabilities)[heralds]
    chances = cases.probabilities / flag_chances
    cases = cases.not_firing(is_herald)

    has_effect = (cases.degrees > 0) | (cases.observables != 0)
    effects_of_its_flag = np.bincount(heralds, has_effect)[heralds]
    is_a_quarter = np.isclose(chances, 1 / 4)
    is_erasure = (np.bincount(heralds, is_a_quarter & has_effect)[heralds] == 3) & (effects_of_its_flag == 3)
    is_erasure &= _cancel_each_other(cases, heralds)
    # Any two of an erasure's three effects give the third, so one that is no edge can go.
    edges_of_its_flag = np.bincount(heralds, has_effect & (cases.degrees <= 2))[heralds]
    is_needless = is_erasure & (cases.degrees > 2) & (edges_of_its_flag == 2)

    kept = has_effect & ~is_needless
    errors = cases.with_probabilities(np.where(is_erasure, 0.5, chances)).only(kept)
    return Flagged(errors, heralds[kept], flag_chances[kept], bool(np.all(is_erasure | (effects_of_its_flag <= 1))))


def _cancel_each_other(cases: Errors, heralds: np.ndarray) -> np.ndarray:
    """bool (cases,): whether all cases of its flag together fire no detector."""
    pairs, times = np.unique(
        np.repeat(heralds, cases.degrees) * cases.num_detectors + cases.detectors, return_counts=True
    )
    return ~np.isin(heralds, pairs[times % 2 == 1] // cases.num_detectors)
