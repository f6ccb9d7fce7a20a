"""The length for a target, against closed forms and against `rare`."""

import math

import numpy as np
import pytest
from helpers import cli, estimate, task, write_estimates
from scipy import stats

import majorana


def majority(L, p):
    """One round. A tie is lost half the time."""
    return stats.binom.sf(L // 2, L, p) + (L % 2 == 0) * stats.binom.pmf(L // 2, L, p) / 2


def estimates(rate_of, lengths, spread=1.2, rng=None, decoder="mwpm", **metadata):
    metadata = {"noise": "capacity"} | metadata

    def noise():
        return math.exp(rng.normal() * math.log(spread) / 1.96) if rng else 1

    return [estimate(rate_of(L) * noise(), spread, decoder=decoder, L=L, rounds=1, **metadata) for L in lengths]


def first_length(rate_of, target, start):
    return next(L for L in range(start, 1000, 2) if rate_of(L) <= target)


FORMS = {
    "majority": (lambda L: majority(L, 0.05), 1 / (4 * 0.05 * 0.95)),
    "majority at low p": (lambda L: majority(L, 0.003), 1 / (4 * 0.003 * 0.997)),
    "plain": (lambda L: 0.1 * 4 ** (-L / 2), 4),
    "with L in front": (lambda L: 0.001 * L * 3 ** (-L / 2), 3),
}


@pytest.mark.parametrize("spread", [1.01, 1.3])
@pytest.mark.parametrize("lengths", [(8, 12, 16), (5, 7, 9, 11, 13)], ids=str)
@pytest.mark.parametrize("form", FORMS)
def test_intervals_hold_the_truth(form, lengths, spread):
    """In at least 93 of 100 trials, where 95 are promised. A refusal counts as a miss."""
    rate_of, factor = FORMS[form]
    rng, target = np.random.default_rng(1), 1e-20
    results = [majorana.footprint(estimates(rate_of, lengths, spread, rng), target=target)[0] for _ in range(100)]
    truth = first_length(rate_of, target, lengths[0])
    given = [each for each in results if each.L]
    assert sum(each.low <= truth <= each.high for each in given) >= 93
    assert sum(each.suppression.low <= factor <= each.suppression.high for each in given) >= 93
    assert np.median([each.high / each.low for each in given]) < (1.25 if spread < 1.1 else 3)
    assert all(each.low <= each.L <= each.high and truth % 2 == each.L % 2 for each in given)


def test_sampled_rates_per_shot_become_rates_per_round():
    rng, held = np.random.default_rng(1), 0
    for _ in range(100):
        per_shot = {L: (1 - (1 - 2 * majority(L, 0.1)) ** (4 * L)) / 2 for L in (5, 7, 9, 11, 31)}
        tasks = [
            task(int(rng.binomial(10**5, r)), 10**5, (), "mwpm", L=L, rounds=4 * L, noise="capacity")
            for L, r in per_shot.items()
        ]
        (result,) = majorana.footprint(tasks, observables=1)
        held += result.L is not None and result.low <= first_length(lambda L: majority(L, 0.1), 1e-12, 5) <= result.high
    assert held >= 93 and result.left_out == {31: "fewer than 10 errors"} and result.settings["rounds"] == "4L"
    assert result.extrapolation == result.L / 11 and "decades" in str(result)


def test_rare_confirms_the_predicted_length(in_process):
    settings = {"p": 0.01, "rounds": 4, "noise": "phenomenological", "decoders": "mwpm", "seed": 1}
    (result,) = majorana.footprint(majorana.rare(L=[6, 8, 10, 12], **settings), target=1e-15)
    too_short, long_enough = majorana.rare(L=[result.low - 2, result.high], **settings)
    assert too_short.high / 4 > 1e-15 > long_enough.low / 4 and result.high - result.low <= 4


@pytest.mark.parametrize("rounds, q, is_noted", [(4, 0.01, True), (4, 0, False), (16, 0.01, False)])
def test_few_noisy_rounds_are_said_to_flatter(rounds, q, is_noted):
    rates = [estimate(2.0**-L, decoder="mwpm", noise="phenomenological", L=L, rounds=rounds, q=q) for L in (8, 12, 16)]
    assert ("fewer rounds than sites" in str(majorana.footprint(rates)[0])) == is_noted


def test_the_factor_is_that_of_shorter_chains():
    circuit = majorana.memory_circuit(L=9, rounds=1, p=0.15, noise="capacity")
    shots = circuit.compile_detector_sampler(seed=1).sample(20_000, separate_observables=True)
    (chains,) = majorana.subsample(circuit, *shots, lengths=[3, 5, 9], decoders="majority")
    (result,) = majorana.footprint(estimates(lambda L: chains.per_round[L].value, [3, 5, 9]), observables=1)
    assert result.suppression.value == pytest.approx(chains.factor.value)


@pytest.mark.parametrize(
    "points, reason",
    [
        (estimates(lambda L: math.exp(-3 * L**0.6), [8, 16, 32], decoder="mine"), "ever more slowly"),
        (estimates(lambda L: 4.0**-L + 1e-9, [8, 12, 16, 20]), "ever more slowly"),
        (estimates(lambda L: math.exp(-L * L / 10), [8, 12, 16]), "ever faster"),
        (estimates(lambda L: 2.0**-L * (1 + L % 4), range(8, 22, 2), 1.05, decoder="mine"), "scatter"),
        (estimates(lambda L: 1e-3 * 1.1**L, [8, 12, 16]), "does not clearly fall"),
        (estimates(lambda L: 2.0**-L, [8, 12]), "3 usable lengths"),
        (estimates(lambda L: 2.0**-L, [8, 12, 16], decoder="spin"), "spin is not exponential"),
        (estimates(lambda L: 2.0**-L, [8, 12, 16], decoder="signal:bits=4"), "signal:bits=4 is not exponential"),
        (estimates(lambda L: 2.0**-L, [8, 12, 16], decoder="uf-2d:depth=8"), "window grows more slowly"),
        (estimates(lambda L: 2.0**-L, [8, 12, 16], poison=1e-9), "floor"),
    ],
)
def test_refusals(points, reason):
    (result,) = majorana.footprint(points, target=1e-30)
    assert reason in result.verdict and (result.L, result.low, result.high, result.suppression) == (None,) * 4


def test_the_signal_rule_shows_itself_under_another_name():
    """Its rates per round from `rare`, with 4 rounds at p=q=0.02. At L=44 that gives 4.3e-12."""
    rates = {6: 5.2e-4, 12: 1e-5, 24: 1.8e-8}
    (rough,) = majorana.footprint(estimates(rates.get, rates, spread=1.25, decoder="mine"))
    (precise,) = majorana.footprint(estimates(rates.get, rates, spread=1.05, decoder="mine"))
    assert rough.L is None and "mine is not known to be exponential" in rough.verdict
    assert precise.L is None and "ever more slowly" in precise.verdict


def test_what_is_left_out_and_kept_apart():
    rate_of = FORMS["majority"][0]
    unconverged = estimate(1e-30, converged=False, decoder="mwpm", noise="capacity", L=20, rounds=1)
    counted = task(3, 10**4, (), "mwpm", L=12, p=0.001, rounds=1, noise="capacity")
    even, odd = majorana.footprint([*estimates(rate_of, [7, 8, 9, 11, 12, 16]), unconverged, counted])
    assert list(even.rates) == [8, 12, 16] and even.left_out == {20: "not converged"} and list(odd.rates) == [7, 9, 11]
    assert (even.L % 2, odd.L % 2) == (0, 1)
    assert "shortest even chain" in even.verdict and "shortest odd chain" in odd.verdict
    assert "within the measured" in str(majorana.footprint(estimates(rate_of, [8, 12, 16]), target=1e-5)[0])


def test_the_command(tmp_path, capsys):
    path, figure = tmp_path / "rare.csv", tmp_path / "L.svg"
    write_estimates(
        path, [*estimates(lambda L: 10 ** (-L / 2), [4, 8, 12]), *estimates(lambda L: 0.1, [4], decoder="$")]
    )
    assert cli("footprint", path, "--target 2e-12 --plot", figure) == 0
    assert "L = 24 [" in capsys.readouterr().out and "no footprint" in figure.read_text()
    assert cli("footprint", path, "--target 0") == 2 and "target" in capsys.readouterr().err
    assert cli("footprint", path, "--filter L=4") == 2 and "3 lengths" in capsys.readouterr().err


def test_rare_per_round(in_process, tmp_path, capsys):
    command = "rare --L 5 --rounds 20 --p 0.1 --noise capacity --decoders majority --precision 0.05 --seed 1"
    assert cli(command, "--per round --out", tmp_path / "r.csv", "--plot", tmp_path / "r.svg") == 0
    header, row = capsys.readouterr().out.splitlines()[:2]
    assert float(row[header.index("logical error rate per round") :].split()[0]) == pytest.approx(0.00856, rel=0.07)
    assert "per round" in (tmp_path / "r.svg").read_text()
    assert cli(command, "--per week --out", tmp_path / "r.csv") == 2
