import importlib
import importlib.util
import os
import pkgutil
import re
import subprocess
import sys

import numba
import numpy as np
import pytest
from helpers import ROOT
from numba.core import caching

import majorana
from majorana.bits import slicing
from majorana.bits.kernel_cache import KernelCache, key_of

PLAIN = """
from typing import NamedTuple
import numpy as np

OFFSET = 100
SCALE = 2
TABLE = np.arange(2000)
UNUSED = 5

class Pair(NamedTuple):
    first: int
    second: int

GAINS = (Pair(1, 2),)
"""
KERNELS = '''
import operator
import plain_module
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, overload, register_jitable
from plain_module import GAINS, OFFSET, TABLE
from majorana.bits.simd import Vector, broadcast, inline, kernel

SHORTS = Vector(ir.IntType(16), 2)
del SHORTS.definitions[2:]  # Numba hands back the type from the last import, with its operators
SHORTS.define(operator.add, ir.IRBuilder.add)

@intrinsic
def shorts_of(_, number):
    return SHORTS(types.int16), lambda context, builder, signature, args: broadcast(builder, SHORTS.llvm, args[0])

@intrinsic
def first_of(_, shorts):
    def emit(context, builder, signature, args):
        return builder.extract_element(args[0], ir.IntType(32)(0))
    return types.int16(SHORTS), emit

def stub(x): ...

@overload(stub)
def _(x):
    return lambda x: x + 11

@register_jitable
def shared(x):
    return x + 12

def adding(amount):
    return inline(lambda x: x + amount)

add_some = adding(13)

@kernel
def everything(x):
    """Its docstring."""
    return late(x) + first_of(shorts_of(x) + shorts_of(1)) + stub(x) + shared(x) + add_some(x) + inner(x)

@inline
def late(x, extra=14):
    return x * plain_module.SCALE + TABLE[1000] + GAINS[0].second + extra

@kernel
def inner(x):
    return x + OFFSET

@kernel
def first_field(pair):
    return pair.first
'''
NAMES = ("everything", "inner", "first_field")


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Imports the two modules afresh, after an edit. Their cache stays."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")

    def edited(old="", new=""):
        assert not old or (PLAIN + KERNELS).count(old) == 1
        for name, source in (("plain_module", PLAIN), ("its_kernels", KERNELS)):
            path = tmp_path / f"{name}.py"
            path.write_text(source.replace(old, new))
            module = importlib.util.module_from_spec(importlib.util.spec_from_file_location(name, path))
            monkeypatch.setitem(sys.modules, name, module)
            exec(compile(path.read_text(), path, "exec"), vars(module))
        return module

    return edited


@pytest.mark.parametrize(
    "old, new, affected",
    [
        ("OFFSET = 100", "OFFSET = 101", {"everything", "inner"}),
        ("OFFSET = 100", "OFFSET = 100.0", {"everything", "inner"}),
        ("OFFSET = 100", "OFFSET = np.int64(100)", {"everything", "inner"}),
        ("x + OFFSET", "x - OFFSET", {"everything", "inner"}),
        ("SCALE = 2", "SCALE = 3", {"everything"}),
        ("np.arange(2000)", "np.arange(2000); TABLE[1000] = 0", {"everything"}),
        ("np.arange(2000)", "np.arange(2000).view(np.uint64)", {"everything"}),
        ("Pair(1, 2)", "Pair(1, 3)", {"everything"}),
        ("first: int\n    second: int", "second: int\n    first: int", {"everything"}),
        ("extra=14", "extra=15", {"everything"}),
        ("adding(13)", "adding(14)", {"everything"}),
        ("x + 11", "x + 10", {"everything"}),
        ("x + 12", "x + 10", {"everything"}),
        ("IRBuilder.add", "IRBuilder.sub", {"everything"}),
        ("IntType(32)(0)", "IntType(32)(1)", {"everything"}),
        ("@inline\ndef late", "@kernel\ndef late", {"everything"}),
        ("pair.first", "pair.second", {"first_field"}),
        ("UNUSED = 5", "UNUSED = 6", set()),
        ("Its docstring.", "Other\nwords.", set()),
        ("import operator", "# a comment, which moves all lines\nimport operator", set()),
    ],
)
def test_an_edit_changes_the_keys_of_just_the_kernels_that_it_can_affect(load, old, new, affected):
    def keys_in(module):
        return {name: key_of(getattr(module, name)) for name in NAMES}

    before = keys_in(load())
    after = keys_in(load(old, new))
    assert {name for name in NAMES if before[name] != after[name]} == affected


