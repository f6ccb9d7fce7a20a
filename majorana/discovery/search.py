"""Which runs go on, with which settings, and for how long.

One run often sticks on a plateau, so many start and few go on. That *knock-out* takes the first unit of effort. All
further effort refines its winners. Runs go in *generations*, each of which waits for the one before, so no result
depends on who ran it.
"""

import dataclasses
import functools
import math
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

from majorana.bits.simd import BLOCK
from majorana.discovery.annealing import Settings
from majorana.discovery.legs import Course, Leg, Scored, run_leg, run_shrinking_leg, score
from majorana.discovery.near_misses import blocks_of_a_pool
from majorana.discovery.shots import ChainNoise
from majorana.discovery.wiring import Wiring, doing_nothing

FEWEST_GATES = 7
_WORK_OF_EFFORT_1 = 1.5e11  # for each run that lasts to the end: about 170 s of one core
_SHRINKING_LEGS = 4
_NEAR_MISSES_BELOW = 0.02  # a failure rate
_PRICE_OF_ALL_GATES = 0.13  # on near misses. Gates that gain next to nothing would fill the cap, and slow every run
_HIGHEST_PRICE = 0.004
_HEAT_ON_NEAR_MISSES = 0.001
# A race learns little from shots that seldom fail, so its noise is raised, at most by a factor, toward a failure rate.
_LOUDEST = 1.12
_FAILURE_RATE_OF_A_RACE = 0.08
_USUAL_SLOPE = 4.5  # of the failure rate against the noise, on logarithmic axes
_FAILURE_RATE_AT_FIRST = 0.25
_LONGEST_RACE = 512  # blocks
_RUNS_ON_A_POOL = (30, 120)  # the least work of a leg on near misses, and the usual one
_TOO_FEW_TO_LEARN_FROM = 2e-5

Batch = Callable[[], list[Scored]]


class _Generation(NamedTuple):
    """Attributes:
    share: Of the knock-out's effort.
    runs: For each that lasts to the end.
    rounds: As a multiple of L, if the experiment has as many.
    failures_in_a_race: About the most that the rival has. With fewer, luck lets worse rules in, as heat does.
    """

    share: float
    runs: int
    rounds: float
    max_gates: float
    strictness: float
    heat: float
    failures_in_a_race: int

    @property
    def must_erode(self) -> bool:
        """At first it would only stand in the way."""
        return self.strictness > 0


_KNOCK_OUT = [
    _Generation(0.15, 16, 1.5, 25, strictness=0.0, heat=0.014, failures_in_a_race=500),
    _Generation(0.15, 6, 2, 35, strictness=0.3, heat=0.008, failures_in_a_race=600),
    _Generation(0.14, 3, 3, 45, strictness=0.3, heat=0.004, failures_in_a_race=1000),
    _Generation(0.16, 2, math.inf, 64, strictness=0.3, heat=0.003, failures_in_a_race=1600),
    *[_Generation(0.1, 1, math.inf, math.inf, strictness=0.3, heat=0.003, failures_in_a_race=2400)] * 2,
    *[_Generation(0.1, 1, math.inf, math.inf, strictness=0.5, heat=0.002, failures_in_a_race=3500)] * 2,
]
_REFINING = _Generation(0.15, 1, math.inf, math.inf, strictness=0.5, heat=0.002, failures_in_a_race=4000)
_SHRINKING = _Generation(0.05, 2, math.inf, math.inf, strictness=0.3, heat=0.005, failures_in_a_race=300)


class Limits(NamedTuple):
    """`runs` is how many last to the end."""

    max_gates: int
    max_radius: int
    runs: int


@dataclasses.dataclass
class State:
    """All that a file must keep for a search to go on.

    Attributes:
        effort: What has been spent.
        knock_out_effort: What the knock-out has in all, or 0 if the search began from a given rule.
        generations: How many have run in all, and `knock_out_generations` of the latest knock-out.
        runs: The rules of the last generation.
        front: Each rule that is better than all smaller ones, the smallest first.
    """

    effort: float = 0.0
    knock_out_effort: float = 0.0
    generations: int = 0
    knock_out_generations: int = 0
    runs: list[Scored] = dataclasses.field(default_factory=list)
    front: list[Scored] = dataclasses.field(default_factory=list)


