"""A decoder from one round of one cell."""

import contextlib
import functools
import warnings
from typing import Any, Self

from majorana.cells.values import MIRROR, OPEN, CellFunction, netlist_of
from majorana.checks import InputError, one_of
from majorana.decoders.base import ChainDecoder
from majorana.decoders.cells import CellDecoder
from majorana.decoders.custom.frozen import FrozenFunctions
from majorana.decoders.names import check_name
from majorana.decoders.parameters import Parameter
from majorana.keywords import keywords_of, plain_value

_SAMPLE_L = 9
_ALWAYS_OURS = ("settle", "readout", "ends")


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
        **options: Values for the function's keyword-only parameters, which are numbers or words. Those that differ
            from their defaults become part of its name. Also `settle` and `readout`, as for `tlv`; `steps`, how often
            it runs in a round; `awake`, the chance that a cell acts in a step; and `memory_noise`, the chance that each
            bit of a memory then flips.

    Returns:
        The decoder.

    Examples:
        >>> import majorana
        >>> def lasting_pairs(cell):
        ...     before = cell.memory("before")
        ...     before.next = cell.check
        ...     seen_twice = before & cell.check
        ...     return seen_twice & seen_twice.right()
        >>> running = majorana.stream(cell_rule("mine", lasting_pairs), L=4)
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
        keywords = keywords_of(function)
        self._keywords = {
            key: each for key, each in keywords.items() if each.is_keyword_only and key not in _ALWAYS_OURS
        }
        if misplaced := [key for key in options if key in keywords and key not in self.parameters]:
            raise InputError(
                f"Make {misplaced[0]} keyword-only, as in `def rule(cell, *, {misplaced[0]}=1)`. The parameters of "
                f"{name} are: {', '.join(self.parameters)}."
            )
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
    def parameters(self) -> dict[str, Parameter]:
        own = {
            key: Parameter(each.default, plain_value, "a keyword of the rule") for key, each in self._keywords.items()
        }
        return self.PARAMETERS | own

    def with_options(self, family: str, given: dict[str, Any]) -> Self:
        changed = super().with_options(family, given)
        changed._gates_when_made = changed._sample_of_its_gates()
        return changed

    @property
    def cell_function(self) -> CellFunction:
        changed = {key: self.options[key] for key, each in self._keywords.items() if self.options[key] != each.default}
        return functools.partial(self.function, **changed) if changed else self.function

    def check_length(self, L: int) -> None:
        """Calls the function, so that a mistake in it shows before any work is done.

        It may read what cannot be frozen, such as a file or a variable of a class. Workers check for themselves.
        """
        super().check_length(L)
        for key, keyword in self._keywords.items():
            if keyword.is_required and self.options[key] is None:
                raise InputError(
                    f"{self.name} needs a value of {key}. Give it to cell_rule, vary it, or add a default."
                )
        rule = self.on_chain(L)
        gates_now = netlist_of(self.cell_function, self.name, L, rule.geometry).digest()
        has_changed = self._gates_when_made is not None and self._sample_of_its_gates() != self._gates_when_made
        if has_changed or gates_now != rule.step.digest():
            raise InputError(
                f"The rule {self.name} gave other gates when it was called again. If something that it reads has "
                "changed, use it before that, or hand it the value with functools.partial. If it draws random "
                "numbers, seed them inside it, or use majorana.automaton."
            )

    def _sample_of_its_gates(self) -> str | None:
        """None if it does not run at that length, or not yet."""
        with contextlib.suppress(InputError), warnings.catch_warnings(action="ignore"):
            return netlist_of(self.cell_function, self.name, _SAMPLE_L, self.ends).digest()
        return None
