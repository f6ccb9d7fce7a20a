"""What every source of recorded shots provides."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np


class ShotBatch(NamedTuple):
    """Packed events, packed observables if they are known, and how often each shot occurred if not once.

    `doubts` is float (shots, measurements), for soft readout.
    """

    events: np.ndarray
    actual: np.ndarray | None
    weights: np.ndarray | None = None
    doubts: np.ndarray | None = None


class ShotSource:
    """`name` stands for them in messages."""

    name: str

    def batches(self) -> Iterator[ShotBatch]:
        """It may be called again, for another pass."""
        raise NotImplementedError

    def check_contents(self, flips_predicted: int) -> None:
        """Once all is read and decoded."""

    @property
    def has_doubtful_layout(self) -> bool:
        """Whether the user has been told of a layout that fits better."""
        return False
