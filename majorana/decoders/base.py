"""What all our decoders share: parameters and names, and the way from a model to a compiled decoder."""

from __future__ import annotations

import inspect
from typing import Any, ClassVar

import numpy as np
import sinter
import stim

from majorana.bits.simd import BLOCK
from majorana.checks import InputError, one_of
from majorana.decoders.compiled import CompiledChainDecoder, CompiledGridDecoder, Corrector, QuietModelDecoder
from majorana.decoders.machine import Machine
from majorana.decoders.parameters import Parameter, steps_for
from majorana.decoders.weighted import note_what_is_ignored
from majorana.models.error_model import ErrorModel
from majorana.models.grid.chain_model import ChainModel
from majorana.models.grid.refusals import NoDataErrors
from majorana.models.shot_errors import ShotErrors


class ChainDecoder(sinter.Decoder):
    """A picklable sinter.Decoder, as `decoder`, `rule_decoder`, `grid_decoder` and `automaton` return it.

    `help` on one says what it computes. It can be given wherever a decoder's name can.

    Attributes:
        name: The name that its statistics are kept under.
        options: The value of each of its parameters.

    Examples:
        >>> import majorana
        >>> signal = majorana.decoder("signal:bits=4")
        >>> signal.name, signal.options
        ('signal:bits=4', {'bits': 4, 'settle': '4L', 'readout': 'local'})
    """

    # A subclass sets `family` and `PARAMETERS`, and writes one of `machine` (if it can stream), `corrector` (if it
    # needs whole shots) and `compile` (if it needs no grid).
    family: str
    PARAMETERS: ClassVar[dict[str, Parameter]] = {}
    MIN_L = 3
    cleans_each_row = False  # whether, with perfect measurements, anything left after a row is a failure
    shots_per_state = BLOCK  # a machine holds its state for a multiple of so many shots
    quiet_decoder = QuietModelDecoder
    is_custom = False  # whether it runs other people's code, which may be random or have any weakness

    def __init_subclass__(cls) -> None:
        """Each decoder's `help` ends in its parameters."""
        if cls.__doc__ and cls.PARAMETERS:
            lines = [f"    {key} (default {each.default}): {each.meaning}" for key, each in cls.PARAMETERS.items()]
            cls.__doc__ = "\n".join([inspect.cleandoc(cls.__doc__), "", "Parameters:", *lines])

    def __init__(self, /, **given: Any):
        self.options = {key: parameter.default for key, parameter in self.PARAMETERS.items()}
        for key, value in given.items():
            self.options[key] = self.PARAMETERS[one_of(f"{self.family} parameter", key, self.PARAMETERS)].parse(
                key, value
            )

    @property
    def name(self) -> str:
        """The canonical name: the parameters that differ from their defaults, in alphabetical order."""
        changed = [f"{k}={v}" for k, v in sorted(self.options.items()) if v != self.PARAMETERS[k].default]
        return f"{self.family}:{','.join(changed)}" if changed else self.family

    def __repr__(self) -> str:
        return f"majorana.decoder({self.name!r})"

    @property
    def ends_in_a_vote(self) -> bool:
        """Whether a global vote clears what its own correction leaves."""
        return self.options.get("readout") == "majority"

    @property
    def can_stream(self) -> bool:
        """Whether `stream` and `lifetime` take it."""
        return type(self).machine is not ChainDecoder.machine

    @property
    def streams_with_weights(self) -> bool:
        """Whether `machine_for` makes use of its model."""
        return False

    @property
    def uses_weights(self) -> bool:
        """Whether its answers may change with the model's probabilities."""
        return self.streams_with_weights or not self.can_stream

    @property
    def uses_flags(self) -> bool:
        return False

    @property
    def uses_doubts(self) -> bool:
        return False

    def drawing_from(self, rng: np.random.Generator) -> ChainDecoder:
        """The same decoder, with this as its source of random numbers if it takes one."""
        return self

    def note_what_it_ignores(self, model: ErrorModel) -> None:
        note_what_is_ignored(self.name, model, uses_flags=self.uses_flags, uses_doubts=self.uses_doubts)

    def shot_errors(self, model: ErrorModel) -> ShotErrors | None:
        """None if the model's shots tell nothing that it uses."""
        with_flags = self.uses_flags and len(model.heralds) > 0 and model.explains_flags
        is_of_use = with_flags or (self.uses_doubts and model.has_soft_readout)
        return ShotErrors(model, with_flags=with_flags) if is_of_use else None

    def settle_steps(self, L: int) -> int:
        """The most steps that it takes after the last row."""
        return steps_for(self.options.get("settle", 0), L)

    def check_length(self, L: int) -> None:
        """Refuses a chain that is too short for it."""
        if L < self.MIN_L:
            raise InputError(f"{self.name} needs L of at least {self.MIN_L}, not {L}.")

    def state_bits(self, L: int) -> int:
        """About how much its machine holds in software, for each site of each shot."""
        return 1

    def machine(self, L: int, blocks: int) -> Machine:
        """The decoder at the start of a run, for so many blocks of shots."""
        raise InputError(
            f"{self.name} cannot stream: it needs all rows of a shot at once. Decode whole shots with it, or use "
            "one that `majorana decoders` marks as streaming, or write one with majorana.automaton."
        )

    def machine_for(self, model: ChainModel, blocks: int) -> Machine:
        """The same, for a run without end in which every round is like a steady one of the model."""
        return self.machine(model.L, blocks)

    def corrector(self, model: ChainModel) -> Corrector:
        """The function that decodes whole shots."""
        return lambda events, frames: self.machine(model.L, len(events)).run(events, frames, is_last=True)

    def compile(self, model: ErrorModel) -> CompiledChainDecoder:
        """Prepares for a model, which may know its circuit."""
        chain = model.chain
        self.check_length(chain.L)
        self.note_what_it_ignores(model)
        is_its_machine = type(self).corrector is ChainDecoder.corrector
        shortcut = (lambda events: self.machine(chain.L, len(events)).ending(events)) if is_its_machine else None
        return CompiledGridDecoder(self.name, chain, self.corrector(chain), self.ends_in_a_vote, shortcut)

    def compile_decoder_for_dem(self, *, dem: stim.DetectorErrorModel) -> sinter.CompiledDecoder:
        """sinter's entry point: returns an object with `decode_shots_bit_packed`, for shots of this model."""
        try:
            return self.compile(ErrorModel(dem))
        except NoDataErrors as refusal:
            return self.quiet_decoder(dem, refusal)
