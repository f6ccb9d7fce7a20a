"""The exact odds that site 1 is flipped, by free fermions (the method of Bravyi, Suchara and Vargo).

The probabilities of a chain's 2^L error patterns are the amplitudes of a Gaussian state of Majorana fermions. With a
site 0 that never errs, an orthogonal matrix G of L + 1 rows holds that state. G[j, j] is the expectation of the flip
of site j, and G[j, j + 1] that of the check between sites j and j + 1. Each edge of the model is a gate, which weighs
the two eigenspaces of one of those operators differently. That scales row j and column k of G, and takes their outer
product from the rest.

Those subtractions can cancel, without any sign of it in the result. So each shot runs twice, the second time perturbed
by more than rounding and underflow could do. If the two runs differ in their result, or in the weight that any gate
leaves to the state, the shot runs again with more digits, and on a short chain at last over all 2^L patterns.
"""

from collections.abc import Callable

import numpy as np

from majorana.bits import reals
from majorana.bits.reals import Precision, Reals, lane_of, negated_where, read, reals_like, where_less, write
from majorana.bits.simd import inline, kernel
from majorana.decoders.ml.planar import Gates

TIE = 1e-9  # log odds below this are taken for 0
LARGEST = 500.0  # log odds beyond this may underflow, and then come out infinite
_AGREEMENT = 1e-9  # far below the 10^-8 promised, since two errors can be alike by chance
_ROUGH_AGREEMENT = 1e-2  # relative: for the weights, and for a result whose sign alone matters
_MAX_L_FOR_ALL_PATTERNS = 12
_JITTERS = np.random.default_rng(0).uniform(-1, 1, 2048).astype(np.float32)


def log_odds(gates: Gates, syndromes: np.ndarray) -> np.ndarray:
    """ln P(site 1 is not flipped) / P(it is) for each shot, or NaN where no precision sufficed.

    `syndromes` is bool (shots, places): the parity of each bond's events up to each row.
    """

    def confirmed(plain: np.ndarray, perturbed: np.ndarray, _: Precision) -> np.ndarray:
        is_huge = (np.minimum(plain, perturbed) > LARGEST) | (np.maximum(plain, perturbed) < -LARGEST)
        agree = np.abs(plain - perturbed) <= _AGREEMENT
        return np.select([agree, is_huge], [plain, plain * np.inf], np.nan)

    return _with_enough_digits(gates, syndromes, [reals.DOUBLE, reals.DOUBLE_DOUBLE], confirmed)


def rough_log_odds(gates: Gates, syndromes: np.ndarray) -> np.ndarray:
    """Like `log_odds` and quicker, but only the sign is sure."""

    def confirmed(plain: np.ndarray, perturbed: np.ndarray, precision: Precision) -> np.ndarray:
        signed_bias = np.tanh(plain)
        bias = np.abs(signed_bias)
        difference = np.abs(signed_bias - np.tanh(perturbed))
        if precision is reals.SINGLE:  # too few digits to tell a tie
            return np.where((difference <= _ROUGH_AGREEMENT * bias) & (bias > _ROUGH_AGREEMENT), plain, np.nan)
        return np.where(difference <= np.maximum(_ROUGH_AGREEMENT * bias, _AGREEMENT), plain, np.nan)

    return _with_enough_digits(gates, syndromes, [reals.SINGLE, reals.DOUBLE, reals.DOUBLE_DOUBLE], confirmed)


def _with_enough_digits(
    gates: Gates,
    syndromes: np.ndarray,
    precisions: list[Precision],
    confirmed: Callable[[np.ndarray, np.ndarray, Precision], np.ndarray],
) -> np.ndarray:
    odds = np.full(len(syndromes), np.nan)
    for precision in precisions:
        unsure = np.flatnonzero(np.isnan(odds))
        if not len(unsure):
            break
        with np.errstate(divide="ignore", invalid="ignore"):
            plain, perturbed = _two_results(gates.of_shots(unsure), syndromes[unsure], precision)
            odds[unsure] = confirmed(plain, perturbed, precision)
    if gates.L <= _MAX_L_FOR_ALL_PATTERNS:
        for shot in np.flatnonzero(np.isnan(odds)):
            odds[shot] = _from_all_patterns(gates.of_shots(shot), syndromes[shot])
    return np.where(np.abs(odds) < TIE, 0, odds)


