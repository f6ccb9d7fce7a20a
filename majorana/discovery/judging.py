"""Measures rules that were found, with the compiled rule on Stim's shots, and whether a search can learn at all."""

import functools
import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import stim

from majorana.bits.simd import BLOCK
from majorana.cells.values import OPEN, netlist_of
from majorana.chain.experiments import Experiment
from majorana.checks import InputError
from majorana.decoders.base import CompiledChainDecoder, IgnoredHeralds
from majorana.decoders.names import decoder
from majorana.discovery.cell_functions import one_round
from majorana.discovery.found_rules import LONGER, FoundRule, decoder_of
from majorana.discovery.interpreter import Interpreter
from majorana.discovery.legs import JUDGING, PROBING, Scored, erodes
from majorana.discovery.rule_text import as_data, from_data
from majorana.discovery.shots import ChainNoise
from majorana.jobs.tasks import kept_for_next_batch
from majorana.jobs.workers import Workers
from majorana.models.error_model import ErrorModel
from majorana.rates import Rate

RIVALS = ("signal", "spin", "mwpm")
_ERRORS_WANTED = 2000  # of the best rule
_SHOTS = (2000, 500_000)  # the fewest and the most
_BITS_IN_A_BATCH = 2 * 10**7
_L_OF_THE_COST = 64
_PROBED_BLOCKS = (8, 256)  # at a time, and at most
_RATE_TO_LEARN_FROM = 2e-4
_RATE_TO_ADVISE = 5e-3
_RATE_OF_CHANCE = 0.45
_GATES_TO_RIVAL_SPIN = 30


def judged(
    front: Sequence[Scored],
    model: ErrorModel,
    noise: ChainNoise,
    metadata: dict[str, Any],
    entropy: list[int],
    thoroughness: float,
    workers: Workers,
) -> tuple[list[FoundRule], dict[str, Rate]]:
    """Also returns the counts of the rivals. Of two rules with as many gates, the better one is kept."""
    costs = [
        netlist_of(functools.partial(one_round, each.rule.nodes), "", _L_OF_THE_COST, OPEN).cost() for each in front
    ]
    best_of_size = {cost.gates: (as_data(each.rule), cost) for each, cost in zip(front, costs, strict=True)}
    texts = {gates: text for gates, (text, _) in sorted(best_of_size.items())}
    wanted = thoroughness * _ERRORS_WANTED / max(front[-1].failure_rate, 1e-9)
    shots = max(int(min(wanted, thoroughness * _SHOTS[1])), _SHOTS[0])
    batch = max(_BITS_IN_A_BATCH // model.num_detectors, BLOCK)
    sizes = [min(batch, shots - start) for start in range(0, shots, batch)]
    seeds = np.random.SeedSequence([*entropy, JUDGING]).generate_state(len(sizes) + 1).tolist()

    source = model.circuit or model.dem
    counting = [functools.partial(_errors_of, source, texts, *pair) for pair in zip(sizes, seeds, strict=False)]
    long_noise = noise.repeated(LONGER)
    long_blocks = -(-shots // LONGER // BLOCK)
    examining = [functools.partial(_examined, text, long_noise, long_blocks, seeds[-1]) for text in texts.values()]
    results = workers.results_of([*counting, *examining])
    errors = np.sum(results[: len(counting)], axis=0).tolist()

    rules = []
    for gates, its_errors, (long, does_erode) in zip(texts, errors, results[len(counting) :], strict=False):
        text, cost = best_of_size[gates]
        rules.append(
            FoundRule(
                gates, cost.radius, cost.bits, its_errors, shots, long.hits, long.shots, does_erode, metadata, text
            )
        )
    return rules, {name: Rate(count, shots) for name, count in zip(RIVALS, errors[len(rules) :], strict=True)}


def _errors_of(
    source: stim.Circuit | stim.DetectorErrorModel, texts: dict[int, str], shots: int, seed: int
) -> list[int]:
    """Those of each rule, and then of each rival."""
    if isinstance(source, stim.Circuit):
        sampler = source.compile_detector_sampler(seed=seed)
        events, actual = sampler.sample(shots, bit_packed=True, separate_observables=True)
    else:
        events, actual, _ = source.compile_sampler(seed=seed).sample(shots, bit_packed=True)

    def compiled() -> list[CompiledChainDecoder]:
        model = ErrorModel.of(source)
        decoders = [*(decoder_of(text, gates) for gates, text in texts.items()), *map(decoder, RIVALS)]
        with warnings.catch_warnings(action="ignore", category=IgnoredHeralds):
            return [each.compile(model) for each in decoders]

    predictions = [each.decode(events).predictions for each in kept_for_next_batch((texts, source), compiled)]
    return [int((predicted != actual).any(axis=1).sum()) for predicted in predictions]


def _examined(text: str, long_noise: ChainNoise, most_blocks: int, seed: int) -> tuple[Rate, bool]:
    """Its errors on long shots, and whether it erodes."""
    rule = from_data(text)
    rng = np.random.default_rng(seed)
    at_once = min(_PROBED_BLOCKS[0], long_noise.most_blocks)
    errors = 0
    blocks = 0
    while blocks < most_blocks and errors < _ERRORS_WANTED:
        errors += Interpreter().outcomes(rule, long_noise.draw(at_once, rng)).errors()
        blocks += at_once
    return Rate(errors, blocks * BLOCK), erodes(rule)


def require_failures(noise: ChainNoise, experiment: Experiment | None, max_gates: int) -> None:
    """A decoder of ours stands in for the rule that a search would reach."""
    name = "spin" if max_gates >= _GATES_TO_RIVAL_SPIN else "signal"
    rate = _rate_of(name, noise)
    if rate.low > _RATE_OF_CHANCE:
        raise InputError(
            f"Even {name} is wrong in {rate.value:.0%} of these shots, so no rule would stand out. Search with less "
            "noise, or fewer rounds."
        )
    if rate.value >= _RATE_TO_LEARN_FROM:
        return
    problem = f"{name} is wrong in {rate.hits} of {rate.shots:,} shots, so nothing fails often enough to learn from."
    for factor in (1.25**power for power in range(1, 70)):
        louder = noise.scaled(factor)
        if louder.probabilities.sum() > 1 and _rate_of(name, louder, _PROBED_BLOCKS[0]).value >= _RATE_TO_ADVISE:
            advice = f"Search with all rates {factor:.2g} times as high"
            if experiment and experiment.p:
                scaled = [f"{key}={factor * value:.2g}" for key, value in _rates_given(experiment).items()]
                advice = f"Search at {' and '.join(scaled)}"
            raise InputError(f"{problem} {advice}, or on a shorter chain. Then measure the rules here, with `rare`.")
    raise InputError(f"{problem} Search with more noise.")


def _rates_given(experiment: Experiment) -> dict[str, float]:
    fixed = {
        name: rate for name, rate in experiment.rates.items() if not isinstance(experiment.given.get(name, "p"), str)
    }
    return {"p": experiment.p} | fixed


def _rate_of(name: str, noise: ChainNoise, most_blocks: int = _PROBED_BLOCKS[1]) -> Rate:
    rng = np.random.default_rng(PROBING)
    at_once = min(_PROBED_BLOCKS[0], noise.most_blocks)
    stand_in = decoder(name).streaming()
    rate = Rate(0, 0)
    while rate.shots < most_blocks * BLOCK and rate.hits < 1000 * _RATE_OF_CHANCE:
        errors = int(np.bitwise_count(noise.draw(at_once, rng).errors_of(stand_in)).sum())
        rate = Rate(rate.hits + errors, rate.shots + at_once * BLOCK)
    return rate
