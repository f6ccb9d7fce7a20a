"""Simulated annealing in which each move is decided by a *race*: both rules take the same shots until one has won."""

import dataclasses
import math
import random
from typing import NamedTuple

import numpy as np

from majorana.discovery.interpreter import Interpreter, Outcomes
from majorana.discovery.moves import bypasses, mutant
from majorana.discovery.shots import ChainNoise, Shots, strings
from majorana.discovery.wiring import Wiring, doing_nothing

# In standard deviations. Giving up early ends most races at once, and costs only a move that will come again.
_GIVE_UP = 1.25
_ACCEPT = 3
# A candidate that has not differed from its rival, while that ran up this cost, is taken to be the same.
_COST_TO_SHOW_A_DIFFERENCE = 100
_MOVES_ON_THE_SAME_SHOTS = 4  # new shots for each move would double the work, since the rival must run them too
_WORK_OF_PYTHON = 6000  # for each node of a new rule
_USUAL_POOL = 1024  # blocks
_BLOCKS_TO_CHOOSE_A_BYPASS = 16
_ERODED = {"L": 40, "longest": 16}


@dataclasses.dataclass(frozen=True)
class Settings:
    """Attributes:
    strictness: A shot costs this much for failing, and the rest of 1 for the share of its sites that are wrong. At 0
        even a poor rule has a slope to follow.
    heat: About how much worse a rule may be, as a ratio, and still be taken.
    price: The same, for each node that it saves.
    longest_race: In blocks.
    must_erode: Whether a move is refused if it leaves more single strings of errors standing.
    loudness: A factor on all rates of the noise.
    may_read_ends: Whether new wires may tell the cells near an end from the others.
    """

    rounds: int
    max_gates: int
    max_radius: int
    strictness: float
    heat: float
    price: float
    longest_race: int
    must_erode: bool = True
    loudness: float = 1
    may_read_ends: bool = False


class Verdict(NamedTuple):
    """Of a race, where it ended. `lead` is the rival's cost, times the allowed ratio, less the candidate's."""

    lead: float
    deviation: float
    has_lost: bool

    @property
    def is_a_tie(self) -> bool:
        """Whether the two did the same to every shot."""
        return self.deviation == 1