def _from_all_patterns(gates: Gates, syndrome: np.ndarray) -> float:
    """The log odds of one shot, or NaN if the model rules it out. This is slow, and never subtracts."""
    patterns = np.arange(2**gates.L)
    log_chances = np.where(patterns, -np.inf, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        for site, place, probability in zip(gates.sites, gates.places, gates.probabilities, strict=True):
            fault = np.log(probability)
            no_fault = np.log1p(-probability)
            if place < 0:
                flipped = patterns ^ (1 << (site - 1))
                log_chances = np.logaddexp(log_chances + no_fault, log_chances[flipped] + fault)
            else:
                left_site = (patterns >> (site - 1)) & 1
                right_site = (patterns >> site) & 1
                has_wall = left_site ^ right_site
                log_chances += np.where(has_wall == syndrome[place], no_fault, fault)
        return np.logaddexp.reduce(log_chances[0::2]) - np.logaddexp.reduce(log_chances[1::2])


def _two_results(gates: Gates, syndromes: np.ndarray, precision: Precision) -> tuple[np.ndarray, np.ndarray]:
    """The log odds from the plain and the perturbed run. Both are NaN if the runs parted on the way."""
    shots, places = syndromes.shape
    padded = np.pad(syndromes, ((0, -shots % precision.lanes), (0, 0)))
    signs = np.packbits(padded.reshape(-1, precision.lanes, places), axis=1, bitorder="little")[:, 0]
    size = (gates.L + 2) // 2 * 2  # even, since rows are updated in pairs
    workspace = precision.zeros(size, size), precision.zeros(4, size), precision.zeros(2, len(gates.sites))
    chances = precision.array_of(_by_lane(gates.probabilities, precision.lanes))
    order = gates._replace(probabilities=np.zeros(0))  # so that one compiled kernel serves both shapes
    jitters = precision.perturbation * _JITTERS
    ends, drifts = _run_twice(order, chances, signs, jitters, precision.smallest, *workspace)
    # Two patterns are left, with amplitudes a and b: the cosine is (a² - b²) / (a² + b²), the sine 2ab / (a² + b²).
    cosine, sine = ends[:shots].T
    odds = np.copysign(1, cosine) * np.log((1 + np.abs(cosine)) / np.abs(sine))
    plain, perturbed = np.where(drifts[:shots] <= _ROUGH_AGREEMENT, odds, np.nan)
    return plain, perturbed


def _by_lane(probabilities: np.ndarray, lanes: int) -> np.ndarray:
    """float (groups, gates, lanes). If all shots have the same, one group stands for all."""
    by_shot = np.atleast_2d(probabilities)
    padded = np.pad(by_shot, ((0, -len(by_shot) % lanes), (0, 0)), mode="edge")
    return padded.reshape(-1, lanes, padded.shape[1]).transpose(0, 2, 1)


@kernel
def _run_twice(
    gates: Gates,
    chances: np.ndarray,
    signs: np.ndarray,
    jitters: np.ndarray,
    floor: float,
    G: np.ndarray,
    pending: np.ndarray,
    norms: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """For each lane of each row of `signs`: both runs' last G[0, 1] and G[0, 0], and how far their norms differ."""
    lanes = G.shape[2]
    count = len(gates.sites)
    one = reals_like(G, 1)
    ends = np.empty((len(signs) * lanes, 2, 2))
    drifts = np.empty(len(signs) * lanes)
    no_jitters = np.zeros_like(jitters)
    for group in range(len(signs)):
        own_chances = chances[min(group, len(chances) - 1)]
        for run in range(2):
            own_floor = floor if run else floor / 256
            own_jitters = jitters if run else no_jitters
            _run(gates, own_chances, signs[group], own_jitters, own_floor, G, pending, norms[run])
            for lane in range(lanes):
                ends[group * lanes + lane, run, 0] = lane_of(read(G, 1), lane)
                ends[group * lanes + lane, run, 1] = lane_of(read(G, 0), lane)
        squares = reals_like(G, 0)
        for gate in range(count):
            difference = read(norms, gate) / read(norms, count + gate) - one
            squares = squares + difference * difference
        for lane in range(lanes):
            drifts[group * lanes + lane] = np.sqrt(lane_of(squares, lane))
    return ends, drifts


@inline
def _run(
    gates: Gates,
    chances: np.ndarray,
    signs: np.ndarray,
    jitters: np.ndarray,
    floor: float,
    G: np.ndarray,
    pending: np.ndarray,
    norms: np.ndarray,
) -> None:
    """Writing G takes longer than the arithmetic, so the outer products of two gates are taken from it in one pass."""
    size = len(G)
    count = len(gates.sites)
    _start(G, gates.L)
    for gate in range(count):
        j = gates.sites[gate]
        place = gates.places[gate]
        is_second = gate % 2
        k = j if place < 0 else j + 1
        if is_second:
            _catch_up(G, j, k, pending)
        sign = negated_where(0 if place < 0 else signs[place], reals_like(G, 1))
        norm, scale, factor, corner = _coefficients(G, j, k, sign, read(chances, gate))
        own_jitters = jitters[gate * 389 % 1021 :]  # another stretch for each gate
        _scale_cross(G, j, k, scale, factor, own_jitters, reals_like(G, floor), pending, 2 * is_second * size)
        write(G, j * size + k, corner)
        write(norms, gate, norm)
        if is_second or gate == count - 1:
            _subtract_products(G, pending, is_second)


@inline
def _start(G: np.ndarray, L: int) -> None:
    """No site is flipped, so every check is 1."""
    size = len(G)
    for i in range(size * size):
        write(G, i, reals_like(G, 0))
    for j in range(L):
        write(G, j * size + j + 1, reals_like(G, 1))
    write(G, L * size, reals_like(G, -1 if L % 2 else 1))


@inline
def _coefficients(G: np.ndarray, j: int, k: int, sign: Reals, p: Reals) -> tuple[Reals, Reals, Reals, Reals]:
    """The state's new norm, the factor on row j and column k, that on their product, and the new G[j, k].

    It clears G[j, k]. Small differences are never taken from large numbers: neither 1 - |g|, nor the gap between the
    squared weights of the two eigenspaces.
    """
    size = len(G)
    zero = reals_like(G, 0)
    one = reals_like(G, 1)
    if j == k:
        up_weight = one
        down_weight = one - p - p
        gap = reals_like(G, 4) * p * (one - p)
    else:
        up_weight = one - p
        down_weight = p
        gap = one - p - p

    g = sign * read(G, j * size + k)
    write(G, j * size + k, zero)
    in_row = zero
    in_column = zero
    for i in range(0, size, 2):
        in_row = in_row + _squares(read(G, j * size + i), read(G, j * size + i + 1))
        in_column = in_column + _squares(read(G, i * size + k), read(G, (i + 1) * size + k))
    # Each sum is 1 - g², as G is orthogonal. With one of them alone, rounding errors grow exponentially.
    rest = (in_row + in_column) * reals_like(G, 0.5)
    larger = where_less(g, zero, one - g, one + g)
    smaller = rest / larger
    up = up_weight * up_weight * where_less(g, zero, smaller, larger)
    down = down_weight * down_weight * where_less(g, zero, larger, smaller)
    norm = up + down
    for_small_g = gap + g * (up_weight * up_weight + down_weight * down_weight)
    difference = where_less(g * g, rest, for_small_g, up - down)
    return norm, (up_weight + up_weight) * down_weight / norm, sign * gap / norm, sign * difference / norm


@inline
def _squares(a: Reals, b: Reals) -> Reals:
    return a * a + b * b


@inline
def _scale_cross(
    G: np.ndarray,
    j: int,
    k: int,
    scale: Reals,
    factor: Reals,
    jitters: np.ndarray,
    floor: Reals,
    pending: np.ndarray,
    start: int,
) -> None:
    """Scales row j and column k, and notes their outer product in two rows of `pending`, from `start` on.

    Each entry is first changed by its own relative jitter, as rounding would do. The floor stands for underflow.
    """
    size = len(G)
    for i in range(size):
        in_column = read(G, i * size + k)
        in_row = read(G, j * size + i)
        in_column = in_column + in_column * reals_like(G, jitters[np.uint64(2 * i)])
        in_row = in_row + in_row * reals_like(G, jitters[np.uint64(2 * i + 1)])
        write(pending, start + i, in_column * factor)
        write(pending, start + size + i, in_row)
        write(G, i * size + k, in_column * scale + floor)
        write(G, j * size + i, in_row * scale + floor)


@inline
def _catch_up(G: np.ndarray, j: int, k: int, pending: np.ndarray) -> None:
    """Takes the first pending product from row j and column k alone, which the next gate reads."""
    size = len(G)
    zero = reals_like(G, 0)
    for_row = read(pending, j)
    write(pending, j, zero)
    for c in range(size):
        write(G, j * size + c, read(G, j * size + c) - for_row * read(pending, size + c))
    for_column = read(pending, size + k)
    write(pending, size + k, zero)
    for r in range(size):
        write(G, r * size + k, read(G, r * size + k) - read(pending, r) * for_column)


@inline
def _subtract_products(G: np.ndarray, pending: np.ndarray, has_second: int) -> None:
    size = len(G)
    weight = reals_like(G, has_second)
    for r in range(0, size, 2):
        upper = r * size
        lower = (r + 1) * size
        upper_first = read(pending, r)
        upper_second = read(pending, 2 * size + r) * weight
        lower_first = read(pending, r + 1)
        lower_second = read(pending, 2 * size + r + 1) * weight
        for c in range(size):
            first = read(pending, size + c)
            second = read(pending, 3 * size + c)
            write(G, upper + c, read(G, upper + c) - upper_first * first - upper_second * second)
            write(G, lower + c, read(G, lower + c) - lower_first * first - lower_second * second)
