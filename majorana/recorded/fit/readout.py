"""Whether each check, as it was last measured, agrees with the final readout of its own two data qubits.

The events of a bond add up to its check in each round, and with the last row to the parity of its two data qubits.
So events serve as well as measurements. A bad qubit lowers all agreement, so the check's own reading is judged only
against rivals: other data qubits, and other ways to read the rounds.
"""

import itertools

import numpy as np

from majorana.models.errors.dem import observable_bits
from majorana.models.grid.chain_model import ChainModel
from majorana.recorded.fit.findings import Misfit, centred, is_positive

_MOST_PRODUCTS = 10**10  # for trying each check with all pairs of data qubits; the worst checks go first
_MOST_LISTED = 60

Pair = tuple[int, int]


def misfit_of_rounds(grid: np.ndarray) -> Misfit | None:
    """`grid` is bool (shots, rows, bonds)."""
    if grid.shape[1] < 3:
        return None
    readings = np.logical_xor.accumulate(grid, axis=1)
    checks = readings[:, :-1]
    data_parities = centred(readings[:, -1])

    def agreement(reading: np.ndarray) -> np.ndarray:
        return (centred(reading) * data_parities).sum(axis=1)

    sums = np.logical_xor.accumulate(checks, axis=1)
    compared = (
        "The final readout agrees with the sum of each check over the rounds, rather than with its last result. So the "
        "results are already compared with the round before, or ancillas that were reset are read as if they were "
        "not. Give each check as it was measured."
    )
    accumulated = (
        "The final readout agrees with the change of each check in the last round, rather than with its last result. "
        "So the ancillas were not reset, or raw checks stand where detection events should."
    )
    backward = "The final readout agrees with the first round rather than with the last, so the rounds run backward."
    # Each must win by a factor. Leakage spoils late rounds, so the first round needs more.
    rivals = [
        (sums, 1.25, compared),
        (np.logical_xor.accumulate(sums, axis=1), 1.25, compared),
        (grid[:, :-1], 1.25, accumulated),
        (checks[:, ::-1], 2, backward),
    ]
    own = agreement(checks[:, -1])
    winners = []
    for other_checks, factor, finding in rivals:
        theirs = agreement(other_checks[:, -1])
        if is_positive(theirs) and is_positive(theirs - factor * own):
            winners.append((theirs.mean(), finding, other_checks))
    if not winners:
        return None
    _, finding, true_checks = max(winners, key=lambda winner: winner[0])
    return Misfit(finding, shows_the_cause=True, mended=_grid_of(true_checks, readings[:, -1]))


def _grid_of(checks: np.ndarray, data_parities: np.ndarray) -> np.ndarray:
    """The events of bool (shots, rounds, bonds) and bool (shots, bonds)."""
    return np.diff(np.hstack([checks, data_parities[:, None]]), axis=1, prepend=False)


def misfit_of_data_qubits(chain: ChainModel, grid: np.ndarray, actual: np.ndarray) -> Misfit | None:
    """`actual` is bool (shots, observables). It takes an observable that tells which sites were flipped."""
    if chain.rows < 2 or not chain.site_one:
        return None
    checks = np.logical_xor.accumulate(grid[:, :-1], axis=1)
    last_checks = checks[:, -1]
    data_parities = last_checks ^ grid[:, -1]
    site_one = _site_one(chain, grid, actual)
    sites = np.logical_xor.accumulate(np.column_stack([site_one, data_parities]), axis=1)

    affordable = _MOST_PRODUCTS // (len(grid) * chain.L**2)
    worst_first = np.argsort(-grid[:, -1].sum(axis=0), kind="stable")
    pairs = [(bond, bond + 1) for bond in range(chain.bonds)]
    strays = []
    for bond in worst_first[:affordable].tolist():
        own = pairs[bond]
        pairs[bond] = _best_pair(last_checks[:, bond], sites)
        if pairs[bond] != own and _belongs_elsewhere(last_checks[:, bond], sites, own, pairs[bond]):
            strays.append(bond)
    return _with_its_cause(pairs, min(strays), checks, sites) if strays else None


