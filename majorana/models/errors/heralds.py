"""Herald detectors: flags, such as those of erasure, which say that a fault happened but compare no checks."""

import itertools

import numpy as np

from majorana.models.errors.dem import Errors


def find_heralds(parts: Errors, whole: Errors) -> np.ndarray:
    """Returns bool (num_detectors,). `parts` are the errors as the model splits them, and `whole` are the same unsplit.

    A check shares edges with its neighbours. A herald shares none: it fires alone and harmlessly, or on top of the
    detectors that its fault would fire anyway.

        error(0.01) D0              the flag D0 is raised, and the qubit is fine
        error(0.01) D0 ^ D7 D8      it is raised, and the qubit between the checks D7 and D8 has flipped
    """
    alone = parts.degrees == 1
    fires_harmlessly = parts.times_fired(alone & (parts.observables == 0)) > 0
    flips_observables = parts.times_fired(alone & (parts.observables != 0)) > 0
    edges_shared = parts.times_fired(parts.degrees == 2)
    heralds = (edges_shared == 0) & ~flips_observables & (fires_harmlessly | (whole.times_fired() == 1))
    # A fault raises one flag. Detectors that pass for flags but fire together are something else.
    heralds &= whole.times_fired(whole.count_among(heralds) > 1) == 0
    if heralds.all() or not parts.num_observables:
        return np.zeros_like(heralds)
    heralds |= _heralds_of_end_sites(parts, heralds, (edges_shared == 1) & ~flips_observables)
    return heralds | _shared_heralds(whole, heralds)


def _heralds_of_end_sites(parts: Errors, heralds: np.ndarray, on_one_edge: np.ndarray) -> np.ndarray:
    """In a model that is not decomposed, the flag of an end site and its one check look like an edge.

    Such an edge is told by repeating an error that the check has alone, or by having the rate of the other flags.
    """
    found = np.zeros_like(heralds)
    flagged_rates = parts.probabilities[(parts.degrees > 2) & (parts.count_among(heralds) > 0)]
    if not len(flagged_rates):
        return found
    dangling = on_one_edge & (parts.times_fired(parts.degrees > 2) == 0)
    alone = np.flatnonzero(parts.degrees == 1)
    lone_errors = set(
        zip(parts.detectors[parts.starts[alone]].tolist(), parts.observables[alone].tolist(), strict=True)
    )
    has_flagged_rate = np.isin(parts.probabilities, flagged_rates)
    for edge in np.flatnonzero((parts.degrees == 2) & (parts.count_among(dangling) == 1)):
        flag, check = sorted(parts.detectors_of(edge), key=lambda detector: not dangling[detector])
        found[flag] = has_flagged_rate[edge] or (check, parts.observables[edge]) in lone_errors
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
