import collections

import numpy as np
import pytest
import stim
from helpers import chain_of

import majorana
from majorana.models.calibration import _pooled, measured_weights


def test_calibration_recovers_uneven_rates():
    truth = majorana.memory_circuit(L=8, rounds=8, p=0.02, site_scale=[0.5, 3, 1])
    events = truth.compile_detector_sampler(seed=1).sample(200_000, bit_packed=True)
    found = measured_weights(chain_of(majorana.memory_circuit(L=8, rounds=8, p=0.02)), np.split(events, 4))
    assert found.graph.probabilities == pytest.approx(chain_of(truth).graph.probabilities, abs=0.003)


def weights_from(shots, truth, guess):
    events = truth.compile_detector_sampler(seed=1).sample(shots, bit_packed=True)
    return measured_weights(chain_of(guess), [events]).graph.probabilities


def test_pooling_over_rounds_cuts_the_noise_of_few_shots():
    """One edge alone has a standard error of 0.006 or more in 1,000 shots. It has 40 copies."""
    circuit = majorana.memory_circuit(L=8, rounds=40, p=0.03, site_scale=[0.5, 1.5])
    errors = (
        weights_from(1000, circuit, majorana.memory_circuit(L=8, rounds=40, p=0.01))
        - chain_of(circuit).graph.probabilities
    )
    assert np.sqrt(np.mean(errors**2)) < 0.0035


def test_pooling_keeps_a_real_difference_between_rounds():
    guess = majorana.memory_circuit(L=6, rounds=12, p=0.03).flattened()
    before, *later = str(guess).split("Z_ERROR(0.03)")
    truth = stim.Circuit(before + "".join(f"Z_ERROR({0.01 + 0.05 * (k % 2)}){part}" for k, part in enumerate(later)))
    assert weights_from(100_000, truth, guess) == pytest.approx(chain_of(truth).graph.probabilities, abs=0.005)


def test_an_edge_that_never_fires_keeps_a_floor_and_few_shots_are_refused():
    guess, quiet = (majorana.memory_circuit(L=4, rounds=2, p=p) for p in (0.01, 0))
    assert set(weights_from(100, quiet, guess)) == {0.005}
    with pytest.raises(majorana.InputError, match="at least 100 shots, not 99"):
        weights_from(99, quiet, guess)


def test_each_edge_is_pooled_with_its_copies_in_the_other_rounds():
    chain = chain_of(majorana.memory_circuit(L=5, rounds=6, p=0.01, noise="circuit", reset_ancillas=False))
    rng, copies = np.random.default_rng(1), collections.defaultdict(list)
    estimate, variance = rng.normal(0.03, 0.01, len(chain.graph.u)), rng.uniform(0, 1e-4, len(chain.graph.u))
    for edge, (u, v) in enumerate(zip(chain.graph.u.tolist(), chain.graph.v.tolist(), strict=True)):
        (row, bond), (far_row, far_bond) = divmod(u, 4), divmod(max(u, v), 4)
        copies[bond, far_bond, far_row - row, row == 0, far_row == 6].append(edge)  # the first and last row differ
    expected = estimate.copy()
    for edges in (edges for edges in copies.values() if len(edges) > 1):
        noise_share = min(1, variance[edges].mean() / estimate[edges].var(ddof=1))
        expected[edges] += noise_share * (estimate[edges].mean() - estimate[edges])
    assert _pooled(chain, estimate, variance) == pytest.approx(expected) and not np.allclose(expected, estimate)
