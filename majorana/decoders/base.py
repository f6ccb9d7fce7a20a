"""The three kinds of decoder. Each has one method to write, and callers need only `compile` and the properties.

kind                  write        which takes                and gives
ChainDecoder          corrector    all rows of a shot         the sites to flip
StreamingDecoder      machine      one row after another      the sites to flip
PredictingDecoder     predictor    any model's events         the observables

A local rule needs none of them: `cells.CellDecoder` makes the machine from `one_round`.
"""

from __future__ import annotations

import copy
import functools
import inspect
import warnings
from collections.abc import Callable
from typing import Any, ClassVar, Self

import numpy as np
import sinter
import stim

from majorana.automata.correcting import ending_of
from majorana.bits.simd import BLOCK
from majorana.cells.netlist import CellCost
from majorana.checks import InputError, one_of
from majorana.decoders.asymptotics import Asymptotics, Conditions
from majorana.decoders.compiled import (
    CompiledChainDecoder,
    CompiledGridDecoder,
    Corrector,
    CorrectorWithShortcut,
    QuietModelDecoder,
)
from majorana.decoders.facts import Facts
from majorana.decoders.parameters import Parameter, steps_for
from majorana.models.error_model import ErrorModel
from majorana.models.grid.chain_model import ChainModel
from majorana.models.grid.refusals import NoDataErrors
from majorana.models.shot_errors import RoundErrors

_SHORTEST_RING = 3


