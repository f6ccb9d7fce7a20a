import numba
import numpy as np
import pytest
from guards import Guards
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


@pytest.mark.parametrize("p", [0.004, 0.05, 0.3])
def test_targets_and_extra_bits_of_several_blocks(p):
    """A chain of 1,500 faults fills more than one group. Bit 0 is never hit, and the extra bit copies bit 1."""
    faults, size = 1500, 1503
    targets = np.column_stack([np.arange(faults) + 1, np.arange(faults) + 2]).ravel()
    targets = np.concatenate([[size], targets])
    starts = np.concatenate([[0], 3 + 2 * np.arange(faults)])
    chunks = Faults(np.full(faults, p), starts, targets, size, 1).sample_in_chunks(40, 16, np.random.default_rng(1))
    bits, extras = (np.concatenate(each) for each in zip(*((a.copy(), b.copy()) for a, b in chunks), strict=True))
    bits, extras = slicing.unslice_bits(bits, 10_240), slicing.unslice_bits(extras, 10_240)
    happened = np.logical_xor.accumulate(bits, axis=1)
    assert not happened[:, [0, -2, -1]].any() and np.array_equal(extras[:, 0], bits[:, 1])
    assert_rate(happened[:, 1:-2].sum(axis=0), len(bits), p)
    assert_rate(happened.sum(), len(bits) * faults, p)
    assert_rate((happened[:, 1:-3] & happened[:, 2:-2]).sum(), len(bits) * (faults - 1), p * p)


@pytest.mark.parametrize("blocks, chunk", [(1, 1), (7, 3), (5, 8)])
@pytest.mark.parametrize("count, shared, extra", [(1, 4, 0), (37, 11, 2), (3001, 65, 3)])
def test_mixed_faults_flip_just_their_targets_in_dirty_memory(count, shared, extra, blocks, chunk, monkeypatch):
    """Each has a bit of its own, which tells whether it happened, and up to three that others flip too."""
    rng, guards = np.random.default_rng(count), Guards()
    monkeypatch.setattr("majorana.bits.faults.aligned_empty", guards.empty)
    rates = [0, 0.005, 0.05, 0.4, 1]
    probabilities = rng.choice(rates, count, p=[0.05, 0.5, 0.3, 0.1, 0.05])
    in_reach = np.delete(np.arange(shared + extra), shared - 1)  # the last bit must be cleared all the same
    others = [rng.choice(in_reach, rng.integers(4), replace=False) for _ in range(count)]
    targets = [[fault, *count + its_others] for fault, its_others in enumerate(others)] + [[]]
    starts = np.cumsum([0, *map(len, targets)])
    faults = Faults(np.append(probabilities, 0.05), starts, np.concatenate(targets).astype(int), count + shared, extra)
    chunks = [np.concatenate(each, axis=1) for each in faults.sample_in_chunks(blocks, chunk, rng)]
    happened, found = np.hsplit(slicing.unslice_bits(np.concatenate(chunks), 256 * blocks), [count])

    expected = np.zeros((256 * blocks, shared + extra), bool)
    for fault, its_others in enumerate(others):
        expected[:, its_others] ^= happened[:, [fault]]
    assert np.array_equal(found, expected) and guards.are_intact
    for p in np.unique(probabilities):
        assert_rate(happened[:, probabilities == p].sum(), happened[:, probabilities == p].size, p)


@numba.njit
def draw_word(stream):
    return next_word(stream)


def test_the_generator_is_numpys_sfc64():
    reference = np.random.SFC64(1)
    stream = reference.state["state"]["state"]
    for expected in reference.random_raw(5):
        word, stream = draw_word(tuple(map(np.uint64, stream)))
        assert word == expected