def test_machine_code_is_used_again_until_a_constant_in_a_plain_module_changes(load):
    def result_and_hits(module):
        return module.inner(1), sum(module.inner.stats.cache_hits.values())

    assert result_and_hits(load()) == (101, 0)
    assert result_and_hits(load("import operator", "\n\nimport operator")) == (101, 1)
    assert result_and_hits(load("OFFSET = 100", "OFFSET = 200")) == (201, 0)


@pytest.mark.parametrize("suffix", ["nbc", "nbi"])
@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_cut_file_is_compiled_again_and_replaced(load, tmp_path, suffix, kept):
    load().inner(1)
    (path,) = tmp_path.rglob(f"*.{suffix}")
    os.truncate(path, int(kept * path.stat().st_size))
    for hits in (0, 1):
        module = load()
        assert module.inner(1) == 101 and sum(module.inner.stats.cache_hits.values()) == hits


def test_the_fields_of_an_argument_count(load):
    for edit in [(), ("first: int\n    second: int", "second: int\n    first: int")]:
        module = load(*edit)
        assert module.first_field(module.plain_module.Pair(first=1, second=2)) == 1


def test_a_value_that_it_cannot_follow_is_refused(load):
    with pytest.raises(TypeError, match="cannot tell when that changes"):
        load("OFFSET = 100", "OFFSET = object()").inner(1)


@pytest.mark.parametrize("is_writable_at_import", [False, True])
def test_kernels_run_where_nothing_can_be_written(load, tmp_path, monkeypatch, is_writable_at_import):
    def refuse(_):
        raise PermissionError

    module = load() if is_writable_at_import else None
    monkeypatch.setattr(caching._CacheLocator, "ensure_cache_path", refuse)
    assert (module or load()).inner(1) == 101 and not list(tmp_path.rglob("*.nbc"))


def all_kernels():
    for found in pkgutil.walk_packages(majorana.__path__, "majorana."):
        if not found.name.startswith(("majorana.__main__", "majorana.hardware", "majorana.plots")):
            values = vars(importlib.import_module(found.name)).values()
            yield from (each for each in values if isinstance(getattr(each, "_cache", None), KernelCache))


def test_keys_are_the_same_in_a_process_that_has_imported_and_compiled_less():
    slicing.slice_bits(np.ones((1, 1), bool))
    keys = {(each.__module__, each.__name__): key_of(each) for each in all_kernels()}
    code = f"""if True:
        import importlib
        from majorana.bits.kernel_cache import key_of
        for module, name in {sorted(keys)}:
            print(key_of(getattr(importlib.import_module(module), name)))"""
    printed = subprocess.check_output([sys.executable, "-c", code], env=os.environ | {"PYTHONHASHSEED": "1"}, text=True)
    assert printed.split() == [keys[each] for each in sorted(keys)] and len(set(keys.values())) == len(keys) > 30


def test_operators_are_overloaded_only_through_their_vectors():
    """A key would miss any other overload of a library's function."""
    sources = {path.name: path.read_text() for path in ROOT.glob("majorana/**/*.py")}
    uses = [name for name, text in sources.items() for _ in re.findall(r"(?<![.\w])(?<!def )overload\w*\(", text)]
    assert uses == ["simd.py"]
