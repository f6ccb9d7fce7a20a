"""The rule of uf-2d for one shot, written from its description. Every cell is worked out in every step."""

import math
import statistics

OFFSETS = [(0, 1), (1, 0), (1, 1), (1, -1), (2, 0), (0, 2)]
DIRECTIONS = [(sign * dt, sign * dj) for dt, dj in OFFSETS for sign in (1, -1)]


def edge(a, b):
    return min(a, b), max(a, b)


def fixed(L, rows, site, measurement, diagonal):
    lengths = {((t, j), (t, j + 1)): site for t in range(rows) for j in range(L)}
    for t in range(rows):
        for j in range(1, L):
            for k in range(max(j - 1, 1), min(j + 2, L)):
                lengths[(t, j), (t + 1, k)] = measurement if k == j else diagonal
    return {ends: length for ends, length in lengths.items() if length}


def lengths_of(probabilities, L, rows):
    """From {edge: probability}."""
    odds = {ends: p / (1 - p) for ends, p in probabilities.items()}
    paths = {}
    for t in range(rows - 1):
        for j in range(1, L):
            for k in {j - 1, j + 1} - {0, L}:
                a, b = (t, j), (t + 1, k)
                both = [(edge(a, corner), edge(corner, b)) for corner in ((t, k), (t + 1, j))]
                paths[a, b] = [path for path in both if set(path) <= odds.keys()]
                if paths[a, b]:
                    odds[a, b] = odds.get((a, b), 0) + sum(odds[one] * odds[other] for one, other in paths[a, b])
    typical = statistics.median(-math.log(each) for (a, b), each in odds.items() if b == (a[0], a[1] + 1))
    lengths = {ends: min(max(round(-4 * math.log(each) / typical), 1), 60) for ends, each in odds.items()}
    for diagonal, its_paths in paths.items():
        for one, other in its_paths:
            lengths[diagonal] = min(lengths[diagonal], lengths[one] + lengths[other] - 1)
    return lengths


def run(events, lengths, depth, steps, settle):
    """Returns {row: its flips, as a set of sites from 1}, and whether a defect is left."""
    L = len(events[0]) + 1
    left, flips = dict(lengths), {}
    defect, key, parent, pulse, busy = {}, {}, {}, {}, {}

    def own_key(cell):
        return (0 < cell[1] < L, -cell[0], cell[1])

    for now in range(len(events) + settle):
        if now >= len(events) and not any(defect.values()):
            break
        for j in range(L + 1):
            cell = now, j
            defect[cell] = now < len(events) and 0 < j < L and bool(events[now][j - 1])
            key[cell], parent[cell], pulse[cell], busy[cell] = own_key(cell), None, False, False
        if now >= depth:
            gone = now - depth
            for j in range(L + 1):
                defect[gone + 1, j] ^= defect.pop((gone, j))
            for cell in defect:
                if parent[cell] and parent[cell][0] == gone:
                    parent[cell] = None
                if -key[cell][1] == gone:
                    key[cell], parent[cell], pulse[cell] = own_key(cell), None, False

        for _ in range(steps):
            new = {}
            for cell in [cell for cell in defect if 0 < cell[1] < L]:
                near = [(cell[0] + dt, cell[1] + dj) for dt, dj in DIRECTIONS]
                linked = [other for other in near if left.get(edge(cell, other)) == 0 and other in defect]
                children = [other for other in linked if parent[other] == cell]
                is_root = parent[cell] is None
                best = min(linked, key=key.get, default=cell)
                adopts = key[best] < key[cell]
                new_defect = (sum(defect[child] for child in children) + (is_root and defect[cell])) % 2 == 1
                waits = pulse[cell] or any(key[o] != key[cell] for o in linked) or any(busy[c] for c in children)
                later = [left.get(edge(cell, other), 2) for other in near if other[0] > cell[0]]
                ripe = now - cell[0] >= 3 or (not linked and min(later) > 1)
                if is_root:
                    new_pulse = defect[cell] and new_defect and ripe and not waits
                else:
                    new_pulse = pulse[parent[cell]] and not adopts
                new_busy = waits or new_pulse or (not is_root and (defect[cell] or new_defect))
                family = (key[best], best) if adopts else (key[cell], parent[cell])
                new[cell] = (new_defect, *family, new_pulse, new_busy)
                if defect[cell] and not is_root:
                    low, high = sorted([cell[1], parent[cell][1]])
                    row = min(cell[0], parent[cell][0])
                    flips[row] = flips.get(row, set()) ^ set(range(low + 1, high + 1))
            for cell in [cell for cell in defect if pulse[cell]]:
                for ends in left.keys() & {edge(cell, (cell[0] + dt, cell[1] + dj)) for dt, dj in DIRECTIONS}:
                    left[ends] = max(left[ends] - 1, 0)
            is_still = not any(pulse.values())
            for cell, values in new.items():
                is_still &= values == (defect[cell], key[cell], parent[cell], pulse[cell], busy[cell])
                defect[cell], key[cell], parent[cell], pulse[cell], busy[cell] = values
            if is_still and not any(defect[cell] and parent[cell] for cell in defect):
                break  # the remaining steps of this round would repeat this one
    return flips, any(defect.values())
