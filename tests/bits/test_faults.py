import numba
import numpy as np
import pytest
from helpers import assert_rate

from majorana.bits import slicing
from majorana.bits.faults import Faults, next_word


@pytest.mark.parametrize("p", [0, 1e-4, 0.005, 0.02, 0.119, 0.3, 0.5, 0.9, 1])
def test_faults_are_independent_and_have_their_rate(p):
    drawn = slicing.unslice_bits(Faults.uniform(p, 300).sample(200, np.random.default_rng(1))[0], 51_200)
    assert_rate(drawn.sum(), drawn.size, p)
    assert_rate(drawn.sum(axis=0), len(drawn), p)
    assert_rate((drawn[::2] & drawn[1::2]).sum(), drawn.size / 2, p * p)
    assert_rate((drawn[:, ::2] & drawn[:, 1::2]).sum(), drawn.size / 2, p * p)


@numba.njit
def draw_word(stream):
    return next_word(stream)


def test_the_generator_is_numpys_sfc64():
    reference = np.random.SFC64(1)
    stream = reference.state["state"]["state"]
    for expected in reference.random_raw(5):
        word, stream = draw_word(tuple(map(np.uint64, stream)))
        assert word == expected
