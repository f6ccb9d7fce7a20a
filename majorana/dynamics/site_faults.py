"""What a circuit's faults do to the sites, read from the detectors and the observable that they flip.

A fault flips its sites in the first row that sees it. What that leaves of its events is wrong measurements:

    events    . . * .       sites    . . . x .       wrong measurements    . . . *
              . . . *                . . . . .                             . . . .
"""

import dataclasses
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import stim

from majorana.analysis.curves import filtered
from majorana.analysis.selection import points_of
from majorana.automata.rules import syndrome
from majorana.chain.experiments import experiment_of
from majorana.chain.noise import Noise
from majorana.checks import InputError
from majorana.files.estimates import ESTIMATES, RareRate, read_estimates
from majorana.models.error_model import ErrorModel
from majorana.models.errors.dem import Errors, read_errors
from majorana.models.grid.chain_model import ChainModel
from majorana.models.task_ids import TaskIds
from majorana.rare_events.distances import Distance

UNSEEN = -1


class Faulted(NamedTuple):
    """Attributes:
    flips: bool (rows, L): the sites that flip just before each row is measured.
    misreadings: bool (rows, L - 1): the checks that read wrong.
    """

    flips: np.ndarray
    misreadings: np.ndarray


class SiteFaults(NamedTuple):
    """Fault i fires the places[starts[i]:starts[i + 1]] of the chain's grid.

    Attributes:
        first_rows: int (faults,), or UNSEEN for one that fires nothing, and so flips all sites.
        flips_site_one: bool (faults,).
    """

    chain: ChainModel
    starts: np.ndarray
    places: np.ndarray
    first_rows: np.ndarray
    flips_site_one: np.ndarray

    def places_of(self, fault: int | np.integer) -> np.ndarray:
        return self.places[self.starts[fault] : self.starts[fault + 1]]

    def together(self, chosen: np.ndarray, unseen_row: int = 0) -> Faulted:
        """The shot that has the faults with these numbers."""
        chain = self.chain
        events = np.zeros((chain.rows, chain.bonds), np.bool_)
        flips = np.zeros((chain.rows, chain.L), np.bool_)
        for fault in chosen:
            rows, bonds = np.divmod(self.places_of(fault), chain.bonds)
            events[rows, bonds] ^= True
            walls = np.bincount(bonds, minlength=chain.bonds) % 2 == 1
            flips[self.first_rows[fault] if len(rows) else unseen_row] ^= pattern_of(walls, self.flips_site_one[fault])
        return Faulted(flips, np.logical_xor.accumulate(events ^ syndrome(flips)))


def pattern_of(walls: np.ndarray, site_one: bool) -> np.ndarray:
    """The pattern with this syndrome and this first site."""
    return np.logical_xor.accumulate(np.append(site_one, walls))


def site_faults(model: ErrorModel, faults: Errors) -> SiteFaults:
    """`faults` are on the model's detectors."""
    chain = model.chain
    if not chain.site_one:
        raise InputError(
            "Flipping all sites flips no observable of this circuit, as in the parity memory, so its errors cannot be "
            "put on sites. Use the edge memory."
        )
    faults = faults.without(chain.is_herald)
    places = chain.places[~chain.is_herald][faults.detectors]
    owners = np.repeat(np.arange(len(faults.probabilities)), faults.degrees)

    first_rows = np.where(faults.degrees > 0, chain.rows, UNSEEN)
    np.minimum.at(first_rows, owners, places // chain.bonds)
    beyond_parities = faults.observables.copy()
    np.bitwise_xor.at(beyond_parities, owners, chain.parities[places])
    return SiteFaults(chain, faults.starts, places, first_rows, beyond_parities & chain.site_one != 0)


def smallest_failure(path: str, where: Mapping[str, Any]) -> RareRate:
    """The estimate with the fewest faults in its failing set, among those of the one curve that passes the filter."""
    if not (rates := read_estimates(path)):
        raise InputError(f"{path} holds no estimates yet. Run `majorana rare` first.")
    points = filtered(points_of([(ESTIMATES.origin(rate), rate) for rate in rates]), where)
    q_of_each_p = {(point.settings["p"], point.settings.get("q")) for point in points}
    q_follows_p = len(q_of_each_p) == len(dict(q_of_each_p))
    keys = sorted({key for point in points for key in point.settings} - ({"p", "q"} if q_follows_p else {"p"}))
    if varying := [key for key in keys if len({str(point.value_of(key)) for point in points}) > 1]:
        example = " ".join(f"{key}={points[0].value_of(key)}" for key in varying)
        raise InputError(f"The estimates differ in {', '.join(varying)}. Choose one curve, as in --filter {example}.")
    chosen = [point.rate for point in points if isinstance(point.rate, RareRate)]
    return min(chosen, key=lambda rate: (len(rate.failure) or math.inf, rate.p))


def faults_of(rate: RareRate | Distance, noise: Noise | None) -> tuple[Faulted, ErrorModel]:
    """Also returns what a decoder that uses weights is built for. `noise` is needed if it is a user's function."""
    if not isinstance(rate, RareRate | Distance) or not rate.failure:
        raise InputError(
            "failure must be a result of `distance` or an estimate from `rare` that has a failing set. Take the one of "
            "lowest p."
        )
    if not {"rounds", "noise"} <= rate.metadata.keys():
        raise InputError("The estimate's metadata does not say which circuit it is of. Its `failure` lists its faults.")
    name = rate.metadata["noise"]
    experiment = experiment_of(rate.metadata, noise)
    if experiment is None or experiment.noise.name != name:
        raise InputError(
            f"The estimate is of the noise {name}. If that is your function, give it as the noise, and otherwise none."
        )
    ids = TaskIds(experiment)
    if callable(noise) and not ids.cover(rate.strong_id, rate.decoder, rate.metadata):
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
