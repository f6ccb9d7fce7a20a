"""A decoder from a function on plain arrays."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from majorana.automata.rules import is_bits
from majorana.bits import slicing
from majorana.bits.simd import BLOCK, WORDS
from majorana.checks import InputError, blaming
from majorana.decoders.base import ChainDecoder, PredictingDecoder
from majorana.decoders.compiled import CompiledChainDecoder, CompiledGridDecoder, describe_array
from majorana.decoders.custom.frozen import FrozenFunctions
from majorana.decoders.names import check_name
from majorana.models.error_model import ErrorModel
from majorana.models.grid.chain_model import ChainModel

GridFunction = Callable[[np.ndarray], Any]


def grid_decoder(name: str, function: GridFunction) -> ChainDecoder:
    """Turns a function from grids to corrections into a decoder like any of ours.

    It then works in sweeps, under stock sinter and on anyone's chain circuit. A shot whose correction does not
    explain its events is counted as unresolved.

    Args:
        name: What its statistics are kept under. A file refuses to mix two decoders under one name.
        function: Takes detection events, bool (shots, rows, L - 1), and returns the sites to flip, bool (shots, L).
            Site 1 comes first, and bond j lies between the sites j and j + 1. It is called on batches of any size,
            and must treat each shot alone. It may be a lambda, or be defined in a notebook.

    Returns:
        The decoder.

    Examples:
        >>> import majorana
        >>> def vote_at_the_end(grid):
        ...     syndrome = np.logical_xor.reduce(grid, axis=1)
        ...     pattern = np.logical_xor.accumulate(np.pad(syndrome, ((0, 0), (1, 0))), axis=1)
        ...     return pattern ^ (pattern.mean(axis=1, keepdims=True) > 0.5)
        >>> mine = grid_decoder("mine", vote_at_the_end)
        >>> circuit = majorana.memory_circuit(L=4, rounds=1, p=0.1)
        >>> majorana.decode(circuit, [[1, 0, 0, 0, 0, 0], [0, 0, 1, 0, 0, 0]], mine).tolist()
        [[True], [False]]
    """
    if not callable(function):
        raise InputError(f"The second argument of grid_decoder must be the function, not {function!r}.")
    decoder = FunctionDecoder(name, function)
    check_name(name, decoder)
    return decoder


class FunctionDecoder(PredictingDecoder):
    """Flips the sites that its `.function` returns for each grid of detection events. See `grid_decoder`."""

    is_custom = True

    def __init__(self, name: str, function: GridFunction):
        super().__init__()
        self.family = name
        self._frozen = FrozenFunctions(name, function, copies_data=False)

    @property
    def function(self) -> GridFunction:
        return self._frozen.functions()[0]

    def __repr__(self) -> str:
        return f"majorana.grid_decoder({self.name!r}, {self.function!r})"

    def predictor(self, model: ErrorModel) -> CompiledChainDecoder:
        return _CompiledFunction(self.name, model.chain, self.function)


class _CompiledFunction(CompiledGridDecoder):
    def __init__(self, name: str, model: ChainModel, function: GridFunction):
        super().__init__(name, model, self._history, ends_in_a_vote=False)
        self._function = function

    def correction(self, grid: np.ndarray, shots: int) -> np.ndarray:
        with blaming(f"The decoder {self.name}"):
            result = self._function(np.ascontiguousarray(slicing.unslice_bits(grid, shots)))
            flips = np.asarray(result)
        if flips.shape != (shots, self.model.L) or not is_bits(flips):
            raise InputError(
                f"The decoder {self.name} returned {describe_array(result)} for a grid of the shape "
                f"{(shots, *grid.shape[1:3])}. It must return bool {(shots, self.model.L)}: for each shot, whether "
                "to flip each site."
            )
        return slicing.slice_bits(flips)

    def _history(self, grid: np.ndarray, frames: int) -> np.ndarray:
        """All of the correction comes with the last row."""
        flips = np.zeros((len(grid), frames, self.model.L, WORDS), np.uint64)
        flips[:, min(self.model.rows, frames) - 1] = self.correction(grid, len(grid) * BLOCK)
        return flips
