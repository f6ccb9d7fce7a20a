"""Estimates a model's edge probabilities from the correlations of detection events. Observables play no part.

Every edge gets a *factor* on its given intensity: what the shots show, over what the model predicts that they show.
Errors on more than two detectors enter both alike, so a right model gets factors of 1. The steps:

1. An edge between two detectors shows in their correlation.
2. A boundary edge is what those leave unexplained of its detector, so it also collects whatever the model lacks.
3. Where the shots show that it lacks something, such as leakage, boundary edges are measured on whole columns instead,
   in which all measurement errors cancel. The measurements' edges take on what leakage adds.
4. The edges of stuck checks and dead qubits become coin tosses.
5. The other factors are pooled with their peers.
"""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Iterable

import numpy as np

from majorana.bits.faults import flip_chance, poisson_intensity
from majorana.checks import InputError
from majorana.models.calibration.correlations import COIN_TOSS, WeightedShots
from majorana.models.calibration.dropped_shots import QuietShots
from majorana.models.calibration.edges import Edges
from majorana.models.calibration.evidence import (
    SIGNIFICANT,
    SUSPICIOUS,
    Evidence,
    coin_toss_edges,
    leakage_by_bond,
    stuck_bonds,
)
from majorana.models.calibration.pooling import NoisyValues, pooled
from majorana.models.errors.dem import Errors
from majorana.models.grid.chain_model import ChainModel

_FEWEST_SHOTS = 100
_BROKEN = 0.2  # a probability above which an edge is like no other
_MOST_NAMED = 6


def measured_weights(chain: ChainModel, parts: Errors, shots: Iterable[WeightedShots]) -> ChainModel | None:
    """The chain with measured probabilities on its edges. `parts` are the errors that it was read from.

    It is None, after a warning, if the shots are unfit to measure them.
    """
    graph = chain.graph
    edges = Edges(chain)
    quiet_shots = QuietShots(chain)
    evidence = Evidence(chain, edges, parts.whole(), quiet_shots.restoring(shots))
    if quiet_shots.given < _FEWEST_SHOTS:
        raise InputError(f"Calibration needs at least {_FEWEST_SHOTS} shots, not {quiet_shots.given}.")
    if quiet_shots.are_missing:
        _warn_of_dropped_shots(quiet_shots)
        if not quiet_shots.restored:
            return None

    findings = Findings(edges, chain.detector_at)
    probabilities = _Calibration(edges, evidence, findings).probabilities()
    findings.warn()
    is_likelier_than_not = graph.probabilities > 0.5  # correlations cannot tell, so the model's word stands
    probabilities = np.where(is_likelier_than_not, 1 - probabilities, probabilities)
    return dataclasses.replace(chain, graph=dataclasses.replace(graph, probabilities=probabilities))


def _warn_of_dropped_shots(quiet_shots: QuietShots) -> None:
    outcome = "The others do not tell how many. Calibration would then do harm, so the given weights were kept."
    if quiet_shots.restored:
        outcome = f"The weights were measured as if there were {quiet_shots.restored:,} more, which is an estimate."
    warnings.warn(
        f"Shots without events seem to be missing: {quiet_shots.seen:,} of the {quiet_shots.given:,} have none, far "
        f"fewer than the others imply. {outcome} Error rates per shot come out too high until you put the dropped "
        "shots back.",
        stacklevel=3,
    )


