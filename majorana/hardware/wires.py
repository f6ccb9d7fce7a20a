"""What the circuits share. A vector has one bit for each site or bond, and only its shifts join neighbours."""

from typing import Any

from amaranth.hdl import Module, Signal, Value

Vector = Any


class Logic:
    """A module under construction. Its registers change when a row is taken, or in the steps that follow it."""

    def __init__(self, module: Module, takes_row: Value, is_stepping: Value):
        self._module = module
        self._takes_row = takes_row
        self._is_stepping = is_stepping

    def wire(self, name: str, value: Vector, shape: Any = None) -> Signal:
        """Names a value, so that it is built once however often it is used."""
        signal = Signal(value.shape() if shape is None else shape, name=name)
        self._module.d.comb += signal.eq(value)
        return signal

    def update(self, register: Signal, value: Vector) -> None:
        with self._module.If(self._takes_row):
            self._module.d.sync += register.eq(value)

    def update_in_steps(self, register: Signal, value: Vector) -> None:
        with self._module.If(self._is_stepping):
            self._module.d.sync += register.eq(value)


def walls(sites: Vector) -> Vector:
    """L sites -> the L - 1 bonds whose two sides differ."""
    return sites[:-1] ^ sites[1:]
