"""Finds the grid in a model: which row and which bond each detector belongs to (`grid` has a drawing).

A wrong grid gives wrong predictions without any other sign, so the less a model says, the more is asked of it.

1. Coordinates that describe a chain win, whatever odd errors come on top.
2. Otherwise every way to cut the detectors into rows is tried. A grid must then account for every edge, and be the
   only one that does. One that needs only plain errors goes before one that needs poisoning or pair errors.
3. What is left is refused, by name if it is a known kind of experiment.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from majorana.models.errors.graph import Graph
from majorana.models.grid.grid import REACH, Grid
from majorana.models.grid.observables import Observables, solve_observables
from majorana.models.grid.refusals import (
    NotAChain,
    OtherExperiment,
    Ring,
    StabilityExperiment,
    UncertainGrid,
    refuse_chains_end_to_end,
    refuse_ring_or_several_lines,
    refuse_separate_parts,
)
from majorana.models.grid.rows import RowSplit, in_chain_order, splits_from_coordinates, splits_from_numbering


class Layout(NamedTuple):
    grid: Grid
    observables: Observables


def find_layout(graph: Graph, coordinates: np.ndarray) -> Layout:
    """`coordinates` is float (num_detectors, axes), NaN where a detector has none."""
    if not graph.is_lone.any():
        raise Ring("no error flips a single detector, which leaves it without ends")
    from_coordinates = splits_from_coordinates(coordinates)
    splits = from_coordinates + splits_from_numbering(graph.num_detectors)

    refusals: list[NotAChain] = []
    described = _described_by_coordinates(graph, from_coordinates, refusals)
    if described and described.grid.accounts_for_joins() and described.grid.accounts_for_lone_edges():
        return described
    if not described:
        refuse_separate_parts(graph)
    fitting = _distinct(_accounting_for_every_edge(graph, splits, refusals))
    plain = [layout for layout in fitting if layout.grid.is_plain()]
    if described and not plain:  # its odd edges are real, and not the work of scrambled coordinates
        return described

    if plain or fitting:
        return _only_one(plain or fitting)
    raise next((refusal for refusal in refusals if isinstance(refusal, OtherExperiment)), _no_grid(graph, coordinates))


def _described_by_coordinates(graph: Graph, splits: list[RowSplit], refusals: list[NotAChain]) -> Layout | None:
    """Raises if the coordinates plainly describe something else, and otherwise adds what it finds to `refusals`."""
    layouts = []
    for split in splits:
        rows, bonds = split.rows.shape
        if bonds == 1 or not (split.is_aligned or split.follows_numbering):
            continue
        try:
            if split.follows_numbering and rows > 1:
                refuse_ring_or_several_lines(graph, split.rows)
            grid = _grid_of(graph, split)
            if grid is not None and grid.shows_a_chain() and (split.follows_numbering or grid.has_open_lines()):
                layouts.append(_solved(grid, split))
                if split.follows_numbering:
                    return layouts[-1]
        except StabilityExperiment as refusal:
            if split.follows_numbering and split.time_is_last_axis:
                raise
            refusals.append(refusal)  # it is a chain if another coordinate is time
        except NotAChain as refusal:
            if split.follows_numbering and rows > 1 and isinstance(refusal, OtherExperiment):
                raise
            refusals.append(refusal)
    if not layouts:
        return None
    # Shuffled detectors leave open which coordinate is time. Turned sideways a grid is never plain, and mostly no
    # string along its rows flips an observable.
    distinct = _distinct(layouts)
    plain = [layout for layout in distinct if layout.grid.is_plain()]
    return _only_one(plain or [layout for layout in distinct if layout.observables.site_one] or distinct)


def _only_one(layouts: list[Layout]) -> Layout:
    if len(layouts) > 1:
        readings = " and ".join(f"L={layout.grid.bonds + 1} with {layout.grid.rows} row(s)" for layout in layouts[:2])
        raise UncertainGrid(f"two grids fit its errors, {readings}")
    return layouts[0]


def _accounting_for_every_edge(graph: Graph, splits: list[RowSplit], refusals: list[NotAChain]) -> Iterator[Layout]:
    joins = ~graph.is_lone
    for split in splits:
        row = np.argsort(split.rows, axis=None) // split.rows.shape[1]
        longest_span = np.abs(row[graph.u[joins]] - row[graph.v[joins]]).max(initial=0)
        if longest_span > REACH:
            continue
        try:
            grid = _grid_of(graph, split)
            if grid is None or not grid.accounts_for_joins():
                if longest_span <= 1:
                    _note_ring(graph, split, refusals)
                continue
            layout = _solved(grid, split)
            if grid.accounts_for_lone_edges() and (split.follows_numbering or grid.is_plain()):
                yield layout
        except NotAChain as refusal:
            refusals.append(refusal)


def _note_ring(graph: Graph, split: RowSplit, refusals: list[NotAChain]) -> None:
    try:
        refuse_ring_or_several_lines(graph, split.rows)
    except Ring as refusal:
        refusals.append(refusal)


def _grid_of(graph: Graph, split: RowSplit) -> Grid | None:
    detectors = in_chain_order(graph, split)
    if detectors is None:
        return None
    grid = Grid(graph, detectors)
    # On a narrow grid, pair errors join almost everything to everything, and the edges alone fix no order.
    is_narrow = grid.bonds <= REACH + 1 or grid.rows <= 2
    follows_coordinates = any(np.array_equal(detectors, rows) for rows in (split.rows, split.rows[:, ::-1]))
    is_vouched_for = (split.is_aligned and (grid.rows > 1 or follows_coordinates)) or grid.numbers_its_rows_alike
    return grid if is_vouched_for or not is_narrow or grid.is_plain() else None


def _solved(grid: Grid, split: RowSplit) -> Layout:
    # A stability experiment is a chain turned sideways, and numbered round by round it comes out bond by bond.
    if grid.is_numbered_bond_by_bond and not (split.is_aligned and split.time_is_last_axis):
        raise StabilityExperiment
    refuse_chains_end_to_end(grid)
    return Layout(grid, solve_observables(grid))


def _distinct(layouts: Iterable[Layout]) -> list[Layout]:
    """Keeps the first of those that have the same rows."""
    by_rows: dict[tuple[int, bytes], Layout] = {}
    for layout in layouts:
        by_rows.setdefault((layout.grid.rows, np.sort(layout.grid.detectors, axis=1).tobytes()), layout)
    return list(by_rows.values())


def _no_grid(graph: Graph, coordinates: np.ndarray) -> NotAChain:
    unsplit = f", and {graph.unsplit}" if graph.unsplit else ""
    complete = coordinates[:, ~np.isnan(coordinates).any(axis=0)]
    varying = complete[:, np.ptp(complete, axis=0) > 0]
    if varying.shape[1] < 2:
        return UncertainGrid(f"no way to cut its detectors into rounds accounts for every error{unsplit}")
    rounds, sizes = np.unique(varying[:, -1], return_counts=True)
    if sizes.min() < sizes.max():
        return NotAChain(
            f"its rounds differ in length. By the last coordinate, round {rounds[sizes.argmin()]:g} has {sizes.min()} "
            f"detectors and round {rounds[sizes.argmax()]:g} has {sizes.max()}"
        )
    return NotAChain(f"its errors do not join the detectors of each round into one line with two ends{unsplit}")
