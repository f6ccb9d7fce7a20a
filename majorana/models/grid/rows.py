"""Proposes grids: the ways in which a model's detectors might fall into rows, and each row's order along the chain."""

import dataclasses
import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from majorana.models.errors.graph import Graph
from majorana.models.grid.grid import REACH


@dataclasses.dataclass(frozen=True)
class RowSplit:
    """Attributes:
    rows: int (rows, bonds): the detectors of each row, not yet in chain order.
    is_aligned: Whether coordinates say that each column of `rows` is one bond. The columns are then sorted by those
        coordinates. Otherwise each row is sorted by index.
    time_is_last_axis: Whether the rows come from the last coordinate that varies, as is Stim's custom.
    follows_numbering: Whether the detectors are numbered round by round.
    """

    rows: np.ndarray
    is_aligned: bool = False
    time_is_last_axis: bool = False
    follows_numbering: bool = True


def splits_from_coordinates(coordinates: np.ndarray) -> list[RowSplit]:
    """Any coordinate that makes equally long rows may be time. The likeliest split comes first."""
    count = len(coordinates)
    ranks = [_ranks(column) for column in coordinates.T if not np.isnan(column).any()]
    varying = [rank for rank in ranks if rank.any()]
    splits = []
    for axis, rank in enumerate(varying):
        counts_down = np.all(np.diff(rank) <= 0)
        time = rank.max() - rank if counts_down else rank
        sizes = np.bincount(time)
        if np.all(sizes == sizes[0]):
            split = RowSplit(
                rows=np.argsort(time, kind="stable").reshape(len(sizes), -1),
                time_is_last_axis=axis == len(varying) - 1,
                follows_numbering=bool(np.all(np.diff(time) >= 0)),
            )
            other_axes = varying[:axis] + varying[axis + 1 :]
            splits += [*_aligned(split, other_axes), split]
    splits.sort(key=lambda split: (not split.follows_numbering, not split.time_is_last_axis))
    time_stands_still = len(ranks) > 1 and not ranks[-1].any()
    if time_stands_still or (len(varying) == 1 and count > 2):
        one_row = RowSplit(np.arange(count)[None], time_is_last_axis=time_stands_still)
        splits += _aligned(one_row, varying)
    return splits


def splits_from_numbering(count: int) -> list[RowSplit]:
    """Any number of consecutive detectors may make a row."""
    indices = np.arange(count)
    widths = np.arange(1, count + 1)
    return [RowSplit(indices.reshape(-1, width)) for width in widths[count % widths == 0]]


def _ranks(values: np.ndarray) -> np.ndarray:
    """0 for the smallest value, 1 for the next, and so on. Shifts that add up in a loop leave rounding errors."""
    scaled = values / np.abs(values).max(initial=1e-300)
    return np.unique(scaled.round(10), return_inverse=True)[1]


def _aligned(split: RowSplit, space_ranks: list[np.ndarray]) -> Iterator[RowSplit]:
    """Yields the split with its rows sorted by position, if each row holds the same positions once."""
    rows = split.rows
    position = np.zeros(split.rows.size, np.int64)
    for rank in reversed(space_ranks):
        position = np.unique(position * rows.size + rank, return_inverse=True)[1]
    by_position = np.take_along_axis(rows, np.argsort(position[rows], axis=1), axis=1)
    if rows.shape[1] > 1 and np.all(position[by_position] == np.arange(rows.shape[1])):
        yield dataclasses.replace(split, rows=by_position, is_aligned=True)


class _RowGraph(NamedTuple):
    """The edges inside a row. Its detectors go by their column in the split."""

    first: np.ndarray
    second: np.ndarray
    rates: np.ndarray
    boundary_rates: np.ndarray  # for each column; 0 where it has no boundary edge


def in_chain_order(graph: Graph, split: RowSplit) -> np.ndarray | None:
    """Returns int (rows, bonds): the split's rows, each from end to end. None if no row is a line.

    Site 1 is the end whose first detector has the lower index.
    """
    if split.rows.shape[1] == 1:
        return split.rows
    edges = _Edges(graph, split.rows)
    if split.is_aligned:
        line = _line(edges.summed_over_rows(), is_sorted=True)
        grid = None if line is None else split.rows[:, line]
    else:
        grid = _row_by_row(edges)
    if grid is None:
        return None
    return np.ascontiguousarray(grid if grid[0, 0] <= grid[0, -1] else grid[:, ::-1])


