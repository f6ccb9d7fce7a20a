"""A graph laid out on a grid, and how well its edges fit there.

                bond 0     bond 1     bond 2
    row 0    --- D0 ------- D1 ------- D2 ---      ---  a link: the site between two bonds flips
                 |  \\       |  \\       |               (at an end it fires one detector: a boundary edge)
    row 1    --- D3 ------- D4 ------- D5 ---       |   a vertical: a wrong measurement
              ^        ^          ^        ^        \\   a diagonal: a site flips between its two checks
            site 1   site 2     site 3   site 4

The detector in row t and on bond j has the place t * bonds + j.
"""

import numpy as np

from majorana.models.errors.graph import Graph

REACH = 2  # the most rows, and the most bonds, that the ordinary noise of a chain spans


class Grid:
    """Attributes:
    detectors: int (rows, bonds): the detector at each place.
    graph: The graph, with each detector renamed to its place.
    row_spans, bond_spans: int (edges,): how far apart the ends of each edge lie. Both are 0 for a boundary edge.
    has_boundary_edge, is_two_sided: bool (rows, bonds): whether a detector fires alone, and whether it does so with
        two different effects on the observables.
    link_rates: float (rows, bonds - 1): the probability of each link, 0 where there is none.
    """

    def __init__(self, graph: Graph, detectors: np.ndarray):
        self.detectors = detectors
        self.rows, self.bonds = detectors.shape
        graph = graph.renamed(np.argsort(detectors, axis=None))
        self.graph = graph
        far_end = np.where(graph.is_boundary, graph.u, graph.v)
        self.row_spans = np.abs(graph.u // self.bonds - far_end // self.bonds)
        self.bond_spans = np.abs(graph.u % self.bonds - far_end % self.bonds)
        self._earlier_end = np.minimum(graph.u, far_end)
        self.has_boundary_edge = self._starts_of(graph.is_boundary)
        self.is_two_sided = self._starts_of(graph.is_boundary & graph.is_two_sided)
        is_link = (self.row_spans == 0) & (self.bond_spans == 1)
        self._links = self._starts_of(is_link)[:, :-1]
        rates = np.bincount(self._earlier_end[is_link], graph.probabilities[is_link], detectors.size)
        self.link_rates = rates.reshape(detectors.shape)[:, :-1]

    def _starts_of(self, chosen: np.ndarray) -> np.ndarray:
        """bool (rows, bonds): the places at which one of the chosen edges begins."""
        marked = np.zeros(self.detectors.size, np.bool_)
        marked[self._earlier_end[chosen]] = True
        return marked.reshape(self.rows, self.bonds)

    @property
    def is_numbered_bond_by_bond(self) -> bool:
        return self.rows > 1 and self.bonds > 1 and bool(np.all(np.ptp(self.detectors, axis=0) == self.rows - 1))

    @property
    def numbers_its_rows_alike(self) -> bool:
        """A single row has none to agree with, and must be numbered along the chain."""
        order = np.argsort(self.detectors, axis=1)
        expected = order[0] if self.rows > 1 else np.arange(self.bonds)
        return bool(np.all(order == expected))

    def _count_rows(self) -> tuple[int, int]:
        """The rows in which every site can flip, and those in which only some can."""
        sites = np.hstack([self.has_boundary_edge[:, :1], self._links, self.has_boundary_edge[:, -1:]])
        complete = int(sites.all(axis=1).sum())
        return complete, int(sites.any(axis=1).sum()) - complete

    def shows_a_chain(self) -> bool:
        """The test of a grid that coordinates propose. Odd errors may come on top of the chain's own."""
        complete, partial = self._count_rows()
        if self.rows == 1:  # any model can be strung out into one row, so the links must stand out
            rates = self.graph.probabilities
            return complete == 1 and 2 * rates[self.bond_spans > 1].sum() < rates[self.bond_spans == 1].min()
        is_within_reach = max(self.row_spans.max(), self.bond_spans.max()) <= REACH
        return complete >= max(partial, 1) or (complete > 0 and is_within_reach)

    def has_open_lines(self) -> bool:
        """Whether some rows are linked from end to end, and each of them has both its boundary edges."""
        is_line = self._links.all(axis=1)
        return bool(is_line.any() and self.has_boundary_edge[is_line][:, [0, -1]].all())

    def accounts_for_joins(self) -> bool:
        """The first test of a grid that is only a guess: every edge between two detectors is ordinary noise."""
        if self.graph.unsplit or np.any(self.row_spans + self.bond_spans > REACH):
            return False
        if self.bonds == 1:  # if the line of detectors breaks again and again, its pieces are rows
            joined = np.count_nonzero(self.row_spans == 1)
            return not joined or joined >= self.rows - 2
        for span in range(1, REACH + 1):
            # Rows that errors join at all are joined mostly bond to bond. Cut a row in two, and they are not.
            joined_rows = self._starts_of(self.row_spans == span).any(axis=1)
            verticals = self._starts_of((self.row_spans == span) & (self.bond_spans == 0)).sum(axis=1)
            if np.any(joined_rows & (2 * verticals <= self.bonds)):
                return False
        return True

    def accounts_for_boundary_edges(self) -> bool:
        """The second test: they lie at the ends; or also next to them, in a row where any two neighbouring sites flip
        together; or on every bond of a row, as poisoning and unchecked measurements have it."""
        at_boundary = self.has_boundary_edge
        if self.bonds == 1:  # two sites: both ends meet on each detector, unlike on one bond of a longer chain
            has_both_ends = self.is_two_sided if self.graph.num_observables else at_boundary
            return 2 * np.count_nonzero(has_both_ends) >= self.rows
        pair_edges = self._starts_of((self.row_spans == 0) & (self.bond_spans == 2))[:, :-2]
        has_pair_errors = pair_edges.all(axis=1) & at_boundary[:, [1, -2]].all(axis=1)
        only_at_the_ends = ~at_boundary[:, 1:-1].any(axis=1)
        only_near_the_ends = ~at_boundary[:, 2:-2].any(axis=1)
        on_every_bond = at_boundary.all(axis=1)
        is_explained = only_at_the_ends | (only_near_the_ends & has_pair_errors) | on_every_bond
        return self.has_open_lines() and bool(is_explained.all())

    def is_plain(self) -> bool:
        """Whether no edge needs an error on several sites, poisoning or an unchecked measurement to explain it."""
        if self.bonds == 1:
            return np.array_equal(self.has_boundary_edge, self.is_two_sided)
        has_strays = self.has_boundary_edge[:, 1:-1].any() or self.is_two_sided.any()
        _, partial_rows = self._count_rows()
        return not (has_strays or partial_rows or self.bond_spans.max() > 1)
