"""Finds the best local rule of each size, for one experiment."""

from __future__ import annotations

import contextlib
import hashlib
import os
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import stim

from majorana.aliases import FilePath, Progress
from majorana.chain.experiments import Experiment, experiment
from majorana.chain.noise import Noise, rounds_for
from majorana.checks import InputError, distinct_files, real_number, seed_or_fresh, whole_number, writable
from majorana.decoders.base import note_ignored_heralds
from majorana.decoders.names import as_decoder
from majorana.discovery.cell_functions import MAX_GATES, wiring_of
from majorana.discovery.found_rules import LONGER, FoundRule, FoundRules, is_as_written, module_of, puts_work_off
from majorana.discovery.judging import judged, require_failures
from majorana.discovery.legs import PROBING
from majorana.discovery.rule_text import as_data, from_data
from majorana.discovery.search import FEWEST_GATES, Limits, Search
from majorana.discovery.search_files import RULES, StoredSearch, read_search, write_search
from majorana.discovery.shots import ChainNoise
from majorana.discovery.wiring import Wiring
from majorana.files.text import locked, replace_file
from majorana.jobs import defaults
from majorana.jobs.workers import Workers
from majorana.models.error_model import CircuitOrModel, ErrorModel
from majorana.models.task_ids import TaskIds, model_text
from majorana.progress import SEARCH, in_a_notebook

_MAX_L = 128
_MAX_DETECTORS = 50_000
_MEMORY_OF_A_WORKER = 700_000_000


def discover(
    *,
    L: int | None = None,
    p: float | None = None,
    rounds: int | str | None = None,
    noise: Noise | None = None,
    model: CircuitOrModel | None = None,
    max_gates: int = defaults.MAX_GATES,
    max_radius: int = defaults.MAX_RADIUS,
    effort: float = 1,
    runs: int = defaults.SEARCH_RUNS,
    start: Any = None,
    seed: int | None = None,
    out: FilePath | None = None,
    module: FilePath | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
    **options: Any,
) -> FoundRules:
    """Searches for the local rules that make the fewest errors under this noise, by simulated annealing on their gates.

    A script must call it under `if __name__ == "__main__":`. A notebook needs no guard.

    Args:
        L, p, rounds, noise: One experiment, as in `sweep`. Default: phenomenological noise, over 4L rounds.
        model: In place of those, a stim.Circuit or stim.DetectorErrorModel of a chain, such as `calibrate` returns.
        max_gates, max_radius: The most that a rule may have, as its `.cost` counts them.
        effort: 1 takes about three minutes on two cores. Work is counted and not timed, so a seed gives the same rules
            on any workers.
        runs: How many runs last to the end. The work grows with it, and so many workers are kept busy throughout.
        start: What to go on from: rules that were found before, their file, or a cell rule written with
            `cell.facing()`. Default: a rule that does nothing.
        seed: Default: the one in `out`, or else a fresh one, which the result reports.
        out: A CSV file for the rules, as data. The same call continues it, and a larger effort goes on from there.
        module: A Python file to write the rules to, with a function `decoders()`.
        workers, scheduler: As in `sweep`.
        progress: Called with (per cent of the effort, 100, the failure rate of the best rule), as in `sweep`.
        **options: q and the other options of `memory_circuit`.

    Returns:
        The best rule of each size. Each has `.decoder`, `.gates` and `.rate`. Print them for a table.

    Examples:
        >>> found = discover(L=6, p=0.05, max_gates=12, effort=0.001, seed=1, workers=1)
        >>> found[-1].gates <= 12, found[-1].decoder.can_stream
        (True, True)
    """
    limits = Limits(
        _checked_cap(max_gates),
        whole_number("max_radius", max_radius, least=1, most=_MAX_L),
        whole_number("runs", runs, least=1, most=1024),
    )
    effort = real_number("effort", effort, least=0.001, most=10_000)
    crew = Workers(workers, scheduler)
    if module is not None:
        _check_module_path(module, out)
    chosen, error_model = _experiment_and_model(L, p, rounds, noise, model, options)
    chain_noise = ChainNoise.of(error_model)
    _check_size(chain_noise.L, chain_noise.rounds)
    note_ignored_heralds(error_model, "the rules of a search ignore them.")
    starts = _starts_of(start, chain_noise, limits)
    require_failures(chain_noise, chosen, limits.max_gates)
    crew.require_memory(_MEMORY_OF_A_WORKER, "A search", batches=limits.runs)

    metadata = chosen.metadata if chosen else {"L": chain_noise.L, "noise": "model", "rounds": chain_noise.rounds}
    question = limits._asdict() | {"model": _digest(model_text(error_model.dem, digits=6))}
    question["start"] = _digest("\n".join(map(as_data, starts))) if starts else None
    with _continued(out, seed, metadata, question) as (stored, save), crew:
        search = Search(chain_noise, stored.seed, limits, effort, stored.state)
        if not stored.rules or (search.has_effort_left and not search.has_run_out_of_failures):
            _run(search, starts, crew, stored, save, progress or in_a_notebook(SEARCH))
            entropy = [stored.seed, stored.state.generations]
            front = stored.state.front
            stored.rules, stored.rivals = judged(
                front, error_model, chain_noise, metadata, entropy, search.thoroughness, crew
            )
            save()
    found = stored.result()
    _warn_of_weaknesses(found, search)
    if module is not None:
        replace_file(Path(module), module_of(found))
    return found