class _Edges:
    """A graph's edges, with the row and the column that a split gives each of their ends."""

    def __init__(self, graph: Graph, rows: np.ndarray):
        self.rows = rows
        self.width = rows.shape[1]
        graph = graph.renamed(np.argsort(rows, axis=None))
        at_boundary = graph.is_boundary
        self.rates = graph.probabilities[~at_boundary]
        self.row, self.column = np.divmod(np.stack([graph.u[~at_boundary], graph.v[~at_boundary]]), self.width)
        self.is_inside = self.row[0] == self.row[1]
        self.boundary_rates = np.zeros(rows.shape)
        self.boundary_masks = np.full(rows.shape, -1)
        self.boundary_rates.flat[graph.u[at_boundary]] = graph.probabilities[at_boundary]
        self.boundary_masks.flat[graph.u[at_boundary]] = graph.observables[at_boundary]
        # In the last row a pair error may be as likely as the end site's own, and then neither marks that end.
        in_last_row = graph.u // self.width == len(rows) - 1
        self.boundary_masks.flat[graph.u[at_boundary & graph.is_two_sided & in_last_row]] = -1

    def summed_over_rows(self) -> _RowGraph:
        low, high = np.sort(self.column[:, self.is_inside], axis=0)
        pairs, pair_of_edge = np.unique(low * self.width + high, return_inverse=True)
        rates = np.bincount(pair_of_edge, self.rates[self.is_inside], len(pairs))
        return _RowGraph(pairs // self.width, pairs % self.width, rates, self.boundary_rates.sum(axis=0))

    def inside_each_row(self) -> list[_RowGraph]:
        inside = np.flatnonzero(self.is_inside)
        groups = self._by_row(inside, self.row[0, inside])
        return [
            _RowGraph(self.column[0, edges], self.column[1, edges], self.rates[edges], boundary_rates)
            for edges, boundary_rates in zip(groups, self.boundary_rates, strict=True)
        ]

    def leaving_each_row(self) -> list[np.ndarray]:
        """For each row, int (edges, 3): an edge's column in this row, then the row and column of its far end."""
        row = self.row[:, ~self.is_inside]
        column = self.column[:, ~self.is_inside]
        both_ways = np.stack([column.ravel(), row[::-1].ravel(), column[::-1].ravel()], axis=1)
        return self._by_row(both_ways, row.ravel())

    def _by_row(self, items: np.ndarray, row: np.ndarray) -> list[np.ndarray]:
        sizes = np.bincount(row, minlength=len(self.rows))
        return np.split(items[np.argsort(row, kind="stable")], np.cumsum(sizes)[:-1])


def _row_by_row(edges: _Edges) -> np.ndarray | None:
    """Orders the first row that has enough edges, then works outward from it.

    A row that is a line only needs turning the same way as its neighbour. A row that is not, such as one that only
    measurement errors reach, takes its order from the edges to rows already placed.
    """
    height, width = edges.rows.shape
    insides = edges.inside_each_row()
    first_row = next((row for row in range(height) if len(insides[row].rates) >= width - 1), None)
    if first_row is None:
        return None
    first_line = _line(insides[first_row])
    if first_line is None:
        return None

    leaving = edges.leaving_each_row()
    columns = np.empty_like(edges.rows)  # the column at each place
    bond_of = np.full(edges.rows.shape, -1)  # the inverse; -1 until the row is placed
    columns[first_row] = first_line
    bond_of[first_row, first_line] = np.arange(width)
    for row in itertools.chain(range(first_row + 1, height), reversed(range(first_row))):
        neighbour = row - 1 if row > first_row else row + 1
        # A detector is expected where its partners in placed rows lie, and otherwise where its twin by index does.
        partners, mean_bond = _placed_partners(leaving[row], bond_of)
        expected = np.where(partners > 0, mean_bond, bond_of[neighbour])
        line = _line(insides[row])
        if line is None:
            line = np.argsort(expected, kind="stable")
        else:
            ends = edges.boundary_masks[row, line[[0, -1]]]
            neighbours_ends = edges.boundary_masks[neighbour, columns[neighbour, [0, -1]]]
            if _is_backwards(expected[line], ends, neighbours_ends, has_partners=bool(partners.any())):
                line = line[::-1]
        columns[row] = line
        bond_of[row, line] = np.arange(width)
    return np.take_along_axis(edges.rows, columns, axis=1)


def _placed_partners(leaving: np.ndarray, bond_of: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """For each column of a row: how many of its edges lead to rows already placed, and to which bond on average."""
    width = bond_of.shape[1]
    column, far_row, far_column = leaving.T
    far_bond = bond_of[far_row, far_column]
    is_placed = far_bond >= 0
    partners = np.bincount(column[is_placed], minlength=width)
    sum_of_bonds = np.bincount(column[is_placed], far_bond[is_placed], width)
    return partners, sum_of_bonds / np.maximum(partners, 1)


def _is_backwards(expected: np.ndarray, ends: np.ndarray, neighbours_ends: np.ndarray, *, has_partners: bool) -> bool:
    """`expected` are the bonds along a line, and `ends` the observables that its two boundary edges flip."""
    rise = (expected - expected[::-1]) @ np.arange(len(expected))
    partners_decide = has_partners and abs(rise) >= 1e-9
    if not partners_decide:
        observable_marks_an_end = ends[0] != ends[1] and sorted(ends) == sorted(neighbours_ends)
        if observable_marks_an_end:
            return ends[0] != neighbours_ends[0]
    return rise < 0


def _line(row: _RowGraph, *, is_sorted: bool = False) -> np.ndarray | None:
    """The columns in an order in which an edge joins each to the next. None if none is found.

    Errors on several sites add edges that skip ahead, so there may be several such orders. Three are tried, and the
    one wins whose least likely site is likeliest. A tie goes to the given order, if it `is_sorted` by coordinates.
    """
    width = len(row.boundary_rates)
    if len(row.rates) < width - 1:
        return None
    as_given = np.arange(width)
    if np.all(np.abs(row.first - row.second) == 1):
        return as_given
    candidates = [as_given, _walk(row, np.arange(len(row.rates)))]
    by_rate = np.argsort(-row.rates, kind="stable")
    likeliest = by_rate[: width - 1]
    others = by_rate[width - 1 :]
    if len(others) and row.rates[likeliest[-1]] > row.rates[others[0]]:
        candidates.append(_walk(row, likeliest))
    lines = [line for line in candidates if line is not None and len(_link_rates(row, line)) == width - 1]

    def merit(line: np.ndarray) -> tuple[float, bool, float]:
        site_rates = np.append(_link_rates(row, line), row.boundary_rates[line[[0, -1]]])
        return site_rates.min(), is_sorted and line is as_given, site_rates.sum()

    return max(lines, key=merit, default=None)


def _link_rates(row: _RowGraph, line: np.ndarray) -> np.ndarray:
    bond_of = np.argsort(line)
    return row.rates[np.abs(bond_of[row.first] - bond_of[row.second]) == 1]


def _walk(row: _RowGraph, chosen: np.ndarray) -> np.ndarray | None:
    """Follows the chosen edges from an end through every column. They may skip one column, but no more."""
    width = len(row.boundary_rates)
    neighbours: list[dict[int, float]] = [{} for _ in range(width)]
    edges = zip(row.first[chosen].tolist(), row.second[chosen].tolist(), row.rates[chosen].tolist(), strict=True)
    for a, b, rate in edges:
        neighbours[a][b] = rate
        neighbours[b][a] = rate
        if max(len(neighbours[a]), len(neighbours[b])) > 2 * REACH:
            return None
    likeliest_ends = sorted(range(width), key=lambda node: (len(neighbours[node]), sum(neighbours[node].values())))
    for start in likeliest_ends[: 2 * REACH]:
        bond_of = _walk_from(start, neighbours)
        spans = (abs(bond_of[a] - bond_of[b]) for a in bond_of for b in neighbours[a])
        if len(bond_of) == width and max(spans, default=0) <= REACH:
            return np.array(list(bond_of))
    return None


def _walk_from(start: int, neighbours: list[dict[int, float]]) -> dict[int, int]:
    """Numbers the nodes that it reaches by always stepping to the nearest new one."""
    bond_of = {start: 0}
    here = start

    def remoteness(node: int) -> tuple[int, int, float, int]:
        """The nearer of two nodes has more neighbours behind it, fewer in all, and the likelier edge."""
        behind = sum(other in bond_of for other in neighbours[node])
        return -behind, len(neighbours[node]), -neighbours[here][node], node

    while ahead := [node for node in neighbours[here] if node not in bond_of]:
        here = min(ahead, key=remoteness)
        bond_of[here] = len(bond_of)
    return bond_of
