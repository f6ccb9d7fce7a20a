"""How well a circuit explains measurements, on a device whose error rates are not known.

The measure is a shot's *surprise*: minus the logarithm of the probability of its likeliest errors. The rates behind it
are learnt from other shots, for each qubit on its own. So a bad qubit is no surprise, which it would be to a mere
count of detection events, and no layout gains by having more rates to adjust.
"""

from typing import NamedTuple

import numpy as np
import stim
from scipy import sparse

from majorana.bits.faults import flip_chance, poisson_intensity
from majorana.labels import group_labels
from majorana.models.error_model import ErrorModel
from majorana.models.errors.dem import observable_bits
from majorana.models.errors.graph import BOUNDARY, components, graph_of

_MATCHED_BITS = 400_000  # matching them in every layout takes about a second
_MATCHED_SHOTS = (40, 4000)  # the fewest and the most
_SATURATED = 0.499  # at 1/2 an intensity is infinite


def shots_to_match(width: int) -> int:
    """How many shots of so many bits are explained."""
    return int(np.clip(_MATCHED_BITS // max(width, 1), *_MATCHED_SHOTS))


class Explanation(NamedTuple):
    """The surprise of each shot's events, and bool (shots, observables): what their likeliest errors flip."""

    surprise: np.ndarray
    predicted: np.ndarray


class Explainer:
    """The edges of one circuit. Those that differ only in their round are taken to share a rate."""

    def __init__(self, model: ErrorModel):
        chain = model.chain_if_any
        if chain is None:
            graph = graph_of(model.errors_without_copies)
            self._detectors = np.arange(model.num_detectors)
            row_length = model.num_detectors  # no rounds are known, so each edge has its own rate
        else:
            graph = chain.graph
            self._detectors = chain.detector_at[: chain.grid_size]
            row_length = chain.bonds
        nodes = len(self._detectors)
        self._unseen = model.errors.only(model.errors.degrees == 0)

        # Matching must be able to explain any events, so each part of the graph needs a boundary edge.
        part = components(graph.u[~graph.is_boundary], graph.v[~graph.is_boundary], nodes)
        cut_off = np.flatnonzero(~np.isin(part, part[graph.u[graph.is_boundary]]))
        u = np.concatenate([graph.u, cut_off])
        v = np.concatenate([graph.v, np.full(len(cut_off), BOUNDARY)])
        masks = np.concatenate([graph.observables, np.zeros_like(cut_off)])
        self._flipped_observables = sparse.csr_array(observable_bits(masks, model.num_observables), dtype=np.int64)

        edges = np.arange(len(u))
        joins = v != BOUNDARY
        entries = np.concatenate([u, v[joins]]), np.concatenate([edges, edges[joins]])
        self._incidence = sparse.csc_matrix((np.ones(len(entries[0]), np.uint8), entries), (nodes, len(edges)))

        low = np.where(joins, np.minimum(u, v), u)
        high = np.maximum(u, v)
        starts_in_first_row = low < row_length
        ends_in_last_row = high >= nodes - row_length
        self._kinds = group_labels(low % row_length, high - low, starts_in_first_row, ends_in_last_row)

    def explain(self, events: np.ndarray) -> Explanation:
        """`events` is bool (shots, detectors). Each half is explained with the rates that the other shows."""
        halves = np.array_split(events[:, self._detectors], 2)
        surprises = []
        flips = []
        for judged, others in zip(halves, reversed(halves), strict=True):
            rates = self._learn_rates(others)
            errors = sparse.csr_array(self._likeliest_errors(judged, _weights_of(rates)))
            surprise_of_no_errors = -np.log1p(-rates).sum()
            surprises.append(surprise_of_no_errors + errors @ _weights_of(rates))
            flips.append((errors @ self._flipped_observables).toarray() % 2 == 1)
        return Explanation(np.concatenate(surprises), np.concatenate(flips))

    def shots_like(self, events: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The events and the observables of as many simulated shots, with the rates that these events show."""
        rng = np.random.default_rng(0)
        on_nodes = events[:, self._detectors]
        # The fewest errors understate strong noise, so all rates are scaled to fire the detectors as often as seen.
        learnt = poisson_intensity(np.minimum(self._learn_rates(on_nodes), _SATURATED))
        seen = poisson_intensity(np.minimum(on_nodes.mean(axis=0), _SATURATED))
        rates = flip_chance(learnt * seen.sum() / (self._incidence @ learnt).sum())
        errors = sparse.csr_array(rng.random((len(events), len(rates))) < rates, dtype=np.int64)
        simulated = np.zeros_like(events)
        simulated[:, self._detectors] = (errors @ self._incidence.T).toarray() % 2
        flips = (errors @ self._flipped_observables).toarray()

        # No events show the errors that fire no detector, so those keep the model's rates.
        unseen_flips = observable_bits(self._unseen.observables, flips.shape[1])
        unseen_rates = (1 - np.prod(1 - 2 * unseen_flips * self._unseen.probabilities[:, None], axis=0)) / 2
        return simulated, (flips % 2 == 1) ^ (rng.random(flips.shape) < unseen_rates)

    def _learn_rates(self, events: np.ndarray) -> np.ndarray:
        """float (edges,): how often the fewest errors that explain a shot use an edge of each kind.

        Repeating this with the learnt rates would feed matching's bias back in, and raise more false alarms.
        """
        times_used = self._likeliest_errors(events, np.ones(len(self._kinds))).sum(axis=0)
        tries = len(events) * np.bincount(self._kinds)
        return _learnt_rate(np.bincount(self._kinds, times_used), tries, most=0.5)[self._kinds]

    def _likeliest_errors(self, events: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """uint8 (shots, edges)."""
        import pymatching  # it loads matplotlib and networkx, which would double the start of every command

        matching = pymatching.Matching.from_check_matrix(self._incidence, weights, use_virtual_boundary_node=True)
        return matching.decode_batch(events.astype(np.uint8))


def _weights_of(rates: np.ndarray) -> np.ndarray:
    return np.log((1 - rates) / rates)


def _learnt_rate(hits: np.ndarray, tries: np.ndarray | int, *, most: float) -> np.ndarray:
    """Never 0, and capped: what happens more often than not is a wrong layout, not noise."""
    return np.minimum((hits + 0.5) / (tries + 1), most)


def surprise_of_observables(predicted: np.ndarray, actual: np.ndarray) -> np.ndarray:
    """float (shots,). The cap lies below 1/2, so that a wrong prediction always surprises more than a right one."""
    is_wrong = (predicted != actual).any(axis=1)
    rate = _learnt_rate(is_wrong.sum(), len(is_wrong), most=0.35)
    return -np.log(np.where(is_wrong, rate, 1 - rate))


def events_and_observables(
    circuit: stim.Circuit, measurements: np.ndarray, sweep_bits: np.ndarray | None
) -> tuple[np.ndarray, np.ndarray]:
    converter = circuit.compile_m2d_converter()
    return converter.convert(measurements=measurements, sweep_bits=sweep_bits, separate_observables=True)
