"""The failing set of an estimate, as errors on sites and wrong measurements."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from majorana.analysis.curves import Point, filtered
from majorana.automata.rules import syndrome
from majorana.chain.noise import experiment
from majorana.checks import InputError
from majorana.files.estimates import RareRate, read_estimates
from majorana.models.error_model import ErrorModel
from majorana.models.task_ids import TaskIds


class Faulted(NamedTuple):
    """Attributes:
    flips: bool (rows, L): the sites that flip just before each row is measured.
    misreadings: bool (rows, L - 1): the checks that read wrong.
    model: What a decoder that uses weights is built for.
    """

    flips: np.ndarray
    misreadings: np.ndarray
    model: ErrorModel


def smallest_failure(path: str, where: Mapping[str, Any]) -> RareRate:
    """The estimate with the fewest faults in its failing set, among those of the one curve that passes the filter."""
    if not (rates := read_estimates(path)):
        raise InputError(f"{path} holds no estimates yet. Run `majorana rare` first.")
    points = filtered([Point(rate.metadata | {"decoder": rate.decoder}, rate, rate.strong_id) for rate in rates], where)
    keys = sorted({key for point in points for key in point.settings} - {"p", "q"})
    if varying := [key for key in keys if len({str(point.settings.get(key)) for point in points}) > 1]:
        example = " ".join(f"{key}={points[0].settings.get(key)}" for key in varying)
        raise InputError(f"The estimates differ in {', '.join(varying)}. Choose one curve, as in --filter {example}.")
    chosen = [point.rate for point in points if isinstance(point.rate, RareRate)]
    return min(chosen, key=lambda rate: (len(rate.failure) or math.inf, rate.p))


def pattern_of(walls: np.ndarray, site_one: bool) -> np.ndarray:
    """The pattern with this syndrome and this first site."""
    return np.logical_xor.accumulate(np.append(site_one, walls))


def faults_of(rate: RareRate) -> Faulted:
    """A fault flips its sites in the first row that sees it. What that leaves of the events is wrong measurements."""
    if not isinstance(rate, RareRate) or not rate.failure:
        raise InputError("failure must be an estimate from `rare` that has a failing set. Take the one of lowest p.")
    if not {"rounds", "noise"} <= rate.metadata.keys() or (spec := experiment(**rate.metadata)).observable != "edge":
        raise InputError("Only a failure of the edge memory has a picture. The estimate's `failure` lists its faults.")
    events = np.zeros((spec.rounds + 1, spec.L - 1), np.bool_)
    flips = np.zeros((spec.rounds + 1, spec.L), np.bool_)
    for fault in rate.failure:
        detectors = [int(word[1:]) for word in fault.split() if word[0] == "D"]
        fired = np.zeros_like(events)
        if max(detectors, default=0) >= events.size:
            raise InputError(f"The fault {fault} lies outside its circuit. Undo the edit that did this.")
        fired.flat[detectors] = True
        events ^= fired
        flips[min(detectors, default=0) // (spec.L - 1)] ^= pattern_of(np.logical_xor.reduce(fired), "L0" in fault)
    misreadings = np.logical_xor.accumulate(events ^ syndrome(flips))
    return Faulted(flips, misreadings, TaskIds(spec).model)
