"""What every source of recorded shots provides."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from majorana.models.calibration.correlations import WeightedShots


class ShotBatch(NamedTuple):
    """Packed events, packed observables if they are known, and how often each shot occurred if not once.

    `doubts` is float (shots, measurements), for soft readout.
    """

    events: np.ndarray
    actual: np.ndarray | None
    weights: np.ndarray | None = None
    doubts: np.ndarray | None = None


class ShotSource:
    """Attributes:
    name: Stands for them in messages.
    pipe: An input that can be read only once, if there is one.
    """

    name: str
    pipe: Path | None = None

    def batches(self) -> Iterator[ShotBatch]:
        """It may be called again, for another pass."""
        raise NotImplementedError

    def weighted_events(self) -> Iterator[WeightedShots]:
        for batch in self.batches():
            yield WeightedShots(batch.events, batch.weights)

    def check_contents(self, flips_predicted: int) -> None:
        """Once all is read and decoded."""

    @property
    def has_doubtful_layout(self) -> bool:
        """Whether the user has been told of a layout that fits better."""
        return False