def _run(
    search: Search,
    starts: list[Wiring],
    crew: Workers,
    stored: StoredSearch,
    save: Callable[[], None],
    progress: Progress,
) -> None:
    def report(per_cent: int) -> None:
        best = min((each.failure_rate for each in [*stored.state.front, *stored.state.runs]), default=0.5)  # a guess
        progress(per_cent, 100, best)

    for batches in search.generations(starts):
        if stored.state.front or not starts:  # a start is no guess, and is measured first
            report(min(int(100 * search.share_done), 99))
        search.finish([each for of_a_batch in crew.results_of(batches) for each in of_a_batch])
        stored.rules = []
        stored.rivals = {}
        if not search.is_over:  # or an interruption before the rules are judged would shrink them twice
            save()
    report(100)


def _checked_cap(max_gates: int) -> int:
    if whole_number("max_gates", max_gates, least=-(2**62), most=MAX_GATES) < FEWEST_GATES:
        raise InputError(
            f"The smallest rule has {FEWEST_GATES} gates, of which five keep the check, so max_gates cannot be "
            f"{max_gates}. Allow more."
        )
    return int(max_gates)


def _experiment_and_model(
    L: Any, p: Any, rounds: Any, noise: Any, model: Any, options: dict[str, Any]
) -> tuple[Experiment | None, ErrorModel]:
    if model is not None:
        if not isinstance(model, stim.Circuit | stim.DetectorErrorModel):
            raise InputError(f"model must be a stim.Circuit or a stim.DetectorErrorModel, not {type(model).__name__}.")
        if any(each is not None for each in (L, p, rounds, noise, *options.values())):
            raise InputError("A circuit or a model has its own noise. Leave out L, p, rounds, noise and its options.")
        if model.num_detectors > 4 * _MAX_DETECTORS:  # some may be heralds
            raise InputError(f"A search takes up to {_MAX_DETECTORS:,} detectors. Give a model with fewer rounds.")
        return None, ErrorModel.of(model)
    if L is None or p is None:
        raise InputError("A search needs L and p, or else a circuit or a model.")
    L = whole_number("L", L, least=2)
    rounds = whole_number("rounds", rounds_for(defaults.SEARCH_ROUNDS if rounds is None else rounds, L), least=1)
    _check_size(L, rounds)
    chosen = experiment(L=L, p=p, rounds=rounds, noise=noise or "phenomenological", **options)
    return chosen, TaskIds(chosen).model


