"""A decoder keeps the values that its functions read when it was made.

Python looks a variable up when a function runs. Decoders made in a loop would then all run with the last value, each
under its own name. So each gets copies of its functions, with namespaces of their own.
"""

import contextlib
import copy
import dis
import functools
import warnings
from collections.abc import Callable, Iterator
from types import CellType, CodeType, FunctionType, MethodType, ModuleType
from typing import Any, NamedTuple

import cloudpickle

from majorana.decoders.custom.by_value import is_users_module, pickled

Function = Callable[..., Any]
_UNSET = object()
_PLAIN = (bool, int, float, str, type(None))


class _Variable(NamedTuple):
    """One that a function reads. `look_up` gives the user's value at this moment, and `bind` sets that of the copy."""

    name: str
    look_up: Callable[[], Any]
    bind: Callable[[Any], None]


class FrozenFunctions:
    """The functions of one decoder, which may share variables.

    Args:
        copies_data: Whether lists, arrays and objects are copied too. Otherwise a function can still write to a log.
    """

    def __init__(self, name: str, *functions: Function, copies_data: bool):
        self._name = name
        self._originals = functions
        self._copies_data = copies_data
        self._copy_of: dict[int, Any] = {}  # by the original's id, as `copy.deepcopy` keeps them
        self._read: list[tuple[_Variable, Any]] = []
        self._not_yet_defined: list[_Variable] = []
        self._attributes: list[_Variable] = []  # of the user's modules, as long as no function is known to read them
        self._names_in_code: set[str] = set()
        self._assigns_to_variables = False
        self._copies = tuple(map(self._frozen, functions))
        self._take_attributes()
        if self._assigns_to_variables:  # they are its memory, and other code may share it
            self._copies = functions
            self._read = []
            self._not_yet_defined = []

    def functions(self) -> tuple[Function, ...]:
        """The copies, in the order given. A variable that did not exist at first is read now."""
        late = self._not_yet_defined
        self._not_yet_defined = []
        for variable in late:
            self._take(variable)
        self._take_attributes()
        for variable, value in self._read:
            if not _is_same(variable.look_up(), value):
                warnings.warn(
                    f"{variable.name} has changed since {self._name} was made, which keeps the value that it had then. "
                    "For the new value, make a new decoder, with a new name.",
                    stacklevel=1,  # or Python would repeat it for each caller
                )
        return self._copies

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, FrozenFunctions) or self._originals != other._originals:
            return False
        values, other_values = ([value for _, value in each._read] for each in (self, other))
        return len(values) == len(other_values) and all(map(_is_same, values, other_values))

    def __reduce__(self) -> tuple[Any, ...]:
        """Plain pickle, which sinter uses, would send only the functions' names."""
        return _received, (self._name, pickled(self.functions(), self._name, fallback=self._originals))

    def _take(self, variable: _Variable) -> None:
        value = variable.look_up()
        if value is _UNSET:
            self._not_yet_defined.append(variable)
            return
        self._read.append((variable, value))
        variable.bind(self._frozen(value))

    def _frozen(self, value: Any) -> Any:
        if id(value) in self._copy_of:
            return self._copy_of[id(value)]
        if isinstance(value, FunctionType):
            return self._frozen_function(value) if is_users_module(value.__globals__.get("__name__")) else value
        if isinstance(value, ModuleType):
            return self._frozen_module(value) if is_users_module(value.__name__) else value
        if isinstance(value, MethodType):
            return MethodType(self._frozen(value.__func__), self._frozen(value.__self__))
        if type(value) is functools.partial:
            keywords = {key: self._frozen(each) for key, each in value.keywords.items()}
            return functools.partial(self._frozen(value.func), *map(self._frozen, value.args), **keywords)
        if self._copies_data:
            with contextlib.suppress(Exception):  # an open file, say, stays shared
                return copy.deepcopy(value, self._copy_of)
        return value

    def _frozen_function(self, function: FunctionType) -> FunctionType:
        code = function.__code__
        namespace = dict(function.__globals__)
        cells = tuple(CellType() for _ in code.co_freevars)
        twin = FunctionType(code, namespace, closure=cells)
        self._copy_of[id(function)] = twin
        for attribute in (*functools.WRAPPER_ASSIGNMENTS, "__dict__"):
            setattr(twin, attribute, copy.copy(getattr(function, attribute)))
        twin.__defaults__ = tuple(map(self._frozen, function.__defaults__ or ())) or None
        twin.__kwdefaults__ = {key: self._frozen(each) for key, each in (function.__kwdefaults__ or {}).items()} or None

        for name, cell, own_cell in zip(code.co_freevars, function.__closure__ or (), cells, strict=True):
            bind = functools.partial(setattr, own_cell, "cell_contents")
            self._take(_Variable(name, functools.partial(_contents_of, cell), bind))
        global_names = []
        for instruction in _instructions_of(code):
            if isinstance(instruction.argval, str):
                self._names_in_code.add(instruction.argval)
            if instruction.opname == "LOAD_GLOBAL":
                global_names.append(instruction.argval)
            assigns_to_closure = instruction.opname == "STORE_DEREF" and instruction.argval in code.co_freevars
            if assigns_to_closure or instruction.opname == "STORE_GLOBAL":
                self._assigns_to_variables = True
        for name in dict.fromkeys(global_names):
            self._take(_variable_in(function.__globals__, name, namespace))
        return twin

    def _frozen_module(self, module: ModuleType) -> ModuleType:
        twin = ModuleType(f"{module.__name__} as it was")  # under its own name, cloudpickle would import it
        names = [name for name in vars(module) if not name.startswith("__")]
        vars(twin).update({name: vars(module)[name] for name in names})
        self._copy_of[id(module)] = twin
        self._attributes += [_variable_in(vars(module), name, vars(twin)) for name in names]
        return twin

    def _take_attributes(self) -> None:
        """Those of the user's modules that some function names."""
        while named := [each for each in self._attributes if each.name in self._names_in_code]:
            self._attributes = [each for each in self._attributes if each.name not in self._names_in_code]
            for variable in named:
                self._take(variable)


def _received(name: str, data: bytes) -> FrozenFunctions:
    return FrozenFunctions(name, *cloudpickle.loads(data), copies_data=False)


def _variable_in(live: dict[str, Any], name: str, own: dict[str, Any]) -> _Variable:
    return _Variable(name, functools.partial(live.get, name, _UNSET), functools.partial(own.__setitem__, name))


def _contents_of(cell: CellType) -> Any:
    try:
        return cell.cell_contents
    except ValueError:
        return _UNSET


def _instructions_of(code: CodeType) -> Iterator[dis.Instruction]:
    """Also those of the functions and comprehensions inside it."""
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions_of(constant)


def _is_same(one: object, other: object) -> bool:
    return one is other or (isinstance(one, _PLAIN) and type(one) is type(other) and one == other)
