"""Shots with flags and doubts, and for each the plain circuit that has just what is then known."""

from typing import NamedTuple

import numpy as np
import stim


class Shots(NamedTuple):
    events: np.ndarray
    actual: np.ndarray
    measurements: np.ndarray
    doubts: np.ndarray | None


def own_chances(circuit):
    return np.array(
        [
            0 if item.name.startswith("HERALDED") else sum(item.gate_args_copy())
            for item in circuit.flattened()
            for _ in range(item.num_measurements)
        ]
    )


def is_used_herald(circuit):
    flattened = circuit.flattened()
    return np.array([item.name.startswith("HERALDED") for item in flattened for _ in range(item.num_measurements)])


def sample(circuit, shots, *, most_doubt=None):
    """With `most_doubt`, each result is wrong with its own random chance, in place of the circuit's."""
    rng, doubts = np.random.default_rng(1), None
    drawn = circuit
    if most_doubt:
        drawn = stim.Circuit()
        for item in circuit.flattened():
            is_noisy_result = item.num_measurements and not item.name.startswith("HERALDED")
            drawn.append(item.name, item.targets_copy(), [] if is_noisy_result else item.gate_args_copy())
    measurements = drawn.compile_sampler(seed=1).sample(shots)
    if most_doubt:
        doubts = most_doubt * rng.random(measurements.shape) ** 4
        measurements ^= (rng.random(measurements.shape) < doubts) & ~is_used_herald(circuit)
    events, actual = circuit.compile_m2d_converter().convert(measurements=measurements, separate_observables=True)
    return Shots(events, actual, measurements, doubts)


def as_known(circuit, shots, shot):
    """Returns the model without flags, and the shot's events on it."""
    known, kept, flags = stim.Circuit(), [], is_used_herald(circuit)
    for item in circuit.flattened():
        if item.name.startswith("HERALDED"):
            cases = np.array(item.gate_args_copy() if item.name != "HERALDED_ERASE" else [1] * 4)
            for target in item.targets_copy():
                if shots.measurements[shot, known.num_measurements] and item.name == "HERALDED_ERASE":
                    known += stim.Circuit(f"X_ERROR(0.5) {target.value}\nZ_ERROR(0.5) {target.value}")
                elif shots.measurements[shot, known.num_measurements]:
                    known.append("PAULI_CHANNEL_1", [target], cases[1:] / cases.sum())
                known.append("MPAD", [0])
        elif item.num_measurements and shots.doubts is not None:
            for group in item.target_groups():
                targets = stim.target_combined_paulis(group) if item.name == "MPP" else group
                known.append(item.name, targets, shots.doubts[shot, known.num_measurements])
        elif item.name == "DETECTOR":
            kept.append(not flags[known.num_measurements + item.targets_copy()[0].value])
            if kept[-1]:
                known.append(item)
        else:
            known.append(item)
    return known.detector_error_model(approximate_disjoint_errors=True), shots.events[shot, kept]
