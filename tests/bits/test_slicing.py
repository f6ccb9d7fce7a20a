import numpy as np
import pytest

from majorana.bits import slicing


@pytest.mark.parametrize("shots, width", [(0, 5), (1, 1), (300, 57), (256, 64), (513, 203)])
def test_slicing_round_trips(shots, width):
    data = np.random.default_rng(1).random((shots, width)) < 0.5
    places = np.random.default_rng(1).permutation(width)
    planes = slicing.slice_packed(slicing.pack(data), places)
    assert np.array_equal(slicing.unslice_bits(planes, shots)[:, places], data)
    assert np.array_equal(slicing.unslice_packed(planes, places)[:shots], slicing.pack(data))
