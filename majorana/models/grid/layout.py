"""Finds the grid in a model: which row and which bond each detector belongs to (`grid` has a drawing).

A wrong grid gives wrong predictions without any other sign, so the less a model says, the more is asked of it.

1. Coordinates that describe a chain win, whatever odd errors come on top.
2. Otherwise every way to cut the detectors into rows is tried. A grid must then account for every edge, and be the
   only one that does. One that needs only plain errors goes before one that needs poisoning or pair errors.
3. What is left is refused, by name if it is a known kind of experiment.
"""

from typing import NamedTuple, TypeAlias

import numpy as np

from majorana.models.errors.graph import Graph
from majorana.models.grid import refusals
from majorana.models.grid.grid import REACH, Grid
from majorana.models.grid.observables import Observables, solve_observables
from majorana.models.grid.refusals import (
    NotAChain,
    OtherExperiment,
    Ring,
    SeveralChains,
    StabilityExperiment,
    UncertainGrid,
)
from majorana.models.grid.rows import RowSplit, in_chain_order, splits_from_coordinates, splits_from_numbering


class Layout(NamedTuple):
    grid: Grid
    observables: Observables


# What the model is if it is cut into certain rows: a chain, another experiment, or nothing that has a name.
_Reading: TypeAlias = Layout | OtherExperiment | None


def find_layout(graph: Graph, coordinates: np.ndarray) -> Layout:
    """`coordinates` is float (num_detectors, axes), NaN where a detector has none."""
    if not graph.is_boundary.any():
        raise Ring("no error flips a single detector, which leaves it without ends")

    coordinate_splits = splits_from_coordinates(coordinates)
    by_coordinates = _readings_by_coordinates(graph, coordinate_splits)
    described = _likeliest(_distinct_layouts(by_coordinates))
    if described and described.grid.accounts_for_joins() and described.grid.accounts_for_boundary_edges():
        return described
    if not described and refusals.has_separate_chains(graph):
        raise SeveralChains

    all_splits = coordinate_splits + splits_from_numbering(graph.num_detectors)
    by_edges = [_reading_by_edges(graph, split) for split in all_splits]
    fitting = _distinct_layouts(by_edges)
    plain = [layout for layout in fitting if layout.grid.is_plain()]
    if plain:
        return _only_one(plain)
    if described:  # its odd edges are real, and not the work of scrambled coordinates
        return described
    if fitting:
        return _only_one(fitting)

    for reading in by_coordinates + by_edges:
        if isinstance(reading, OtherExperiment):
            raise reading
    raise _no_grid(graph, coordinates)


def _readings_by_coordinates(graph: Graph, splits: list[RowSplit]) -> list[_Reading]:
    """Where the numbering confirms the coordinates, one reading settles it: that layout, or that refusal."""
    readings: list[_Reading] = []
    for split in splits:
        reading = _reading_by_coordinates(graph, split)
        if isinstance(reading, Layout) and split.follows_numbering:
            return [reading]
        if isinstance(reading, OtherExperiment) and _is_certain(reading, split):
            raise reading
        readings.append(reading)
    return readings


def _is_certain(experiment: OtherExperiment, split: RowSplit) -> bool:
    if isinstance(experiment, StabilityExperiment):  # it is a chain if another coordinate is time
        return split.follows_numbering and split.time_is_last_axis
    return split.follows_numbering and len(split.rows) > 1


def _reading_by_coordinates(graph: Graph, split: RowSplit) -> _Reading:
    """The grid must show a chain. Odd errors may come on top."""
    rows, bonds = split.rows.shape
    if bonds == 1 or not (split.is_aligned or split.follows_numbering):
        return None
    if split.follows_numbering and rows > 1:
        lookalike = refusals.ring_or_several_lines(graph, split.rows)
        if lookalike:
            return lookalike
    grid = _grid_of(graph, split)
    if grid is None or not grid.shows_a_chain():
        return None
    if not split.follows_numbering and not grid.has_open_lines():
        return None
    return _reading_of(grid, split)


def _reading_by_edges(graph: Graph, split: RowSplit) -> _Reading:
    """The grid must account for every edge."""
    joins = ~graph.is_boundary
    row_of = np.argsort(split.rows, axis=None) // split.rows.shape[1]
    longest_span = np.abs(row_of[graph.u[joins]] - row_of[graph.v[joins]]).max(initial=0)
    if longest_span > REACH:
        return None
    grid = _grid_of(graph, split)
    if grid is None or not grid.accounts_for_joins():
        rows_may_be_rounds = longest_span <= 1
        return refusals.ring_or_several_lines(graph, split.rows) if rows_may_be_rounds else None
    reading = _reading_of(grid, split)
    if not isinstance(reading, Layout):
        return reading
    fits = grid.accounts_for_boundary_edges() and (split.follows_numbering or grid.is_plain())
    return reading if fits else None


def _grid_of(graph: Graph, split: RowSplit) -> Grid | None:
    """None if the rows have no order along a chain, or none that can be trusted."""
    detectors = in_chain_order(graph, split)
    if detectors is None:
        return None
    grid = Grid(graph, detectors)
    # On a narrow grid, pair errors join almost everything to everything, and the edges alone fix no order.
    is_narrow = grid.bonds <= REACH + 1 or grid.rows <= 2
    if not is_narrow or grid.is_plain():
        return grid
    follows_coordinates = any(np.array_equal(detectors, rows) for rows in (split.rows, split.rows[:, ::-1]))
    coordinates_confirm_it = split.is_aligned and (grid.rows > 1 or follows_coordinates)
    return grid if coordinates_confirm_it or grid.numbers_its_rows_alike else None


def _reading_of(grid: Grid, split: RowSplit) -> _Reading:
    # A stability experiment is a chain turned sideways, and numbered round by round it comes out bond by bond.
    coordinates_give_the_time = split.is_aligned and split.time_is_last_axis
    if grid.is_numbered_bond_by_bond and not coordinates_give_the_time:
        return StabilityExperiment()
    if refusals.has_chains_end_to_end(grid):
        return SeveralChains()
    try:
        return Layout(grid, solve_observables(grid))
    except OtherExperiment as experiment:
        return experiment
    except NotAChain:
        return None


def _distinct_layouts(readings: list[_Reading]) -> list[Layout]:
    """Keeps the first of those that have the same rows."""
    by_rows: dict[tuple[int, bytes], Layout] = {}
    for reading in readings:
        if isinstance(reading, Layout):
            members = np.sort(reading.grid.detectors, axis=1)
            by_rows.setdefault((len(members), members.tobytes()), reading)
    return list(by_rows.values())


def _likeliest(layouts: list[Layout]) -> Layout | None:
    """Shuffled detectors leave open which coordinate is time.

    Turned sideways a grid is never plain, and mostly no string along its rows flips an observable.
    """
    if not layouts:
        return None
    plain = [layout for layout in layouts if layout.grid.is_plain()]
    with_logical_string = [layout for layout in layouts if layout.observables.site_one]
    return _only_one(plain or with_logical_string or layouts)


def _only_one(layouts: list[Layout]) -> Layout:
    if len(layouts) > 1:
        sizes = " and ".join(f"L={layout.grid.bonds + 1} with {layout.grid.rows} row(s)" for layout in layouts[:2])
        raise UncertainGrid(f"two grids fit its errors, {sizes}")
    return layouts[0]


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