def race(
    candidate: Outcomes,
    rival: Outcomes,
    ratio: float,
    strictness: float,
    *,
    may_end_early: bool = True,
    weight_of_breaking: float = 1,
    blocks: int | None = None,
    give_up: float = _GIVE_UP,
) -> Verdict:
    """It takes at most `blocks`. Unless it `may_end_early`, only a candidate that has lost takes fewer."""
    shots = candidate.shots
    blocks = min(blocks or shots.blocks, shots.blocks)
    of_a_site = (1 - strictness) / shots.L
    cost = 0.0
    rivals_cost = 0.0
    variance = 1.0
    start = 0
    while True:
        stop = min(start + 1 + start // 3, blocks)
        found = candidate.compared(rival, start, stop)
        failures = found.rivals_failures + weight_of_breaking * found.broken - found.mended
        cost += of_a_site * found.wrong_sites + strictness * failures
        rivals_cost += of_a_site * found.rivals_wrong_sites + strictness * found.rivals_failures
        variance += of_a_site * found.differing_sites + strictness * (found.broken + found.mended)
        lead = ratio * rivals_cost - cost
        deviation = math.sqrt(variance)
        verdict = Verdict(lead, deviation, has_lost=lead < -give_up * deviation)
        has_won = lead > _ACCEPT * deviation
        is_the_same = verdict.is_a_tie and rivals_cost > _COST_TO_SHOW_A_DIFFERENCE
        if verdict.has_lost or stop == blocks or (may_end_early and (has_won or is_the_same)):
            return verdict
        start = stop


class Walk:
    """One rule, and what it takes to change it. A seed fixes all that it does."""

    def __init__(self, rule: Wiring, noise: ChainNoise, settings: Settings, seed: np.random.SeedSequence):
        self.rule = rule
        self.settings = settings
        self.interpreter = Interpreter()
        self.noise = noise.shortened(settings.rounds).scaled(settings.loudness)
        self._shots_rng = np.random.default_rng(seed)
        self._rng = random.Random(int(self._shots_rng.bit_generator.random_raw()))
        self._strings_left = self._strings_left_by(rule)

    def draw(self, blocks: int) -> Shots:
        blocks = min(blocks, self.noise.most_blocks)
        self.interpreter.work += blocks * self.noise.work_of_a_block
        return self.noise.draw(blocks, self._shots_rng)

    def candidate(self) -> Wiring:
        """Another rule within the cap on gates."""
        while True:
            candidate = mutant(self.rule, self.settings.max_gates, self._rng, may_read_ends=self.settings.may_read_ends)
            self.interpreter.work += _WORK_OF_PYTHON * len(candidate.nodes)
            if candidate.gates <= self.settings.max_gates and candidate != self.rule:
                return candidate

    def worth_of(self, candidate: Wiring) -> float:
        """The ratio of costs at which it is as good as the rule, given their sizes."""
        return math.exp(self.settings.price * (len(self.rule.nodes) - len(candidate.nodes)))

    def allowed_ratio(self, candidate: Wiring) -> float:
        return self.worth_of(candidate) * (1 - self._rng.random()) ** -self.settings.heat

    def is_allowed(self, candidate: Wiring) -> bool:
        """What is too dear to ask of every candidate."""
        return candidate.radius <= self.settings.max_radius and self._strings_left_by(candidate) <= self._strings_left

    def take(self, candidate: Wiring) -> None:
        self.rule = candidate
        if self._strings_left:
            self._strings_left = self._strings_left_by(candidate)

    def _strings_left_by(self, rule: Wiring) -> int:
        return self.interpreter.outcomes(rule, strings(**_ERODED)).failures() if self.settings.must_erode else 0

    def anneal(self, work: float) -> None:
        """Until the interpreter has done so much."""
        affordable = int(work / 20 / self.noise.work_of_a_block)
        pool = self.draw(max(2 * self.settings.longest_race, min(_USUAL_POOL, affordable)))
        length = min(self.settings.longest_race, pool.blocks // 2)
        while self.interpreter.work < work:
            first = int(self._rng.random() * (pool.blocks - length))
            self._anneal_on(Shots(pool.planes[first : first + length], pool.L), work)

    def _anneal_on(self, shots: Shots, work: float) -> None:
        rival = self.interpreter.outcomes(self.rule, shots)
        moves = 0
        while self.interpreter.work < work and moves < _MOVES_ON_THE_SAME_SHOTS:
            candidate = self.candidate()
            outcomes = self.interpreter.outcomes(candidate, shots)
            verdict = race(outcomes, rival, self.allowed_ratio(candidate), self.settings.strictness)
            only_adds_gates = verdict.is_a_tie and candidate.gates > self.rule.gates  # these would fill the cap
            if verdict.lead >= 0 and not only_adds_gates and self.is_allowed(candidate):
                self.take(candidate)
                rival = outcomes
                moves += not verdict.is_a_tie

    def shrink(self, max_gates: int) -> None:
        """Bypasses the gates that it misses least, and lowers the cap."""
        self.settings = dataclasses.replace(self.settings, max_gates=max_gates)
        shots = self.draw(_BLOCKS_TO_CHOOSE_A_BYPASS)
        while self.rule.gates > max_gates:
            smaller = [each for each in bypasses(self.rule) if each.gates < self.rule.gates]
            self.interpreter.work += _WORK_OF_PYTHON * len(self.rule.nodes) * len(smaller)
            allowed = [each for each in smaller if self.is_allowed(each)]
            within_reach = [each for each in smaller if each.radius <= self.settings.max_radius]
            first, *others = allowed or within_reach or [doing_nothing()]
            best = self.interpreter.outcomes(first, shots)
            for candidate in others:
                outcomes = self.interpreter.outcomes(candidate, shots)
                if race(outcomes, best, 1, self.settings.strictness).lead > 0:
                    best = outcomes
            self.rule = best.rule
            self._strings_left = self._strings_left_by(self.rule)
