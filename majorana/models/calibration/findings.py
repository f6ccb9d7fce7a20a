"""Collects where the events contradict the model, for one message to the user."""

import warnings

import numpy as np

from majorana.models.calibration.edges import Edges

_MOST_NAMED = 6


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