def _site_one(chain: ChainModel, grid: np.ndarray, actual: np.ndarray) -> np.ndarray:
    """bool (shots,): whether it was flipped."""
    observable = chain.site_one.bit_length() - 1
    counts = observable_bits(chain.parities[: chain.grid_size], actual.shape[1])[:, observable]
    parity = np.logical_xor.reduce(grid.reshape(len(grid), -1)[:, counts], axis=1)
    return actual[:, observable] ^ parity


def _best_pair(check: np.ndarray, sites: np.ndarray) -> Pair:
    """The pair with the highest mean of `_dependence`, for all pairs at once."""
    signs = np.where(sites, np.float32(-1), np.float32(1))
    with_check = np.where(check[:, None], -signs, signs)
    covariances = centred(with_check).T @ centred(signs)
    scores = np.minimum(covariances, covariances.T)
    np.fill_diagonal(scores, -np.inf)
    first, second = divmod(int(scores.argmax()), len(scores))
    return min(first, second), max(first, second)


def _dependence(check: np.ndarray, sites: np.ndarray, pair: Pair) -> np.ndarray:
    """float (shots,): terms of how much the check tells of one site once the other is taken out, for the lesser one.

    Mere agreement would not do: a check agrees better with any quiet qubit than with its own badly read one.
    """
    both_ways = [centred(check ^ sites[:, one]) * centred(sites[:, other]) for one, other in (pair, pair[::-1])]
    return min(both_ways, key=np.mean)


def _belongs_elsewhere(check: np.ndarray, sites: np.ndarray, own: Pair, rival: Pair) -> bool:
    own_mismatch, rival_mismatch = (check ^ sites[:, one] ^ sites[:, other] for one, other in (own, rival))
    agrees_better = is_positive(own_mismatch.astype(np.float32) - rival_mismatch)
    on_rival = _dependence(check, sites, rival)
    return agrees_better and is_positive(on_rival) and is_positive(on_rival - 2 * _dependence(check, sites, own))


def _with_its_cause(pairs: list[Pair], stray: int, checks: np.ndarray, sites: np.ndarray) -> Misfit:
    """`pairs` are the sites that each check agrees with best, and the check `stray` clearly so."""
    first, second = pairs[stray]
    finding = (
        f"Check {stray} agrees with the final readout of the data qubits {first} and {second}, not with {stray} and "
        f"{stray + 1} (all counted from 0)."
    )
    if order := _order_of_sites(pairs):
        mended = _grid_of(checks, np.diff(sites[:, order], axis=1))
        cause = f"Along the chain, the data qubits lie in the order {_listed(order)}. Put their bits"
    elif sorted(pairs) == list(itertools.pairwise(range(len(pairs) + 1))):
        order = sorted(range(len(pairs)), key=pairs.__getitem__)
        mended = _grid_of(checks[:, :, order], np.diff(sites, axis=1))
        cause = f"Along the chain, the checks lie in the order {_listed(order)}. Put the bits of each round"
    else:
        advice = "Check the order of the data qubits, and of the checks in a round."
        return Misfit(f"{finding} {advice}", shows_the_cause=True)
    advice = f"{cause} in that order, or give a circuit that has those checks."
    return Misfit(f"{finding} {advice}", shows_the_cause=True, mended=mended)


def _order_of_sites(pairs: list[Pair]) -> list[int] | None:
    """The one in which each pair lies next to the one before, if there is one."""
    order = list(pairs[0] if pairs[0][1] in pairs[1] else pairs[0][::-1])
    for pair in pairs[1:]:
        further = set(pair) - set(order)
        if order[-1] not in pair or not further:
            return None
        order += further
    return order


def _listed(order: list[int]) -> str:
    return ", ".join(map(str, order[:_MOST_LISTED])) + ", ..." * (len(order) > _MOST_LISTED)
