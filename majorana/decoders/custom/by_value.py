"""Pickles users' own code whole, so that a worker runs what this process has and imports nothing afresh."""

import io
import pickle
import random
import sys
import sysconfig
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

_FOLDERS_OF_PACKAGES = {"site-packages", "dist-packages"}
_STANDARD_LIBRARY = sysconfig.get_path("stdlib")
_COMPILED = (".so", ".pyd")
_GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)


def is_users_module(name: str | None) -> bool:
    """Whether it is a script, a notebook or a Python file that is not installed."""
    module = sys.modules.get(name or "")
    if name == "__main__" or module is None:
        return True
    file = _file_of(module)
    if _package_of(module.__name__) == "majorana" or not file.endswith(".py") or file.startswith(_STANDARD_LIBRARY):
        return False
    return _FOLDERS_OF_PACKAGES.isdisjoint(Path(file).parts)


def _file_of(module: ModuleType) -> str:
    return vars(module).get("__file__") or ""  # getattr would wake a module that loads lazily


def _package_of(name: str) -> str:
    return name.partition(".")[0]


def pickled(value: object, name: str, fallback: object) -> bytes:
    """If `value` cannot be sent whole, `fallback` goes instead, with just the names of what workers can import."""
    try:
        with _modules_by_value():
            return _Pickler(refuses_generators=True).dumps(value)
    except Exception as error:
        cause = error
    pickler = _Pickler(refuses_generators=False)
    data = pickler.dumps(fallback)
    if pickler.modules_met:
        modules = ", ".join(sorted(pickler.modules_met))
        warnings.warn(
            f"{name} cannot be sent to the workers whole ({cause}). They import {modules} "
            "afresh, and do not see a variable that was changed after its import.",
            stacklevel=2,
        )
    return data


@contextmanager
def _modules_by_value() -> Iterator[None]:
    """cloudpickle keeps this choice in a global, which other libraries share."""
    chosen_before = cloudpickle.list_registry_pickle_by_value()
    loaded = {name: module for name, module in sys.modules.copy().items() if type(module) is ModuleType}
    compiled_packages = {_package_of(name) for name, module in loaded.items() if _file_of(module).endswith(_COMPILED)}
    modules = [
        module
        for name, module in loaded.items()
        if module.__name__ == name and name not in chosen_before
        if _package_of(name) not in compiled_packages and is_users_module(name)
    ]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)


class _Pickler(cloudpickle.Pickler):
    """Attributes:
    modules_met: The user's importable modules that the last value had a part of.
    """

    def __init__(self, *, refuses_generators: bool):
        self._buffer = io.BytesIO()
        self._refuses_generators = refuses_generators
        self.modules_met: set[str] = set()
        super().__init__(self._buffer)

    def dumps(self, value: object) -> bytes:
        self.dump(value)
        return self._buffer.getvalue()

    def reducer_override(self, value: Any) -> Any:
        if self._refuses_generators and isinstance(value, _GENERATORS):
            raise pickle.PicklingError("all copies of its random generator would draw the same numbers")
        if isinstance(value, FunctionType | type | ModuleType):
            home = value.__name__ if isinstance(value, ModuleType) else value.__module__
            if home != "__main__" and home in sys.modules and is_users_module(home):
                self.modules_met.add(home)
        reduced = super().reducer_override(value)
        if isinstance(value, type) and reduced is not NotImplemented and len(reduced) > 2:
            return _as_a_class_of_its_own(*reduced)
        return reduced


def _as_a_class_of_its_own(make_class: Any, arguments: tuple[Any, ...], *rest: Any) -> tuple[Any, ...]:
    """Given a class that it has met before, cloudpickle overwrites that one's methods, and so another decoder's."""
    *definition, _id_to_recognize_it, extra = arguments
    return make_class, (*definition, None, extra), *rest
