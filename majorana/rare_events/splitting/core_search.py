"""Searches for the likeliest cores, by changing known ones a little and pruning those that still fail.

A search need not be fair, as a descent must, so it gets from a dozen faults to the smallest sets far sooner.

Some 20 cores make up most of the rate of `spin` at L=24 and low p.
"""

from __future__ import annotations

import math

import numpy as np

from majorana.labels import group_labels
from majorana.models.errors.dem import starts_of
from majorana.models.fault_edges import FaultEdges
from majorana.rare_events.failure_check import Level
from majorana.rare_events.fault_sets import FaultTable, distinct_in_order, odd_faults, sizes_of, stacked, tidied
from majorana.rare_events.splitting.cores import Cores

_MOST_CORES = 2**16
_GREED = 0.85  # a core is changed in proportion to this power of its chance
_PATIENCE = 10  # the changes to a core after which others come first
_NICHE_GREED = 0.4  # the same for a niche; at 1 the first good family of cores would starve all others
_MOST_CHANGES = 3
_MOST_HOPS = 3
_EVERYTHING = 10**8
_ROW_REACHES = (0, 1, _EVERYTHING, _EVERYTHING)  # of a box, on each side of a fault
_BOND_REACHES = (0, 1, 3, _EVERYTHING, _EVERYTHING)
_SLIDES = ((1, 0), (2, 0), (5, 0), (0, 1), (0, 1), (0, 2))  # in rows and bonds, either way


