"""Draws shots as edges of matching's graph, and sifts out those that a bound proves right.

If matching is wrong, its edges and the shot's faults differ by a path from end to end. Let an edge cost its weight, or
minus that if it is faulty. Then the path costs at most 0, or matching could have done better. So a lower bound above 0
on all paths proves the shot right. Several such bounds follow each other, from the quickest to the tightest.
"""

import dataclasses
import functools
from collections.abc import Iterable, Iterator

import numpy as np

from majorana.bits.faults import Faults
from majorana.bits.simd import BLOCK, WORDS, aligned_empty
from majorana.bits.slicing import chunk_shots, first_shots
from majorana.checks import InputError
from majorana.models.errors.dem import Errors, starts_of
from majorana.models.errors.graph import BOUNDARY, Graph
from majorana.models.grid.chain_model import read_chain
from majorana.sweeps.matching_bound import kernels, tables
from majorana.sweeps.matching_bound.tables import Sweep

MAX_DETECTORS = 2**16  # on larger models the bounds prove little, and their tables would take long to build
_MAX_EDGES_PER_DETECTOR = 16
_TRIAL_SHOTS = 256  # after so many, a screen is judged
_NO_EDGE = -1
_MISSING = -2

_RIGHT = Sweep(is_leftward=False, spares_faults=False)
_LEFT = Sweep(is_leftward=True, spares_faults=False)
_RIGHT_SPARING = Sweep(is_leftward=False, spares_faults=True)
_LEFT_SPARING = Sweep(is_leftward=True, spares_faults=True)


@dataclasses.dataclass
class Screen:
    """Attributes:
    least_share: If it proves fewer of its shots, the later screens are quicker without it, and it is left out.
    sweeps: Those that search for paths. Without any, it goes by the weight of the faults.
    cycle_passes: How often it first tries to lighten the faults by short cycles.
    """

    least_share: float
    sweeps: tuple[Sweep, ...] = ()
    cycle_passes: int = 0
    tried: int = 0
    proven: int = 0

    @property
    def is_worth_trying(self) -> bool:
        return self.tried < _TRIAL_SHOTS or self.proven >= self.least_share * self.tried


def _all_screens() -> list[Screen]:
    return [
        Screen(0.2),
        Screen(0.45, (_RIGHT,)),
        Screen(0.45, (_RIGHT, _LEFT_SPARING), cycle_passes=1),
        Screen(0.05, (_RIGHT, _LEFT, _RIGHT_SPARING, _LEFT_SPARING), cycle_passes=2),
        Screen(0.08, (_RIGHT, _LEFT, _RIGHT, _LEFT_SPARING, _RIGHT_SPARING), cycle_passes=2),
    ]