class ChainDecoder(sinter.Decoder):
    """A picklable sinter.Decoder, as `decoder`, `cell_rule`, `rule_decoder`, `grid_decoder` and `automaton` return it.

    `help` on one says what it computes. It can be given wherever a decoder's name can.

    Attributes:
        name: The name that its statistics are kept under.
        options: The value of each of its parameters.

    Examples:
        >>> import majorana
        >>> signal = majorana.decoder("signal:bits=4")
        >>> signal.name, signal.options["bits"], signal.options["settle"]
        ('signal:bits=4', 4, '4L')
    """

    # A subclass sets `family`, `FACTS` and `PARAMETERS`, and writes `corrector`.
    family: str
    FACTS: ClassVar[Facts] = Facts()
    PARAMETERS: ClassVar[dict[str, Parameter]] = {}
    MIN_L = 3
    is_custom = False  # whether it runs other people's code, which may be random or have any weakness
    flips_in_the_last_row = False  # whether its correction cannot be told apart by row
    can_run_on_a_ring = False
    is_on_a_ring = False  # then a row has L checks, the last one between the sites L and 1
    circuit_kind: str | None = None  # which part of `hardware` makes gates of it

    def __init_subclass__(cls) -> None:
        """Each decoder's `help` ends in its parameters."""
        if not cls.__module__.startswith("majorana."):
            cls.is_custom = True
            cls.circuit_kind = None  # the gates would be those of the class that it is derived from
        if cls.__doc__ and cls.PARAMETERS:
            lines = [f"    {key} (default {each.default}): {each.meaning}" for key, each in cls.PARAMETERS.items()]
            cls.__doc__ = "\n".join([inspect.cleandoc(cls.__doc__), "", "Parameters:", *lines])

    def __init__(self, /, **given: Any):
        defaults = {key: parameter.default for key, parameter in self.parameters.items()}
        self.options = defaults | self._parsed(given)

    @property
    def parameters(self) -> dict[str, Parameter]:
        return self.PARAMETERS

    def _parsed(self, given: dict[str, Any]) -> dict[str, Any]:
        for key in given:
            one_of(f"{self.family} parameter", key, self.parameters)
        return {key: self.parameters[key].parse(key, value) for key, value in given.items()}

    def with_options(self, family: str, given: dict[str, Any]) -> Self:
        """The same decoder with other values of some parameters, and `family` as the first part of its name."""
        changed = self._copy_with(options=self.options | self._parsed(given))
        return changed if family == self.family else changed._copy_with(family=family)

    @property
    def name(self) -> str:
        """The canonical name: the parameters that differ from their defaults, in alphabetical order."""
        changed = [f"{k}={v}" for k, v in sorted(self.options.items()) if v != self.parameters[k].default]
        in_full = f"{self.family}:{','.join(changed)}" if changed else self.family
        shortened = {facts.stands_for: short for short, facts in self.FACTS.short_names.items()}
        return shortened.get(in_full, in_full)

    def __repr__(self) -> str:
        return f"majorana.decoder({self.name!r})"

    # What callers may ask

    @property
    def ends_in_a_vote(self) -> bool:
        """Whether a global vote clears what its own correction leaves."""
        return self.options.get("readout") == "majority"

    @property
    def can_stream(self) -> bool:
        """Whether `stream` and `lifetime` take it."""
        return False

    @property
    def uses_weights(self) -> bool:
        """Whether its answers may change with the model's probabilities."""
        return True

    @property
    def uses_heralds(self) -> bool:
        return False

    @property
    def uses_soft_information(self) -> bool:
        return False

    @property
    def is_random(self) -> bool:
        """Whether its name asks for noise. Other people's code may be random without saying so."""
        return False

    def without_noise(self) -> Self:
        """The same decoder, without what `is_random` speaks of."""
        return self

    def asymptotics(self, conditions: Conditions) -> Asymptotics:
        """What is known of it on long chains, under these conditions. By default, nothing."""
        return Asymptotics()

    def cost(self, L: int) -> CellCost:
        """What one cell takes, as read off its wires. Only decoders that are cell rules can tell.

        Those are what `cell_rule` and `rule_decoder` return, and ours that `majorana decoders` marks so.

        Args:
            L: The number of sites.

        Examples:
            >>> import majorana
            >>> majorana.decoder("signal").cost(L=50)
            CellCost(radius=7, bits=19, gates=197, cells=51)
        """
        raise InputError(
            f"{self.name} is no cell rule, so it has no wires to read a cost from. See majorana.cell_rule."
        )

    def settle_steps(self, L: int) -> int:
        """The most steps that it takes after the last row."""
        return steps_for(self.options.get("settle", 0), L)

    def check_length(self, L: int) -> None:
        """Refuses a chain that is too short for it."""
        least = max(self.MIN_L, _SHORTEST_RING) if self.is_on_a_ring else self.MIN_L
        if least > L:
            raise InputError(f"{self.name} needs L of at least {least}, not {L}.")

    def streaming(self) -> StreamingDecoder:
        """Itself, or a refusal."""
        raise InputError(
            f"{self.name} cannot stream: it needs all rows of a shot at once. Decode whole shots with it, or use "
            "one that `majorana decoders` marks as streaming, or write one with majorana.cell_rule or automaton."
        )

    def drawing_from(self, rng: np.random.Generator) -> Self:
        """The same decoder, with this as its source of random numbers if it takes one."""
        return self

    def on_a_ring(self) -> StreamingDecoder:
        """The same decoder for a ring, or a refusal."""
        if not self.can_run_on_a_ring:
            ours = ours_that(lambda each: each.can_run_on_a_ring)
            raise InputError(
                f"{self.name} needs an open chain. On a ring, use a cell rule or an automaton of your own, or one of "
                f"{ours}."
            )
        return self._copy_with(is_on_a_ring=True).streaming()

    def checks_of(self, L: int) -> int:
        """How many a row has."""
        return L if self.is_on_a_ring else L - 1

    def _copy_with(self, **attributes: Any) -> Self:
        twin = copy.copy(self)
        twin.__dict__.update(attributes)
        return twin

    def note_what_it_ignores(self, model: ErrorModel) -> None:
        if not model.explains_heralds:
            note_ignored_heralds(model, f"{self.name} ignores them. A calibrated model does not say what they mean.")
        elif not self.uses_heralds:
            if len(model.heralds):
                ours = ours_that(lambda each: each.uses_heralds)
                note_ignored_heralds(model, f"{self.name} ignores them. {ours} make use of them.")
        elif hidden := model.heralds_without_detectors:
            warnings.warn(
                f"{hidden:,} heralds of the circuit are part of no detector, so {self.name} cannot use them. Give each "
                "record of a heralded error a DETECTOR.",
                IgnoredHeralds,
                stacklevel=4,
            )
        if model.has_soft_readout and not self.uses_soft_information:
            ours = ours_that(lambda each: each.uses_soft_information)
            warnings.warn(
                f"{self.name} ignores the doubts, and takes only the bits. {ours} make use of them.", stacklevel=4
            )

    # From a model to predictions

    def corrector(self, chain: ChainModel) -> Corrector:
        """The function that decodes whole shots of that chain."""
        raise NotImplementedError(f"{type(self).__name__} must define corrector(chain).")

    def compile(self, model: ErrorModel) -> CompiledChainDecoder:
        """Prepares for a model, which may know its circuit."""
        compiled = self.predictor(model)
        self.note_what_it_ignores(model)
        return compiled

    def predictor(self, model: ErrorModel) -> CompiledChainDecoder:
        """Reads the predictions off the correction."""
        chain = self.chain_of(model)
        return CompiledGridDecoder(self.name, chain, self.corrector(chain), self.ends_in_a_vote)

    def chain_of(self, model: ErrorModel) -> ChainModel:
        self.check_length(model.chain.L)
        return model.chain

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        """sinter's entry point: returns an object with `decode_shots_bit_packed`, for shots of this model."""
        try:
            return self.compile(ErrorModel(dem))
        except NoDataErrors as refusal:
            return QuietModelDecoder(dem, refusal)


