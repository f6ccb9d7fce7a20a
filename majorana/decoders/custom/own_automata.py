"""A decoder from an automaton's step on plain arrays."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from majorana.automata.rules import is_bits, syndrome
from majorana.bits import slicing
from majorana.bits.simd import BLOCK, WORDS
from majorana.checks import InputError, blaming
from majorana.decoders.base import ChainDecoder, Machine, StreamingDecoder
from majorana.decoders.compiled import describe_array
from majorana.decoders.custom.frozen import FrozenFunctions
from majorana.decoders.names import check_name
from majorana.decoders.parameters import READOUT, SETTLE
from majorana.models.grid.chain_model import ChainModel

Start = Callable[..., Any]
Step = Callable[[Any, np.ndarray], Any]


def automaton(name: str, start: Start, step: Step, **options: Any) -> ChainDecoder:
    """Turns a step in plain NumPy, which may keep a memory, into a decoder that can also stream.

    It takes one step after each row. After the last row it goes on, as `tlv` does, with perfect measurements, and a
    shot is done as soon as it has no syndrome. Nothing checks that the step is local. It is for rules that need
    NumPy or randomness: any other is local by construction, and far faster, as a `cell_rule`.

    Args:
        name: What its statistics are kept under. A file refuses to mix two decoders under one name.
        start: Takes the numbers of shots and of sites, and returns any state for them. If it has a third parameter,
            `rng`, it gets a numpy.random.Generator to keep in that state. A random step that draws only from there is
            repeated by the seed of `lifetime`, `trace` or `rare`. If it has a parameter `ring`, it is told whether it
            runs on one. The syndrome then has L checks, the last one between the sites L and 1.
        step: Takes that state and the syndrome, bool (shots, L - 1): the checks as just measured, with its own earlier
            flips applied. It changes the state in place, and returns the sites to flip, bool (shots, L). Bond j lies
            between the sites j and j + 1. It must treat each shot alone. Both may be defined in a notebook.
        **options: `settle` and `readout`, as for `tlv`.

    Returns:
        The decoder.

    Examples:
        >>> import majorana
        >>> def start(shots, L):
        ...     return np.zeros((shots, L - 1), bool)
        >>> def step(before, syndrome):
        ...     seen_twice = before & syndrome
        ...     before[:] = syndrome
        ...     return majorana.TLV.delta(seen_twice)
        >>> running = majorana.stream(automaton("patient", start, step), L=6)
        >>> [int(running.push([row]).sum()) for row in ([0, 1, 1, 0, 0], [0, 0, 0, 0, 0])]
        [0, 1]
    """
    if not callable(start) or not callable(step):
        raise InputError("automaton takes a name and two functions: start(shots, L) and step(state, syndrome).")
    decoder = OwnAutomaton(name, start, step, options)
    check_name(name, decoder)
    return decoder


class OwnAutomaton(StreamingDecoder):
    """Flips the sites that its `.step` returns after each row. See `automaton`."""

    PARAMETERS = {"settle": SETTLE, "readout": READOUT}
    MIN_L = 2
    is_custom = True
    can_run_on_a_ring = True
    _rng: np.random.Generator | None = None  # without one, each start gets fresh entropy

    def __init__(self, name: str, start: Start, step: Step, options: dict[str, Any]):
        self.family = name
        super().__init__(**options)
        self._frozen = FrozenFunctions(name, start, step, copies_data=False)

    @property
    def start(self) -> Start:
        return self._frozen.functions()[0]

    @property
    def step(self) -> Step:
        return self._frozen.functions()[1]

    def __repr__(self) -> str:
        return f"majorana.automaton({self.name!r}, {self.start!r}, {self.step!r})"

    def drawing_from(self, rng: np.random.Generator) -> OwnAutomaton:
        return self._copy_with(_rng=rng)

    def first_state(self, shots: int, L: int) -> Any:
        with blaming(f"The start of {self.name}"):
            parameters = _parameters_of(self.start)
            rng = self._rng or np.random.default_rng()
            offered = {"rng": rng, "ring": self.is_on_a_ring}
            by_name = [each.name for each in parameters.values() if each.kind != each.POSITIONAL_ONLY]
            keywords = {name: value for name, value in offered.items() if name in by_name}
            required = [
                each for each in parameters.values() if each.default is each.empty and each.name not in keywords
            ]
            if len(required) == 3 and required[2].kind < inspect.Parameter.VAR_POSITIONAL:
                return self.start(shots, L, rng, **keywords)
            return self.start(shots, L, **keywords)

    def state_bits(self, L: int) -> int:
        return 24  # the syndrome and the flips as bytes; its own state is unknown

    def machine(self, L: int, blocks: int, chain: ChainModel | None = None) -> Machine:
        return _Stepper(self, L, blocks)


def _parameters_of(function: Callable[..., Any]) -> Mapping[str, inspect.Parameter]:
    try:
        return inspect.signature(function).parameters
    except ValueError:  # some compiled functions do not say
        return {}


class _Stepper(Machine):
    def __init__(self, decoder: OwnAutomaton, L: int, blocks: int):
        self._decoder = decoder
        self._step = decoder.step
        self._L = L
        self._shots = blocks * BLOCK
        self._state: Any = None
        self._syndrome: np.ndarray | None = None  # both are made in the first round, for the shots wanted by then

    def keep_only(self, shots: np.ndarray) -> None:
        if self._syndrome is None:
            self._shots = int(np.flatnonzero(slicing.unslice_bits(shots, self._shots)).max(initial=0)) + 1

    def run(self, events: np.ndarray, frames: int, *, is_last: bool) -> np.ndarray:
        if self._syndrome is None:
            self._syndrome = np.zeros((self._shots, events.shape[2]), np.bool_)
            self._state = self._decoder.first_state(self._shots, self._L)

        blocks, rows, _, _ = events.shape
        film = np.zeros((blocks, frames, self._L, WORDS), np.uint64)
        settle = self._decoder.settle_steps(self._L) if is_last else 0
        for time in range(rows + settle):
            if time < rows:
                self._syndrome ^= slicing.unslice_bits(events[:, time], self._shots)
                flips = self._flips_for(self._syndrome)
            elif self._syndrome.any():
                # A shot that is done must stay so, or its result would depend on how long the others take.
                flips = self._flips_for(self._syndrome) & self._syndrome.any(axis=1, keepdims=True)
            else:
                break
            self._syndrome ^= syndrome(flips, ring=self._decoder.is_on_a_ring)
            sliced = slicing.slice_bits(flips)
            film[: len(sliced), min(time, frames - 1)] ^= sliced
        return film

    def _flips_for(self, measured: np.ndarray) -> np.ndarray:
        with blaming(f"The step of {self._decoder.name}"):
            result = self._step(self._state, measured.copy())
            flips = np.asarray(None if isinstance(result, tuple) else result)
        if flips.shape != (self._shots, self._L) or not is_bits(flips):
            hint = " Change the state in place, and return only the flips." if isinstance(result, tuple) else ""
            raise InputError(
                f"The step of {self._decoder.name} returned {describe_array(result)} for a syndrome of the shape "
                f"{measured.shape}. It must return bool {(self._shots, self._L)}: for each shot, whether to flip "
                f"each site.{hint}"
            )
        return flips.astype(np.bool_, copy=False)
