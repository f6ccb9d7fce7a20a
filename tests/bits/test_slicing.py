import numpy as np
import pytest
from guards import Guards

from majorana.bits import slicing


@pytest.mark.parametrize("shots, width", [(0, 5), (1, 1), (300, 57), (256, 64), (513, 203)])
def test_slicing_round_trips(shots, width):
    data = np.random.default_rng(1).random((shots, width)) < 0.5
    places = np.random.default_rng(1).permutation(width)
    planes = slicing.slice_packed(slicing.pack(data), places)
    assert np.array_equal(slicing.unslice_bits(planes, shots)[:, places], data)
    assert np.array_equal(slicing.unslice_packed(planes, places)[:shots], slicing.pack(data))


def plain_planes(bits):
    """bool (shots, n) -> uint64 (blocks, n, 4), with shot s in bit s % 64 of word s // 64."""
    padded = np.pad(bits, ((0, -len(bits) % 256), (0, 0))).astype(np.uint64)
    by_word = padded.reshape(len(padded) // 256, 4, 64, bits.shape[1])
    return (by_word << np.arange(64, dtype=np.uint64)[:, None]).sum(axis=2).swapaxes(1, 2)


@pytest.mark.parametrize("shots", [1, 63, 255, 256, 257, 512, 513])
def test_each_bit_lands_in_its_place_and_nowhere_else(shots):
    """Rows of fewer than 16 bytes are read past their end, and the last 16 bytes of longer ones overlap."""
    rng, guards = np.random.default_rng(shots), Guards()
    for width in [*range(1, 18), 63, 119, 120, 121, 127, 128, 129, 137, 255, 256, 257, 391]:
        bits = rng.random((shots, width)) < 0.5
        places = rng.permutation(width)
        expected = plain_planes(bits[:, np.argsort(places)])
        out = guards.empty(expected.shape, np.uint64)
        slicing.slice_packed(guards.copy(slicing.pack(bits)), places, out)
        assert np.array_equal(out, expected)
        unsliced = slicing.unpack(slicing.unslice_packed(out, places), width)
        assert np.array_equal(unsliced[:shots], bits) and not unsliced[shots:].any()
    assert guards.are_intact


def test_rows_with_gaps_are_sliced_and_those_of_another_width_refused():
    bits = np.random.default_rng(1).random((70, 20)) < 0.5
    assert np.array_equal(slicing.slice_packed(slicing.pack(bits)[::2], np.arange(20)), plain_planes(bits[::2]))
    with pytest.raises(ValueError, match="3 bytes cannot hold 25 bits"):
        slicing.slice_packed(slicing.pack(bits), np.arange(25))


@pytest.mark.parametrize("shots", [0, 1, 63, 64, 65, 256, 257, 700])
def test_shots_are_marked_and_counted(shots):
    rng = np.random.default_rng(1)
    bits, weights = rng.random((shots, 5)) < 0.5, rng.integers(0, 1000, shots)
    assert np.array_equal(slicing.first_shots(shots), plain_planes(np.ones((shots, 1), bool))[:, 0])
    assert np.array_equal(slicing.count_shots(plain_planes(bits)), bits.sum(axis=0))
    assert np.array_equal(slicing.count_shots(plain_planes(bits), weights), weights @ bits)


@pytest.mark.parametrize("chosen", [[], [6], [0, 3, 3, 5]])
def test_a_parity_is_added_to_its_column_alone(chosen):
    rng, guards = np.random.default_rng(1), Guards()
    bits, before = rng.random((600, 7)) < 0.5, rng.random((600, 3)) < 0.5
    out = guards.copy(plain_planes(before))
    slicing.add_parity(guards.copy(plain_planes(bits)), np.array(chosen, np.int64), out, 2)
    before[:, 2] ^= bits[:, chosen].sum(axis=1) % 2 == 1
    assert np.array_equal(out, plain_planes(before)) and guards.are_intact
