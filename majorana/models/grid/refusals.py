"""Why a model cannot be read as an open chain. Experiments that resemble one are recognised, and refused by name."""

import numpy as np

from majorana.checks import InputError
from majorana.models.errors.dem import Errors
from majorana.models.errors.graph import Graph, components
from majorana.models.grid.grid import Grid
from majorana.models.grid.rows import splits_from_coordinates, splits_from_numbering

_FAINT = 0.1  # an edge this much less likely than its row's others is an odd error, and closes no ring


class NotAChain(InputError):
    """The model has no grid, or none that could be found."""

    def __init__(self, cause: str):
        super().__init__(
            f"The model is not an open chain (a repetition code): {cause}. Of our decoders, only mwpm needs no chain."
        )


class OtherExperiment(NotAChain):
    """The model was recognised as something else."""


class Ring(OtherExperiment):
    def __init__(self, evidence: str):
        super().__init__(f"it is a ring, since {evidence}")


class SeveralChains(OtherExperiment):
    def __init__(self) -> None:
        super().__init__("it holds several separate chains, or other parts that errors hardly join, as a 2D code does")


class StabilityExperiment(OtherExperiment):
    def __init__(self) -> None:
        super().__init__(
            "it is a stability experiment, whose ends lie in time (the first and last round), not in space"
        )


class RawChecks(OtherExperiment):
    def __init__(self) -> None:
        super().__init__(
            "its detectors are raw checks, so an error fires them again in every later round. "
            "A detector must compare two rounds of one check"
        )


class UncertainGrid(NotAChain):
    """The model may well be a chain, but does not say on which grid."""

    def __init__(self, cause: str):
        InputError.__init__(
            self,
            f"Cannot tell the model's grid: {cause}. If it is an open chain (a repetition code), give every detector "
            "the coordinates (position, round), and number them round by round. If it is not an open chain, use "
            "mwpm, which needs no grid.",
        )


class NoDataErrors(InputError):
    """The model is too quiet to show a chain."""

    def __init__(self, *, has_errors: bool):
        super().__init__(
            f"The model has no errors{' on the data qubits' if has_errors else ''}, so it cannot say how its "
            "observables relate to its detectors. Use a noisy model, or the circuit (`majorana decode --circuit`)."
        )
        self.has_errors = has_errors


def refuse_raw_checks(whole: Errors) -> None:
    """An early error fires raw checks in the first two rows alike. No edge leads from one of them to another bond."""
    is_wide = whole.degrees > 2
    if not is_wide.any():
        return
    firsts = whole.starts[:-1][whole.degrees == 2]
    u = whole.detectors[firsts]
    v = whole.detectors[firsts + 1]
    splits = splits_from_coordinates(whole.coordinates) + splits_from_numbering(whole.num_detectors)
    splits = [split for split in splits if min(split.rows.shape) > 1]
    for split in [split for split in splits if split.is_aligned] or splits:
        in_first_row = np.zeros(whole.num_detectors, np.bool_)
        in_first_row[split.rows[0]] = True
        touching = in_first_row[u] | in_first_row[v]
        column = np.argsort(split.rows, axis=None) % split.rows.shape[1]
        if np.any(column[u[touching]] != column[v[touching]]):
            continue
        below = dict(split.rows[:2].T.tolist())
        fired_twice = set()
        for error in np.flatnonzero(is_wide & (whole.count_among(in_first_row) == 2)):
            fired = set(whole.detectors_of(error))
            if {below[detector] for detector in fired & below.keys()} <= fired:
                fired_twice |= fired & below.keys()
        if fired_twice == below.keys():
            raise RawChecks


def refuse_ring_or_several_lines(graph: Graph, rows: np.ndarray) -> None:
    """Looks at the first row that has edges inside it."""
    width = rows.shape[1]
    graph = graph.renamed(np.argsort(rows, axis=None))
    inside = ~graph.is_lone & (graph.u // width == graph.v // width)
    if not inside.any():
        return
    row = graph.u[inside].min() // width
    in_row = graph.u // width == row
    u = graph.u[inside & in_row] % width
    v = graph.v[inside & in_row] % width
    rates = graph.probabilities[inside & in_row]
    ends = graph.u[graph.is_lone & in_row] % width
    piece = components(u, v, width)
    if not piece.any() and np.all(np.bincount(np.concatenate([u, v])) == 2):
        # An error on both end sites closes a chain too, but leaves it its ends, and is faint beside poisoning.
        # With four sites, the common error on the middle two does the same.
        is_even = len(ends) == width > 3 and rates.min() > _FAINT * rates.max()
        if not len(ends) or is_even:
            raise Ring("the checks of a round close into a circle")
    elif piece.any() and np.all(np.bincount(piece[ends], minlength=piece.max() + 1) >= 2):
        raise SeveralChains


def refuse_chains_end_to_end(grid: Grid) -> None:
    """Crosstalk between the facing ends of two chains is a weak link, with a likely lone edge on each side.

    Poisoning makes such lone edges too, but on every bond.
    """
    if grid.bonds < 4:
        return
    graph = grid.graph
    links = grid.link_rates.sum(axis=0)
    lone = np.bincount(graph.u[graph.is_lone] % grid.bonds, graph.probabilities[graph.is_lone], grid.bonds)
    half_a_site = np.quantile(links, 0.75) / 2
    is_joint = ((links < half_a_site) & (np.minimum(lone[:-1], lone[1:]) > half_a_site))[1:-1]
    is_inside = ~np.append(is_joint, False) & ~np.append(False, is_joint)  # for the bonds other than the outer two
    if is_joint.any() and not (is_inside.any() and np.all(lone[1:-1][is_inside] > _FAINT * half_a_site)):
        raise SeveralChains


def refuse_separate_parts(graph: Graph) -> None:
    """Without measurement errors one chain falls apart too, into its rows. But those flip the same observables, and
    are numbered one after another."""
    joins = ~graph.is_lone
    part = components(graph.u[joins], graph.v[joins], graph.num_detectors)
    has_two_ends = np.bincount(part[graph.u[graph.is_lone]], minlength=part.max() + 1) >= 2
    has_cycle = np.bincount(part[graph.u[joins]], minlength=part.max() + 1) >= np.bincount(part)
    flipped = np.zeros(part.max() + 1, np.int64)
    np.bitwise_or.at(flipped, part[graph.u], graph.observables)
    is_chain = has_two_ends & has_cycle
    take_turns = np.count_nonzero(np.diff(part[is_chain[part]])) >= is_chain.sum() > 1
    if take_turns or len(np.unique(flipped[has_two_ends])) > 1:
        raise SeveralChains