class Search:
    """`generations` yields the batches of each, and `finish` takes what they returned, in the same order."""

    def __init__(self, noise: ChainNoise, seed: int, limits: Limits, effort: float, state: State):
        self.state = state
        self._limits = limits
        self._effort = effort
        self.thoroughness = min(5 * effort, 1)  # a brief search measures briefly too
        self._course = Course(noise, seed, int(4000 * self.thoroughness), int(8192 * self.thoroughness))
        self.is_over = False
        self.finish: Callable[[list[Scored]], None] = self._keep

    @property
    def share_done(self) -> float:
        return self.state.effort / self._effort

    @property
    def has_effort_left(self) -> bool:
        return self.state.effort < self._effort * (1 - 1e-6)

    @property
    def has_run_out_of_failures(self) -> bool:
        front = self.state.front
        return bool(front) and front[-1].failure_rate < _TOO_FEW_TO_LEARN_FROM and self.thoroughness == 1

    def generations(self, starts: list[Wiring]) -> Iterator[list[Batch]]:
        state = self.state
        if starts and not state.front:
            yield [functools.partial(_scored, self._course, rule) for rule in starts]
        elif not starts and self._needs_a_knock_out():
            state.knock_out_effort = min(self._effort - state.effort, 1)
            state.knock_out_generations = 0
            state.runs = []
        while self._is_in_a_knock_out() or (self.has_effort_left and not self.has_run_out_of_failures):
            yield self._next_generation()
        self.finish = self._keep
        self.is_over = True
        yield self._shrinking()

    def _is_in_a_knock_out(self) -> bool:
        return self.state.knock_out_effort > 0 and self.state.knock_out_generations < len(_KNOCK_OUT)

    def _needs_a_knock_out(self) -> bool:
        """The winner of a much smaller one is seldom worth refining."""
        earlier = self.state.knock_out_effort
        return not self._is_in_a_knock_out() and min(self._effort - self.state.effort, 1) > 2 * earlier

    def _next_generation(self) -> list[Batch]:
        state = self.state
        is_knock_out = self._is_in_a_knock_out()
        generation = _KNOCK_OUT[state.knock_out_generations] if is_knock_out else _REFINING
        is_late = generation.rounds == math.inf
        price = 0 if is_knock_out else min(_PRICE_OF_ALL_GATES / self._limits.max_gates, _HIGHEST_PRICE)
        parents = _best_first([*state.runs, *state.front[-1:] * is_late], price)
        if is_knock_out:
            effort = generation.share * state.knock_out_effort
        else:
            usual_work = _RUNS_ON_A_POOL[1] * _work_of_a_pool(parents[0])
            effort = min(max(generation.share, usual_work / _WORK_OF_EFFORT_1), self._effort - state.effort)

        batches: list[Batch] = []
        work = effort * _WORK_OF_EFFORT_1 / generation.runs
        for index in range(generation.runs * self._limits.runs):
            parent = parents[index % len(parents)] if parents else None
            settings = self._settings_of(generation, parent)
            leg = Leg(parent.rule if parent else doing_nothing(), settings, work, (state.generations, index))
            if parent and not is_knock_out and work > _RUNS_ON_A_POOL[0] * _work_of_a_pool(parent) > 0:
                settings = dataclasses.replace(settings, price=price, heat=_HEAT_ON_NEAR_MISSES, may_read_ends=True)
                leg = leg._replace(settings=settings, takes_near_misses=True)
            batches.append(functools.partial(run_leg, self._course, leg))

        def finish(results: list[Scored]) -> None:
            state.runs = results
            state.effort += effort
            state.generations += 1
            state.knock_out_generations += is_knock_out
            self._keep(results if generation.must_erode else [])

        self.finish = finish
        return batches

    def _settings_of(self, generation: _Generation, parent: Scored | None) -> Settings:
        noise = self._course.noise
        rounds = int(min(generation.rounds * noise.L, noise.rounds))
        failure_rate = _FAILURE_RATE_AT_FIRST
        if parent:
            failure_rate = max(parent.failure_rate * rounds / noise.rounds, _TOO_FEW_TO_LEARN_FROM)
        wanted_loudness = (_FAILURE_RATE_OF_A_RACE / failure_rate) ** (1 / _USUAL_SLOPE)
        loudness = round(min(max(wanted_loudness, 1), _LOUDEST), 2)
        failures_in_a_block = BLOCK * failure_rate * loudness**_USUAL_SLOPE
        return Settings(
            rounds=rounds,
            max_gates=int(min(generation.max_gates, self._limits.max_gates)),
            max_radius=self._limits.max_radius,
            strictness=generation.strictness,
            heat=generation.heat,
            price=0.002,
            longest_race=min(math.ceil(generation.failures_in_a_race / failures_in_a_block), _LONGEST_RACE),
            must_erode=generation.must_erode,
            loudness=loudness,
        )

    def _shrinking(self) -> list[Batch]:
        """Runs fill their cap, so the smaller rules are made from the larger ones, in steps of about a tenth."""
        caps = []
        cap = self.state.front[-1].rule.gates
        while (cap := cap - max(2, cap // 10)) >= FEWEST_GATES:
            caps.append(cap)
        work = _SHRINKING.share * min(self._effort, 1) * _WORK_OF_EFFORT_1 / _SHRINKING.runs
        course = self._course._replace(failures_to_score=self._course.failures_to_score // 2)
        batches: list[Batch] = []
        size = math.ceil(len(caps) / _SHRINKING_LEGS)
        for index in range(0, len(caps), size or 1):
            its_caps = caps[index : index + size]
            larger = [each for each in self.state.front if each.rule.gates >= its_caps[0]]
            parent = [larger[0], *(each for each in larger if each.rule.gates <= 2 * its_caps[0])][-1]
            leg = Leg(parent.rule, self._settings_of(_SHRINKING, parent), work, (self.state.generations, index))
            batches.append(functools.partial(run_shrinking_leg, course, leg, its_caps))
        return batches

    def _keep(self, results: list[Scored]) -> None:
        front: list[Scored] = []
        for each in sorted([*self.state.front, *results], key=lambda each: (each.rule.gates, each.cost)):
            if not front or (each.cost < front[-1].cost and each.rule != front[-1].rule):
                front.append(each)
        self.state.front = front


def _scored(course: Course, rule: Wiring) -> list[Scored]:
    return [score(course, rule)]


def _best_first(rules: Iterable[Scored], price: float) -> list[Scored]:
    """At the price of their legs, or a run that has made room for better gates would be dropped."""
    distinct = {each.rule: each for each in rules}
    return sorted(distinct.values(), key=lambda each: each.cost * math.exp(price * len(each.rule.nodes)))


def _work_of_a_pool(parent: Scored) -> float:
    """Of running it on as many shots as near misses take, or 0 if it fails too often for them."""
    if parent.failure_rate >= _NEAR_MISSES_BELOW:
        return 0
    return blocks_of_a_pool(_failure_rate_in_races(parent)) * parent.work_of_a_block


def _failure_rate_in_races(parent: Scored) -> float:
    """Of one that fails so seldom that its noise is raised in full."""
    return parent.failure_rate * _LOUDEST**_USUAL_SLOPE
