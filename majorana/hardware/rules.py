"""A self-dual rule as gates: one step, and the stack of `tlv-2d`."""

from amaranth.hdl import Cat, Const, Signal

from majorana.automata.rules import Rule
from majorana.automata.stepping import decision_diagram
from majorana.hardware.wires import Logic, Vector, mirrored_ring, walls


def stack(logic: Logic, rule: Rule, depth: int, events: Vector) -> Vector:
    """Each row moves down one level with every row that is taken, and collects its flips on the way."""
    syndrome = events
    correction = Const(0, len(events) + 1)
    for level in range(depth):
        flips = rule_step(logic, rule, syndrome)
        below = Signal(len(events), name=f"syndrome_{level}"), Signal(len(flips), name=f"correction_{level}")
        logic.update(below[0], syndrome ^ walls(flips))
        logic.update(below[1], correction ^ flips)
        syndrome, correction = below
    return correction


def rule_step(logic: Logic, rule: Rule, syndrome: Vector) -> Vector:
    """The sites that one step flips.

    By self-duality each site may take itself for right. Its neighbours' states are then the XOR of the bonds on the way
    to them, and the rule's answer is its flip.
    """
    L = len(syndrome) + 1
    ring = mirrored_ring(syndrome)
    states = {0: Const(0, L)}
    for distance in range(1, rule.radius + 1):
        states[distance] = logic.wire(f"right_{distance}", states[distance - 1] ^ ring.rotate_right(distance)[:L])
        states[-distance] = logic.wire(f"left_{distance}", states[1 - distance] ^ ring.rotate_left(distance - 1)[:L])
    answers = []
    for nodes in decision_diagram(rule).tolist():
        values = [Const(0, L), Const(2**L - 1, L)]
        for offset, if_clear, if_set in nodes:
            values.append(logic.wire("node", values[if_clear] & ~states[offset] | values[if_set] & states[offset]))
        answers.append(values[-1])
    return logic.wire("step", Cat(answers[site % rule.period][site] for site in range(L)))
