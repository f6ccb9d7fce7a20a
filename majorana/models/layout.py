"""Finds the grid in a model: which row and which bond each detector belongs to.

Any coordinate may be time, and without coordinates any number of detectors may make a row. So each guess is laid
out and tested against the edges, and a regular grid wins, or else the one with the shortest edges.
"""

import itertools
from collections.abc import Iterator

import numpy as np

from majorana.models.graph import BOUNDARY, Graph, NotAChain

REACH = 2  # how many rows, and how many bonds, one error may span
_CONVENTIONAL = -1  # the rank of Stim's convention: time is the last coordinate, and detectors come in its order


def find_grid(graph: Graph, coordinates: np.ndarray) -> np.ndarray:
    """Returns int (rows, bonds): the detector at each place. Site 1 is next to column 0."""
    if np.all(graph.v != BOUNDARY):
        raise NotAChain("no error flips a single detector, so it has no ends, like a ring")
    found, causes = [], []
    for rank, rows, labels in _guesses(graph.num_detectors, coordinates):
        try:
            grid = _arrange(graph, rows, labels)
            oddities = _count_oddities(graph, grid)
        except NotAChain as refusal:
            causes.append((rank, refusal))
            continue
        if not oddities or rank == _CONVENTIONAL:
            found = [((rank, 0), grid)]
            break
        found.append(((rank, int(np.square(_spans(graph, grid)).sum())), grid))
    if not found:
        if causes[0][0] < coordinates.shape[1]:
            raise causes[0][1]
        raise NotAChain(
            "neither its coordinates nor the order of its detectors give equally long rounds, each a line of detectors"
        )
    grid = min(found, key=lambda entry: entry[0])[1]
    return np.ascontiguousarray(grid if grid[0, 0] <= grid[0, -1] else grid[:, ::-1])


def _guesses(count: int, coordinates: np.ndarray) -> Iterator[tuple[int, np.ndarray, np.ndarray | None]]:
    """Yields (rank, rows, labels): detectors grouped into rows, and if known a label that names each one's bond."""
    axes = [axis for axis in reversed(range(coordinates.shape[1])) if not np.isnan(coordinates[:, axis]).any()]
    scales = np.abs(coordinates[:, axes]).max(axis=0, initial=1e-300)
    levels = [np.unique(column, return_inverse=True)[1] for column in (coordinates[:, axes] / scales).round(10).T]
    runs_one_way = [bool(np.all(np.diff(level) >= 0) or np.all(np.diff(level) <= 0)) for level in levels]
    likeliest_first = sorted(range(len(axes)), key=lambda k: (not levels[k].any(), not runs_one_way[k]))
    for rank, k in enumerate(likeliest_first):
        time = levels[k].max() - levels[k] if np.all(np.diff(levels[k]) <= 0) else levels[k]
        sizes = np.bincount(time)
        if np.all(sizes == sizes[0]):
            labels = np.zeros(count, np.int64)
            for level in levels[:k] + levels[k + 1 :]:
                labels = np.unique(labels * count + level, return_inverse=True)[1]
            conventional = k == 0 and runs_one_way[k] and 1 < len(sizes) < count
            yield (
                _CONVENTIONAL if conventional else rank,
                np.argsort(time, kind="stable").reshape(len(sizes), -1),
                labels,
            )
    indices = np.arange(count)
    for width in (np.flatnonzero(count % (indices + 1) == 0) + 1)[::-1]:
        yield coordinates.shape[1], indices.reshape(-1, width), None


