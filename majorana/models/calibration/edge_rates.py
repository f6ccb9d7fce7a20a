"""Estimates a model's edge probabilities from the correlations of detection events. Observables play no part.

Every edge gets a factor on its given intensity (see `correlations`): what the shots show, over what the model predicts
that they show. Errors on more than two detectors enter both alike, so a right model gets factors of 1.

An edge between two detectors shows in their correlation. A lone edge is what those leave unexplained of its detector,
so it also collects whatever the model lacks. Where the shots show that it lacks something, lone edges are measured on
whole columns instead, in which all measurement errors cancel.
"""

import dataclasses
import warnings
from collections.abc import Iterable

import numpy as np

from majorana.checks import InputError
from majorana.models.calibration.correlations import Correlations, Intensities, WeightedShots, intensity, probability
from majorana.models.calibration.pooling import pooled
from majorana.models.errors.dem import Errors
from majorana.models.errors.graph import graph_of
from majorana.models.grid.chain_model import ChainModel

_FEWEST_SHOTS = 100
_SIGNIFICANT = 5  # standard errors
_SILENT = 0.1  # of the expected intensity
_LAGS = (2, 3, 4)  # rows between two events of one bond, at which leakage shows
_BROKEN, _COIN_TOSS = 0.2, 0.499
_MOST_NAMED = 6


def measured_weights(chain: ChainModel, parts: Errors, shots: Iterable[WeightedShots]) -> ChainModel:
    """The chain with measured probabilities on its edges. `parts` are the errors that it was read from."""
    is_herald = chain.places >= chain.rows * chain.bonds
    true_edges = graph_of(parts.rejoined().without(is_herald)).renamed(chain.places[~is_herald])
    chain = dataclasses.replace(chain, graph=true_edges)
    calibration = _Calibration(chain, parts.whole(), shots)
    graph = dataclasses.replace(chain.graph, probabilities=calibration.probabilities())
    if calibration.findings:
        warnings.warn("\n  ".join(["The events contradict the model.", *calibration.findings]), stacklevel=2)
    return dataclasses.replace(chain, graph=graph)