def _check_size(L: int, rounds: int) -> None:
    if not 3 <= L <= _MAX_L or not rounds or (L - 1) * (rounds + 1) > _MAX_DETECTORS:
        raise InputError(
            f"A search takes from 3 to {_MAX_L} sites, at least one round, and up to {_MAX_DETECTORS:,} detectors, not "
            f"L={L} with {rounds:,} rounds. A rule that is found on a short chain runs on any."
        )


def _starts_of(start: Any, noise: ChainNoise, limits: Limits) -> list[Wiring]:
    if start is None:
        return []
    if isinstance(start, os.PathLike) or (isinstance(start, str) and (os.path.exists(start) or start.endswith(".csv"))):
        stored = read_search(start)
        wirings = [each.rule for each in stored.state.front or stored.state.runs] if stored else []
    else:
        shots = noise.draw(min(16, noise.most_blocks), np.random.default_rng(PROBING))
        listed = start if isinstance(start, list | tuple) else [start]
        wirings = [
            from_data(each.text) if isinstance(each, FoundRule) else wiring_of(as_decoder(each), shots)
            for each in listed
        ]
    if not wirings:
        raise InputError("start holds no rule yet. Leave it out, or let its search go on first.")
    allowed = [each for each in wirings if each.gates <= limits.max_gates and each.radius <= limits.max_radius]
    if not allowed:
        smallest = min(wirings, key=lambda each: each.gates)
        raise InputError(
            f"The smallest rule to start from has {smallest.gates} gates and a radius of {smallest.radius}, but the "
            f"search allows {limits.max_gates} gates and a radius of {limits.max_radius}. Allow more, or start from "
            "another."
        )
    return allowed


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:16]


@contextlib.contextmanager
def _continued(
    out: FilePath | None, seed: int | None, metadata: dict[str, Any], question: dict[str, Any]
) -> Iterator[tuple[StoredSearch, Callable[[], None]]]:
    """The search that the file holds, or a new one, and a function that saves it."""
    asked = StoredSearch(seed_or_fresh(seed), metadata, question)
    if out is None:
        yield asked, lambda: None
        return
    with locked(RULES.check_replaceable(out)) as path:
        stored = (read_search(path) if path.exists() else None) or asked
        theirs = stored.metadata | stored.question | {"seed": stored.seed}
        ours = metadata | question | {"seed": stored.seed if seed is None else seed}
        if differing := [key for key in ours | theirs if ours.get(key) != theirs.get(key)]:
            raise InputError(
                f"{out} holds a search with another {differing[0]}. Write to a new file. To go on from its rules, give "
                "it as the start."
            )
        yield stored, lambda: write_search(path, stored)


def _check_module_path(module: FilePath, out: FilePath | None) -> None:
    path = writable(module)
    distinct_files(path, [out])
    if path.suffix != ".py" or not path.stem.isidentifier():
        raise InputError(f"Python could not import {path.name}. Name the module as in found.py.")
    if path.exists() and path.stat().st_size and not is_as_written(path.read_text("utf-8", errors="replace")):
        raise InputError(f"{path} is a file of yours, or has been edited, and would be replaced. Name another.")


def _warn_of_weaknesses(found: FoundRules, search: Search) -> None:
    if slow := [str(rule.gates) for rule in found if puts_work_off(rule)]:
        warnings.warn(
            f"The rate per round more than doubles on shots {LONGER} times as long, for the rules of {', '.join(slow)} "
            "gates. They put work off until they may settle without noise. For a memory, search with more rounds.",
            stacklevel=3,
        )
    if search.has_run_out_of_failures:
        warnings.warn(
            "The best rule fails too seldom to learn more from, so more effort would not help. Go on from it with more "
            "noise, or on a shorter chain.",
            stacklevel=3,
        )
