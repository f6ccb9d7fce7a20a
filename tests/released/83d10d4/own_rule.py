"""A user's cell rule, whose rows are in this folder's files."""

import majorana


def waits(cell):
    age = cell.memory("age", bits=2)
    new_age = cell.where(cell.check, cell.minimum(age + 1, 3), 0)
    age.next = new_age
    lasting = new_age >= 2
    alone = lasting & ~lasting.left() & ~lasting.right()
    return (lasting & lasting.right()) | (cell.is_end & alone.right()) | (alone & cell.is_end.right())


def decoders():
    return {"waits": majorana.cell_rule("waits", waits)}
