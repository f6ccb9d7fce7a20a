"""A wiring as text: as data for a file, which is parsed and never run, and as a Python function."""

import collections
import re
from collections.abc import Iterator

from majorana.discovery.wiring import (
    AFTER,
    AHEAD,
    AND,
    BEHIND,
    CHECK,
    END,
    EVENT,
    FLIP,
    INVERTED,
    MEMORY,
    NODE,
    TWIN,
    XOR,
    Builder,
    Wiring,
)

_WIRE = re.compile(r"(~?)([a-z]+[0-9]*)(\.twin)?(\.ahead|\.behind)?")
_OPERATORS = {AND: "&", XOR: "^"}
_NAMES = {EVENT: "event", CHECK: "check", END: "end", FLIP: "flip", AFTER: "after"}
_MOST_STATEMENTS = 1500


def _statements(wiring: Wiring) -> Iterator[tuple[int, str, str]]:
    """The kind and the name of each node that reads something, and what it reads."""
    counts: collections.Counter[str] = collections.Counter()
    names = []
    for kind, _, _ in wiring.nodes:
        letter = _NAMES.get(kind, "m" if kind == MEMORY else "g")
        counts[letter] += 1
        names.append(_NAMES.get(kind, f"{letter}{counts[letter]}"))

    def text_of(wire: int) -> str:
        shift = ".ahead" if wire & AHEAD else ".behind" if wire & BEHIND else ""
        return "~" * bool(wire & INVERTED) + names[wire // NODE] + ".twin" * bool(wire & TWIN) + shift

    for name, (kind, first, second) in zip(names, wiring.nodes, strict=True):
        if kind in _OPERATORS:
            yield kind, name, f"{text_of(first)} {_OPERATORS[kind]} {text_of(second)}"
        elif kind in (FLIP, MEMORY):
            yield kind, name, text_of(first)
        elif kind == END:
            yield kind, name, "is_end"


def as_data(wiring: Wiring) -> str:
    """As in "m1 = after.ahead; g1 = check & ~m1.twin; flip = g1". A memory gives what it stores."""
    return "; ".join(f"{name} = {read}" for _, name, read in _statements(wiring))


def from_data(text: str) -> Wiring:
    """The nodes keep their order, on which a search's next moves depend. Raises ValueError."""
    statements = [statement.strip().partition(" = ")[::2] for statement in text.split(";")]
    names = [name for name, _ in statements]
    if len(set(names)) < len(names) or "flip" not in names or len(names) > _MOST_STATEMENTS:
        raise ValueError(f"its rule needs one flip, and at most {_MOST_STATEMENTS:,} statements with distinct names")
    builder = Builder()
    wires = {"event": NODE * EVENT, "check": NODE * CHECK}

    def wire_of(written: str) -> int:
        found = _WIRE.fullmatch(written)
        if not found or found[2] not in wires:
            raise ValueError(f"its rule reads {written[:40]!r}, which is no wire, or comes later")
        shift = {".ahead": AHEAD, ".behind": BEHIND}.get(found[4], 0)
        return builder.modified(wires[found[2]], INVERTED * bool(found[1]) + TWIN * bool(found[3]) + shift)

    stored = {}
    for name, read in statements:
        if re.fullmatch("m[0-9]+", name):
            wires[name] = builder.memory()
            stored[name] = read
        elif (name, read) == ("end", "is_end"):
            wires[name] = builder.end()
        elif name == "flip":
            wires[name] = builder.flip(wire_of(read))
            wires["after"] = wires[name] + NODE
        elif gate := re.fullmatch(r"g[0-9]+ (\S+) ([&^]) (\S+)", f"{name} {read}"):
            wires[name] = builder.gate(AND if gate[2] == "&" else XOR, wire_of(gate[1]), wire_of(gate[3]))
        else:
            raise ValueError(f"its rule has the statement {name[:40]!r}, which is no gate, memory or flip")
    for name, read in stored.items():
        builder.store(wires[name], wire_of(read))
    return builder.wiring()


def as_python(wiring: Wiring) -> list[str]:
    """The body of a function of `cell`."""
    statements = [(kind, name, re.sub(r"(\.[a-z]+)", r"\1()", read)) for kind, name, read in _statements(wiring)]
    everything_read = " ".join(read for *_, read in statements)
    lines = ["cell = cell.facing()"]
    lines += [f"{name} = cell.{name}" for name in ("check", "event") if name in everything_read]
    lines += [f'{name} = cell.memory("{name}")' for kind, name, _ in statements if kind == MEMORY]
    for kind, name, read in sorted(statements, key=lambda statement: statement[0] == MEMORY):
        if kind == FLIP:
            lines.append(f"flip = cell.flip_ahead({read})")
            lines += ["after = cell.check_after(flip)"] * ("after" in everything_read)
        elif kind == END:
            lines.append("end = cell.is_end")
        else:
            lines.append(f"{name}.next = {read}" if kind == MEMORY else f"{name} = {read}")
    return [*lines, "return flip"]