def _places(grid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    places = np.empty(grid.size, np.int64)
    places[grid.ravel()] = np.arange(grid.size)
    return np.divmod(places, grid.shape[1])


def _arrange(graph: Graph, rows: np.ndarray, labels: np.ndarray | None) -> np.ndarray:
    """Puts the detectors of each row into chain order."""
    width = rows.shape[1]
    row = _places(rows)[0]
    joins = graph.v != BOUNDARY
    u, v, rates = graph.u[joins], graph.v[joins], graph.probabilities[joins]
    span = np.abs(row[u] - row[v])
    if span.max(initial=0) > REACH:
        raise NotAChain(f"an error joins D{u[span.argmax()]} and D{v[span.argmax()]}, over {REACH} rounds apart")
    if width == 1:
        return rows
    inside = span == 0
    if labels is not None and np.all(np.sort(labels[rows], axis=1) == np.arange(width)):
        pairs, which = np.unique(labels[u[inside]] * width + labels[v[inside]], return_inverse=True)
        line = _line(range(width), *np.divmod(pairs, width), np.bincount(which, rates[inside]))
        if line is not None:
            grid = np.take_along_axis(rows, np.argsort(labels[rows], axis=1), axis=1)[:, line]
            if _spans(graph, grid)[1].max() <= REACH:
                return grid
    return _arrange_by_edges(graph, rows, row)


def _arrange_by_edges(graph: Graph, rows: np.ndarray, row: np.ndarray) -> np.ndarray:
    height, width = rows.shape
    joins = np.flatnonzero(graph.v != BOUNDARY)
    inside = row[graph.u[joins]] == row[graph.v[joins]]
    own_edges = _by_row(joins[inside], row[graph.u[joins[inside]]], height)

    def line_of(r: int) -> np.ndarray | None:
        edges = own_edges[r]
        if len(edges) < width - 1:
            return None
        return _line(rows[r].tolist(), graph.u[edges], graph.v[edges], graph.probabilities[edges])

    anchor = next((r for r in range(height) if len(own_edges[r]) >= width - 1), None)
    first_line = None if anchor is None else line_of(anchor)
    if anchor is None or first_line is None:
        raise NotAChain("the errors inside a round do not join its detectors into one line")

    across = joins[~inside]
    near, far = np.concatenate([graph.u[across], graph.v[across]]), np.concatenate([graph.v[across], graph.u[across]])
    links = _by_row(np.arange(len(near)), row[near], height)
    end_masks = np.full(rows.size, -1)
    end_masks[graph.u[graph.v == BOUNDARY]] = graph.observables[graph.v == BOUNDARY]
    bond = np.full(rows.size, -1)
    grid = np.empty_like(rows)
    grid[anchor], bond[first_line] = first_line, np.arange(width)
    for r in itertools.chain(range(anchor + 1, height), range(anchor - 1, -1, -1)):
        # A detector probably lies where its partners in placed rows do, and otherwise where its twin by index does.
        previous = r - 1 if r > anchor else r + 1
        placed = links[r][bond[far[links[r]]] >= 0]
        which = np.searchsorted(rows[r], near[placed])
        partners = np.bincount(which, minlength=width)
        mean = np.bincount(which, bond[far[placed]], minlength=width) / np.maximum(partners, 1)
        expected = np.where(partners > 0, mean, bond[rows[previous]])
        line = line_of(r)
        if line is None:
            line = rows[r][np.argsort(expected, kind="stable")]
        else:
            along = expected[np.searchsorted(rows[r], line)]
            backwards = along @ np.arange(width) < along[::-1] @ np.arange(width)
            ends, previous_ends = end_masks[line[[0, -1]]], end_masks[grid[previous, [0, -1]]]
            if not len(placed) and ends[0] != ends[1] and sorted(ends) == sorted(previous_ends):
                backwards = ends[0] != previous_ends[0]
            line = line[::-1] if backwards else line
        grid[r], bond[line] = line, np.arange(width)
    return grid


def _by_row(items: np.ndarray, row: np.ndarray, height: int) -> list[np.ndarray]:
    return np.split(items[np.argsort(row, kind="stable")], np.cumsum(np.bincount(row, minlength=height))[:-1])


def _line(nodes: range | list[int], u: np.ndarray, v: np.ndarray, rates: np.ndarray) -> np.ndarray | None:
    """Orders nodes into a path along the edges, some of which may skip a node. None if they form no such path."""
    neighbours: dict[int, dict[int, float]] = {node: {} for node in nodes}
    for a, b, rate in zip(u.tolist(), v.tolist(), rates.tolist(), strict=True):
        neighbours[a][b] = neighbours[b][a] = rate
        if max(len(neighbours[a]), len(neighbours[b])) > 2 * REACH:
            return None
    for start in sorted(nodes, key=lambda node: (len(neighbours[node]), sum(neighbours[node].values())))[:4]:
        place, here = {start: 0}, start
        while ahead := [node for node in neighbours[here] if node not in place]:
            if len(ahead) > 1:  # the nearer of two has more neighbours behind it and fewer ahead
                behind = {node: sum(other in place for other in neighbours[node]) for node in ahead}
                ahead = [min((-behind[n], len(neighbours[n]), -neighbours[here][n], n) for n in ahead)[-1]]
            here = ahead[0]
            place[here] = len(place)
        if len(place) == len(nodes) and all(abs(place[a] - place[b]) <= REACH for a in nodes for b in neighbours[a]):
            return np.array(list(place))
    return None


def _spans(graph: Graph, grid: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """How many rows and how many bonds each edge spans."""
    row, bond = _places(grid)
    v = np.where(graph.v == BOUNDARY, graph.u, graph.v)
    return np.abs(row[graph.u] - row[v]), np.abs(bond[graph.u] - bond[v])


def _count_oddities(graph: Graph, grid: np.ndarray) -> int:
    """Refuses a grid that the edges contradict. Otherwise counts what a plain repetition code would not have."""
    row, bond = _places(grid)
    bond_spans = _spans(graph, grid)[1]
    if bond_spans.max() > REACH:
        i = bond_spans.argmax()
        raise NotAChain(f"an error joins D{graph.u[i]} and D{graph.v[i]}, which are far apart along the chain")
    lone = graph.v == BOUNDARY
    at_end = np.isin(bond[graph.u[lone]], (0, grid.shape[1] - 1))
    if not np.isin((0, grid.shape[1] - 1), bond[graph.u[lone]]).all():
        raise NotAChain("at one end of its rounds no error flips a single detector, so that end is not open")
    two_sided = graph.observables[lone] != graph.rivals[lone]
    if grid.shape[1] == 1:  # two sites: both ends meet on every detector, which tells it from a row of a longer chain
        if 2 * np.count_nonzero(two_sided if graph.num_observables else lone) < len(grid):
            raise NotAChain("the errors inside a round do not join its detectors into one line")
        return int(np.count_nonzero(~two_sided))
    rows_without_ends = len(grid) - len(np.unique(row[graph.u[lone][at_end]]))
    strays = np.count_nonzero(~at_end) + np.count_nonzero(two_sided)
    return int(strays + np.count_nonzero(bond_spans > 1) + max(rows_without_ends - 2, 0))
