import numpy as np
import pytest
from scipy import special

from majorana.analysis.scaling import fit_scaling
from majorana.rates import Rate


def curves(ps, lengths=(12, 24, 48), bend=0.0, offset=0.0, shots=10**9):
    """Counts without noise, with p_c = 0.1 and nu = 1.5."""

    def rate(L, p):
        distance = p / 0.1 - 1
        x = (distance + bend * distance**2) * (L / 24) ** (1 / 1.5)
        return Rate(round(shots * special.expit(-2 + 5 * x - 2 * x**2 + offset / L)), shots)

    return {L: {p: rate(L, p) for p in ps} for L in lengths}


NEAR = np.linspace(0.085, 0.115, 5).tolist()


@pytest.mark.parametrize("bend", [0, 0.5])
def test_an_exact_form_is_recovered(bend):
    found = fit_scaling(curves(NEAR, bend=bend), 0.101)
    assert found.threshold == pytest.approx([0.1] * 3, abs=2e-5) and found.nu == pytest.approx([1.5] * 3, abs=3e-3)
    assert found.misfit < 0.01 and not found.drifts


def test_points_far_from_the_crossing_have_no_say():
    with_far = curves(NEAR)
    for curve in with_far.values():
        curve[0.125] = curve[0.075] = Rate(500, 1000)
    assert fit_scaling(with_far, 0.1) == fit_scaling(curves(NEAR), 0.1)


def test_a_correction_for_short_chains_is_noticed():
    assert fit_scaling(curves(NEAR, offset=0.5), 0.1).drifts


def test_too_little_gives_no_fit():
    assert fit_scaling(curves(NEAR, lengths=(12, 24)), 0.1) is None
    assert fit_scaling(curves(NEAR[1::2], lengths=(6, 12, 24, 48, 96)), 0.1) is None
    assert fit_scaling(curves(NEAR, shots=150), 0.1) is None
    assert fit_scaling(curves(NEAR[::2]), 0.1) is not None
