"""A long job: some decoders on some experiments, in batches on workers, with a file that a later run continues."""

import contextlib
import dataclasses
import math
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, Generic, Protocol, TypeVar

from majorana.aliases import FilePath, Progress
from majorana.chain.experiments import Experiment, warn_of_unused_arguments
from majorana.checks import seed_or_fresh
from majorana.decoders.base import ChainDecoder
from majorana.files.kinds import Result, ResultKind, Save
from majorana.files.origins import Origin, check_origins
from majorana.jobs.facts import built_in_name, checked_fingerprints, defaults_to_record
from majorana.jobs.tasks import Task
from majorana.jobs.workers import Assignment, Load, Workers
from majorana.models.error_model import ErrorModel
from majorana.models.errors.dem import memory_to_read
from majorana.models.floor import distance_of
from majorana.models.task_ids import StoredTasks, TaskIds, edited_functions

_SAMPLING_OVERHEAD = 1.25  # a worker holds the faults to draw beside the model
_Measured = TypeVar("_Measured")


class Schedule(Protocol):
    """Which batches some tasks still need. The line of progress counts schedules."""

    @property
    def tasks(self) -> Sequence[Task]: ...

    @property
    def is_finished(self) -> bool: ...

    @property
    def work_done(self) -> float: ...

    def priority(self, load: Load) -> float:
        """The lowest goes first. Infinite if it offers no batch now."""

    def next_batch(self, load: Load) -> Assignment: ...


@contextlib.contextmanager
def long_job(
    kind: ResultKind[Result],
    out: FilePath | None,
    experiments: Sequence[Experiment],
    entrants: Mapping[str, Any],
    workers: Workers,
) -> Iterator["Job[Result]"]:
    """Checks what it can before it opens `out`. The entrants are decoders, or what takes their place."""
    warn_of_unused_arguments(experiments)
    decoders = {name: each for name, each in entrants.items() if isinstance(each, ChainDecoder)}
    for decoder in decoders.values():
        for L in {experiment.L for experiment in experiments}:
            decoder.check_length(L)
    packages = {name: workers.packaged(name, each) for name, each in entrants.items()}
    with kind.continued(out) as (stored, save), workers:
        yield Job(kind, stored, save, experiments, decoders, packages, workers)


@dataclasses.dataclass
class Job(Generic[Result]):
    """Attributes:
    stored: What the file held at the start.
    """

    kind: ResultKind[Result]
    stored: list[Result]
    save: Save[Result]
    experiments: Sequence[Experiment]
    decoders: Mapping[str, ChainDecoder]
    packages: Mapping[str, Any]
    workers: Workers

    @property
    def origins(self) -> list[Origin]:
        return [self.kind.origin(result) for result in self.stored]

    def seed(self, given: int | None, default: int | None = None) -> int:
        """Without one, the file's goes on. For results that have a `seed`."""
        if given is None:
            last: Any = self.stored[-1] if self.stored else None
            given = last.seed if last else default
        return seed_or_fresh(given)

    def tasks_with(
        self,
        measure: Callable[[Experiment, ErrorModel], _Measured],
        *,
        batches_of_a_task: int = 1,
        marks: Mapping[str, Mapping[str, Any]] | None = None,
    ) -> list[tuple[Task, _Measured]]:
        """Under sinter's ids, which the stored results of each then have too.

        Models are large, so only what `measure` says of each is kept. `marks` is further metadata for some entrants.
        """
        origins = self.origins
        stored_tasks = StoredTasks(origins)
        for name in edited_functions(self.experiments, origins):
            warn_of_an_edited_circuit(name, "a plot of the file cannot tell the two apart")
        batches = batches_of_a_task * len(self.experiments) * len(self.packages)
        tasks = []
        measured = []
        other_names: dict[str, tuple[str, Any]] = {}
        for experiment in self.experiments:
            ids = TaskIds(experiment)
            needed = _SAMPLING_OVERHEAD * memory_to_read(ids.model.dem)
            self.workers.require_memory(needed, f"L={experiment.L} with {experiment.rounds} rounds", batches=batches)
            of_its_model = measure(experiment, ids.model)
            facts = () if experiment.noise.is_ours else _facts_of_a_users_circuit(ids.model)
            for name, package in self.packages.items():
                mark = (marks or {}).get(name, {})
                metadata = dict(sorted({**experiment.metadata, **mark}.items()))
                if not experiment.noise.is_ours:
                    metadata = ids.stored_spelling(name, metadata, stored_tasks)
                strong_id, *other_ids = ids.stored_as(name, metadata, stored_tasks)
                other_names |= dict.fromkeys(other_ids, (strong_id, metadata))
                tasks.append(Task(strong_id, name, metadata, experiment, package, facts))
                measured.append(of_its_model)
        self.stored = self.kind.under(other_names, self.stored)
        return list(zip(self.vetted(tasks), measured, strict=True))

    def vetted(self, tasks: list[Task]) -> list[Task]:
        """With the facts of their decoders. One that is not the decoder of its stored results is refused."""
        fingerprints = checked_fingerprints(tasks, self.decoders, self.origins, self.workers)
        built_in = {name: built_in_name(name, decoder) for name, decoder in self.decoders.items()}
        vetted = []
        for task in tasks:
            found = {"decoder": built_in.get(task.name), "fingerprint": fingerprints.get(task.strong_id)}
            facts = [f"{name}={value}" for name, value in found.items() if value]
            facts += defaults_to_record(task, self.decoders.get(task.name))
            vetted.append(dataclasses.replace(task, facts=(*task.facts, *facts)))
        return vetted

    def run(self, schedules: Sequence[Schedule], progress: Progress) -> None:
        to_come = [task.origin for each in schedules if not each.is_finished for task in each.tasks]
        check_origins([*self.origins, *to_come])

        def next_assignment(load: Load) -> Assignment | None:
            load = load._replace(claimants=sum(not each.is_finished for each in schedules))
            first = min(schedules, key=lambda each: each.priority(load))
            return first.next_batch(load) if first.priority(load) < math.inf else None

        def report() -> None:
            finished = sum(each.is_finished for each in schedules)
            progress(finished, len(schedules), sum(each.work_done for each in schedules))

        if to_come:
            self.workers.dispatch(next_assignment, report)


def _facts_of_a_users_circuit(model: ErrorModel) -> tuple[str, ...]:
    found = {"distance": distance_of(model), "circuit_observables": model.dem.num_observables}
    return tuple(f"{name}={value}" for name, value in found.items() if value is not None)


def warn_of_an_edited_circuit(name: str, consequence: str) -> None:
    warnings.warn(
        f"The file has results under the name {name} from other circuits than {name} builds now. Nothing is added to "
        f"them, but {consequence}. Write to a new file, or rename the function.",
        stacklevel=4,
    )
