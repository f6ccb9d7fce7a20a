"""The failing set of an estimate, as errors on sites and wrong measurements."""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any

import numpy as np
import stim

from majorana.analysis.curves import Point, filtered
from majorana.chain.any_noise import Noise, any_experiment, noise_name
from majorana.chain.noise import MODELS
from majorana.checks import InputError
from majorana.dynamics.site_faults import Faulted, site_faults
from majorana.files.estimates import RareRate, read_estimates
from majorana.models.error_model import ErrorModel
from majorana.models.errors.dem import read_errors
from majorana.models.task_ids import TaskIds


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


def faults_of(rate: RareRate, noise: Noise | None) -> tuple[Faulted, ErrorModel]:
    """Also returns what a decoder that uses weights is built for. `noise` is needed if it is a user's function."""
    if not isinstance(rate, RareRate) or not rate.failure:
        raise InputError("failure must be an estimate from `rare` that has a failing set. Take the one of lowest p.")
    if not {"rounds", "noise"} <= rate.metadata.keys():
        raise InputError("The estimate's metadata does not say which circuit it is of. Its `failure` lists its faults.")
    name = rate.metadata["noise"]
    if noise_name(noise or name) != name or (name not in MODELS and not callable(noise)):
        raise InputError(
            f"The estimate is of the noise {name}. If that is your function, give it as the noise, and otherwise none."
        )
    ids = TaskIds(any_experiment(**rate.metadata | {"noise": noise or name}))
    if callable(noise) and ids.usual(rate.decoder, rate.metadata) != rate.strong_id:
        raise InputError(
            f"{name} builds another circuit now than the estimate is of. Estimate it again, into a new file."
        )

    listed = read_errors(stim.DetectorErrorModel("\n".join(f"error(0.1) {fault}" for fault in rate.failure)))
    if listed.num_detectors > ids.model.num_detectors:
        raise InputError(
            f"The detector D{listed.num_detectors - 1} lies outside its circuit. Undo the edit that did this."
        )
    no_coordinates = np.zeros((ids.model.num_detectors, 0))
    faults = dataclasses.replace(listed, num_detectors=ids.model.num_detectors, coordinates=no_coordinates)
    return site_faults(ids.model, faults).together(np.arange(len(rate.failure))), ids.model