class _Calibration:
    """`factors` and `variances` are each edge's own estimate. An infinite variance leaves an edge to its peers."""

    def __init__(self, edges: Edges, evidence: Evidence, findings: Findings):
        self.edges = edges
        self.evidence = evidence
        self.findings = findings
        # A part of a split error may be an edge whose ends that error does not both fire. The model then predicts less
        # correlation than the edge's own intensities, or none, and dividing by that would blow up the noise.
        predicted = np.maximum(evidence.on_edges.predicted, edges.given)
        self.factors = evidence.on_edges.measured / predicted
        self.variances = evidence.on_edges.variances / predicted**2

    def probabilities(self) -> np.ndarray:
        """float (edges,), none above COIN_TOSS. Each step but the `_find`s changes the estimates for the next."""
        self._estimate_boundary_edges()
        is_leaking = self._find_leaking_bonds()
        is_unreliable = self._find_unreliable_boundary_edges(is_leaking)
        self._measure_on_columns(is_unreliable)
        self._add_leakage_to_measurements(is_leaking)
        is_stuck = self._find_stuck_bonds()
        self._leave_to_peers(is_stuck)
        is_stuck_measurement = self.edges.is_measurement & is_stuck[self.edges.low_bond]
        is_coin_toss = is_stuck_measurement | self._find_edges_of_dead_qubits()
        factors = self._pooled_factors(is_coin_toss)
        probabilities = np.minimum(flip_chance(factors * self.edges.given), COIN_TOSS)
        return np.where(is_coin_toss, COIN_TOSS, probabilities)

    def _estimate_boundary_edges(self) -> None:
        edges = self.edges
        at_places = self.evidence.at_places
        # An error split as D0 D1 ^ D1 D2 does not fire D1, yet both its edges touch it. So what the shots show of a
        # detector is scaled up to what its edges add up to. For most models the ratio is 1.
        graph_over_model = edges.sum_at_places(edges.given) / np.maximum(at_places.predicted, 1e-100)
        joining_intensities = np.where(edges.is_boundary, 0, self.factors * edges.given)
        joining_variances = np.where(edges.is_boundary, 0, self.variances * edges.given**2)
        unexplained = at_places.measured * graph_over_model - edges.sum_at_places(joining_intensities)
        variances = at_places.variances + edges.sum_at_places(joining_variances)

        its_place = edges.low[edges.is_boundary]
        given = edges.given[edges.is_boundary]
        self.factors[edges.is_boundary] = unexplained[its_place] / given
        self.variances[edges.is_boundary] = variances[its_place] / given**2

        # Where there is no boundary edge, nothing should be left.
        others = np.flatnonzero(~edges.touched_by(edges.is_boundary))
        excess = edges.significance_by_bond(unexplained[others], variances[others], others)
        self.findings.about_bonds(
            excess > SIGNIFICANT, "fire more than their edges explain, so the model lacks errors there"
        )

    def _find_leaking_bonds(self) -> np.ndarray:
        leakage = leakage_by_bond(self.edges, self.evidence)
        is_leaking = leakage > SIGNIFICANT
        self.findings.about_bonds(is_leaking, "fire together over more rounds than any edge spans, as in leakage")
        # Once the chain as a whole shows leakage, any bond may hide some, and suspecting a sound one costs little.
        chain_leaks = leakage.sum() / len(leakage) ** 0.5 > SIGNIFICANT
        return is_leaking | chain_leaks

    def _find_unreliable_boundary_edges(self, is_leaking: np.ndarray) -> np.ndarray:
        """bool (edges,): those on bonds that leak, that leave clearly less than nothing, or that show nothing."""
        edges = self.edges
        at_boundary = edges.is_boundary
        intensities = self.factors[at_boundary] * edges.given[at_boundary]
        variances = self.variances[at_boundary] * edges.given[at_boundary] ** 2
        is_negative = edges.significance_by_bond(intensities, variances, edges.low[at_boundary]) < -SUSPICIOUS
        is_contradicted = at_boundary & (is_leaking | is_negative)[edges.low_bond]
        self.findings.about_edges(
            is_contradicted, "cannot be measured round by round, so their rounds were taken together"
        )

        bonds_with_a_known_one = edges.low_bond[at_boundary & np.isfinite(self.variances)]
        is_unknown = at_boundary & ~np.isin(edges.low_bond, bonds_with_a_known_one)
        return is_contradicted | is_unknown

    def _measure_on_columns(self, is_unreliable: np.ndarray) -> None:
        """Only two sites flip the column of an end bond. The inner one also flips the next column, and is taken off.

        end site --- column 0 --- inner site --- column 1
        """
        self.variances[is_unreliable] = np.inf
        if self.edges.bonds == 1:
            return
        for side, end_bond in enumerate((0, self.edges.bonds - 1)):
            chosen = is_unreliable & (self.edges.low_bond == end_bond)
            both_sites = self.evidence.at_columns.at(end_bond)
            inner_site = self.evidence.at_ends.at(side)
            predicted = both_sites.predicted - inner_site.predicted
            if chosen.any() and predicted > 0:
                self.factors[chosen] = (both_sites.measured - inner_site.measured) / predicted
                variance = (both_sites.variances + inner_site.variances) / predicted**2
                # One measurement serves all of these edges, and must not count once for each.
                self.variances[chosen] = chosen.sum() * variance

    def _add_leakage_to_measurements(self, is_leaking: np.ndarray) -> None:
        """Leakage fires a bond in the rows t and t + 2, and the model has no edge for that.

            t --- measurement --- t + 1 --- measurement --- t + 2

        A decoder can only explain it by these two, so they take on its intensities, as a mean over the bond's rows.
        """
        edges = self.edges
        over_two_rows = self.evidence.over_lags.at(self.evidence.lags == 2)
        if not len(over_two_rows.measured):
            return
        is_lacking = (over_two_rows.predicted == 0) & np.isfinite(over_two_rows.variances)
        lacking_intensities = np.where(is_lacking, over_two_rows.measured, 0)
        mean_by_bond = np.maximum(lacking_intensities.reshape(-1, edges.bonds).mean(axis=0), 0)
        credited = edges.is_measurement & is_leaking[edges.low_bond]
        self.factors[credited] += mean_by_bond[edges.low_bond[credited]] / edges.given[credited]

    def _find_stuck_bonds(self) -> np.ndarray:
        is_stuck = stuck_bonds(self.edges, self.evidence)
        self.findings.about_bonds(is_stuck, "hardly fire before the last row, as if stuck, and were given no weight")
        return is_stuck

    def _leave_to_peers(self, is_stuck: np.ndarray) -> None:
        """The errors beside a stuck check still happen, but the shots do not show how often."""
        self.variances[is_stuck[self.edges.low_bond] | is_stuck[self.edges.high_bond]] = np.inf

    def _find_edges_of_dead_qubits(self) -> np.ndarray:
        is_coin_toss = coin_toss_edges(self.edges, self.evidence)
        self.findings.about_edges(is_coin_toss, "are coin tosses, as on a dead qubit")
        return is_coin_toss

    def _pooled_factors(self, is_coin_toss: np.ndarray) -> np.ndarray:
        # On a short chain a broken edge may have no healthy peers beside which it would stand out, so it is kept apart.
        least_factors = self.factors - SIGNIFICANT * np.sqrt(self.variances)
        is_broken = least_factors * self.edges.given > poisson_intensity(_BROKEN)
        variances_for_pooling = np.where(is_coin_toss | is_broken, np.inf, self.variances)
        among_peers = pooled(NoisyValues(self.factors, variances_for_pooling), self.edges.peers())
        factors = np.where(is_broken, self.factors, among_peers.values)
        standard_errors = np.sqrt(np.where(is_broken, self.variances, among_peers.variances))

        is_impossible = factors < -SIGNIFICANT * standard_errors
        self.findings.about_edges(
            is_impossible, "would need a probability below 0, as their detectors avoid firing together"
        )
        # A decoder would never use an edge of probability 0, however few shots spoke for that.
        never_ruled_out = np.maximum(factors, standard_errors / 2)
        return np.where(np.isfinite(standard_errors), never_ruled_out, 1)


