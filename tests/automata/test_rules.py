import numpy as np
import pytest
from helpers import VECTORS, bits
from hypothesis import given, settings
from hypothesis import strategies as st

from majorana import GKL, TLV, InputError, Rule
from majorana.automata.rules import syndrome


@pytest.mark.parametrize("trajectory", VECTORS["trajectories"])
def test_reference_trajectories(trajectory):
    assert np.array_equal(TLV.evolve(bits(trajectory[0]), steps=8), [bits(state) for state in trajectory])


def test_stretched_tlv_is_the_two_line_rule():
    states = np.random.default_rng(1).random((200, 20)) < 0.5
    up, down = states[:, ::2].astype(int), states[:, 1::2].astype(int)
    after = TLV.step(states, boundary="periodic")
    assert np.array_equal(after[:, ::2], down + np.roll(up, 1, 1) + np.roll(up, 2, 1) >= 2)
    assert np.array_equal(after[:, 1::2], up + np.roll(down, -1, 1) + np.roll(down, -2, 1) >= 2)


@settings(derandomize=True, deadline=None, max_examples=60)
@given(st.integers(0, 2**32), st.integers(1, 3), st.integers(1, 10), st.sampled_from(["mirrored", "periodic"]))
def test_both_forms_of_a_self_dual_rule_agree(seed, radius, pairs, boundary):
    rng = np.random.default_rng(seed)
    halves = rng.integers(0, 2, (2, 4**radius))
    random_rule = Rule("random", radius, tuple(bytes([*half.tolist(), *(1 - half[::-1]).tolist()]) for half in halves))
    x = rng.random((20, 2 * pairs + (boundary == "mirrored") * seed % 2)) < 0.5
    bonds = x ^ np.roll(x, -1, 1) if boundary == "periodic" else syndrome(x)
    for rule in (TLV, random_rule):
        assert np.array_equal(x ^ rule.delta(bonds, boundary=boundary), rule.step(x, boundary=boundary))


def test_gkl_has_no_syndrome_form():
    assert TLV.is_self_dual and not GKL.is_self_dual
    with pytest.raises(InputError, match="not self-dual"):
        GKL.delta([0, 1, 0])


def test_gkl_looks_left_from_a_clear_site_and_right_from_a_set_one():
    x = np.random.default_rng(1).integers(0, 2, (100, 15))
    left, right = (x + np.roll(x, way, 1) + np.roll(x, 3 * way, 1) >= 2 for way in (1, -1))
    assert np.array_equal(GKL.step(x, boundary="periodic"), np.where(x, right, left))
