"""What a built-in decoder says of itself for lists and figures. What it can do is in the attributes of its class."""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Mapping


@dataclasses.dataclass(frozen=True)
class Facts:
    """Attributes:
    colour: Its own in every figure. Without one, it gets a colour as a user's decoder does.
    place: Where it stands in legends and among panels, the lowest first.
    drawn_beneath: The local decoders whose rates it often has, so that figures expect their lines to coincide.
    is_drawn_widest: Whether its line is the widest and lowest of those that coincide.
    takes_most_lengths: If not, `sinter_decoders` leaves it out.
    name_was_free: Whether users of an earlier release could give theirs this name. They are then warned, not refused.
    variants: Its names with parameters under which it can do more. Messages suggest them.
    short_names: Further names, each with facts of its own.
    stands_for: The canonical name that a short name replaces.
    """

    colour: str | None = None
    place: float = math.inf
    drawn_beneath: tuple[str, ...] = ()
    is_drawn_widest: bool = False
    takes_most_lengths: bool = True
    name_was_free: bool = False
    variants: tuple[str, ...] = ()
    short_names: Mapping[str, Facts] = dataclasses.field(default_factory=dict)
    stands_for: str | None = None
