"""A decoder from one round of one cell."""

import contextlib
import warnings
from typing import Any

from majorana.cells.values import MIRROR, OPEN, CellFunction, netlist_of
from majorana.checks import InputError, one_of
from majorana.decoders.base import ChainDecoder
from majorana.decoders.cells import CellDecoder
from majorana.decoders.custom.frozen import FrozenFunctions
from majorana.decoders.names import check_name

_SAMPLE_L = 9


def cell_rule(name: str, function: CellFunction, *, ends: str = OPEN, **options: Any) -> ChainDecoder:
    """Turns one round of one cell into a decoder that is local, compiled, can stream, and can become Verilog.

    docs/reference/cell-rules.md lists all that the function can use. Its `.cost(L)` gives its radius, bits and gates.

    Args:
        name: What its statistics are kept under. A file refuses to mix two decoders under one name.
        function: Takes a cell, which sits on the check between two sites, and returns whether the site to its right
            flips. It is called ahead of a run, with values that only record what is done to them, and must do the same
            each time. It keeps the values that its variables have now. It may be defined in a notebook.
        ends: "open" adds a cell at each end, whose check never fires. "mirror" closes the cells into a ring, of the
            chain and its mirror image.
        **options: `settle` and `readout`, as for `tlv`.

    Returns:
        The decoder.

    Examples:
        >>> import majorana
        >>> def patient_pairs(cell):
        ...     before = cell.memory("before")
        ...     before.next = cell.check
        ...     seen_twice = before & cell.check
        ...     return seen_twice & seen_twice.right()
        >>> running = majorana.stream(cell_rule("mine", patient_pairs), L=4)
        >>> [running.push([row]).astype(int).tolist() for row in ([0, 1, 1], [0, 0, 0])]
        [[[0, 0, 0, 0]], [[0, 0, 1, 0]]]
    """
    if not callable(function):
        raise InputError(f"The second argument of cell_rule must be the function, not {function!r}.")
    decoder = OwnCellRule(name, function, one_of("choice of ends", ends, (OPEN, MIRROR)), options)
    check_name(name, decoder)
    return decoder


class OwnCellRule(CellDecoder):
    """Runs its `.function` in every cell after each row. See `cell_rule`."""

    MIN_L = 2
    is_custom = True

    def __init__(self, name: str, function: CellFunction, ends: str, options: dict[str, Any]):
        self.family = name
        super().__init__(**options)
        self.ends = ends
        self._frozen = FrozenFunctions(name, function, copies_data=True)
        self._gates_when_made = self._sample_of_its_gates()

    def __repr__(self) -> str:
        return f"majorana.cell_rule({self.name!r}, {self.function!r}, ends={self.ends!r})"

    @property
    def function(self) -> CellFunction:
        return self._frozen.functions()[0]

    @property
    def cell_function(self) -> CellFunction:
        return self.function

    def check_length(self, L: int) -> None:
        """Calls the function, so that a mistake in it shows before any work is done.

        It may read what cannot be frozen, such as a file or a variable of a class. Workers check for themselves.
        """
        super().check_length(L)
        rule = self.on_chain(L)
        gates_now = netlist_of(self.function, self.name, L, rule.geometry).digest()
        has_changed = self._gates_when_made is not None and self._sample_of_its_gates() != self._gates_when_made
        if has_changed or gates_now != rule.netlist.digest():
            raise InputError(
                f"The rule {self.name} gave other gates when it was called again. If something that it reads has "
                "changed, use it before that, or hand it the value with functools.partial. If it draws random "
                "numbers, seed them inside it, or use majorana.automaton."
            )

    def _sample_of_its_gates(self) -> str | None:
        """None if it does not run at that length, or not yet."""
        with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
            return netlist_of(self.function, self.name, _SAMPLE_L, self.ends).digest()
        return None
