"""Herald detectors: flags, such as those of erasure, which say that a fault happened but compare no checks."""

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
    return heralds | _heralds_of_end_sites(parts, heralds, (edges_shared == 1) & ~flips_observables)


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
