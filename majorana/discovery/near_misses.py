"""The search once a rule seldom fails, when a race would spend its time on shots that no candidate gets wrong.

The *near misses* are the shots of one pool that the rule fails, or any recent candidate that seemed as good. They are a
few in a hundred, and hold most of a new candidate's failures. Hundreds of moves are screened on them, and the best few
race on another pool. A move that only fooled the screen adds its failures to the near misses, so that its like cannot.
"""

import collections

import numpy as np

from majorana.bits.simd import BLOCK, WORDS
from majorana.discovery.annealing import Walk, race
from majorana.discovery.interpreter import Outcomes, chosen_shots
from majorana.discovery.wiring import Wiring

_FAILURES_IN_A_POOL = 2000
_FIRST_MUTANTS = 10
_WORSE_BY = (1.3, 2.2)  # the failures of those mutants, as a multiple of the rule's
_REMEMBERED = 24  # candidates
_NEWS = 0.1  # one is remembered only if it adds this share of the rule's failures
_WEIGHT_OF_BREAKING = 1.2  # some shots that a move breaks are no near misses
_FINALISTS = 4
_MARGIN = 0.003  # by which a move must beat the last finalist, or those that change nothing would all run to the end
_SCREENING = 5  # its work, as a multiple of running the rule on a pool
_MOVES_ON_A_POOL = 8  # of the one for races


def polish(walk: Walk, failure_rate: float, work: float) -> None:
    """Until the interpreter has done so much."""
    blocks = blocks_of_a_pool(failure_rate)
    screen = _Screen(walk, blocks)
    screen.learn_from_mutants(work / 4)
    while walk.interpreter.work < work:
        _move_on_a_new_pool(walk, screen, blocks, work)


def _move_on_a_new_pool(walk: Walk, screen: "_Screen", blocks: int, work: float) -> None:
    rival = walk.interpreter.outcomes(walk.rule, walk.draw(blocks))
    moves = 0
    misses = 0  # in a row. Each lowers the gain that is asked for, so that a rule can leave a plateau
    while walk.interpreter.work < work and moves < _MOVES_ON_A_POOL:
        finalists = screen.best_moves(-misses * walk.settings.heat, work)
        if winner := _first_to_win(walk, finalists, rival):
            walk.take(winner.rule)
            rival = winner
            moves += 1
        misses = 0 if winner else misses + 1
        if finalists:
            screen.learn_from(winner.rule if winner else finalists[0])


def blocks_of_a_pool(failure_rate: float) -> int:
    return int(_FAILURES_IN_A_POOL / BLOCK / max(failure_rate, 1e-4)) + 1


def _first_to_win(walk: Walk, finalists: list[Wiring], rival: Outcomes) -> Outcomes | None:
    for candidate in finalists:
        outcomes = walk.interpreter.outcomes(candidate, rival.shots)
        if race(outcomes, rival, walk.allowed_ratio(candidate), strictness=1).lead >= 0:
            return outcomes
    return None


class _Screen:
    """A pool of plain shots, with those that some recent rules have failed."""

    def __init__(self, walk: Walk, blocks: int):
        self._walk = walk
        self._pool = walk.draw(blocks)
        self._failures: collections.deque[np.ndarray] = collections.deque(maxlen=_REMEMBERED)
        self._of_the_rule = np.zeros((self._pool.blocks, WORDS), np.uint64)
        self.learn_from(walk.rule)

    @property
    def _marks(self) -> np.ndarray:
        return np.bitwise_or.reduce([self._of_the_rule, *self._failures])

    def learn_from(self, rule: Wiring) -> None:
        interpreter = self._walk.interpreter
        work_before = interpreter.work
        failures = interpreter.outcomes(rule, self._pool).failing().copy()
        self._work_of_a_run = interpreter.work - work_before
        if np.bitwise_count(failures & ~self._marks).sum() > _NEWS * np.bitwise_count(self._of_the_rule).sum():
            self._failures.append(failures)
        if rule == self._walk.rule:
            self._of_the_rule = failures

    def learn_from_mutants(self, work: float) -> None:
        walk = self._walk
        glance = self._pool.blocks // 50 + 1
        rival = walk.interpreter.outcomes(walk.rule, self._pool)
        while len(self._failures) <= _FIRST_MUTANTS and walk.interpreter.work < work:
            outcomes = walk.interpreter.outcomes(walk.candidate(), self._pool)
            if outcomes.compared(rival, 0, 1).broken > BLOCK / 32:  # as most are
                continue
            seen = outcomes.compared(rival, 0, glance)
            if _WORSE_BY[0] < 1 + seen.broken / max(seen.rivals_failures, 1) < _WORSE_BY[1] and seen.mended:
                self.learn_from(outcomes.rule)

    def best_moves(self, to_beat: float, work: float) -> list[Wiring]:
        """Those whose gain, less one standard deviation, is the largest, as far as it lies above `to_beat`."""
        walk = self._walk
        near_misses = chosen_shots(self._pool, self._marks)
        walk.interpreter.work += near_misses.blocks * BLOCK * near_misses.planes.shape[1]
        rival = walk.interpreter.outcomes(walk.rule, near_misses)
        gains: dict[Wiring, float] = {}
        work = min(walk.interpreter.work + _SCREENING * self._work_of_a_run, work)
        while walk.interpreter.work < work and near_misses.blocks:
            candidate = walk.candidate()
            outcomes = walk.interpreter.outcomes(candidate, near_misses)
            ratio = walk.worth_of(candidate) - to_beat - _MARGIN
            verdict = race(outcomes, rival, ratio, 1, may_win_early=False, weight_of_breaking=_WEIGHT_OF_BREAKING)
            beyond = (verdict.lead - verdict.deviation) / max(verdict.rivals_cost, 1) + _MARGIN
            is_worth_a_race = candidate.gates < walk.rule.gates or not verdict.is_a_tie
            if verdict.lead > 0 and beyond > 0 and is_worth_a_race and walk.is_allowed(candidate):
                gains[candidate] = to_beat + beyond
                to_beat = max([to_beat, *sorted(gains.values())[:-_FINALISTS]])
        return sorted(gains, key=gains.__getitem__, reverse=True)[:_FINALISTS]
