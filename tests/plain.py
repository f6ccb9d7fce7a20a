"""Slow decoders for one shot, written from the definitions. They share no code with the package."""

import itertools
import math

import numpy as np
import stim


def syndrome(x):
    return x[:-1] ^ x[1:]


def pattern(bonds):
    return np.concatenate([[0], np.cumsum(bonds) % 2]).astype(int)


def tlv_step(x):
    L = len(x)
    ring = [*x, *x[::-1]]
    offsets = [(1, -2, -4), (-1, 2, 4)]
    return np.array([int(sum(ring[(i + k) % (2 * L)] for k in offsets[i % 2]) >= 2) for i in range(L)])


def tlv_flips(bonds):
    return pattern(bonds) ^ tlv_step(pattern(bonds))


def follow(rows, flips_for, settle):
    seen, correction = np.zeros(rows.shape[1], int), np.zeros(rows.shape[1] + 1, int)
    for row in rows:
        seen = seen ^ row
        correction ^= flips_for(seen ^ syndrome(correction))
    for _ in range(settle):
        if not (seen ^ syndrome(correction)).any():
            break
        correction ^= flips_for(seen ^ syndrome(correction))
    return correction


def stacked(rows, depth):
    correction = np.zeros(rows.shape[1] + 1, int)
    for row in rows:
        correction ^= follow(np.zeros((1, len(row)), int) ^ row, tlv_flips, depth - 1) if depth else 0
    return correction


def majority(rows, every):
    correction = np.zeros(rows.shape[1] + 1, int)
    for start in range(0, len(rows), every):
        x = pattern(rows[start : start + every].sum(axis=0) % 2)
        correction ^= x ^ int(2 * x.sum() > len(x))
    return correction


def signal_machine(L, most):
    """Both copies on the doubled ring, the second with its directions reversed."""
    copies = {way: [np.zeros(2 * L, int) for _ in range(4)] for way in (1, -1)}

    def flips_for(bonds):
        D = np.array([0, *bonds, 0, *bonds[::-1]])
        flips = D & np.roll(D, -1) & ~(np.roll(D, 1) & np.roll(D, -2))
        D = D ^ flips ^ np.roll(flips, 1)
        want = {}
        for way, (F, _, _, K) in copies.items():
            emit = D & ~np.roll(D, -way) & ~F & (most > K)
            K += emit
            F[:] = np.roll(F | emit, way)
            want[way] = D & F
        go = {way: want[way] & ~want[-way] for way in copies}
        moved = np.roll(go[1], -1) ^ go[-1]
        D = D ^ moved ^ np.roll(moved, 1)
        for way, (F, B, A, K) in copies.items():
            turn = (want[way] ^ np.roll(go[way], -way)) & F & ~B
            F ^= turn
            B ^= turn
            for _ in range(3):
                B[:] = np.roll(B, -way)
                A[:], B[:] = A & ~B, B & ~A
                B[:], K[:] = B & (K == 0), K - (B & (K > 0))
            recall = ~D & ~A & (K > 0)
            A |= recall
            K -= recall
            for shift in range(3):
                A[:] = np.roll(A, way)
                if shift < 2:
                    A[:], F[:] = A & ~F, F & ~A
                A[:], B[:] = A & ~B, B & ~A
        return (flips ^ moved)[:L]

    return flips_for


def signal(rows, settle, most):
    return follow(rows, signal_machine(rows.shape[1] + 1, most), settle)


SPIN_PASSES = [  # the row, a, b, c, d, the row and message that it sends onward to, e, f, g, cap
    ("new", 6, 0, 5, -1, "old", "future", 0, 0, 3, 10),
    ("old", 6, -3, 5, 0, "new", "past", 5, -2, 4, 14),
    ("new", 7, 0, 6, -1, "old", "future", -2, 0, 4, 10),
    ("old", 6, -2, 5, -1, "new", "past", 5, 0, 3, 14),
    ("new", 7, 0, 6, -1, "next", "past", 7, 0, 3, 10),
]


