from fractions import Fraction

import numba
import numpy as np
import pytest
from guards import Guards

from majorana.bits import reals
from majorana.bits.reals import read, write


@numba.njit
def on_reals(given, bits, lane, out):
    # Quotients fill all the digits, the remainders of pairs too.
    a = read(given, 0) / reals.reals_like(given, 3.0)
    b = read(given, 1) / read(given, 2)
    write(out, 0, a)
    write(out, 1, b)
    write(out, 2, a + b)
    write(out, 3, a - b)
    write(out, 4, a * b)
    write(out, 5, a / b)
    write(out, 6, reals.where_less(a, b, b, a))
    write(out, 7, reals.negated_where(bits, a))
    return reals.lane_of(a, lane)


def exactly(array):
    """As fractions. A row of pairs has the leading parts, and then the remainders."""
    parts = array.view(np.float64).reshape(len(array), 2, -1) if array.dtype == np.complex128 else array[:, None]
    return np.vectorize(Fraction, [object])(parts.astype(float)).sum(axis=1)


@pytest.mark.parametrize("precision, digits", [(reals.SINGLE, 24), (reals.DOUBLE, 53), (reals.DOUBLE_DOUBLE, 104)])
def test_each_precision_keeps_its_digits_against_fractions(precision, digits):
    rng, guards = np.random.default_rng(1), Guards()
    out = guards.empty((8, precision.lanes), precision.dtype)
    for bits in range(0, 256, 7):
        values = rng.normal(size=(3, precision.lanes)).astype(np.float32) * 10 ** rng.integers(0, 4, (3, 1))
        values = values.astype(np.float32)
        lane = bits % precision.lanes
        in_lane = on_reals(guards.copy(precision.array_of(values)), bits, lane, out)
        x, y, z = exactly(values)
        a, b, *_ = found = exactly(out)
        expected = np.array([x / 3, y / z, a + b, a - b, a * b, a / b])
        sizes = abs(expected)
        sizes[2:4] = abs(a) + abs(b)  # sums may cancel
        assert np.all(abs(found[:6] - expected) <= sizes * Fraction(2, 2**digits))
        signs = 1 - 2 * (bits >> np.arange(precision.lanes) & 1)
        assert np.array_equal(found[6:], [np.maximum(a, b), a * signs]) and in_lane == float(a[lane])
    assert guards.are_intact
