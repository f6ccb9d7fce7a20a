"""Estimates a model's edge probabilities from the correlations of detection events. Observables play no part."""

import dataclasses
from collections.abc import Iterable

import numpy as np

from majorana.bits import slicing
from majorana.checks import InputError
from majorana.models.chain_model import ChainModel

_FEWEST_SHOTS = 100


def measured_weights(model: ChainModel, batches: Iterable[np.ndarray]) -> ChainModel:
    """The model with measured probabilities on its edges. `batches` are bit-packed events, uint8 (shots, bytes).

    With s = 1 - 2 * event, independent edges give (1 - 2 p_uv)^2 = <s_u> <s_v> / <s_u s_v>. A boundary edge gets what
    the other edges of its detector leave unexplained of <s_u>.
    """
    graph = model.graph
    joins = ~graph.is_lone
    u, v = graph.u[joins], graph.v[joins]
    shots, fired, differed = 0, np.zeros(len(model.places)), np.zeros(len(u))
    for batch in batches:
        planes = slicing.slice_packed(batch, model.places)
        fired += np.bitwise_count(planes).sum(axis=(0, 2))
        differed += np.bitwise_count(planes[:, u] ^ planes[:, v]).sum(axis=(0, 2))
        shots += len(batch)
    if shots < _FEWEST_SHOTS:
        raise InputError(f"Calibration needs at least {_FEWEST_SHOTS} shots, not {shots}.")

    single, pair = (np.maximum(1 - 2 * count / shots, 1 / shots) for count in (fired, differed))
    rate = fired / shots
    estimate, variance = np.empty(len(joins)), np.empty(len(joins))
    estimate[joins] = (1 - np.sqrt(single[u] * single[v] / pair)) / 2
    both = (rate[u] + rate[v] - differed / shots) / 2
    variance[joins] = both * (1 - both) / pair**2 / shots
    log_bias = np.log1p(-2 * estimate[joins])
    explained = np.bincount(np.concatenate([u, v]), np.tile(log_bias, 2), graph.num_detectors)
    lone = graph.u[~joins]
    estimate[~joins] = (1 - single[lone] / np.exp(explained[lone])) / 2
    variance[~joins] = rate[lone] * (1 - rate[lone]) / single[lone] ** 2 / shots
    probabilities = _pooled(model, estimate, variance).clip(0.5 / shots, 0.499)
    return dataclasses.replace(model, graph=dataclasses.replace(graph, probabilities=probabilities))


def _pooled(model: ChainModel, estimate: np.ndarray, variance: np.ndarray) -> np.ndarray:
    """Pulls each edge toward its copies in the other rounds, as far as sampling noise explains their spread."""
    first = model.graph.u
    second = np.where(model.graph.is_lone, first, model.graph.v)
    low, high = np.minimum(first, second), np.maximum(first, second)
    at_time_ends = (low < model.bonds) + 2 * (high // model.bonds == model.rows - 1)
    kind = np.unique(((high - low) * model.bonds + low % model.bonds) * 4 + at_time_ends, return_inverse=True)[1]
    size = np.bincount(kind)
    mean = (np.bincount(kind, estimate) / size)[kind]
    spread = np.bincount(kind, (estimate - mean) ** 2) / np.maximum(size - 1, 1)
    trust = np.clip(1 - np.bincount(kind, variance) / size / np.maximum(spread, 1e-300), 0, 1)
    return mean + trust[kind] * (estimate - mean)
