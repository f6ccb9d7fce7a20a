"""Other people's chains: circuits written without the package, and models with their detectors disguised."""

import numpy as np
import stim

COORDINATES = {
    "none": lambda t, j: "",
    "stim's": lambda t, j: f"({j}, {t})",
    "time first": lambda t, j: f"({t}, {j})",
    "snake": lambda t, j: f"({j // 3}, {j % 3 if j // 3 % 2 else 2 - j % 3}, {t})",
    "scaled": lambda t, j: f"({-0.5 * j}, 7, {t * 1e-3}, 3)",
    "space only": lambda t, j: f"({j})",
    "time only": lambda t, j: f"({t})",
    "time stands still": lambda t, j: f"({j}, 0)",
    "time counts down": lambda t, j: f"({j}, {-t})",
    "some": lambda t, j: f"({j}, {t})" if t else "",
}


def memory(L, rounds, *, extra="", heralds="", coordinates="stim's", q=0.04, ring=False, raw=False):
    """A repetition code with its observable on the last site. `extra` joins each round's errors."""
    where, sites, bonds = COORDINATES[coordinates], " ".join(map(str, range(L))), range(L if ring else L - 1)
    lines, n, gap = [f"R {sites}"], len(bonds), len(bonds) + (L if heralds else 0)
    for t in range(rounds):
        lines += [f"X_ERROR(0.04) {sites}", extra]
        if heralds:
            lines += [f"{heralds} {sites}", *(f"DETECTOR{where(t, i - 0.5)} rec[{i - L}]" for i in range(L))]
        lines.append(f"MPP({q}) " + " ".join(f"Z{j}*Z{(j + 1) % L}" for j in bonds))
        lines += [f"DETECTOR{where(t, j)} rec[{j - n}]" + f" rec[{j - n - gap}]" * (t > 0 and not raw) for j in bonds]
    lines.append(f"M({q}) {sites}")
    for j in bonds:
        lines.append(
            f"DETECTOR{where(rounds, j)} rec[{j - L}] rec[{(j + 1) % L - L}]" + f" rec[{j - n - L}]" * (not raw)
        )
    return stim.Circuit("\n".join([*lines, "OBSERVABLE_INCLUDE(0) rec[-1]"]))


def stability(L, rounds, coordinates="stim's"):
    where, sites, n = COORDINATES[coordinates], " ".join(map(str, range(L))), L + 1
    checks = " ".join(["Z0", *(f"Z{j}*Z{j + 1}" for j in range(L - 1)), f"Z{L - 1}"])
    lines = [f"RX {sites}"]
    for t in range(rounds):
        lines += [f"X_ERROR(0.05) {sites}", f"MPP(0.05) {checks}"]
        lines += [f"DETECTOR{where(t, j)} rec[{j - n}] rec[{j - 2 * n}]" for j in range(n if t else 0)]
    return stim.Circuit("\n".join([*lines, "OBSERVABLE_INCLUDE(0) " + " ".join(f"rec[{j - n}]" for j in range(n))]))


def disguised(dem, index, coordinates, odd_errors=()):
    """The model of a grid numbered row by row, with place (t, j) renamed to index[t, j] and other coordinates.

    An odd error is (probability, places, whether it flips observable 0).
    """
    names = index.ravel()
    lines = []
    for error in dem.flattened():
        if error.type == "error":
            targets = [f"D{names[t.val]}" if t.is_relative_detector_id() else str(t) for t in error.targets_copy()]
            lines.append(f"error({error.args_copy()[0]}) {' '.join(targets)}")
    for probability, places, flips in odd_errors:
        lines.append(f"error({probability}) {' '.join(f'D{index[place]}' for place in places)} {'L0' * flips}")
    lines += [f"detector{coordinates(t, j)} D{name}" for (t, j), name in np.ndenumerate(index)]
    return stim.DetectorErrorModel("\n".join([*lines, "logical_observable L0"]))
