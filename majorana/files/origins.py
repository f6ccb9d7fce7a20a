"""What made a result, and whether two results may be put together.

A task's id covers its metadata, so what else must be recorded goes into *facts*. They are custom counts of a row of
statistics, and the column `facts` of our own tables.

    distance=5       a user's circuit: the fewest graphlike faults that flip an observable unseen, or 0 if none do
    circuit_observables=1
                     how many that circuit has
    decoder=spin     one of our decoders, under a name of the user's
    fingerprint=...  what tells a user's decoder from another of its name; see `decoders/custom/fingerprints.py`
    noise_default:tau=1, decoder_default:patience=2
                     the value of a user's keyword where the metadata, or the decoder's name, has none
"""

import itertools
import re
import warnings
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from majorana.checks import InputError
from majorana.files.migrations import warn_of_mixed_versions
from majorana.files.versions import STAMP
from majorana.keywords import Plain, from_text, plain_or_none

MODEL_PROBE = "model"  # its events are those of one task, while tasks of one length share the other probes
_DEFAULT = re.compile(r"(?P<owner>noise|decoder)_default:(?P<key>\w+)=(?P<value>\S*)")
FACT = re.compile(
    r"(distance|circuit_observables)=[0-9]{1,9}|decoder=\S+|fingerprint=[a-z]+(-[0-9]{1,9})?:[0-9a-f.]+|"
    + _DEFAULT.pattern
)


class Origin(NamedTuple):
    """Attributes:
    strong_id: Equal for the results of one task.
    made_by: A stamp for each version that worked on the result.
    """

    strong_id: str
    decoder: str
    metadata: Any
    made_by: Iterable[str] = (STAMP,)
    facts: Iterable[str] = ()

    def recorded(self, name: str) -> list[str]:
        """The values of its facts of that name."""
        return [fact.partition("=")[2] for fact in self.facts if fact.startswith(f"{name}=")]

    def defaults(self, owner: str) -> dict[str, set[Plain]]:
        """Those that it records of its "noise" or its "decoder". Rows from before and after an edit give several."""
        defaults: dict[str, set[Plain]] = {}
        for found in map(_DEFAULT.fullmatch, self.facts):
            if found and found["owner"] == owner:
                defaults.setdefault(found["key"], set()).add(plain_or_none(from_text(found["value"])))
        return defaults


def default_facts(owner: str, defaults: Mapping[str, Plain]) -> list[str]:
    return [f"{owner}_default:{key}={'' if value is None else value}" for key, value in defaults.items()]


def facts_from_cell(cell: str) -> tuple[str, ...]:
    facts = tuple(cell.split())
    if not all(map(FACT.fullmatch, facts)):
        raise ValueError(f"its facts are {cell!r}, not such as distance=5 or fingerprint=chain-8:5d41402a")
    return facts


def probe_of(fingerprint: str) -> str:
    return fingerprint.partition(":")[0]


def differ(one: str, other: str) -> bool:
    """Whether two fingerprints prove that their decoders are not the same. One may have more digests than the other."""
    probe, *digests = re.split("[:.]", one)
    other_probe, *other_digests = re.split("[:.]", other)
    return probe == other_probe and any(a != b for a, b in zip(digests, other_digests, strict=False))


def check_origins(origins: Iterable[Origin]) -> None:
    """Of results that are read together."""
    stamped = []
    by_task: dict[str, set[str]] = {}
    by_name: dict[str, set[str]] = {}
    for origin in origins:
        metadata = origin.metadata if isinstance(origin.metadata, dict) else {}
        stamped += [(origin.decoder, metadata, stamp) for stamp in origin.made_by]
        fingerprints = origin.recorded("fingerprint")
        of_its_task = by_task.setdefault(origin.strong_id, set())
        of_its_task.update(fingerprints)
        if _any_differ(of_its_task):
            raise InputError(
                f"One task has results of two different decoders that were both named {origin.decoder}, as their "
                "fingerprints show. Keep them in separate files, and read one at a time."
            )
        shared = (each for each in fingerprints if probe_of(each) != MODEL_PROBE)
        by_name.setdefault(origin.decoder, set()).update(shared)
    warn_of_mixed_versions(stamped)
    for name, of_that_name in by_name.items():
        if _any_differ(of_that_name):
            warnings.warn(
                f"The results of {name} are from different decoders of that name, as their fingerprints show. They "
                "are drawn as one. Unless you mean that, give each its own name.",
                stacklevel=3,
            )


def _any_differ(fingerprints: set[str]) -> bool:
    return any(differ(*pair) for pair in itertools.combinations(fingerprints, 2))
