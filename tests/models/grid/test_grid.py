"""The tests of a grid, on edges written out by hand."""

import numpy as np
import pytest
import stim

from majorana.models.errors.dem import read_errors
from majorana.models.errors.graph import graph_of
from majorana.models.grid.grid import Grid
from majorana.models.grid.observables import solve_observables
from majorana.models.grid.refusals import NotAChain, SeveralChains


def grid(rows, bonds, *edges):
    """An edge is its detectors, then "L" if it flips the observable, then "@rate" if that is not 0.1."""
    lines = [f"detector D{rows * bonds - 1}", "logical_observable L0"]
    for edge in edges:
        targets, _, rate = edge.partition("@")
        lines.append(
            f"error({rate or 0.1}) " + " ".join("L0" if word == "L" else f"D{word}" for word in targets.split())
        )
    graph = graph_of(read_errors(stim.DetectorErrorModel("\n".join(lines))))
    return Grid(graph, np.arange(rows * bonds).reshape(rows, bonds))


def line(bonds, start=0):
    return [f"{start} L", *(f"{d} {d + 1}" for d in range(start, start + bonds - 1)), f"{start + bonds - 1}"]


PAIRS = ["0 2", "1 3", "2 4", "3 5", "1 L", "4"]


@pytest.mark.parametrize(
    "edges, is_explained",
    [
        (line(6), True),
        (line(6)[1:], False),
        (line(6)[:-1], False),
        ([*line(6), "1", "2", "3", "4"], True),
        ([*line(6), "2"], False),
        ([*line(6), "1"], False),
        ([*line(6), "4"], False),
        ([*line(6), "1", "4"], False),
        ([*line(6), *PAIRS], True),
        ([*line(6), *PAIRS[1:]], False),
        ([*line(6), *PAIRS[:3], *PAIRS[4:]], False),
        ([*line(6), *PAIRS[:-1]], False),
        ([*line(6), *PAIRS, "2"], False),
        ([*line(6), *PAIRS, "3"], False),
    ],
)
def test_boundary_edges_lie_at_the_ends_or_come_with_their_cause(edges, is_explained):
    assert grid(1, 6, *edges).accounts_for_boundary_edges() == is_explained


@pytest.mark.parametrize(
    "joins, is_explained",
    [
        ([], True),
        (["0 4", "1 5", "2 6", "0 5"], True),
        (["0 4", "1 5"], False),
        (["0 5"], False),
        (["0 8", "1 9", "2 10"], True),
        (["0 8"], False),
        (["0 4", "1 5", "2 6", "0 6"], False),
        (["0 3"], False),
        (["0 2 5 7 11"], False),
    ],
)
def test_joins_are_short_and_rows_are_joined_bond_to_bond(joins, is_explained):
    assert grid(3, 4, *line(4), *joins).accounts_for_joins() == is_explained


def test_one_row_is_a_chain_only_if_its_links_stand_out():
    assert grid(1, 5, *line(5), "0 3 @0.04").shows_a_chain()
    assert not grid(1, 5, *line(5), "0 3 @0.06").shows_a_chain() and not grid(1, 5, *line(5)[1:]).shows_a_chain()


def test_several_rows_are_a_chain_if_most_are_complete_or_all_edges_are_short():
    partial = ["4 5", "8 9"]
    assert grid(3, 4, *line(4), *partial).shows_a_chain() and grid(3, 4, *line(4), "4 5", "0 3").shows_a_chain()
    assert not grid(3, 4, *line(4), *partial, "0 3").shows_a_chain() and not grid(3, 4, *partial, "0").shows_a_chain()


@pytest.mark.parametrize(
    "extra, is_plain", [([], True), (["1"], False), (["0"], False), (["0 2"], False), (["4 5"], False)]
)
def test_a_plain_grid_needs_only_single_errors(extra, is_plain):
    assert grid(2, 4, *line(4), *extra).is_plain() == is_plain


def test_a_row_that_reaches_one_end_only_takes_its_parities_from_that_end():
    """The observable includes the whole second row, which errors link to the left end, or to the right."""
    for second_row in (["3", "3 4", "4 5"], ["3 4", "4 5", "5 L"]):
        site_one, parities = solve_observables(grid(3, 3, *line(3), *second_row))
        assert site_one == 1 and parities.tolist() == [0, 0, 0, 1, 1, 1, 1, 1, 1]
    assert not solve_observables(grid(2, 3, *line(3), "3 L", "3 4", "4 5")).parities.any()


def test_of_two_sites_the_first_is_the_one_with_the_observable():
    for edges in (["0 L @0.01", "0"], ["0 L", "0 @0.01"]):
        site_one, parities = solve_observables(grid(1, 1, *edges))
        assert (site_one, parities.tolist()) == (1, [0])


def test_rows_must_agree_on_what_all_sites_flip():
    with pytest.raises(SeveralChains):
        solve_observables(grid(2, 3, *line(3), "3", *line(3, 3)[1:]))
    with pytest.raises(NotAChain, match="from one end to the other"):
        solve_observables(grid(1, 3, *line(3)[:-1]))


def test_frequent_boundary_errors_do_not_outvote_the_site_at_either_end():
    flipping, harmless = [f"{d} L @0.3" for d in range(4)], [f"{d} @0.3" for d in range(4)]
    for boundary_errors in (flipping, harmless):
        assert solve_observables(grid(1, 4, *line(4), *boundary_errors)).site_one == 1


def test_boundary_edges_in_a_middle_row_make_no_stability_experiment():
    first, middle, last = ["0", "0 1", "1"], ["2", "2 3", "3"], ["4 L", "4 5", "5 L"]
    assert solve_observables(grid(3, 2, *first, *middle, *last, "0 2", "1 3", "2 4", "3 5")).site_one == 0
