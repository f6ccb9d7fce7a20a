"""Says in a row of statistics what its metadata cannot, since a task's id covers that. Each is a custom count of shots.

"distance=5"     a user's circuit: the fewest graphlike faults that flip an observable unseen, or 0 if none do
"decoder=spin"   one of our decoders, under a name of the user's
"fingerprint=…"  what tells a user's decoder from another of its name
"""

import re
from collections.abc import Iterable
from typing import NamedTuple

_DISTANCE = re.compile("distance=([0-9]{1,9})")
_DECODER = "decoder="


class TaskFacts(NamedTuple):
    """None stands for what was not recorded."""

    distance: int | None = None
    decoder: str | None = None
    fingerprint: str | None = None

    @property
    def keys(self) -> list[str]:
        return [f"{name}={value}" for name, value in self._asdict().items() if value is not None]

    @staticmethod
    def among(keys: Iterable[str]) -> "TaskFacts":
        distance = None
        decoders = set()
        for key in keys:
            if found := _DISTANCE.fullmatch(key):
                distance = int(found[1])
            elif key.startswith(_DECODER):
                decoders.add(key.removeprefix(_DECODER))
        return TaskFacts(distance, decoders.pop() if len(decoders) == 1 else None)
