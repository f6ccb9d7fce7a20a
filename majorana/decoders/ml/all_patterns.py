"""The exact odds on a short chain, from the probabilities of all 2^L patterns. It is slow, and never subtracts."""

import numpy as np

from majorana.decoders.ml.planar import Gates

MAX_L = 12


def log_odds(gates: Gates, syndrome: np.ndarray) -> float:
    """As `free_fermions.log_odds`, for one shot. NaN if the model rules it out."""
    patterns = np.arange(2**gates.L)
    log_chances = np.where(patterns, -np.inf, 0)
    with np.errstate(divide="ignore", invalid="ignore"):
        for site, place, probability in zip(gates.sites, gates.places, gates.probabilities, strict=True):
            fault = np.log(probability)
            no_fault = np.log1p(-probability)
            if place < 0:
                log_chances = np.logaddexp(log_chances + no_fault, log_chances[patterns ^ 1 << site - 1] + fault)
            else:
                has_wall = (patterns >> site - 1 ^ patterns >> site) & 1
                log_chances += np.where(has_wall == syndrome[place], no_fault, fault)
        return np.logaddexp.reduce(log_chances[0::2]) - np.logaddexp.reduce(log_chances[1::2])
