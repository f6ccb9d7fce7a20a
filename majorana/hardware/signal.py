"""One step of the signal rule as gates. `automata.signal_step` has the rule, and the ring that stands for the chain."""

from amaranth.hdl import Const, Signal

from majorana.hardware.wires import Logic, Vector, mirrored_ring


def signal_step(logic: Logic, bits: int, syndrome: Vector) -> Vector:
    """Returns the L sites that it flips. Bond j of the ring lies between its qubits j - 1 and j."""
    defects = mirrored_ring(syndrome)
    wire = logic.wire
    size = len(defects)
    registers = [Signal(size, name=name) for name in ("forward", "backward", "anti")]
    forward, backward, anti = registers
    counter = _Counter(logic, size, bits)

    def after_flips(defects: Vector, flips: Vector) -> Vector:
        return wire("defects", defects ^ flips ^ flips.rotate_left(1))

    def annihilated(one: Vector, other: Vector) -> tuple[Vector, Vector]:
        return wire("survivors", one & ~other), wire("survivors", other & ~one)

    paired = wire("paired", defects & defects.rotate_right(1) & ~(defects.rotate_left(1) & defects.rotate_right(2)))
    defects = after_flips(defects, paired)
    forward = wire("sent", (forward | counter.count_up(defects & ~(defects.rotate_right(1) | forward))).rotate_left(1))

    # The copy that faces the other way is this one's reflection: its bond j is bond -j, and its qubit i is -1 - i.
    want = wire("want", defects & forward)
    go = wire("go", (want & ~want[::-1].rotate_left(1)).rotate_right(1))
    attracted = wire("attracted", go ^ go[::-1])
    defects = after_flips(defects, attracted)
    turning = wire("turning", (want ^ go) & forward & ~backward)
    forward = forward ^ turning
    backward = backward ^ turning

    for _ in range(3):
        backward, anti = annihilated(backward.rotate_right(1), anti)
        backward = backward ^ counter.count_down(backward)
    anti = anti | counter.count_down(~(defects | anti))
    for shift in range(3):
        anti = anti.rotate_left(1)
        if shift < 2:
            anti, forward = annihilated(anti, forward)
        anti, backward = annihilated(anti, backward)

    for register, value in zip(
        [*registers, *counter.registers], [forward, backward, anti, *counter.digits], strict=True
    ):
        logic.update(register, value)
    return wire("signal_flips", (paired ^ attracted)[: size // 2])


class _Counter:
    """A counter on each bond. `digits` are their binary digits as they stand after the changes so far."""

    def __init__(self, logic: Logic, size: int, bits: int):
        self._logic = logic
        self.registers = [Signal(size, name=f"count_{digit}") for digit in range(bits)]
        self.digits: list[Vector] = list(self.registers)

    def count_up(self, wanted: Vector) -> Vector:
        """Returns the bonds on which it could, since they were not full."""
        return self._count(wanted, self.digits)

    def count_down(self, wanted: Vector) -> Vector:
        """Returns the bonds on which it could, since they were above zero."""
        return self._count(wanted, [~digit for digit in self.digits])

    def _count(self, wanted: Vector, passes_on: list[Vector]) -> Vector:
        """A digit changes if all lower ones pass the carry on. If the highest would too, nothing changes."""
        reached = [~Const(0, len(wanted))]
        for digit in passes_on:
            reached.append(self._logic.wire("reached", reached[-1] & digit))
        done = self._logic.wire("counted", wanted & ~reached[-1])
        self.digits = [self._logic.wire("digit", d ^ done & r) for d, r in zip(self.digits, reached, strict=False)]
        return done