def spin_rounds(rows, with_signals=True):
    """Yields (x, the seeds, whether a bond disagrees) after each round, without end."""
    L = rows.shape[1] + 1

    def Q(s, cap):
        return np.sign(s) * np.minimum((abs(s) + 4) // 8, cap)

    def fresh(past):
        return {"past": past, **{name: np.zeros(L, int) for name in ("future", "left", "right")}}

    state = {"old": fresh(np.full(L, 8)) | {"J": np.ones(L - 1, int)}, "new": fresh(np.full(L, 8))}
    x, seen, count, defect = np.zeros(L, int), *np.zeros((3, L - 1), int)
    flips_for = signal_machine(L, 63)
    for events in itertools.chain(rows, itertools.repeat(0)):
        seen = seen ^ events
        state["new"]["J"], state["next"] = 1 - 2 * seen, fresh(np.zeros(L, int))
        for name, a, b, c, d, target, message, e, f, g, cap in SPIN_PASSES:
            row = state[name]
            for parity in (0, 1):
                sends = np.arange(L) % 2 == parity
                past, future, left, right = (row[key].copy() for key in ("past", "future", "left", "right"))
                row["left"][1:][sends[:-1]] = (row["J"] * Q(a * past + b * future + c * left + d * right, 15)[:-1])[
                    sends[:-1]
                ]
                row["right"][:-1][sends[1:]] = (row["J"] * Q(a * past + b * future + c * right + d * left, 15)[1:])[
                    sends[1:]
                ]
                state[target][message][sends] = Q(e * past + f * future + g * (left + right), cap)[sends]
        seed = state["next"]["past"]
        x = np.where(seed == 0, x, seed < 0)
        if with_signals:
            count = np.clip(count + np.where(seen != syndrome(x), 1, -1), 0, 3)
            defect = np.where(count == 3, 1, np.where(count == 0, 0, defect))
            flips = flips_for(defect)
            x = x ^ flips
            for values in (seed, *(state["new"][key] for key in ("past", "future", "left", "right"))):
                values *= 1 - 2 * flips
            defect, count = defect ^ syndrome(flips), np.where(syndrome(flips), 3 - count, count)
        state = {"old": state["new"], "new": state["next"]}
        yield x, seed.copy(), (seen != syndrome(x)).any()


def spin(rows, settle, with_signals=True):
    for quiet_rounds, (x, _, disagrees) in enumerate(spin_rounds(rows, with_signals), 1 - len(rows)):
        if quiet_rounds == settle or (quiet_rounds >= 2 and not disagrees):
            return x
    raise AssertionError


def with_vote(rows, correction):
    return correction ^ majority(np.vstack([rows, syndrome(correction)]), len(rows) + 1)


DECODERS = {
    "tlv": lambda rows, L: follow(rows, tlv_flips, 4 * L),
    "tlv:settle=2": lambda rows, L: follow(rows, tlv_flips, 2),
    "tlv:settle=0,readout=majority": lambda rows, L: with_vote(rows, follow(rows, tlv_flips, 0)),
    "tlv-2d": lambda rows, L: stacked(rows, L),
    "tlv-2d-sqrt": lambda rows, L: stacked(rows, math.isqrt(L)),
    "tlv-2d:depth=0": lambda rows, L: stacked(rows, 0),
    "tlv-2d:depth=L^0.7": lambda rows, L: stacked(rows, int(L**0.7)),
    "majority": lambda rows, L: majority(rows, 1),
    "majority:every=3": lambda rows, L: majority(rows, 3),
    "majority:every=end": lambda rows, L: majority(rows, len(rows)),
    "signal": lambda rows, L: signal(rows, 4 * L, most=63),
    "signal:bits=1": lambda rows, L: signal(rows, 4 * L, most=1),
    "spin": lambda rows, L: spin(rows, 4 * L),
    "spin:settle=0": lambda rows, L: spin(rows, 0),
    "spin:settle=1": lambda rows, L: spin(rows, 1),
    "spin:readout=majority,settle=3": lambda rows, L: with_vote(rows, spin(rows, 3)),
    "bp-tlv:layers=0": lambda rows, L: follow(rows, tlv_flips, 4 * L),
}


def brute_force(dem):
    """The probability of every outcome, as (observables, events), each a binary number. It only adds and multiplies."""
    outcomes = np.arange(2 ** (dem.num_detectors + dem.num_observables))
    chances = (outcomes == 0).astype(float)
    for error in dem.flattened():
        if error.type == "error":
            flipped, (p,) = 0, error.args_copy()
            for target in error.targets_copy():
                if not target.is_separator():
                    flipped ^= 1 << target.val + dem.num_detectors * target.is_logical_observable_id()
            chances = (1 - p) * chances + p * chances[outcomes ^ flipped]
    return chances.reshape(2**dem.num_observables, -1)


def plainly_joined(dem):
    """Two boundary parts of an error become one, if it has no others or another error has just their detectors."""
    errors = [(each.args_copy()[0], each.target_groups()) for each in dem.flattened() if each.type == "error"]

    def detectors_in(*parts):
        return frozenset(target.val for part in parts for target in part if target.is_relative_detector_id())

    edges = {detectors_in(*parts) for _, parts in errors if len(detectors_in(*parts)) == 2}
    lines = [f"detector D{dem.num_detectors - 1}"]
    for probability, parts in errors:
        for first, second in itertools.combinations([part for part in parts if len(detectors_in(part)) == 1], 2):
            if first in parts and second in parts and detectors_in(first, second) in edges:
                parts = [part for part in parts if part not in (first, second)] + [first + second]
        odd_targets = [sorted(str(target) for target in part if part.count(target) % 2) for part in parts]
        lines.append(f"error({probability}) " + " ^ ".join(map(" ".join, odd_targets)))
    return stim.DetectorErrorModel("\n".join(lines))
