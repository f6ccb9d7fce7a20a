"""The search once a rule seldom fails, when a race would spend its time on shots that no candidate gets wrong.

The *near misses* are the shots that some *scouts* fail: mutants of the rule that are several times worse. They are a
few in a hundred, and hold half or more of the shots that a move mends, and nearly as many of those that it breaks. The
rule's own failures have no say in the choice, or every move that merely fails elsewhere would seem to gain. A move that
wins on the near misses must then win on plain shots too.
"""

import functools
import math

import numpy as np

from majorana.bits.simd import BLOCK, WORDS
from majorana.discovery.annealing import Walk, race
from majorana.discovery.interpreter import Outcomes, chosen_shots
from majorana.discovery.shots import Shots
from majorana.discovery.wiring import Wiring

_FAILURES_IN_A_POOL = 4000  # of the rule, on the shots that the near misses are chosen from
_PLAIN_POOL = 1.5  # as a multiple of that
_FAILURES_AT_A_GLANCE = 100
_SETTLING = 1.5  # one shot that never settles keeps its whole block running, and near misses have many
_SCOUTS = 6
_SEARCH_FOR_SCOUTS = 5  # its most work, as a multiple of running the rule on a pool
_WORSE_BY = (2.5, 7)  # their failures, as a multiple of the rule's
_LEAST_MENDED = 0.3  # a scout that fails wherever the rule does would favour its failures after all
_SEARCHING = 6  # the work on one set of near misses, as a multiple of finding them
_WEIGHT_OF_BREAKING = 1.03  # slightly more of the shots that a move breaks lie outside
_LEAST_GAIN = 0.003  # unless it saves gates, or moves that change next to nothing would all run to the end
_LEAD_TO_PASS = 0.7  # in standard deviations
_GIVE_UP_ON_PLAIN_SHOTS = 2.2  # a move that has come so far is too rare to lose by bad luck
_BLOCKS_OF_A_FINGERPRINT = 3
_DIFFERENCES_IN_A_FINGERPRINT = 6


def polish(walk: Walk, work: float) -> None:
    """Until the interpreter has done so much."""
    interpreter = walk.interpreter
    while interpreter.work < work:
        work_before = interpreter.work
        glance = _glance(walk)
        blocks = blocks_of_a_pool(glance.failures() / glance.shots.blocks / BLOCK)
        near_misses = _near_misses(walk, _scouts(walk, glance, blocks), blocks)
        plain_shots = _drawn(walk, int(_PLAIN_POOL * blocks))
        searching = _SEARCHING * (interpreter.work - work_before)
        is_the_last = interpreter.work + 1.5 * searching > work
        _move(walk, near_misses, plain_shots, work if is_the_last else interpreter.work + searching)


def _move(walk: Walk, near_misses: Shots, plain_shots: Shots, work: float) -> None:
    screen = _Screen(walk, near_misses)
    rival = walk.interpreter.outcomes(walk.rule, plain_shots)
    while walk.interpreter.work < work:
        candidate = walk.candidate()
        if screen.passes(candidate) and walk.is_allowed(candidate):
            outcomes = walk.interpreter.outcomes(candidate, plain_shots)
            verdict = race(outcomes, rival, walk.allowed_ratio(candidate), 1, give_up=_GIVE_UP_ON_PLAIN_SHOTS)
            if verdict.lead >= 0:
                walk.take(candidate)
                screen = _Screen(walk, near_misses)
                rival = outcomes


def blocks_of_a_pool(failure_rate: float) -> int:
    return int(_FAILURES_IN_A_POOL / BLOCK / max(failure_rate, 1e-4)) + 1


def _drawn(walk: Walk, blocks: int) -> Shots:
    return walk.draw(blocks)._replace(settling=_SETTLING)


