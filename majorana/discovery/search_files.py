"""The file of a search: its rules as data, and how far it has come. docs/reference/files.md describes it."""

from __future__ import annotations

import dataclasses
import math
from pathlib import Path
from typing import Any, NamedTuple

from majorana.aliases import FilePath
from majorana.checks import InputError
from majorana.discovery.found_rules import FoundRule, FoundRules, estimate_of
from majorana.discovery.legs import Scored
from majorana.discovery.rule_text import as_data, from_data
from majorana.discovery.search import State
from majorana.files.kinds import text_and_source
from majorana.files.versioned_tables import Row, VersionedTable, as_json_cell
from majorana.files.versions import STAMP
from majorana.rates import Rate

_COUNTS = ("gates", "radius", "bits", "errors", "shots", "long_errors", "long_shots")
_COLUMNS = ("role", "decoder", *_COUNTS, "erodes", "seed", "json_metadata", "search", "made_by", "rule")
RULES = VersionedTable(content="rules", command="discover", columns=dict.fromkeys(_COLUMNS, 1))
_FOUND, _RIVAL, _FRONT, _RUN = "found", "rival", "front", "run"
_PROGRESS = ("effort", "knock_out_effort", "generations", "knock_out_generations")


@dataclasses.dataclass
class StoredSearch:
    """Attributes:
    question: All that a later command must have in common with it, beside the seed and the metadata.
    rules, rivals: Empty while it has work to do.
    """

    seed: int
    metadata: dict[str, Any]
    question: dict[str, Any]
    state: State = dataclasses.field(default_factory=State)
    rules: list[FoundRule] = dataclasses.field(default_factory=list)
    rivals: dict[str, Rate] = dataclasses.field(default_factory=dict)

    def result(self) -> FoundRules:
        found = FoundRules(self.rules)
        found.rivals = {name: estimate_of(rate) for name, rate in self.rivals.items()}
        found.seed = self.seed
        return found


def write_search(path: Path, search: StoredSearch) -> None:
    where = {"question": search.question, "progress": [getattr(search.state, name) for name in _PROGRESS]}
    shared = {"seed": search.seed, "json_metadata": as_json_cell(search.metadata), "made_by": STAMP}
    shared["search"] = as_json_cell(where)
    rows: list[dict[str, Any]] = []
    for rule in search.rules:
        measured = {name: getattr(rule, name) for name in _COUNTS} | {"erodes": as_json_cell(rule.erodes)}
        rows.append({"role": _FOUND, "decoder": rule.decoder.name, **measured, "rule": rule.text})
    for name, rate in search.rivals.items():
        rows.append({"role": _RIVAL, "decoder": name, "errors": rate.hits, "shots": rate.shots})
    for role, rules in ((_FRONT, search.state.front), (_RUN, search.state.runs)):
        for each in rules:
            with_its_score = as_json_cell(where | {"score": each[1:]})
            rows.append({"role": role, "decoder": "", "rule": as_data(each.rule), "search": with_its_score})
    RULES.write(path, (shared | row for row in rows))


def read_search(path: FilePath) -> StoredSearch | None:
    """None if the file is empty."""
    text, source = text_and_source(path)
    entries = RULES.rows(text, source, _entry_of)
    if not entries:
        return None
    search = entries[0].search
    if any(entry.search != search for entry in entries):
        raise InputError(f"{source} holds rows of more than one search. Keep each in a file of its own.")
    by_role = {
        role: [entry.content for entry in entries if entry.role == role] for role in (_FOUND, _RIVAL, _FRONT, _RUN)
    }
    search.rules = sorted(by_role[_FOUND], key=lambda rule: rule.gates)
    search.rivals = dict(by_role[_RIVAL])
    search.state.front = sorted(by_role[_FRONT], key=lambda each: each.rule.gates)
    search.state.runs = by_role[_RUN]
    return search


class _Entry(NamedTuple):
    search: StoredSearch
    role: str
    content: Any


def _entry_of(row: Row) -> _Entry:
    where = row.json("search")
    metadata = row.json("json_metadata")
    if not isinstance(metadata, dict) or not isinstance(where["question"], dict):
        raise ValueError("it does not say what was searched")
    effort, knock_out_effort, generations, knock_out_generations = _numbers(where["progress"])
    state = State(effort, knock_out_effort, int(generations), int(knock_out_generations))
    search = StoredSearch(row.whole_number("seed"), metadata, where["question"], state)
    role = row.cells["role"]
    if role in (_FRONT, _RUN):
        return _Entry(search, role, Scored(from_data(row.cells["rule"]), *_numbers(where["score"])))
    if role == _RIVAL:
        return _Entry(search, role, (row.cells["decoder"], _rate_of(row, "")))
    if role != _FOUND:
        raise ValueError(f"its role is {role!r}, not {_FOUND}, {_RIVAL}, {_FRONT} or {_RUN}")
    erodes = {"true": True, "false": False}.get(row.cells["erodes"].lower())
    if erodes is None:
        raise ValueError("erodes is neither true nor false")
    counts = {name: row.whole_number(name) for name in _COUNTS}
    for prefix in ("", "long_"):
        _rate_of(row, prefix)
    rule = FoundRule(**counts, erodes=erodes, metadata=metadata, text=row.cells["rule"])
    from_data(rule.text)
    if rule.decoder.name != row.cells["decoder"]:
        raise ValueError("its rule is not the one that was measured under its name; edit rules in the file of --module")
    return _Entry(search, role, rule)


def _rate_of(row: Row, prefix: str) -> Rate:
    rate = Rate(row.whole_number(f"{prefix}errors"), row.whole_number(f"{prefix}shots"))
    if rate.hits > rate.shots or not rate.shots:
        raise ValueError(f"it has {rate.hits} errors in {rate.shots} shots")
    return rate


def _numbers(values: Any) -> list[float]:
    if not all(isinstance(value, int | float) and 0 <= value < math.inf for value in values):
        raise ValueError("its search is damaged")
    return values


def read_rules(path: FilePath) -> FoundRules:
    """Reads the file that `discover` writes. Nothing in it is run as code.

    Args:
        path: The file.

    Returns:
        The rules, as `discover` returned them.

    Examples:
        >>> import majorana, tempfile
        >>> search = {"L": 6, "p": 0.05, "max_gates": 7, "effort": 0.001, "workers": 1}
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     majorana.discover(**search, out=f"{folder}/rules.csv") == read_rules(f"{folder}/rules.csv")
        True
    """
    search = read_search(path)
    if search is None or not search.rules:
        raise InputError(f"The search in {path} has not finished. The command that began it goes on with it.")
    return search.result()
