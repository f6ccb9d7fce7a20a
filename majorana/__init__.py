"""Strictly local decoders for the Majorana chain. The names here are the public interface, and load on first use."""

import importlib
from typing import Any

_HOMES = {
    "InputError": "checks",
    "memory_circuit": "chain.circuits",
    "Rule": "automata.rules",
    "TLV": "automata.rules",
    "GKL": "automata.rules",
    "relax": "automata.relaxation",
    "erosion_steps": "automata.relaxation",
    "census": "automata.exhaustive",
    "attractors": "automata.exhaustive",
    "independent_clusters": "automata.clusters",
    "Pipeline": "automata.pipeline",
    "lifetime": "sampling.lifetimes",
    "trace": "sampling.tracing",
    "threshold": "analysis.thresholds",
    "plot_trace": "plots.spacetime",
    "decoder": "decoders.names",
    "sinter_decoders": "decoders.names",
    "rule_decoder": "decoders.tlv",
    "ChainSampler": "sampling.sampler",
    "sinter_samplers": "sampling.sampler",
    "sweep": "sampling.sweep",
    "read_stats": "analysis.tasks",
    "plot": "plots.comparison",
}
_MODULES = {"theory": "theory", "fermions": "chain.fermions"}
__all__ = [*_HOMES, *_MODULES]


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return importlib.import_module(f"majorana.{_MODULES[name]}")
    if name not in _HOMES:
        raise AttributeError(f"module 'majorana' has no attribute {name!r}")
    return getattr(importlib.import_module(f"majorana.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
