"""Shots from devices that differ from their model: with dead or stuck qubits, and with leakage."""

import numpy as np

import majorana


def shots_of(L, rounds, count, *, seed=1, random=(), stuck=(), dead_sites=(), leak=0.0, **noise):
    """`random` lists (rounds, bond) of measurements that are coin tosses, and `stuck` the bonds that always read 0."""
    circuit, rng = majorana.memory_circuit(L=L, rounds=rounds, **noise), np.random.default_rng(seed)
    events, actual = circuit.compile_detector_sampler(seed=seed).sample(count, separate_observables=True)
    grid = events.reshape(count, rounds + 1, L - 1)
    for site in dead_sites:  # not at an end
        grid[:, :-1, site - 1 : site + 1] ^= rng.random((count, rounds, 1)) < 0.5
    results = np.logical_xor.accumulate(grid, axis=1)
    for rows, bond in random:
        results[:, :-1][:, rows, bond] = rng.random(results[:, :-1][:, rows, bond].shape) < 0.5
    results[:, :-1, list(stuck)] = False
    leaked = np.zeros((count, L - 1), bool)
    for row in range(rounds if leak else 0):
        leaked = rng.random(leaked.shape) < np.where(leaked, 0.95, leak)
        results[:, row] ^= leaked & (rng.random(leaked.shape) < 0.5)
    return circuit, np.diff(results, axis=1, prepend=False).reshape(count, -1), actual
