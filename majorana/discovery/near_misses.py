"""The search once a rule seldom fails, when a race would spend its time on shots that no candidate gets wrong.

The *near misses* are the shots that the rule fails, or any candidate that was nearly as good. They are a few in a
hundred, and hold most of a new candidate's failures. Hundreds of moves are screened on them, and the best one races on
a pool of plain shots. Near misses come only from pools that are no longer raced on, so that the race stays fair.
"""

import numpy as np

from majorana.bits.simd import BLOCK
from majorana.discovery.annealing import Walk, race
from majorana.discovery.interpreter import Outcomes, chosen_shots
from majorana.discovery.shots import Shots
from majorana.discovery.wiring import Wiring

_FAILURES_IN_A_POOL = 4000
_RACES_ON_A_POOL = 10
_FIRST_MUTANTS = 6
_WORSE_BY = (1.1, 2.0)  # the failures of those mutants, as a multiple of the rule's
_MOST_NEAR_MISSES = 128  # blocks
_WEIGHT_OF_BREAKING = 1.25  # some shots that a move breaks are no near misses
_MARGIN = 0.003  # by which a move must beat the best so far, or those that change nothing would all run to the end
_SCREENING = 1.5  # its work, as a multiple of running the rule on a pool


def polish(walk: Walk, failure_rate: float, work: float) -> None:
    """Until the interpreter has done so much."""
    interpreter = walk.interpreter
    blocks = blocks_of_a_pool(failure_rate)
    pool = _Pool(walk, blocks)
    pool.mark_the_failures_of_mutants(work / 4)
    near_misses = pool.near_misses()
    while interpreter.work < work and near_misses.blocks:
        work_of_a_run = pool.work_of_a_run
        del pool  # before the next takes as much memory
        pool = _Pool(walk, blocks)
        for _ in range(_RACES_ON_A_POOL):
            if candidate := _best_move(walk, near_misses, min(interpreter.work + _SCREENING * work_of_a_run, work)):
                pool.race(candidate)
        planes = np.concatenate([pool.near_misses().planes, near_misses.planes])
        near_misses = Shots(planes[:_MOST_NEAR_MISSES], near_misses.L)


def blocks_of_a_pool(failure_rate: float) -> int:
    return int(_FAILURES_IN_A_POOL / BLOCK / max(failure_rate, 1e-4)) + 1


def _best_move(walk: Walk, near_misses: Shots, work: float) -> Wiring | None:
    """The one whose gain, less one standard deviation, is the largest. That may be below 0."""
    rival = walk.interpreter.outcomes(walk.rule, near_misses)
    best = None
    to_beat = -2 * walk.settings.heat - _MARGIN
    while walk.interpreter.work < work:
        candidate = walk.candidate()
        outcomes = walk.interpreter.outcomes(candidate, near_misses)
        ratio = walk.worth_of(candidate) - to_beat - _MARGIN
        verdict = race(outcomes, rival, ratio, 1, may_win_early=False, weight_of_breaking=_WEIGHT_OF_BREAKING)
        beyond = (verdict.lead - verdict.deviation) / max(verdict.rivals_cost, 1) + _MARGIN
        is_worth_a_race = candidate.gates < walk.rule.gates or not verdict.is_a_tie
        if verdict.lead > 0 and beyond > 0 and is_worth_a_race and walk.is_allowed(candidate):
            best = candidate
            to_beat += beyond
    return best


class _Pool:
    """Plain shots, with a mark on each that some rule has failed."""

    def __init__(self, walk: Walk, blocks: int):
        self._walk = walk
        self._shots = walk.draw(blocks)
        self._rival = walk.interpreter.outcomes(walk.rule, self._shots)
        work_before = walk.interpreter.work
        self._marks = self._rival.failing().copy()
        self.work_of_a_run = walk.interpreter.work - work_before

    def near_misses(self) -> Shots:
        return chosen_shots(self._shots, self._marks)

    def race(self, candidate: Wiring) -> None:
        outcomes = self._walk.interpreter.outcomes(candidate, self._shots)
        if race(outcomes, self._rival, self._walk.allowed_ratio(candidate), strictness=1).lead >= 0:
            self._walk.take(candidate)
            self._rival = outcomes
        self._mark(outcomes)

    def mark_the_failures_of_mutants(self, work: float) -> None:
        walk = self._walk
        glance = self._shots.blocks // 50 + 1
        found = 0
        while found < _FIRST_MUTANTS and walk.interpreter.work < work:
            outcomes = walk.interpreter.outcomes(walk.candidate(), self._shots)
            if outcomes.compared(self._rival, 0, 1).broken > BLOCK / 16:  # as most are
                continue
            seen = outcomes.compared(self._rival, 0, glance)
            if _WORSE_BY[0] < 1 + seen.broken / max(seen.rivals_failures, 1) < _WORSE_BY[1]:
                outcomes.wrong()
                self._mark(outcomes)
                found += 1

    def _mark(self, outcomes: Outcomes) -> None:
        self._marks[: outcomes.blocks_run] |= outcomes.failing(outcomes.blocks_run)
