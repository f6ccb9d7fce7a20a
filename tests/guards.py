"""Arrays between guard bytes, which show a write out of bounds and spoil a read."""

import math

import numpy as np

_GUARD = 4104  # bytes on each side: whole words, but no whole number of vectors
_FILL = 0xA5


class Guards:
    def __init__(self):
        self._memories = []

    def empty(self, shape, dtype):
        """Its contents are as dirty as the guards."""
        size = math.prod(shape) * np.dtype(dtype).itemsize
        memory = np.full(size + 2 * _GUARD, _FILL, np.uint8)
        self._memories.append(memory)
        return memory[_GUARD:-_GUARD].view(dtype).reshape(shape)

    def copy(self, array):
        guarded = self.empty(array.shape, array.dtype)
        guarded[...] = array
        return guarded

    @property
    def are_intact(self):
        ends = [end for memory in self._memories for end in (memory[:_GUARD], memory[-_GUARD:])]
        return bool(ends) and bool(np.all(np.array(ends) == _FILL))
