"""The spin rule: clipped, linear messages within the newest two rows, and the signal rule for what they leave.

Each site has a spin in each round: whether it is flipped by then. A measurement couples it to its neighbour, and a data
error to its own past. A site of a row holds the four messages that arrive at it, each from -15 to 15 and positive for
"not flipped":

                              past
                               v
    old row    ... left ->  (site i)  <- right ...
                             v   ^
                          past   future
    new row    ... left ->  (site i)  <- right ...
                               v
                             seed, the `past` of the next row

docs/methods/spin.md gives the rule's steps. Messages are bytes, of LANES shots at a time. All other state is planes.

Bytes are quicker here than planes of single bits.

Between rounds a site and its bond keep 43 bits: 15 for the old row's `past`, `left` and `right`, 5 for the seed, 2 for
the count, 1 each for x, J and the defect, and 18 for the signal rule.
"""

from typing import NamedTuple

import numpy as np

from majorana.bits.lanes import (
    LANES,
    Lanes,
    above_zero,
    below_zero,
    lanes_of,
    load_lanes,
    magnitude,
    masks_of,
    saturating_add,
    store_lanes,
    zeroed_lanes,
)
from majorana.bits.simd import BLOCK, WORDS, Plane, any_set, inline, kernel, load, majority3, plane_of, store, toggle
from majorana.cells.machine_code import FLIPS, CompiledRule, call_step
from majorana.decoders.asymptotics import Asymptotics, Conditions, of_a_shrinking_distance
from majorana.decoders.base import Machine, StreamingDecoder
from majorana.decoders.facts import Facts
from majorana.decoders.parameters import READOUT, SETTLE
from majorana.decoders.rules.signal import Signal
from majorana.models.grid.chain_model import ChainModel


class Pass(NamedTuple):
    """The gains of one pass over a row, in eighths. `behind` is the side away from the neighbour that is sent to."""

    past: int
    future: int
    behind: int
    ahead: int
    onward_past: int
    onward_future: int
    onward_sides: int
    onward_cap: int


# They run on the new row and the old one in turn. Within each sum the part from `past` and `future`, and the part from
# the sides, fit a byte. Their total may not, but then it is past the cap anyway.
PASSES = (
    Pass(6, 0, 5, -1, 0, 0, 3, 10),
    Pass(6, -3, 5, 0, 5, -2, 4, 14),
    Pass(7, 0, 6, -1, -2, 0, 4, 10),
    Pass(6, -2, 5, -1, 5, 0, 3, 14),
    Pass(7, 0, 6, -1, 7, 0, 3, 10),
)
MESSAGE_CAP = 15
FIRST_SEED = 8
COUNTER_BITS = 6  # of the signal rule

# The bytes of a site: these fields for each of two rows, which take turns at being the new one. COUPLING is all set
# where the bond to the right has J = -1. The old row is done with when the seed is made, so the seed goes to its PAST.
PAST, FUTURE, LEFT, RIGHT, COUPLING = range(5)
_ROW = 5
_SITE = 10
# The planes of a site, and of the bond to its right. The count is two bits.
FLIPPED, SYNDROME, COUNT_LOW, COUNT_HIGH = range(4)
_GROUPS = BLOCK // LANES
_SIGNAL_RULE = Signal(bits=COUNTER_BITS)
_BITS_PER_SITE = 8 * _SITE + 4  # of `State` without its signals, for each shot


class State(NamedTuple):
    messages: np.ndarray  # int8 (blocks, groups, L + 2, 2, fields, LANES); the outer sites take what leaves the chain
    planes: np.ndarray  # uint64 (blocks, fields, L, WORDS)
    signals: np.ndarray  # the state of the compiled signal rule, whose syndrome serves as the defect bits
    scratch: np.ndarray  # of that rule too


def _new_state(blocks: int, L: int, signal_rule: CompiledRule) -> State:
    messages = zeroed_lanes(blocks, _GROUPS, L + 2, 2, _ROW)
    messages[:, :, :, :, PAST] = FIRST_SEED
    planes = np.zeros((blocks, 4, L, WORDS), np.uint64)
    return State(messages, planes, signal_rule.new_state(blocks), signal_rule.new_scratch())


@inline
def _negated_where(mask: Lanes, value: Lanes) -> Lanes:
    return (value ^ mask) - mask


@inline
def _quantized(total: Lanes, cap: int, negate: Lanes) -> Lanes:
    """total / 8, rounded away from zero at a half and capped, and negated where that mask is set."""
    size = min((magnitude(total) + lanes_of(4)) >> lanes_of(3), lanes_of(cap))
    is_negative = (total >> lanes_of(7)) * -1
    return _negated_where(is_negative ^ negate, size)