class Findings:
    """`detector_at` is int (places,): the user's number for the detector in each place."""

    def __init__(self, edges: Edges, detector_at: np.ndarray):
        self._edges = edges
        self._detector_at = detector_at
        self._sentences: list[str] = []

    def about_edges(self, chosen: np.ndarray, finding: str) -> None:
        """`chosen` is bool (edges,)."""
        indices = np.flatnonzero(chosen)
        if len(indices):
            names = _listed([self._name_of(edge) for edge in indices[:_MOST_NAMED]], len(indices))
            bonds = np.union1d(self._edges.low_bond[indices], self._edges.high_bond[indices])
            self._sentences.append(f"The edges {names} (bonds {_listed_bonds(bonds)}) {finding}.")

    def about_bonds(self, chosen: np.ndarray, finding: str) -> None:
        """`chosen` is bool (bonds,)."""
        if chosen.any():
            self._sentences.append(f"The detectors of the bonds {_listed_bonds(np.flatnonzero(chosen))} {finding}.")

    def warn(self) -> None:
        if self._sentences:
            warnings.warn("\n  ".join(["The events contradict the model.", *self._sentences]), stacklevel=3)

    def _name_of(self, edge: int) -> str:
        places = sorted({self._edges.low[edge], self._edges.high[edge]})
        return " ".join(f"D{self._detector_at[place]}" for place in places)


def _listed_bonds(indices: np.ndarray) -> str:
    return _listed([str(index + 1) for index in indices[:_MOST_NAMED]], len(indices))


def _listed(names: list[str], total: int) -> str:
    unnamed = total - len(names)
    return ", ".join(names) + (f" and {unnamed:,} more" if unnamed else "")
