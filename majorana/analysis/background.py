"""What is known of a curve apart from its rates: of its decoder, and of its circuits.

It comes from the metadata as it was stored, since `ignore` may have hidden the very key that matters. No user's code is
ever imported for it.
"""

import enum
import itertools
from collections.abc import Sequence
from typing import Any, NamedTuple

from majorana.analysis.curves import ALIASES, Point, is_number
from majorana.analysis.length_keys import KeyNames
from majorana.chain.experiments import Experiment, experiment_of
from majorana.chain.noise import MODELS
from majorana.checks import InputError
from majorana.decoders.asymptotics import Asymptotics, Conditions
from majorana.decoders.names import decoder
from majorana.files.estimates import ESTIMATES
from majorana.files.origins import Origin
from majorana.files.results import Results
from majorana.files.stats import STATISTICS

_KEYS_OF_ANY_SWEEP = {"L", "noise", "p", "rounds"}


class Circuits(enum.Enum):
    KNOWN = "ours, or a user's with their distances on record"
    UNRECORDED = "from a user's function, whose distances a sweep would record"
    FOREIGN = "from another program"


class Background(NamedTuple):
    """Attributes:
    name: That of the decoder, as messages give it.
    floor: Why no length leads below some rate, as a clause, if the circuits show that.
    longest_task: The metadata of the longest chain.
    """

    name: str
    asymptotics: Asymptotics
    circuits: Circuits
    floor: str | None
    longest_task: dict[str, Any]


class _Task(NamedTuple):
    metadata: dict[str, Any]  # with L and rounds under those names
    is_from_a_function: bool
    distance: int | None
    built_in_names: list[str]


class Backgrounds:
    """`results` are as they were stored, before `names` were applied."""

    def __init__(self, results: Results, names: KeyNames):
        # An estimate has the id of the same task in a sweep, and so they share what either has recorded.
        estimated = {each.strong_id: ESTIMATES.origin(each) for each in results.of(ESTIMATES)}
        self._tasks = {strong_id: _task_of(origin, names, is_by_us=True) for strong_id, origin in estimated.items()}
        for row in results.of(STATISTICS):
            origin = STATISTICS.origin(row)
            if estimate := estimated.get(row.strong_id):
                origin = origin._replace(facts=(*origin.facts, *estimate.facts))
            is_by_us = row.custom_counts["judged"] > 0 or estimate is not None
            self._tasks[row.strong_id] = _task_of(origin, names, is_by_us=is_by_us)

    def of(self, points: Sequence[Point], *, is_steady: bool = False) -> Background:
        """The points have one decoder, and differ in L, and perhaps in p. A steady rate is that of endless shots."""
        tasks = [self._tasks[point.strong_id] for point in points]
        experiments = [experiment_of(task.metadata) for task in tasks]
        ours = [each for each in experiments if each]
        are_all_ours = len(ours) == len(tasks)

        rounds = tasks[0].metadata.get("rounds")
        are_rounds_fixed = is_number(rounds) and all(task.metadata.get("rounds") == rounds for task in tasks)
        conditions = Conditions(fixed_rounds=rounds if are_rounds_fixed and not is_steady else None)
        if are_all_ours:
            conditions = conditions._replace(
                has_noisy_checks=any(map(_has_noisy_checks, ours)),
                has_ancillas=any(each.noise.has_ancillas for each in ours),
            )

        recorded_names = {name for task in tasks for name in task.built_in_names}
        name = str(recorded_names.pop() if len(recorded_names) == 1 else points[0].settings["decoder"])
        circuits = Circuits.KNOWN if are_all_ours else _circuits_of(tasks)
        longest = max((task.metadata for task in tasks), key=lambda metadata: metadata["L"])
        return Background(name, _asymptotics_of(name, conditions), circuits, _floor_of(tasks, ours), longest)


def _task_of(origin: Origin, names: KeyNames, *, is_by_us: bool) -> _Task:
    stored = origin.metadata
    given = {key: value for key, value in stored.items() if key != "sampler"} if isinstance(stored, dict) else {}
    is_from_a_function = is_by_us and given.keys() == _KEYS_OF_ANY_SWEEP and str(given["noise"]) not in MODELS
    renamed = names.renamed(given)
    long_names = {short: long for short, long in ALIASES.items() if long not in renamed}
    metadata = {long_names.get(key, key): value for key, value in renamed.items()}
    distance = min(map(int, origin.recorded("distance")), default=None)
    return _Task(metadata, is_from_a_function, distance, origin.recorded("decoder"))


def _has_noisy_checks(experiment: Experiment) -> bool:
    """A wrong final readout is only one more error of its site."""
    of_sites = {"data", "readout", "poison"}
    if "q" not in experiment.values:
        of_sites.add("erasure")
    return not of_sites.issuperset(experiment.rates)


def _asymptotics_of(name: str, conditions: Conditions) -> Asymptotics:
    try:
        return decoder(name).asymptotics(conditions)
    except InputError:  # a user's
        return Asymptotics()


def _circuits_of(tasks: Sequence[_Task]) -> Circuits:
    if all(task.distance for task in tasks):
        return Circuits.KNOWN
    if any(task.is_from_a_function and task.distance is None for task in tasks):
        return Circuits.UNRECORDED
    return Circuits.FOREIGN


def _floor_of(tasks: Sequence[_Task], ours: Sequence[Experiment]) -> str | None:
    if any(task.metadata.get("poison") for task in tasks):
        return "poisoning sets a floor, below which no length leads"
    if any(each.values["observable"] != "edge" for each in ours):
        return "one fault can flip the parity unseen, which sets a floor below which no length leads"
    distances = sorted({(task.metadata["L"], task.distance) for task in tasks if task.distance})
    if lone := [L for L, distance in distances if distance == 1 and L > 2]:
        return f"at L={lone[-1]} one fault of the circuit flips the observable unseen, which sets a floor"
    for (shorter, before), (longer, after) in itertools.combinations(distances, 2):
        if longer - shorter >= 2 and after <= before:  # some noise gains one fault with every second site
            return (
                f"the circuit's distance does not grow with L, which sets a floor: {before} faults flip the observable "
                f"unseen at L={shorter}, and {after} at L={longer}"
            )
    return None
