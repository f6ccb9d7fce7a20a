"""What decoders know about a model: its grid, its edges, and how its observables follow from a correction."""

import dataclasses

import numpy as np
import stim
from scipy import sparse
from scipy.sparse import csgraph

from majorana.checks import InputError
from majorana.models.dem import circuit_model, read_errors
from majorana.models.graph import BOUNDARY, Graph, NotAChain, graph_of
from majorana.models.layout import find_grid

_PROBE_RATE = 1e-6


class NoDataErrors(InputError):
    """The model is too quiet to show a chain."""

    def __init__(self, *, has_errors: bool):
        super().__init__(
            f"The model has no errors{' on the data qubits' if has_errors else ''}, so it cannot say how its "
            "observables relate to its detectors. Use a noisy model, or the circuit (`majorana decode --circuit`)."
        )
        self.has_errors = has_errors


@dataclasses.dataclass(frozen=True)
class ChainModel:
    """Observable k flips by (bit k of `site_one`) * (site 1 flipped) + (the events whose `parities` have bit k).

    Attributes:
        places: int (num_detectors,): each detector's place in the grid, row * bonds + bond.
        parities: int (rows * bonds,): a bit mask of observables for each place.
        is_faithful: Whether the graph holds the original errors, none split, added or reweighted.
    """

    graph: Graph
    rows: int
    bonds: int
    places: np.ndarray
    site_one: int
    parities: np.ndarray
    is_faithful: bool

    @property
    def L(self) -> int:
        return self.bonds + 1


def read_model(dem: stim.DetectorErrorModel) -> ChainModel:
    errors = read_errors(dem, split=True)
    if not errors.num_detectors:
        raise NotAChain("it has no detectors")
    graph = graph_of(errors)
    if not graph.observables.any() and np.all(graph.v != BOUNDARY) and not _has_cycle_through_a_round(graph):
        raise NoDataErrors(has_errors=len(graph.u) > 0)
    grid = find_grid(graph, errors.coordinates)
    site_one, parities = _solve_observables(graph, grid)
    rows, bonds = grid.shape
    is_faithful = bool(np.diff(errors.starts).max() <= 2)
    return ChainModel(graph, rows, bonds, np.argsort(grid, axis=None), site_one, parities[grid].ravel(), is_faithful)


def read_circuit(circuit: stim.Circuit, dem: stim.DetectorErrorModel | None = None) -> ChainModel:
    """Reads the circuit's model. If that has too few errors to show the chain, faint noise is added to reveal it."""
    dem = circuit_model(circuit) if dem is None else dem
    try:
        return read_model(dem)
    except (NoDataErrors, NotAChain) as refusal:
        try:
            return dataclasses.replace(read_model(circuit_model(_with_faint_noise(circuit))), is_faithful=False)
        except InputError:
            if isinstance(refusal, NoDataErrors):
                raise
            raise refusal from None


def _with_faint_noise(circuit: stim.Circuit) -> stim.Circuit:
    noisy = stim.Circuit()
    for item in circuit:
        if isinstance(item, stim.CircuitRepeatBlock):
            noisy += _with_faint_noise(item.body_copy()) * item.repeat_count
            continue
        gate = stim.gate_data(item.name)
        if (gate.is_unitary or gate.produces_measurements) and item.name != "MPAD":
            qubits = {target.qubit_value for target in item.targets_copy()} - {None}
            noisy.append("DEPOLARIZE1", sorted(qubits), _PROBE_RATE)
        noisy.append(item)
    return noisy


def _has_cycle_through_a_round(graph: Graph) -> bool:
    """Measurement errors alone join detectors into lines, so they close no cycle."""
    components = csgraph.connected_components(_adjacency(graph.u, graph.v, graph.num_detectors), directed=False)[0]
    return len(graph.u) > graph.num_detectors - components


def _adjacency(u: np.ndarray, v: np.ndarray, size: int) -> sparse.csr_matrix:
    return sparse.csr_matrix((np.ones(len(u), np.int8), (u, v)), shape=(size, size))


def _solve_observables(graph: Graph, grid: np.ndarray) -> tuple[int, np.ndarray]:
    """Finds a mask for each detector such that every edge flips the XOR of its ends' masks.

    Edges at the left end flip `site_one` besides. Lone edges in the bulk (poisoning, or a last measurement that
    nothing checks) belong to neither end, and have no say.
    """
    count, joins = graph.num_detectors, graph.v != BOUNDARY
    u, v, masks = graph.u[joins], graph.v[joins], graph.observables[joins]
    components, component = csgraph.connected_components(_adjacency(u, v, count), directed=False)
    parities = np.zeros(count, np.int64)
    for k in range(graph.num_observables):
        if (flips := masks >> k & 1).any():
            # Each detector gets a twin that stands for "its bit is 1"; the two may never be connected.
            ends = np.concatenate([2 * u, 2 * u + 1]), np.concatenate([2 * v + flips, 2 * v + 1 - flips])
            side = csgraph.connected_components(_adjacency(*ends, 2 * count), directed=False)[1]
            if np.any(side[::2] == side[1::2]):
                raise NotAChain(f"errors that form a closed loop, like a ring, flip observable {k}")
            parities |= (side[::2] > side[1::2]).astype(np.int64) << k

    def verdicts(column: int, flipped: np.ndarray) -> np.ndarray:
        """For each component, what the likelier edges at one end flip beyond their parities; -1 if it has none."""
        edges = np.flatnonzero(~joins & np.isin(graph.u, grid[:, column]))
        owner, beyond = component[graph.u[edges]], flipped[edges] ^ parities[graph.u[edges]]
        verdict = np.zeros(components, np.int64)
        for k in range(graph.num_observables):
            votes = np.bincount(owner, graph.probabilities[edges] * (2 * (beyond >> k & 1) - 1), components)
            verdict |= (votes > 0).astype(np.int64) << k
        return np.where(np.bincount(owner, minlength=components) > 0, verdict, -1)

    if grid.shape[1] == 1:  # both ends share a detector; site 1 is the one that flips more observables
        left = verdicts(0, np.maximum(graph.observables, graph.rivals))
        right = verdicts(0, np.minimum(graph.observables, graph.rivals))
    else:
        left, right = verdicts(0, graph.observables), verdicts(-1, graph.observables)
    crossing = np.unique((left ^ right)[(left >= 0) & (right >= 0)])
    if len(crossing) != 1:
        cause = "flips different observables in different rounds" if len(crossing) else "cannot happen"
        raise NotAChain(f"an error string from end to end {cause}")
    site_one = int(crossing[0])
    parities ^= np.where(right >= 0, right, np.where(left >= 0, left ^ site_one, 0))[component]

    # Where no error links a detector to an end, as after a perfect last round, its neighbour in time stands in.
    known = ((left >= 0) | (right >= 0))[component][grid]
    latest = np.maximum.accumulate(np.where(known, np.arange(len(grid))[:, None], known.argmax(axis=0)), axis=0)
    parities[grid] = np.take_along_axis(parities[grid], np.where(known, np.arange(len(grid))[:, None], latest), axis=0)
    return site_one, parities
