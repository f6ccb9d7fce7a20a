"""Known *cores*: sets of faults that defeat a decoder, and need each of their faults to do so.

At low p, a few special cores can make up most of a rate, and a descent stumbles on them only in rare lucky runs. So
failures are counted in two parts. Those that hold a known core are drawn directly, around the cores (Karp and Luby),
and the descent counts only the others. The sum is right on average whichever cores are known.
"""

import numpy as np
from scipy import special

from majorana.bits.faults import flip_chance
from majorana.bits.simd import BLOCK, inline, kernel
from majorana.rare_events.failure_check import Level
from majorana.rare_events.fault_sets import (
    FaultTable,
    distinct_in_order,
    shots_around,
    sizes_of,
    stacked,
    tidied,
    totals_of,
)


class Cores:
    """`sets` are distinct, and in the order of a dictionary."""

    def __init__(self, table: FaultTable, sets: np.ndarray):
        self._table = table
        self.sets = sets

    @staticmethod
    def of(table: FaultTable, parts: list[np.ndarray]) -> "Cores":
        """From sets in any order, some of which may be equal."""
        sets = tidied(table, stacked(table, parts))
        return Cores(table, sets[distinct_in_order(sets)])

    @property
    def smallest(self) -> np.ndarray:
        """One set, as int32 (1, width)."""
        return self.sets[[sizes_of(self._table, self.sets).argmin()]]

    def log_chances(self, means: np.ndarray) -> np.ndarray:
        """float (cores,): that all faults of each happen."""
        return totals_of(self._table, self.sets, np.log(flip_chance(means)))

    def held_by(self, shots: np.ndarray) -> np.ndarray:
        """int (shots,): how many of the cores each of these sets of faults holds."""
        return _count_held(self.sets, shots, self._table.nothing)

    def failure_rate(self, level: Level, blocks: int, rng: np.random.Generator) -> tuple[float, np.ndarray]:
        """Estimates the log chance that a shot holds a core and fails. Returns it with its slopes.

        A shot is drawn around a core, chosen by its chance. So one that holds n cores comes up n times too often.
        """
        log_chances = self.log_chances(level.means)
        chosen = rng.choice(len(self.sets), (blocks, BLOCK), p=special.softmax(log_chances))
        total = 0.0
        slopes = np.zeros(len(level.growth))
        for cores in chosen:
            shots = shots_around(self._table, level.means, self.sets[cores], True, rng)
            failing = shots[level.check.which_fail(self._table, shots)]
            weights = 1 / self.held_by(failing)
            total += weights.sum()
            slopes += level.log_chance_slopes(self._table, failing) @ weights
        if not total:
            return -np.inf, slopes
        return special.logsumexp(log_chances) + np.log(total / chosen.size), slopes / total


@kernel
def _count_held(cores: np.ndarray, shots: np.ndarray, nothing: int) -> np.ndarray:
    """The cores that begin alike are a range of rows, so they form a tree. It is walked along the shot's faults.

        2 5 7 .       For the shot 2 5 8 9, the fault 2 leaves the first three rows, and 5 the first two.
        2 5 8 .       Of those, 8 leaves the second, which ends there and counts.
        2 6 . .
        3 4 9 .

    At each depth, `begins` and `ends` have the rows still to look at, and `positions` the shot's next fault.
    """
    counts = np.zeros(len(shots), np.int64)
    begins = np.zeros(cores.shape[1], np.int64)
    ends = np.full(cores.shape[1], len(cores))
    positions = np.zeros(cores.shape[1], np.int64)
    for shot in range(len(shots)):
        depth = 0
        begins[0] = 0
        positions[0] = 0
        while depth >= 0:
            if begins[depth] == ends[depth]:
                depth -= 1
                continue
            wanted = cores[begins[depth], depth]
            if wanted == nothing:
                counts[shot] += 1
                depth -= 1
                continue
            while shots[shot, positions[depth]] < wanted:
                positions[depth] += 1
            fault = shots[shot, positions[depth]]
            if fault == wanted:
                begins[depth + 1] = begins[depth]
                ends[depth + 1] = _first_row_from(fault + 1, cores, depth, begins[depth], ends[depth])
                positions[depth + 1] = positions[depth] + 1
                begins[depth] = ends[depth + 1]
                depth += 1
            else:
                begins[depth] = _first_row_from(fault, cores, depth, begins[depth], ends[depth])
    return counts


@inline
def _first_row_from(fault: int, cores: np.ndarray, column: int, begin: int, end: int) -> int:
    """The first row of the range that has this fault or a later one in the column."""
    while begin < end:
        middle = (begin + end) // 2
        if cores[middle, column] < fault:
            begin = middle + 1
        else:
            end = middle
    return begin