def _glance(walk: Walk) -> Outcomes:
    """The rule on enough shots to tell roughly how often it fails."""
    blocks = 4
    while True:
        outcomes = walk.interpreter.outcomes(walk.rule, _drawn(walk, blocks))
        if outcomes.failures() >= _FAILURES_AT_A_GLANCE or blocks >= min(blocks_of_a_pool(0), walk.noise.most_blocks):
            return outcomes
        blocks *= 2


def _scouts(walk: Walk, glance: Outcomes, blocks: int) -> list[Wiring]:
    """A small rule may have few such mutants, or none."""
    work_of_a_block = len(walk.rule.nodes) * 2 * walk.noise.grid_size
    work = walk.interpreter.work + _SEARCH_FOR_SCOUTS * blocks * work_of_a_block
    failures = max(glance.failures(), 1)
    too_many_in_a_block = 4 * _WORSE_BY[1] * failures / glance.shots.blocks + 5
    scouts: list[Wiring] = []
    while len(scouts) < _SCOUTS and walk.interpreter.work < work:
        outcomes = walk.interpreter.outcomes(walk.candidate(), glance.shots)
        if outcomes.compared(glance, 0, 1).broken < too_many_in_a_block:
            seen = outcomes.compared(glance, 0, math.ceil(glance.shots.blocks / 3))
            worse_by = 1 + (seen.broken - seen.mended) / max(seen.rivals_failures, 1)
            if _WORSE_BY[0] < worse_by < _WORSE_BY[1] and seen.mended > _LEAST_MENDED * seen.rivals_failures:
                scouts.append(outcomes.rule)
    return scouts


def _near_misses(walk: Walk, scouts: list[Wiring], blocks: int) -> Shots:
    """Those that several scouts fail come first, since a race learns the most from them. Without any, all shots do."""
    pool = _drawn(walk, blocks)
    by_any = np.zeros((pool.blocks, WORDS), np.uint64)
    by_several = np.zeros_like(by_any)
    for scout in scouts:
        failing = walk.interpreter.outcomes(scout, pool).failing()
        by_several |= by_any & failing
        by_any |= failing
    near_misses = chosen_shots(pool, by_several, by_any ^ by_several)
    walk.interpreter.work += near_misses.blocks * BLOCK * near_misses.planes.shape[1]
    return near_misses if near_misses.blocks else pool


class _Screen:
    """Tries candidates against the present rule, on the near misses."""

    def __init__(self, walk: Walk, shots: Shots):
        self._shots = shots
        self._walk = walk
        self._rival = walk.interpreter.outcomes(walk.rule, shots)
        self._fingerprints: set[tuple[int, bytes]] = set()

    def passes(self, candidate: Wiring) -> bool:
        walk = self._walk
        outcomes = walk.interpreter.outcomes(candidate, self._shots)
        ratio = walk.worth_of(candidate) - (0 if candidate.gates < walk.rule.gates else _LEAST_GAIN)
        race_on = functools.partial(
            race, outcomes, self._rival, ratio, 1, may_end_early=False, weight_of_breaking=_WEIGHT_OF_BREAKING
        )
        if race_on(blocks=_BLOCKS_OF_A_FINGERPRINT).has_lost or self._was_tried(outcomes):
            return False
        verdict = race_on()
        return verdict.lead > _LEAD_TO_PASS * verdict.deviation

    def _was_tried(self, outcomes: Outcomes) -> bool:
        """Many moves do the same, such as all that put one gate out of action."""
        seen = outcomes.compared(self._rival, 0, _BLOCKS_OF_A_FINGERPRINT)
        if seen.broken + seen.mended < _DIFFERENCES_IN_A_FINGERPRINT:
            return False
        gates_saved = max(self._walk.rule.gates - outcomes.rule.gates, 0)
        fingerprint = gates_saved, outcomes.failing(_BLOCKS_OF_A_FINGERPRINT).tobytes()
        is_known = fingerprint in self._fingerprints
        self._fingerprints.add(fingerprint)
        return is_known
