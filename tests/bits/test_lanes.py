import numba
import numpy as np
from guards import Guards

from majorana.bits import lanes
from majorana.bits.lanes import LANES, lanes_of, load_lanes, store_lanes


@numba.njit
def on_lanes(first, second, out):
    count = len(first)
    for i in range(count):
        a = load_lanes(first, i)
        b = load_lanes(second, i)
        store_lanes(out, i, a + b)
        store_lanes(out, count + i, a - b)
        store_lanes(out, 2 * count + i, a ^ b)
        store_lanes(out, 3 * count + i, a * -7)
        store_lanes(out, 4 * count + i, a >> lanes_of(3))
        store_lanes(out, 5 * count + i, min(a, b))
        store_lanes(out, 6 * count + i, lanes.saturating_add(a, b))
        store_lanes(out, 7 * count + i, lanes.magnitude(a))
        store_lanes(out, 8 * count + i, lanes.masks_of(lanes.below_zero(a)))
        store_lanes(out, 9 * count + i, lanes.masks_of(lanes.above_zero(a)))
    return lanes.below_zero(load_lanes(first, 0))


def test_every_pair_of_bytes_agrees_with_whole_numbers():
    pairs = np.random.default_rng(1).permutation(2**16).reshape(-1, LANES)
    a, b = pairs // 256 - 128, pairs % 256 - 128
    guards = Guards()
    out = guards.empty((10, *a.shape), np.int8)
    negative = on_lanes(guards.copy(a.astype(np.int8)), guards.copy(b.astype(np.int8)), out)
    unsigned = [a % 256 // 8, np.minimum(a % 256, b % 256)]
    expected = [a + b, a - b, a ^ b, -7 * a, *unsigned, np.clip(a + b, -128, 127), abs(a), -1 * (a < 0), -1 * (a > 0)]
    assert np.array_equal(out.view(np.uint8), np.array(expected) % 256) and guards.are_intact
    assert negative == (a[0] < 0) @ 2 ** np.arange(LANES)
