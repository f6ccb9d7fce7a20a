"""Circuits in files from whose names stock sinter reads the metadata of a sweep, so that its tasks get the same ids.

`--metadata_func auto` splits a name at "," and "=", and reads each value as an integer, a float or else a string. An id
tells 1 from 1.0 and covers the order of the keys, so a name has all the metadata, in its order and its spelling.
"""

import hashlib
import json
import re
import shlex
import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any

import sinter

from majorana.aliases import FilePath
from majorana.chain.experiments import Experiment, warn_of_unused_arguments
from majorana.checks import InputError
from majorana.models.task_ids import TaskIds, sinter_has_the_usual_ids

_LONGEST_NAME = 255  # bytes, on the usual file systems
_SEPARATORS = re.compile(r"[,=/\\]")
_READABLE_LETTERS = 20


def write_circuits(experiments: Sequence[Experiment], folder: FilePath) -> list[Path]:
    """Returns the files that are new. All are checked before the first is written, and none is ever replaced."""
    folder = Path(folder)
    if folder.exists() and not folder.is_dir():
        raise InputError(f"Cannot write into {folder}: it is a file. Name a folder.")
    by_path = {folder / _file_name(each.metadata): each for each in experiments}
    texts = {path: _text_of(each) for path, each in by_path.items()}
    for path, text in texts.items():
        if _holds_something_else(path, text):
            raise InputError(
                f"{path} holds another circuit already, so nothing was written. Delete it, or choose another folder."
            )
    warn_of_unused_arguments(experiments)
    folder.mkdir(parents=True, exist_ok=True)
    new_paths = [path for path in texts if not path.is_file()]
    for path in new_paths:
        _create(path, texts[path])
    _warn_of_other_ids(each.metadata for each in experiments)
    return new_paths


def _file_name(metadata: Mapping[str, Any]) -> str:
    terms = [f"{key}={_spelling_of(value)}" for key, value in metadata.items()]
    name = ",".join(terms) + ".stim"
    length = len(name.encode())
    if length > _LONGEST_NAME:
        raise InputError(
            f"The name {name} has {length} bytes, and a file's may have {_LONGEST_NAME}. Give fewer options or digits, "
            "or shorten the names of your function and its keywords."
        )
    return name


def _holds_something_else(path: Path, text: str) -> bool:
    return path.is_file() and path.read_text(encoding="utf-8", errors="replace") != text


def _text_of(experiment: Experiment) -> str:
    if not experiment.noise.is_ours:
        TaskIds(experiment)  # refuses what a sweep refuses, such as a chain of another length than its name says
    return f"{experiment.circuit()}\n"


def _create(path: Path, text: str) -> None:
    file = path.open("x", encoding="utf-8")
    try:
        with file:
            file.write(text)
    except BaseException:
        path.unlink()  # half a circuit may still be one, and sinter would sample it
        raise


def _survives_in_a_name(value: Any) -> bool:
    if _SEPARATORS.search(str(value)):
        return False
    read_back = sinter.comma_separated_key_values(f"key={value}.stim")["key"]
    return json.dumps(read_back) == json.dumps(value)


def _spelling_of(value: Any) -> str:
    """One that sinter would misread gets a word in its place, which stands for no other value."""
    if isinstance(value, bool) or _survives_in_a_name(value):
        return str(value)
    readable = "_".join(re.findall(r"[\w.]+", str(value)))
    digest = hashlib.sha256(json.dumps(value).encode()).hexdigest()
    return f"{readable[:_READABLE_LETTERS]}~{digest[:8]}"


def _literal(value: Any) -> str:
    """In Python. Strings get double quotes, so that the shell's single ones can go around it all."""
    return json.dumps(value, ensure_ascii=False) if isinstance(value, str) else repr(value)


def _warn_of_other_ids(all_metadata: Iterable[Mapping[str, Any]]) -> None:
    misread = [(key, value) for each in all_metadata for key, value in each.items() if not _survives_in_a_name(value)]
    if misread:
        keys = " and ".join(dict.fromkeys(key for key, _ in misread))
        meanings = {_spelling_of(value): value for _, value in misread}
        entries = ", ".join(f"{_literal(word)}: {_literal(value)}" for word, value in meanings.items())
        function = f"{{k: {{{entries}}}.get(v, v) for k, v in sinter.comma_separated_key_values(path).items()}}"
        warnings.warn(
            f"sinter cannot read {keys} from a file's name, so `--metadata_func auto` makes other tasks than a sweep. "
            f"For the same tasks, give it this instead:\n  --metadata_func {shlex.quote(function)}",
            stacklevel=3,
        )
    if not sinter_has_the_usual_ids():
        warnings.warn(
            "On this platform stock sinter gives tasks other ids than a sweep does. A sweep continues its rows, but "
            "it does not continue those that a sweep began.",
            stacklevel=3,
        )