class Sieve:
    """A shot has a bit for each edge, and then one for each *stray* fault, which is no edge or pair of edges."""

    def __init__(self, graph: Graph, ends: tables.EndToEndGraph, faults: Errors):
        bits_of_faults = _edges_of_faults(graph, faults)
        is_stray = bits_of_faults[:, 0] == _MISSING
        self._bits = len(graph.u) + int(is_stray.sum())
        self._strays = np.arange(len(graph.u), self._bits)
        bits_of_faults[is_stray, 0] = self._strays
        is_used = bits_of_faults >= 0
        self._faults = Faults(faults.probabilities, starts_of(is_used.sum(axis=1)), bits_of_faults[is_used], self._bits)

        self._detectors = graph.num_detectors
        self._observables = graph.num_observables
        meanings = _as_errors(graph, like=faults).followed_by(faults.only(is_stray))
        self._effects = meanings.targets(np.arange(graph.num_detectors))
        self._ends = ends
        self._parts = tables.parts_of(ends)
        can_search = 2 < ends.most_edges_of_a_detector <= _MAX_EDGES_PER_DETECTOR  # on lines, the weight tells all
        self.screens = _all_screens() if can_search else _all_screens()[:1]

    @staticmethod
    def if_any(graph: Graph, errors: Errors, faults: Errors) -> "Sieve | None":
        """For matching on this graph of `errors`, while the circuit has `faults`. None where no bound applies."""
        is_alike = (faults.num_detectors, faults.num_observables) == (graph.num_detectors, graph.num_observables)
        if graph.num_detectors > MAX_DETECTORS or not is_alike or not graph.probabilities.all():
            return None
        try:
            ends = tables.EndToEndGraph.of(graph, read_chain(errors))
        except InputError:
            return None
        return Sieve(graph, ends, faults) if ends else None

    def sample(
        self, is_counted: np.ndarray, shots: int, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray, int]:
        """Draws so many shots. Returns the sliced events and observables of those left unproven, and their number.

        Those that are not set in `is_counted`, uint64 (blocks, WORDS), lose their faults.
        """
        chunks: Iterable[np.ndarray] = self.drawn(is_counted, rng)
        for screen in self.screens:
            if shots and screen.is_worth_trying:
                unproven, shots = self._sifted(screen, chunks, shots)
                chunks = [unproven]
        events, observables = zip(*map(self.effects_of, chunks), strict=True)
        return np.concatenate(events), np.concatenate(observables), shots

    def drawn(self, is_counted: np.ndarray, rng: np.random.Generator) -> Iterator[np.ndarray]:
        """Groups of shots, in whole blocks. Each chunk overwrites the one before, which keeps it in the cache."""
        blocks_at_once = chunk_shots(2 * self._bits) // BLOCK
        groups = np.empty((blocks_at_once * WORDS, self._bits), np.uint64)
        for index, (planes, _) in enumerate(self._faults.sample_in_chunks(len(is_counted), blocks_at_once, rng)):
            kernels.as_groups(planes, is_counted[index * blocks_at_once :], groups)
            yield groups[: len(planes) * WORDS]

    def _sifted(self, screen: Screen, chunks: Iterable[np.ndarray], shots: int) -> tuple[np.ndarray, int]:
        """The shots that the screen leaves unproven, in whole blocks, and their number."""
        wanted = first_shots(shots).ravel()
        gathered = np.zeros((len(wanted) + 1, self._bits), np.uint64)
        left = 0
        for chunk in chunks:
            groups = chunk[: np.count_nonzero(wanted[: len(chunk)])]
            is_left = self.unproven_by(screen, groups) & wanted[: len(groups)]
            left = kernels.gather_shots(groups, is_left, gathered, left)
            wanted = wanted[len(chunk) :]
        screen.tried += shots
        screen.proven += shots - left
        return gathered[: -(-left // BLOCK) * WORDS], left

    def unproven_by(self, screen: Screen, groups: np.ndarray) -> np.ndarray:
        """uint64 (groups,). It may exchange a shot's faults for others with the same effect."""
        by_the_bound = (
            self._search.unproven(screen, groups) if screen.sweeps else kernels.heavy_shots(groups, self._parts)
        )
        return by_the_bound | _any_of(groups, self._strays)

    def effects_of(self, groups: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The sliced events and observables of whole blocks of shots."""
        size = self._detectors + self._observables
        effects = np.zeros((len(groups), size), np.uint64)
        kernels.add_effects(groups, *self._effects, effects)
        planes = effects.reshape(-1, WORDS, size).swapaxes(1, 2)
        return np.ascontiguousarray(planes[:, : self._detectors]), planes[:, self._detectors :]

    @functools.cached_property
    def _search(self) -> "_PathSearch":
        return _PathSearch(self._ends, self.screens)


class _PathSearch:
    def __init__(self, graph: tables.EndToEndGraph, screens: list[Screen]):
        self._arcs, self._too_heavy = tables.arcs_of(graph)
        self._cycles = tables.cycles_of(graph)
        self._schedules = {
            screen.sweeps: tables.schedule_of(graph, self._arcs, screen.sweeps) for screen in screens if screen.sweeps
        }
        self._labels = aligned_empty((self._arcs.spare + 1, kernels.SHOTS_PER_WORD), np.int8)

    def unproven(self, screen: Screen, groups: np.ndarray) -> np.ndarray:
        for _ in range(screen.cycle_passes):
            kernels.flip_cycles(groups, self._cycles)
        by_the_bound = kernels.unproven_shots(groups, self._arcs, self._schedules[screen.sweeps], self._labels)
        return by_the_bound | _any_of(groups, self._too_heavy)


def _any_of(groups: np.ndarray, bits: np.ndarray) -> np.ndarray:
    return np.bitwise_or.reduce(groups[:, bits], axis=1)


def _edges_of_faults(graph: Graph, faults: Errors) -> np.ndarray:
    """int (faults, 2): the edges that together do what each fault does, and then _NO_EDGE; or else _MISSING twice."""
    positions = faults.starts[:-1, None] + np.arange(4)
    is_filled = positions < faults.starts[1:, None]
    ends = np.append(faults.detectors, BOUNDARY)[np.where(is_filled, positions, -1)]
    masks = np.append(graph.observables, [0, 0])  # the last two are those of _MISSING and _NO_EDGE

    edges = np.full((len(ends), 2), _MISSING)
    for pairing in ([0, 3, 1, 2], [0, 2, 1, 3], [0, 1, 2, 3]):  # the last prevails, and keeps an edge whole
        halves = _find_edges(graph, ends[:, pairing].reshape(-1, 2)).reshape(-1, 2)
        has_the_observables = masks[halves[:, 0]] ^ masks[halves[:, 1]] == faults.observables
        fits = (halves != _MISSING).all(axis=1) & has_the_observables & (faults.degrees <= 4)
        edges[fits] = halves[fits]
    return edges


def _find_edges(graph: Graph, pairs: np.ndarray) -> np.ndarray:
    """The edge between each two detectors, of which either may be the boundary."""

    def keys_of(u: np.ndarray, v: np.ndarray) -> np.ndarray:
        return (np.minimum(u, v) + 1) * (graph.num_detectors + 1) + np.maximum(u, v) + 1

    keys = keys_of(graph.u, graph.v)
    order = np.argsort(keys)
    wanted = keys_of(pairs[:, 0], pairs[:, 1])
    nearest = order[np.minimum(np.searchsorted(keys, wanted, sorter=order), len(keys) - 1)]
    return np.select([wanted == 0, keys[nearest] == wanted], [_NO_EDGE, nearest], _MISSING)


def _as_errors(graph: Graph, like: Errors) -> Errors:
    ends = np.stack([graph.u, graph.v], axis=1)
    return dataclasses.replace(
        like,
        probabilities=graph.probabilities,
        starts=starts_of((ends != BOUNDARY).sum(axis=1)),
        detectors=ends[ends != BOUNDARY],
        observables=graph.observables,
        continues=np.zeros(len(ends), np.bool_),
    )
