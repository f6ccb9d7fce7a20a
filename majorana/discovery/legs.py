"""A worker's part of a search: one *leg* of one run, and the score by which its rule is kept or dropped."""

import math
from typing import NamedTuple

import numpy as np

from majorana.bits.simd import BLOCK
from majorana.discovery.annealing import Settings, Walk
from majorana.discovery.interpreter import Interpreter
from majorana.discovery.near_misses import polish
from majorana.discovery.shots import ChainNoise, strings
from majorana.discovery.wiring import Wiring

SEARCHING, CHOOSING, JUDGING, PROBING = range(4)  # what random numbers are for, so that no two of these share any
LONG_STRINGS = {"L": 101, "longest": 40}
_BLOCKS_AT_ONCE = 32
_PENALTY_FOR_NOT_ERODING = 1.1


class Scored(NamedTuple):
    """Attributes:
    cost: Of a shot, at a strictness of 1/2. It is raised by a tenth if the rule does not erode.
    work_of_a_block: That of running it.
    """

    rule: Wiring
    cost: float
    failure_rate: float
    work_of_a_block: float


class Course(NamedTuple):
    """What all legs of a search share. A score takes shots until it has so many failures, or blocks."""

    noise: ChainNoise
    seed: int
    failures_to_score: int
    most_blocks_to_score: int


class Leg(NamedTuple):
    """Attributes:
    key: Tells it from all others of the search.
    """

    rule: Wiring
    settings: Settings
    work: float
    key: tuple[int, int]
    takes_near_misses: bool = False


def run_leg(course: Course, leg: Leg) -> list[Scored]:
    walk = _walk_of(course, leg)
    if leg.takes_near_misses:
        polish(walk, leg.work)
    else:
        walk.anneal(leg.work)
    return [score(course, walk.rule)]


def run_shrinking_leg(course: Course, leg: Leg, caps: list[int]) -> list[Scored]:
    """A rule for each of these falling caps on gates, each made from the one before."""
    walk = _walk_of(course, leg)
    found = []
    for index, cap in enumerate(caps):
        walk.shrink(cap)
        walk.anneal(leg.work * (index + 1) / len(caps))
        found.append(score(course, walk.rule))
    return found


def _walk_of(course: Course, leg: Leg) -> Walk:
    return Walk(leg.rule, course.noise, leg.settings, np.random.SeedSequence([course.seed, SEARCHING, *leg.key]))


def score(course: Course, rule: Wiring) -> Scored:
    """All rules take the same whole shots, which no race has seen. On short ones, putting work off would pay."""
    rng = np.random.default_rng([course.seed, CHOOSING])
    interpreter = Interpreter()
    at_once = min(_BLOCKS_AT_ONCE, course.noise.most_blocks)
    blocks = 0
    wrong_sites = 0
    failures = 0
    while failures < course.failures_to_score and blocks < course.most_blocks_to_score:
        counts = np.bitwise_count(interpreter.outcomes(rule, course.noise.draw(at_once, rng)).wrong())
        wrong_sites += int(counts[:, :-1].sum())
        failures += int(counts[:, -1].sum())
        blocks += at_once
    shots = blocks * BLOCK
    cost = (wrong_sites / course.noise.L + failures) / 2 / shots
    if not erodes(rule):
        cost *= _PENALTY_FOR_NOT_ERODING
    return Scored(rule, cost, failures / shots, math.ceil(interpreter.work / blocks))


def erodes(rule: Wiring) -> bool:
    """Whether it removes every long string of errors."""
    return not Interpreter().outcomes(rule, strings(**LONG_STRINGS)).failures()