def search_cores(
    table: FaultTable,
    mutations: Mutations,
    level: Level,
    known: np.ndarray,
    failing: np.ndarray,
    work: int,
    rng: np.random.Generator,
) -> Cores | None:
    """Begins with known cores and with failing shots, and decodes about `work` more. None if no fault is needed."""
    check = level.check
    generation_size = 12 * math.isqrt(work)
    tries = np.zeros(len(known))
    while True:
        decoded_before = check.shots_decoded
        candidates = stacked(table, [known, check.pruned(table, failing)])
        if (candidates[:, 0] == table.nothing).any():
            return None
        distinct = distinct_in_order(candidates)
        log_chances = Cores(table, candidates[distinct]).log_chances(level.means)
        likeliest = np.sort(np.argsort(-log_chances, kind="stable")[:_MOST_CORES])
        tries = np.pad(tries, (0, len(candidates) - len(known)))[distinct[likeliest]]
        known = tidied(table, candidates[distinct[likeliest]])
        cores = Cores(table, known)
        work -= check.shots_decoded - decoded_before
        if work <= 0:
            return cores

        children = rng.multinomial(generation_size, _shares(log_chances[likeliest], tries, mutations.niches_of(known)))
        tries += children
        changed = mutations.of(np.repeat(known, children, axis=0), rng)
        changed = changed[distinct_in_order(changed)]
        unknown = changed[cores.held_by(changed) == 0]
        failing = unknown[check.which_fail(table, unknown)]
        work -= generation_size
        # Pruning takes a decoded shot for each fault. Against a good decoder, that would swamp the search.
        failing = rng.permutation(failing)[: 4 * generation_size // failing.shape[1] + 1]


def _shares(log_chances: np.ndarray, tries: np.ndarray, niches: np.ndarray) -> np.ndarray:
    """How often each core is to be changed next."""
    log_priorities = _GREED * log_chances - 2 * np.log1p(tries / _PATIENCE)
    priorities = np.exp(np.maximum(log_priorities - log_priorities.max(), -200))
    crowding = np.bincount(niches, priorities)[niches] ** (1 - _NICHE_GREED)
    shares = priorities / crowding
    return shares / shares.sum()


class Mutations:
    """Without `edges`, as for a model that is no chain, nothing slides or is mirrored."""

    def __init__(self, table: FaultTable, edges: FaultEdges | None):
        self._table = table
        owners = np.repeat(np.arange(table.nothing + 1), np.diff(table.starts))
        self._by_bit = owners[np.argsort(table.targets, kind="stable")]
        self._bit_starts = starts_of(np.bincount(table.targets))
        self._weights = {self._with_one_hopped: 2, self._with_one_moved: 2, self._with_one_more: 2}
        self._has_grid = False
        if edges is not None and len(edges.faults):
            self._has_grid = True
            self._grid = _FaultGrid(table, edges)
            self._weights |= {self._with_a_box_slid: 6, self._mirrored: 1}

    def niches_of(self, sets: np.ndarray) -> np.ndarray:
        """int (sets,). Sets share a niche if they lie about as far along the chain, and span about as many rows."""
        if not self._has_grid:
            return np.zeros(len(sets), np.int64)
        rows = self._grid.rows[sets]
        row_spans = rows.max(axis=1) - rows[:, 0]
        mean_bonds = self._grid.bonds[sets].sum(axis=1) // sizes_of(self._table, sets)
        return group_labels(mean_bonds // 2, row_spans // 3)

    def of(self, sets: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """One to three changes to each. No set may be empty, and the order is not kept."""
        chances = np.array(list(self._weights.values())) / sum(self._weights.values())
        finished = []
        for stop in range(_MOST_CHANGES, 0, -1):
            choices = rng.choice(len(chances), len(sets), p=chances)
            changed = [change(sets[choices == index], rng) for index, change in enumerate(self._weights)]
            sets = odd_faults(self._table, stacked(self._table, changed))
            sets = sets[sets[:, 0] != self._table.nothing]
            is_finished = rng.integers(stop, size=len(sets)) == 0
            finished.append(sets[is_finished])
            sets = sets[~is_finished]
        return stacked(self._table, finished)

    def _one_of_each(self, sets: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """An index into `sets`."""
        return np.arange(len(sets)), rng.integers(sizes_of(self._table, sets))

    def _near(self, faults: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A hop leads to a fault that flips one of the same bits."""
        starts = self._table.starts
        hops = rng.integers(1, _MOST_HOPS + 1, len(faults))
        for hop in range(_MOST_HOPS):
            bits = self._table.targets[rng.integers(starts[faults], starts[faults + 1])]
            neighbours = self._by_bit[rng.integers(self._bit_starts[bits], self._bit_starts[bits + 1])]
            faults = np.where(hop < hops, neighbours, faults)
        return faults

    def _with_one_hopped(self, sets: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        chosen = self._one_of_each(sets, rng)
        sets[chosen] = self._near(sets[chosen], rng)
        return sets

    def _with_one_moved(self, sets: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """To the side of any of the set's faults."""
        sets[self._one_of_each(sets, rng)] = self._near(sets[self._one_of_each(sets, rng)], rng)
        return sets

    def _with_one_more(self, sets: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """It may make two others needless."""
        return np.column_stack([sets, self._near(sets[self._one_of_each(sets, rng)], rng)])

    def _mirrored(self, sets: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self._grid.mirrored[sets]

    def _with_a_box_slid(self, sets: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """The faults in a box around one of them move together, along the chain or in time."""
        chosen = self._one_of_each(sets, rng)
        is_in_box = np.ones(sets.shape, np.bool_)
        for coordinates, reaches in ((self._grid.rows[sets], _ROW_REACHES), (self._grid.bonds[sets], _BOND_REACHES)):
            offsets = coordinates - coordinates[chosen][:, None]
            before, after = rng.choice(reaches, (2, len(sets), 1))
            is_in_box &= (-before <= offsets) & (offsets <= after)
        slides = rng.choice(_SLIDES, len(sets)) * rng.choice((-1, 1), (len(sets), 1))
        return np.where(is_in_box, self._grid.slid(sets, slides[:, :1], slides[:, 1:]), sets)


class _FaultGrid:
    """Where each fault lies, and which lies elsewhere with the same shape.

    Attributes:
        rows, bonds: int (faults + 1,): where each begins. 0 for one that is no edge.
        mirrored: int (faults + 1,): each one's image when the chain is turned round, or itself if it has none.
    """

    def __init__(self, table: FaultTable, edges: FaultEdges):
        self._num_rows = edges.num_rows
        self._L = edges.L
        turned_rows = np.where(edges.bonds == edges.far_bonds, 1, -1) * (edges.far_rows - edges.rows)
        row_spans = np.append(edges.far_rows - edges.rows, turned_rows)
        own_shapes, turned_shapes = np.split(group_labels(row_spans, np.tile(edges.far_bonds - edges.bonds, 2)), 2)
        self._sorted_keys, firsts = np.unique(self._keys(own_shapes, edges.rows, edges.bonds), return_index=True)
        self._faults_by_key = edges.faults[firsts]

        self._shapes = np.full(table.nothing + 1, -1)
        self._shapes[edges.faults] = own_shapes
        self.rows = np.zeros(table.nothing + 1, np.int64)
        self.rows[edges.faults] = edges.rows
        self.bonds = np.zeros(table.nothing + 1, np.int64)
        self.bonds[edges.faults] = edges.bonds

        first_rows = np.where(edges.bonds == edges.far_bonds, edges.rows, edges.far_rows)
        self.mirrored = np.arange(table.nothing + 1)
        self.mirrored[edges.faults] = self._found(turned_shapes, first_rows, edges.L - edges.far_bonds, edges.faults)

    def slid(self, faults: np.ndarray, by_rows: np.ndarray, by_bonds: np.ndarray) -> np.ndarray:
        """A fault stays where it is if there is none like it in the new place."""
        return self._found(self._shapes[faults], self.rows[faults] + by_rows, self.bonds[faults] + by_bonds, faults)

    def _keys(self, shapes: np.ndarray, rows: np.ndarray, bonds: np.ndarray) -> np.ndarray:
        return (shapes * self._num_rows + rows) * self._L + bonds

    def _found(self, shapes: np.ndarray, rows: np.ndarray, bonds: np.ndarray, otherwise: np.ndarray) -> np.ndarray:
        is_on_grid = (rows >= 0) & (rows < self._num_rows) & (bonds >= 0) & (bonds < self._L)
        keys = self._keys(shapes, rows, bonds)
        places = np.searchsorted(self._sorted_keys[:-1], keys)
        return np.where(is_on_grid & (self._sorted_keys[places] == keys), self._faults_by_key[places], otherwise)