@inline
def _send(gains: Pass, messages: np.ndarray, site: int, row: int, onward: int, left: Lanes, right: Lanes) -> None:
    """One site sends to both neighbours, and to its own field `onward`. `site` and `row` say where its fields begin."""
    at = site + row
    past = load_lanes(messages, at + PAST)
    future = load_lanes(messages, at + FUTURE)
    in_time = past * gains.past + future * gains.future
    rightward = saturating_add(in_time, left * gains.behind + right * gains.ahead)
    leftward = saturating_add(in_time, right * gains.behind + left * gains.ahead)
    onward_in_time = past * gains.onward_past + future * gains.onward_future
    total = saturating_add(onward_in_time, (left + right) * gains.onward_sides)
    to_right = _quantized(rightward, MESSAGE_CAP, load_lanes(messages, at + COUPLING))
    to_left = _quantized(leftward, MESSAGE_CAP, load_lanes(messages, at - _SITE + COUPLING))
    store_lanes(messages, at + _SITE + LEFT, to_right)
    store_lanes(messages, at - _SITE + RIGHT, to_left)
    store_lanes(messages, site + onward, _quantized(total, gains.onward_cap, lanes_of(0)))


@inline
def _pass(gains: Pass, messages: np.ndarray, L: int, row: int, onward: int, is_fresh: bool) -> None:
    """Updates the odd sites of a row, then the even ones. In a fresh row, the odd ones have heard nothing yet."""
    for first in range(1, 3):
        for pair in range((L - first) // 2 + 1):
            site = (first + 2 * pair) * _SITE
            if is_fresh and first == 1:
                _send(gains, messages, site, row, onward, lanes_of(0), lanes_of(0))
            else:
                left = load_lanes(messages, site + row + LEFT)
                right = load_lanes(messages, site + row + RIGHT)
                _send(gains, messages, site, row, onward, left, right)


@kernel
def _pass_messages(messages: np.ndarray, group: int, new: int, syndrome: np.ndarray, signs: np.ndarray) -> None:
    """Steps 1 and 2 for one group of shots. `signs` (2, L, groups) gets where the seeds are negative, and positive."""
    L = len(syndrome)
    old = _ROW - new
    for i in range(L):
        store_lanes(messages, (i + 1) * _SITE + new + COUPLING, masks_of(syndrome[i, group]))
    _pass(PASSES[0], messages, L, new, old + FUTURE, True)
    _pass(PASSES[1], messages, L, old, new + PAST, False)
    _pass(PASSES[2], messages, L, new, old + FUTURE, False)
    _pass(PASSES[3], messages, L, old, new + PAST, False)
    _pass(PASSES[4], messages, L, new, old + PAST, False)
    for i in range(L):
        seed = load_lanes(messages, (i + 1) * _SITE + old + PAST)
        signs[0, i, group] = below_zero(seed)
        signs[1, i, group] = above_zero(seed)


@inline
def _disagreement(planes: np.ndarray, j: int) -> Plane:
    L = planes.shape[1]
    return load(planes, SYNDROME * L + j) ^ load(planes, FLIPPED * L + j) ^ load(planes, FLIPPED * L + j + 1)


@inline
def _counted(low: Plane, high: Plane, goes_up: Plane) -> tuple[Plane, Plane]:
    """The two digits of a count, after one step up or else down, within 0 to 3."""
    next_low = majority3(goes_up, high, ~low)
    next_high = majority3(goes_up, high, low)
    return next_low, next_high


@kernel
def _decide_and_count(planes: np.ndarray, signs: np.ndarray, signals: np.ndarray) -> bool:
    """Steps 3 and 4. Returns whether any shot has a defect."""
    L = planes.shape[1]
    some_defect = plane_of(0)
    for i in range(L):
        seed_is_negative = load(signs, i)
        seed_is_positive = load(signs, L + i)
        was_flipped = load(planes, FLIPPED * L + i)
        store(planes, FLIPPED * L + i, seed_is_negative | (was_flipped & ~seed_is_positive))
    for j in range(L - 1):
        disagrees = _disagreement(planes, j)
        low, high = _counted(load(planes, COUNT_LOW * L + j), load(planes, COUNT_HIGH * L + j), disagrees)
        store(planes, COUNT_LOW * L + j, low)
        store(planes, COUNT_HIGH * L + j, high)
        is_full = low & high
        is_above_zero = low | high
        defect = is_full | (load(signals, j + 1) & is_above_zero)
        store(signals, j + 1, defect)
        some_defect |= defect
    return any_set(some_defect)


@inline
def _holds_anything(signals: np.ndarray) -> bool:
    for index in range(signals.size // WORDS):  # noqa: SIM110
        if any_set(load(signals, index)):
            return True
    return False


@kernel
def _follow_signals(messages: np.ndarray, new: int, planes: np.ndarray, signalled: np.ndarray) -> None:
    """Step 5, after the signal rule's own step: the sites that it flipped change sides."""
    L = planes.shape[1]
    flips_by_group = signalled.view(np.uint32)
    for i in range(L):
        flips = load(signalled, i)
        if not any_set(flips):
            continue
        toggle(planes, FLIPPED * L + i, flips)
        for j in range(max(i - 1, 0), min(i + 1, L - 1)):  # 3 - count; twice, if both sides flip, is no change
            toggle(planes, COUNT_LOW * L + j, flips)
            toggle(planes, COUNT_HIGH * L + j, flips)
        for group in range(_GROUPS):
            mask = masks_of(flips_by_group[i, group])
            site = (group * (L + 2) + i + 1) * _SITE
            for field in (new + PAST, new + LEFT, new + RIGHT, _ROW - new + PAST):  # the new row's future is 0
                store_lanes(messages, site + field, _negated_where(mask, load_lanes(messages, site + field)))


@kernel
def _follow_rows(
    state: State, signal_step: int, rounds_done: int, events: np.ndarray, settle: int, frames: int
) -> np.ndarray:
    """A round for each row, then up to `settle` rounds without events. `state` changes in place.

    `signal_step` is the address of that rule's code, which is skipped while it has nothing to do.
    A shot's flips stop once it has settled, and the groups in which all shots have are skipped.
    """
    blocks, rows, bonds, _ = events.shape
    L = bonds + 1
    flips = np.zeros((blocks, frames, L, WORDS), np.uint64)
    signs = np.zeros((2, L, WORDS), np.uint64)
    reported = np.empty((L, WORDS), np.uint64)
    running = np.empty(WORDS, np.uint64)
    running_by_group = running.view(np.uint32)
    signs_by_group = signs.view(np.uint32)
    for block in range(blocks):
        messages = state.messages[block]
        planes = state.planes[block]
        signals = state.signals[block]
        syndrome_by_group = planes[SYNDROME].view(np.uint32)
        are_signals_busy = _holds_anything(signals)
        store(running, 0, plane_of(-1))
        for i in range(L):
            store(reported, i, load(planes, FLIPPED * L + i))
        for time in range(rows + settle):
            new = (rounds_done + time) % 2 * _ROW
            for j in range(bonds if time < rows else 0):
                toggle(planes, SYNDROME * L + j, load(events, (block * rows + time) * bonds + j))
            for group in range(_GROUPS):
                if running_by_group[group]:
                    _pass_messages(messages[group], group, new, syndrome_by_group, signs_by_group)
            has_defects = _decide_and_count(planes, signs, signals)
            if has_defects or are_signals_busy:
                call_step(signal_step, signals, state.scratch)
                _follow_signals(messages, new, planes, state.scratch[FLIPS])
                are_signals_busy = _holds_anything(signals)

            frame = (block * frames + min(time, frames - 1)) * L
            for i in range(L):
                changed = (load(planes, FLIPPED * L + i) ^ load(reported, i)) & load(running, 0)
                toggle(flips, frame + i, changed)
                toggle(reported, i, changed)
            if time > rows:  # from the second round without events on
                disagrees = plane_of(0)
                for j in range(bonds):
                    disagrees |= _disagreement(planes, j)
                store(running, 0, load(running, 0) & disagrees)
                if not any_set(load(running, 0)):
                    break
    return flips


class Spin(StreamingDecoder):
    """Sites pass five-bit beliefs within the newest two rows, and the signal rule joins the walls that last.

    It needs no model of the noise, and where p and q are alike is the most accurate that takes one step a round.
    """

    family = "spin"
    FACTS = Facts(colour="#D55E00", place=9)
    PARAMETERS = {"settle": SETTLE, "readout": READOUT}
    circuit_kind = "spin"

    def asymptotics(self, conditions: Conditions) -> Asymptotics:
        return of_a_shrinking_distance(conditions)

    def state_bits(self, L: int) -> int:
        return _BITS_PER_SITE + _SIGNAL_RULE.state_bits(L)

    def machine(self, L: int, blocks: int, chain: ChainModel | None = None) -> Machine:
        return _SpinMachine(L, blocks, self.settle_steps(L))


class _SpinMachine(Machine):
    def __init__(self, L: int, blocks: int, settle: int):
        self._signal_rule = _SIGNAL_RULE.on_chain(L).compiled
        self._state = _new_state(blocks, L, self._signal_rule)
        self._settle = settle
        self._rounds = 0

    def run(self, events: np.ndarray, frames: int, *, is_last: bool) -> np.ndarray:
        settle = self._settle if is_last else 0
        flips = _follow_rows(self._state, self._signal_rule.address, self._rounds, events, settle, frames)
        self._rounds += events.shape[1]
        return flips

    def beliefs(self) -> np.ndarray:
        seeds = self._state.messages[:, :, 1:-1, self._rounds % 2, PAST]
        by_shot = np.moveaxis(seeds, 3, 2).reshape(-1, seeds.shape[2])
        return by_shot / PASSES[-1].onward_cap
