"""What a circuit's faults do to the sites, read from the detectors and the observable that they flip.

A fault flips its sites in the first row that sees it. What that leaves of its events is wrong measurements:

    events    . . * .       sites    . . . x .       wrong measurements    . . . *
              . . . *                . . . . .                             . . . .
"""

from typing import NamedTuple

import numpy as np

from majorana.automata.rules import syndrome
from majorana.checks import InputError
from majorana.models.error_model import ErrorModel
from majorana.models.errors.dem import Errors
from majorana.models.grid.chain_model import ChainModel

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
