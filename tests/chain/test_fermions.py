import functools
import itertools

import numpy as np
import pytest
import stim

from majorana import fermions


def test_majoranas_anticommute_and_errors_multiply_to_the_logical():
    L = 5
    gammas = [fermions.gamma(k, L=L) for k in range(1, 2 * L + 1)]
    assert all(g * g == stim.PauliString(L) for g in gammas)
    assert all(a * b == -b * a for a, b in itertools.combinations(gammas, 2))
    errors = functools.reduce(stim.PauliString.__mul__, [fermions.error(j, L=L) for j in range(1, L + 1)])
    checks = functools.reduce(stim.PauliString.__mul__, [fermions.stabilizer(j, L=L) for j in range(1, L)])
    assert errors == fermions.total_parity(L=L) == fermions.logical_z(L=L) * checks


@pytest.mark.parametrize("L", [2, 3, 5])
def test_code_space_is_the_ground_space_of_the_kitaev_chain(L):
    c = np.zeros((L, 2**L, 2**L))
    for j, state in itertools.product(range(L), range(2**L)):
        if state >> j & 1:
            c[j, state ^ 1 << j, state] = (-1) ** (state % 2**j).bit_count()
    half = sum(-c[j].T @ c[j + 1] + c[j] @ c[j + 1] for j in range(L - 1))
    energies, states = np.linalg.eigh(half + half.T)
    ground = states[:, energies < energies[0] + 1e-9]
    checks = [fermions.stabilizer(j, L=L).to_unitary_matrix(endian="little") for j in range(1, L)]
    assert ground.shape[1] == 2
    assert np.allclose(ground @ ground.T, functools.reduce(np.matmul, [(np.eye(2**L) + s) / 2 for s in checks]))
