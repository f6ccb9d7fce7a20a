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


class CopiedDetectors(OtherExperiment):
    def __init__(self, copies: dict[int, int]):
        pairs = [f"D{copy} repeats D{original}" for copy, original in copies.items()]
        listed = ", ".join(pairs[:4]) + f" and {len(pairs) - 4:,} more" * (len(pairs) > 4)
        InputError.__init__(
            self,
            f"Some detectors fire on just the same errors as others: {listed}. Declare each detector once, or use mwpm "
            "without calibration, which leaves the copies out.",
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
    if not np.any(whole.degrees > 2):
        return
    splits = splits_from_coordinates(whole.coordinates) + splits_from_numbering(whole.num_detectors)
    grids = [split for split in splits if min(split.rows.shape) > 1]
    aligned = [split for split in grids if split.is_aligned]
    if any(_are_raw_checks(whole, split.rows) for split in aligned or grids):
        raise RawChecks


def _are_raw_checks(whole: Errors, rows: np.ndarray) -> bool:
    """An early error fires raw checks in the first two rows alike. No edge leads from one of them to another bond."""
    degrees = whole.degrees
    edge_starts = whole.starts[:-1][degrees == 2]
    u = whole.detectors[edge_starts]
    v = whole.detectors[edge_starts + 1]
    in_first_row = np.zeros(whole.num_detectors, np.bool_)
    in_first_row[rows[0]] = True
    touches_first_row = in_first_row[u] | in_first_row[v]
    bond_of = np.argsort(rows, axis=None) % rows.shape[1]
    if np.any(touches_first_row & (bond_of[u] != bond_of[v])):
        return False

    below = dict(zip(rows[0].tolist(), rows[1].tolist(), strict=True))
    fired_twice = set()
    for error in np.flatnonzero((degrees > 2) & (whole.count_among(in_first_row) == 2)):
        fired = set(whole.detectors_of(error))
        fired_first = fired & below.keys()
        if all(below[detector] in fired for detector in fired_first):
            fired_twice |= fired_first
    return fired_twice == below.keys()


def ring_or_several_lines(graph: Graph, rows: np.ndarray) -> Ring | SeveralChains | None:
    """Goes by the first row that has edges inside it."""
    width = rows.shape[1]
    graph = graph.renamed(np.argsort(rows, axis=None))
    row, column = np.divmod(graph.u, width)
    far_row, far_column = np.divmod(graph.v, width)
    is_inside = ~graph.is_boundary & (row == far_row)
    if not is_inside.any():
        return None
    in_row = row == row[is_inside].min()
    u = column[is_inside & in_row]
    v = far_column[is_inside & in_row]
    rates = graph.probabilities[is_inside & in_row]
    ends = column[graph.is_boundary & in_row]

    piece = components(u, v, width)
    pieces = piece.max() + 1
    if pieces > 1:
        each_has_two_ends = np.all(np.bincount(piece[ends], minlength=pieces) >= 2)
        return SeveralChains() if each_has_two_ends else None
    is_circle = np.all(np.bincount(np.concatenate([u, v])) == 2)
    # An error on both end sites closes a chain too, but leaves it its ends, and is faint beside poisoning.
    # With four sites, the common error on the middle two does the same.
    is_alike_all_round = width > 3 and len(ends) == width and rates.min() > _FAINT * rates.max()
    if is_circle and (not len(ends) or is_alike_all_round):
        return Ring("the checks of a round close into a circle")
    return None


def has_chains_end_to_end(grid: Grid) -> bool:
    """Crosstalk between the facing ends of two chains is a weak link, with a likely boundary edge on each side.

    Poisoning makes such boundary edges too, but on every bond.
    """
    if grid.bonds < 4:
        return False
    graph = grid.graph
    link_rates = grid.link_rates.sum(axis=0)
    boundary_rates = np.bincount(
        graph.u[graph.is_boundary] % grid.bonds, graph.probabilities[graph.is_boundary], grid.bonds
    )
    half_a_site = np.quantile(link_rates, 0.75) / 2

    inner_links = link_rates[1:-1]
    inner_boundary = boundary_rates[1:-1]
    has_an_end_on_each_side = np.minimum(inner_boundary[:-1], inner_boundary[1:]) > half_a_site
    is_joint = (inner_links < half_a_site) & has_an_end_on_each_side
    is_beside_a_joint = np.append(is_joint, False) | np.append(False, is_joint)
    elsewhere = inner_boundary[~is_beside_a_joint]
    is_poisoned = len(elsewhere) > 0 and np.all(elsewhere > _FAINT * half_a_site)
    return bool(is_joint.any() and not is_poisoned)


def has_separate_chains(graph: Graph) -> bool:
    """Without measurement errors one chain falls apart too, into its rows. But those flip the same observables, and
    are numbered one after another."""
    joins = ~graph.is_boundary
    part = components(graph.u[joins], graph.v[joins], graph.num_detectors)
    parts = part.max() + 1
    part_of_edge = part[graph.u]
    has_two_ends = np.bincount(part_of_edge[graph.is_boundary], minlength=parts) >= 2
    has_cycle = np.bincount(part_of_edge[joins], minlength=parts) >= np.bincount(part)
    is_chain = has_two_ends & has_cycle
    chains = np.count_nonzero(is_chain)
    chain_of_detector = part[is_chain[part]]
    changes_of_chain = np.count_nonzero(np.diff(chain_of_detector))
    are_interleaved = chains > 1 and changes_of_chain >= chains

    flipped = np.zeros(parts, np.int64)
    np.bitwise_or.at(flipped, part_of_edge, graph.observables)
    flip_different_observables = len(np.unique(flipped[has_two_ends])) > 1
    return bool(are_interleaved or flip_different_observables)