class _Calibration:
    """`factors` and `variances` are each edge's own estimate. An infinite variance leaves an edge to its peers."""

    def __init__(self, chain: ChainModel, errors: Errors, shots: Iterable[WeightedShots]):
        self.chain, self.findings = chain, list[str]()
        graph, bonds, places = chain.graph, chain.bonds, chain.rows * chain.bonds
        self.is_lone, self.given = graph.is_lone, intensity(graph.probabilities).clip(1e-100)
        self.low, self.high = np.sort([graph.u, np.where(graph.is_lone, graph.u, graph.v)], axis=0)

        lagged = np.hstack([np.arange(max(places - lag * bonds, 0)) + [[0], [lag * bonds]] for lag in _LAGS])
        end_columns = places + np.array([[0, bonds - 1], [min(1, bonds - 1), max(bonds - 2, 0)]])
        self.seen = Correlations(chain, errors, np.hstack([[self.low, self.high], lagged, end_columns]), shots)
        if self.seen.shots < _FEWEST_SHOTS:
            raise InputError(f"Calibration needs at least {_FEWEST_SHOTS} shots, not {self.seen.shots}.")
        of_edges, of_lagged, self.of_end_columns = (
            Intensities(*parts)
            for parts in zip(*(np.split(x, [len(self.low), -2]) for x in self.seen.shared), strict=True)
        )
        self.single = Intensities(*(values[:places] for values in self.seen.single))
        is_known = np.isfinite(self.single.variances) & (self.single.predicted > 0)
        ratios = self.single.measured[is_known] / self.single.predicted[is_known]
        self.expected = self.single.predicted * (np.median(ratios) if len(ratios) else 1)

        predicted = np.maximum(of_edges.predicted, self.given)
        self.factors, self.variances = of_edges.measured / predicted, of_edges.variances / predicted**2
        self._estimate_lone_edges()
        is_leaking = self._leaking_bonds(lagged[0], of_lagged)
        self._distrust_lone_edges(is_leaking)
        self._credit_skipped_rounds(is_leaking, of_lagged)

    def probabilities(self) -> np.ndarray:
        is_coin_toss = self._erase_stuck_bonds() | self._coin_tosses()
        # On a short chain a broken edge may have no healthy peers beside which it would stand out.
        at_least = (self.factors - _SIGNIFICANT * np.sqrt(self.variances)) * self.given
        is_broken = at_least > intensity(np.array(_BROKEN))
        factors, variances = pooled(
            self.factors, np.where(is_coin_toss | is_broken, np.inf, self.variances), self._peers()
        )
        factors[is_broken], variances[is_broken] = self.factors[is_broken], self.variances[is_broken]
        is_impossible = factors < -_SIGNIFICANT * np.sqrt(variances)
        self._report(is_impossible, "would need a probability below 0, as their detectors avoid firing together")
        factors = np.where(np.isfinite(variances), np.maximum(factors, np.sqrt(variances) / 2), 1)  # none is ruled out
        found = np.where(is_coin_toss, _COIN_TOSS, np.minimum(probability(factors * self.given), _COIN_TOSS))
        return np.where(self.chain.graph.probabilities > 0.5, 1 - found, found)  # correlations show no such sign

    def _peers(self) -> list[np.ndarray]:
        """Labels for an edge's copies in other rounds, for all edges of its shape, and for all edges."""
        bonds, last_row = self.chain.bonds, self.chain.rows - 1
        is_end = self.is_lone & np.isin(self.low % bonds, (0, bonds - 1))
        span = np.where(is_end, 1, self.high - self.low)  # an end site is like any other
        shape = 4 * span + 2 * (self.low < bonds) + (self.high // bonds == last_row)
        return [2 * (shape * bonds + self.low % bonds) + self.is_lone, shape, np.zeros_like(shape)]

    def _at_detectors(self, values: np.ndarray, chosen: np.ndarray) -> np.ndarray:
        """For each place, the sum over the chosen edges that touch it."""
        joins, size = chosen & ~self.is_lone, len(self.expected)
        return np.bincount(self.low[chosen], values[chosen], size) + np.bincount(self.high[joins], values[joins], size)

    def _estimate_lone_edges(self) -> None:
        lone, every = self.is_lone, np.ones_like(self.is_lone)
        # An error that the model splits may touch a detector twice, and so not fire it.
        on_graph = self._at_detectors(self.given, every) / np.maximum(self.single.predicted, 1e-100)
        unexplained = self.single.measured * on_graph - self._at_detectors(self.factors * self.given, ~lone)
        variances = self.single.variances + self._at_detectors(self.variances * self.given**2, ~lone)
        self.factors[lone] = unexplained[self.low[lone]] / self.given[lone]
        self.variances[lone] = variances[self.low[lone]] / self.given[lone] ** 2

        has_none = self._at_detectors(every, lone) == 0
        bonds = np.arange(len(has_none)) % self.chain.bonds
        excess = self._by_bond(unexplained[has_none], variances[has_none], bonds[has_none]) > _SIGNIFICANT
        self._report_bonds(excess, "fire more than their edges explain, so the model lacks errors there")

    def _by_bond(self, values: np.ndarray, variances: np.ndarray, bonds: np.ndarray) -> np.ndarray:
        """For each bond, the sum of its known values in standard errors."""
        known, size = np.isfinite(variances), self.chain.bonds
        total, variance = (np.bincount(bonds[known], each[known], size) for each in (values, variances))
        return total / np.sqrt(np.maximum(variance, 1e-300))

    def _leaking_bonds(self, places: np.ndarray, lagged: Intensities) -> np.ndarray:
        unmodelled = np.where(lagged.predicted == 0, lagged.variances, np.inf)
        scores = self._by_bond(lagged.measured, unmodelled, places % self.chain.bonds)
        self._report_bonds(scores > _SIGNIFICANT, "fire together over more rounds than any edge spans, as in leakage")
        # What all bonds show together, each may hide.
        return (scores > _SIGNIFICANT) | (scores.sum() > _SIGNIFICANT * len(scores) ** 0.5)

    def _distrust_lone_edges(self, is_leaking: np.ndarray) -> None:
        lone, bonds = self.is_lone, self.low % self.chain.bonds
        given = self.given[lone]
        scores = self._by_bond(self.factors[lone] * given, self.variances[lone] * given**2, bonds[lone])
        is_doubtful = lone & (is_leaking | (scores < -_SIGNIFICANT / 2))[bonds]
        self._report(is_doubtful, "cannot be measured round by round, and got one factor for each bond")
        is_doubtful |= lone & (self._by_bond(given, self.variances[lone], bonds[lone]) == 0)[bonds]  # none is known
        self.variances[is_doubtful] = np.inf
        for side, end in enumerate((0, self.chain.bonds - 1)):
            column = len(self.expected) + end
            own = (single[column] for single in self.seen.single)
            (measured, variance, predicted), shared = own, [values[side] for values in self.of_end_columns]
            if (edges := is_doubtful & (bonds == end)).any() and self.chain.bonds > 1 and predicted > shared[2]:
                self.factors[edges] = (measured - shared[0]) / (predicted - shared[2])
                # One measurement serves all of these edges, and must not count once for each.
                self.variances[edges] = edges.sum() * (variance + shared[1]) / (predicted - shared[2]) ** 2

    def _credit_skipped_rounds(self, is_leaking: np.ndarray, lagged: Intensities) -> None:
        """A decoder explains an unknown error over two rows by two edges over one, so they must stand for it."""
        bonds = self.chain.bonds
        count = max(len(self.expected) - _LAGS[0] * bonds, 0)
        is_lacking = (lagged.predicted == 0) & np.isfinite(lagged.variances)
        by_bond = (
            np.where(is_lacking, lagged.measured, 0)[:count].reshape(-1, bonds).sum(axis=0) * bonds / max(count, 1)
        )
        along = (self.high - self.low == bonds) & is_leaking[self.low % bonds]
        self.factors[along] += by_bond.clip(0)[self.low[along] % bonds] / self.given[along]

    def _erase_stuck_bonds(self) -> np.ndarray:
        """Returns the edges along bonds whose check is stuck. It tells as little as a coin toss would.

        Such a check hides the errors beside it until the final readout. They happen all the same.
        """
        bonds = self.chain.bonds
        places = np.arange(len(self.expected))[bonds:-bonds]
        shortfall = _SILENT * self.expected[places] - self.single.measured[places]
        is_stuck = self._by_bond(shortfall, self.single.variances[places], places % bonds) > _SIGNIFICANT / 2
        is_stuck &= (self.single.measured > self.expected / 2)[-bonds:] | self.seen.is_random[-2 * bonds : -bonds]
        self._report_bonds(is_stuck, "hardly fire before the last row, as if stuck, and were given no weight")
        self.variances[is_stuck[self.low % bonds] | is_stuck[self.high % bonds]] = np.inf
        return is_stuck[self.low % bonds] & (self.high - self.low == bonds)

    def _coin_tosses(self) -> np.ndarray:
        """A detector that fires at random, where the model's noise cannot do that, has an edge that does."""
        edges = len(self.low)
        could_tell = np.exp(-2 * self.expected) > 2 * _SIGNIFICANT / self.seen.shots**0.5
        is_random = self.seen.is_random[: len(self.expected)] & could_tell
        between_random = is_random[self.low] & is_random[self.high]
        is_proven = between_random & ~self.is_lone & self.seen.agree[:edges]  # its two detectors fire together
        is_explained = self._at_detectors(is_proven, is_proven) > 0
        tosses = is_proven | (between_random & ~(is_explained[self.low] & is_explained[self.high]))
        # A dead site would also make the parity of its bond over all rows random. A dead ancilla does not.
        crosses_a_site = self.is_lone | (self.low % self.chain.bonds != self.high % self.chain.bonds)
        tosses &= is_proven | ~crosses_a_site | self.seen.is_random[len(self.expected) + self.low % self.chain.bonds]
        self._report(tosses, "are coin tosses, as on a dead qubit")
        return tosses

    def _report(self, chosen: np.ndarray, finding: str) -> None:
        detector_at, edges = np.argsort(self.chain.places), np.flatnonzero(chosen)
        names = [
            " ".join(dict.fromkeys(f"D{detector_at[end[e]]}" for end in (self.low, self.high)))
            for e in edges[:_MOST_NAMED]
        ]
        if len(edges):
            bonds = np.unique(np.concatenate([self.low[edges], self.high[edges]]) % self.chain.bonds)
            self.findings.append(f"The edges {_listed(names, len(edges))} (bonds {_bonds(bonds)}) {finding}.")

    def _report_bonds(self, chosen: np.ndarray, finding: str) -> None:
        if chosen.any():
            self.findings.append(f"The detectors of the bonds {_bonds(np.flatnonzero(chosen))} {finding}.")


def _bonds(indices: np.ndarray) -> str:
    return _listed([str(index + 1) for index in indices[:_MOST_NAMED]], len(indices))


def _listed(names: list[str], total: int) -> str:
    return ", ".join(names) + (f" and {total - len(names):,} more" if total > len(names) else "")