class StreamingDecoder(ChainDecoder):
    """A decoder that works row by row. A subclass writes `machine`, which serves whole shots too."""

    shots_per_state = BLOCK  # a machine holds its state for a multiple of so many shots

    @property
    def can_stream(self) -> bool:
        return True

    @property
    def uses_weights(self) -> bool:
        return False

    @property
    def cleans_each_row(self) -> bool:
        """Whether, with perfect measurements, anything left after a row is a failure."""
        return False

    def streaming(self) -> StreamingDecoder:
        return self

    def state_bits(self, L: int) -> int:
        """About how much its machine holds in software, for each site of each shot."""
        return 1

    def machine(self, L: int, blocks: int, chain: ChainModel | None = None) -> Machine:
        """The decoder at the start of a run, for so many blocks of shots.

        If it uses weights, every round is like a steady one of `chain`.
        """
        raise NotImplementedError(f"{type(self).__name__} must define machine(L, blocks, chain).")

    def watched_machine(self, L: int, blocks: int, chain: ChainModel | None = None) -> Machine:
        """One that can show all its memories."""
        return self.machine(L, blocks, chain)

    def machine_maker(self, L: int) -> Callable[[int], Machine]:
        """`machine` as a function of the blocks. A batch calls it for every chunk, so it should be quick."""
        return functools.partial(self.machine, L)

    def corrector(self, chain: ChainModel) -> Corrector:
        new_machine = self.machine_maker(chain.L)

        def flips(events: np.ndarray, frames: int) -> np.ndarray:
            return new_machine(len(events)).run(events, frames, is_last=True)

        def ending(events: np.ndarray) -> np.ndarray:
            return new_machine(len(events)).ending(events)

        return CorrectorWithShortcut(flips, ending)


class PredictingDecoder(ChainDecoder):
    """A decoder that gives no correction, and may need no chain. A subclass writes `predictor`."""

    MIN_L = 2
    flips_in_the_last_row = True

    def predictor(self, model: ErrorModel) -> CompiledChainDecoder:
        raise NotImplementedError(f"{type(self).__name__} must define predictor(model).")


def ours_that(can_do_it: Callable[[ChainDecoder], bool]) -> str:
    """The built-in families that can, as "a, b and c", for a message."""
    from majorana.decoders.names import FAMILIES, name_that  # they are all derived from this module's classes

    found = (name_that(can_do_it, family) for family in FAMILIES)
    *others, last = filter(None, found)
    return f"{', '.join(others)} and {last}" if others else last


class IgnoredHeralds(UserWarning):
    pass


def note_ignored_heralds(model: ErrorModel, reason: str) -> None:
    """Says nothing if the model has none."""
    if len(model.heralds):
        warnings.warn(
            f"{len(model.heralds):,} herald detectors (the first is D{model.heralds[0]}) were set aside: {reason}",
            IgnoredHeralds,
            stacklevel=4,
        )


class Machine:
    """Runs some blocks of 256 shots. Batches, streams, lifetimes and traces all drive a decoder through it.

    Attributes:
        delay: How many rounds after a row hardware would deliver its flips.
        waits_for_its_delay: Whether `run` returns them that late too. Otherwise they come with their own row.
    """

    delay = 0
    waits_for_its_delay = False

    def run(self, events: np.ndarray, frames: int, *, is_last: bool) -> np.ndarray:
        """The next rows, uint64 (blocks, rows, checks, WORDS) -> flips, uint64 (blocks, frames, L, WORDS).

        What step t of this call flips lands in flips[:, min(t, frames - 1)], so one frame is the sum of all flips, and
        more are a film of them. With `is_last` no rows will follow, and the machine goes on until it has settled;
        there may then be no rows at all.
        """
        raise NotImplementedError

    def ending(self, events: np.ndarray) -> np.ndarray:
        """All rows of fresh shots -> uint64 (blocks, 2, WORDS): is site 1 flipped, and is a syndrome left?

        That is all that a prediction needs, and a machine may know a quicker way to it.
        """
        return ending_of(events, self.run(events, 1, is_last=True)[:, 0])

    def keep_only(self, shots: np.ndarray) -> None:
        """uint64 (blocks, WORDS): the shots whose flips still matter. A machine may skip the others from now on."""

    def expect(self, round_errors: RoundErrors, chances: np.ndarray) -> None:
        """Before a call of `run`: the chances of those errors in each of its rows, float (shots, rows, errors).

        They are at most 1/2. Only the machine of a decoder that uses heralds or soft information takes notice.
        """

    def memories(self, shots: int) -> dict[str, np.ndarray]:
        """Between rows: int (shots, cells) for each memory of a cell rule."""
        return {}

    def film(self, events: np.ndarray, frames: int) -> tuple[np.ndarray, dict[str, np.ndarray]]:
        """A whole run of one shot: its flips, and int (steps + 1, cells) for each memory, from its start on."""
        return self.run(events, frames, is_last=True), {}

    def beliefs(self) -> np.ndarray | None:
        """float (shots, L), between rows: from -1 for "surely flipped by now" to 1. None if it holds none."""
        return None
