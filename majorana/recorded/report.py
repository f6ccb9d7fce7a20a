"""Runs decoders over recorded shots, wherever those come from, and gathers what is reported of them."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import stim

from majorana.aliases import Progress
from majorana.analysis.tables import table
from majorana.bits import slicing
from majorana.checks import InputError
from majorana.decoders.base import ChainDecoder
from majorana.models.error_model import ErrorModel
from majorana.recorded.shot_sources import ShotSource
from majorana.recorded.subchains import Subchains
from majorana.recorded.suppression import Suppression
from majorana.sweeps.tally import Tally

_INVERTED = 0.6  # a share of the shots; leakage can lift a detector a little past 1/2


@dataclasses.dataclass(frozen=True)
class Report:
    """What `decode_counts` returns. Print it for the tables of `majorana decode`, or draw it with `plot_report`.

    Attributes:
        tallies: For each decoder, an object with the counts `shots`, `errors`, `unresolved` and `failed`.
        errors_by_observable: For each decoder, the shots in which each observable was predicted wrongly.
        firing: float (rows, L - 1): the share of shots in which each detector fired. None if the model is no chain.
        subchains: For each decoder, its results on the shorter chains, if any were asked for.
        model: The stim.DetectorErrorModel that the decoders were given.
        is_calibrated: Whether its weights were measured. Shots that are unfit for that leave the given ones.

    Examples:
        >>> import majorana
        >>> report = majorana.decode_counts(majorana.repetition_circuit(L=3, rounds=1), {"000 00": 9, "001 01": 1})
        >>> report.firing.tolist()
        [[0.1, 0.0], [0.0, 0.0]]
    """

    tallies: dict[str, Tally]
    errors_by_observable: dict[str, list[int]]
    firing: np.ndarray | None
    subchains: list[Suppression]
    model: stim.DetectorErrorModel = dataclasses.field(repr=False)
    is_calibrated: bool = False

    def __str__(self) -> str:
        header = ["decoder", "shots", "errors", "unresolved", "logical error rate [95%]", "wrong or unresolved [95%]"]
        rows = [
            [
                name,
                each.shots,
                each.errors if each.judged else None,
                each.unresolved,
                each.error_rate,
                each.failure_rate,
            ]
            for name, each in self.tallies.items()
        ]
        parts = [table(header, rows)]
        if self.model.num_observables > 1 and any(each.judged for each in self.tallies.values()):
            by_observable = zip(*self.errors_by_observable.values(), strict=True)
            parts.append(table(["errors in", *self.tallies], [[f"L{k}", *row] for k, row in enumerate(by_observable)]))
        return "\n\n".join([*parts, *map(str, self.subchains)])


def report_on(
    shots: ShotSource,
    model: ErrorModel,
    decoders: dict[str, ChainDecoder],
    *,
    calibrate: bool = False,
    subsample: Any = None,
    writers: Mapping[str, Callable[[np.ndarray], None]] | None = None,
    progress: Progress | None = None,
) -> Report:
    """`writers` take each decoder's predictions, a batch at a time. `progress` follows the shorter chains."""
    if not shots.pipe:
        model = model.with_observed_heralds(shots.weighted_events())
    given_model = model
    if calibrate:
        model = model.calibrated(shots.weighted_events())
    compiled = {name: each.compile(model) for name, each in decoders.items()}
    subchains = None if subsample is None else Subchains(model.chain, subsample, decoders)
    tallies = {name: Tally() for name in decoders}
    flips_predicted = dict.fromkeys(decoders, 0)
    mistakes = {name: np.zeros(model.num_observables, np.int64) for name in decoders}
    fired = np.zeros(model.num_detectors, np.int64)
    for batch in shots.batches():
        fired += _count_bits(batch.events, model.num_detectors, batch.weights)
        for name, decoder in compiled.items():
            decoded = decoder.decode(batch.events, batch.doubts)
            tallies[name].add_decoded(decoded, batch.actual, weights=batch.weights)
            flips_predicted[name] += int(decoded.predictions.any(axis=1).sum())
            if batch.actual is not None:
                wrong = (decoded.predictions ^ batch.actual) * ~decoded.discarded[:, None]
                mistakes[name] += _count_bits(wrong, model.num_observables, batch.weights)
            if writers:
                writers[name](decoded.predictions)
        if subchains:
            subchains.add(batch)
    if not (total := max(tally.shots for tally in tallies.values())):
        raise InputError(f"{shots.name} holds no shots.")
    shots.check_contents(max(flips_predicted.values()))
    if shots.pipe:
        _refuse_quiet_heralds(fired, total, model, shots.pipe)
    _warn_of_inverted_detectors(fired / total, total, given_model)
    if not shots.has_suspect_layout:
        _warn_if_worse_than_guessing(mistakes, tallies)
    return Report(
        tallies,
        errors_by_observable={name: counts.tolist() for name, counts in mistakes.items()},
        firing=_on_grid(fired / total, model),
        subchains=subchains.results(progress) if subchains else [],
        model=model.dem,
        is_calibrated=model is not given_model,
    )


def _count_bits(packed: np.ndarray, bits: int, weights: np.ndarray | None) -> np.ndarray:
    return slicing.count_shots(slicing.slice_packed(packed, np.arange(bits)), weights)


def _refuse_quiet_heralds(fired: np.ndarray, shots: int, model: ErrorModel, pipe: Path) -> None:
    if not len(model.heralds):
        return
    with warnings.catch_warnings(action="ignore"):
        corrected = model.with_herald_counts(fired, shots)
    if corrected is not model:
        raise InputError(
            "The heralds fire far less often than the model says, so its weights are wrong. Mending them takes a "
            f"second pass over the shots, and {pipe} is a pipe. Save it to a file first."
        )


def _warn_of_inverted_detectors(firing: np.ndarray, shots: int, model: ErrorModel) -> None:
    """Noise makes a detector fire half the time at most, unless the model has an error that is likelier than not."""
    inverted = np.flatnonzero(firing > _INVERTED + 2.5 / shots**0.5)  # five standard errors
    if len(inverted) and model.errors.probabilities.max(initial=0) <= 0.5:
        names = " ".join(f"D{detector}" for detector in inverted[:6]) + " ..." * (len(inverted) > 6)
        warnings.warn(
            f"The detectors {names} fire in most shots (up to {firing.max():.0%}), which no noise of the model does. "
            "Did the qubits start in another state than the circuit prepares, or is a readout inverted or stuck? "
            "Decoders take those events for errors, so give a circuit that says what was done.",
            stacklevel=4,
        )


def _warn_if_worse_than_guessing(mistakes: dict[str, np.ndarray], tallies: dict[str, Tally]) -> None:
    excess = [
        (counts - tallies[name].judged / 2) / max(tallies[name].judged, 1) ** 0.5 for name, counts in mistakes.items()
    ]
    if (np.min(excess, axis=0) > 2.5).any():  # five standard errors
        warnings.warn(
            "Every decoder is wrong more often than a coin toss. Was another logical state stored than the circuit "
            "prepares, or are the true observables inverted?",
            stacklevel=4,
        )


def _on_grid(values: np.ndarray, model: ErrorModel) -> np.ndarray | None:
    chain = model.chain_if_any
    if chain is None:
        return None
    return values[chain.detector_at[: chain.grid_size]].reshape(chain.rows, chain.bonds)
