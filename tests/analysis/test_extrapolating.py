"""A footprint needs a decoder that is known to be exponential under that noise, or rates that show it."""

import dataclasses
import math

import numpy as np
import pytest
from helpers import estimate, real, task
from scipy.stats import binom

import majorana

pytestmark = pytest.mark.filterwarnings("ignore:Statistics do not record how many observables")
LENGTHS = (5, 7, 9, 11, 13)


def straight(L):
    return 0.1 * 6 ** (-L / 2)


def rows(kind, decoder, rate_of=straight, lengths=LENGTHS, rounds=lambda L: L, counts=(), **metadata):
    """Without noise, and as precise as can be."""
    made = []
    for L in lengths:
        per_shot = (1 - (1 - 2 * rate_of(L)) ** rounds(L)) / 2
        settings = {"decoder": decoder, "L": L, "rounds": rounds(L), "p": 0.01} | metadata
        if kind == "counts":
            made.append(task(round(10**12 * per_shot), 10**12, counts(L) if counts else (), **settings))
        else:
            made.append(estimate(per_shot, 1.02, **settings))
    return made


def footprint(*arguments, **options):
    (result,) = majorana.footprint(*arguments, **options)
    return result


def fixed(L):
    return 4


@pytest.mark.parametrize("kind", ["counts", "estimates"])
@pytest.mark.parametrize(
    "decoder, settings, reason",
    [
        ("majority", {"noise": "phenomenological", "q": 1e-5}, "wrong measurement"),
        ("majority", {"noise": "phenomenological", "q": 0, "erasure": 1e-5}, "wrong measurement"),
        ("majority", {"noise": "circuit", "q": 0}, "wrong measurement"),
        ("majority:every=2", {"noise": "phenomenological", "rounds": fixed}, "wrong measurement"),
        ("majority", {"q": 0}, "do not say"),
        ("majority:every=end", {"noise": "capacity"}, "rounds grow"),
        ("majority:every=1000", {"noise": "capacity"}, "rounds grow"),
        ("uf-2d:depth=sqrt", {"noise": "phenomenological"}, "window"),
        ("uf-2d:depth=log,steps=L", {"noise": "phenomenological"}, "window"),
        ("uf-2d:depth=L^0.9", {"noise": "phenomenological"}, "window"),
        ("uf-2d:steps=1", {"noise": "phenomenological"}, "too few steps"),
        ("uf-2d:steps=24", {"noise": "phenomenological"}, "beyond L=24"),
        ("uf-2d:steps=sqrt", {"noise": "phenomenological"}, "too few steps"),
        ("tlv-2d-sqrt", {"noise": "capacity"}, "smaller share"),
        ("mwpm", {"noise": "circuit", "observable": "parity"}, "floor"),
        ("ml", {"noise": "capacity", "poison": 1e-9}, "floor"),
    ],
)
def test_straight_rates_do_not_outweigh_what_is_known(kind, decoder, settings, reason):
    result = footprint(rows(kind, decoder, **settings))
    assert reason in result.verdict and (result.L, result.high, result.suppression) == (None, None, None)


@pytest.mark.parametrize("kind", ["counts", "estimates"])
@pytest.mark.parametrize(
    "decoder, settings",
    [
        ("majority", {"noise": "capacity"}),
        ("majority", {"noise": "phenomenological", "q": 0}),
        ("majority:every=end", {"noise": "phenomenological", "rounds": fixed}),
        ("uf-2d", {"noise": "phenomenological"}),
        ("uf-2d:steps=L", {"noise": "circuit"}),
        ("ml", {"noise": "si1000"}),
        ("mwpm", {"noise": "direct"}),
        ("pymatching", {"noise": "circuit"}),
        ("pymatching", {"noise": "theirs", "device": 1}),
    ],
)
def test_three_lengths_do_for_a_decoder_that_is_known(kind, decoder, settings):
    assert footprint(rows(kind, decoder, lengths=(5, 7, 9), **settings)).L == 29


def test_no_local_rule_is_extrapolated():
    names = [*majorana.sinter_decoders(), "harrington"]
    results = {name: footprint(rows("counts", name, noise="capacity")) for name in names}
    assert {name for name in names if results[name].L} == {"majority", "mwpm", "ml", "uf-2d"}


def test_an_ignored_key_still_counts():
    assert "floor" in footprint(rows("counts", "mwpm", noise="capacity", poison=1e-9), ignore=["poison"]).verdict
    assert footprint(rows("counts", "majority", noise="phenomenological", q=1e-5), ignore=["q"]).L is None


@pytest.mark.parametrize("kind", ["counts", "estimates"])
def test_an_unknown_decoder_has_to_show_it(kind):
    shown = footprint(rows(kind, "mine"))
    assert shown.L == 29 and "Only these rates say" in str(shown)
    assert "4 usable lengths" in footprint(rows(kind, "mine", lengths=(5, 9, 13))).verdict
    assert "span 1.2" in footprint(rows(kind, "mine", lambda L: 0.01 * 2 ** (-L / 2))).verdict
    assert "Add chains up to L=1" in footprint(rows(kind, "mine"), target=1e-20).verdict
    assert footprint(rows(kind, "mine", lambda L: math.exp(-3 * L**0.63))).L is None


def test_on_our_chains_an_unknown_decoder_must_reach_past_a_neighbourhood():
    """These are the rates of spin at p=q=0.0005, which keeps the full distance only so far."""
    rates = {4: 7.63e-7, 6: 1.54e-9, 8: 4.51e-12, 10: 1.97e-14}
    assert footprint(rows("estimates", "mine", rates.get, rates, noise="phenomenological"), target=1e-25).L is None
    assert "Add L=17 or more" in footprint(rows("estimates", "mine", noise="capacity")).verdict
    assert footprint(rows("estimates", "mine", lengths=(5, 9, 13, 17), noise="capacity")).L == 29


def test_the_recorded_name_of_a_decoder_counts():
    def verdict(name, recorded):
        return footprint(rows("counts", name, counts=lambda L: recorded, noise="capacity")).verdict

    assert verdict("mine", {"decoder=spin": 1}) == verdict("spin", {}) != verdict("mine", {})


def test_tlv_as_a_rule_gets_the_verdict_of_tlv(in_process):
    decoders = ["tlv", majorana.rule_decoder(majorana.TLV)]
    stats = majorana.sweep(L=[6, 10, 14], p=0.05, noise="capacity", decoders=decoders, max_shots=5000, seed=1)
    built_in, renamed = majorana.footprint(stats)
    assert built_in.verdict == renamed.verdict and renamed.L is None


@pytest.mark.parametrize(
    "distance_of, reason",
    [
        (lambda L: 1, "one fault of the circuit"),
        (lambda L: 2, "2 faults flip the observable unseen at L=5, and 2 at L=7"),
        (lambda L: min(L, 11), "11 faults"),
        (lambda L: (L + 1) // 2, "L = 29"),
    ],
)
def test_the_distance_of_a_users_circuit_must_grow(distance_of, reason):
    stats = rows("counts", "mwpm", noise="device", counts=lambda L: {"judged": 10**12, f"distance={distance_of(L)}": 1})
    assert reason in footprint(stats).verdict


@pytest.mark.parametrize("poison, reason", [(1e-8, "sets a floor"), (0, "shortest even chain")])
def test_a_sweep_looks_for_the_floor_of_a_users_circuit(in_process, poison, reason):
    def device(L, rounds, p):
        return majorana.memory_circuit(L=L, rounds=rounds, p=p, poison=poison)

    point = {"L": [4, 6, 8, 10], "p": 0.03, "noise": device, "decoders": "mwpm"}
    stats = majorana.sweep(**point, max_shots=100_000, seed=1)
    assert reason in footprint(stats).verdict

    older = [each.with_edits(custom_counts=type(each.custom_counts)(judged=each.shots)) for each in stats]
    estimated = [
        dataclasses.replace(
            estimate(each.errors / each.shots, decoder="mwpm", **each.json_metadata), strong_id=each.strong_id
        )
        for each in stats
    ]
    for unrecorded in older, estimated:
        assert "--max-shots 1" in footprint(unrecorded).verdict
        assert reason in footprint([unrecorded, majorana.sweep(**point, max_shots=1)]).verdict


@pytest.mark.parametrize("decoder", ["majority", "mine"])
def test_short_chains_near_the_threshold_give_no_upper_end(decoder):
    def vote(L):
        return binom.sf(L // 2, L, 0.3)

    def verdict(lengths):
        return footprint(rows("counts", decoder, vote, lengths, lambda L: 1, noise="capacity"))

    assert "these lengths give no upper end" in verdict((3, 5, 7)).verdict
    longer = verdict((41, 61, 81, 101, 121))
    assert vote(285) <= 1e-12 < vote(283) and longer.low <= 285 <= longer.high


def test_a_point_that_is_too_rough_to_fit_can_still_refute():
    def with_errors_at_21(errors, shots):
        return footprint([rows("counts", "mwpm"), task(errors, shots, decoder="mwpm", L=21, rounds=21)])

    assert with_errors_at_21(0, 10**6).L == with_errors_at_21(1, 10**8).L == 29
    assert "L=21, rough as it is" in with_errors_at_21(5, 10**6).verdict
    assert "at L=21 a shot may be wrong half the time" in with_errors_at_21(500, 1000).verdict


CURVES = {  # the rate per round, and whether it is exponential
    "straight": (lambda L: 0.1 * 4 ** (-L / 2), True),
    "a vote": (lambda L: binom.sf(L // 2, L, 0.07), True),
    "stretched": (lambda L: math.exp(-2 * L**0.63), False),
    "a power": (lambda L: 2 * L**-4.0, False),
    "with a floor": (lambda L: 0.1 * 4 ** (-L / 2) + 2e-5, False),
}


@pytest.mark.parametrize("decoder", ["mine", "pymatching"])
@pytest.mark.parametrize("curve", CURVES)
def test_fewer_shots_never_give_the_stronger_claim(curve, decoder):
    """Each set of shots is part of the one before. Of 8 trials, one may go against the trend by chance."""
    rate_of, is_exponential = CURVES[curve]
    rng = np.random.default_rng(1)
    errors = rng.binomial(10**8, [[rate_of(L) for L in range(5, 19, 2)]] * 8)
    claims = []
    for shots in 10**8, 10**7, 10**6, 10**5, 10**4:
        trials = [
            [task(int(n), shots, decoder=decoder, L=L, rounds=1) for L, n in zip(range(5, 19, 2), each, strict=True)]
            for each in errors
        ]
        claims.append(sum(footprint(stats, target=1e-10).L is not None for stats in trials))
        errors = rng.binomial(errors, 0.1)
    if is_exponential:
        assert claims[0] == 8 and claims[-1] == 0 and max(np.diff(claims)) <= 1
    else:
        assert claims == [0] * 5


def test_the_codes_of_chromobius():
    with pytest.warns(UserWarning, match="--ignore h w"):
        results = majorana.footprint(real("chromobius-stats.csv"), ignore=["q"], where={"p": [0.001, 0.005, 0.01]})
    lengths = {(each.settings["c"], each.settings["decoder"], each.settings["p"]): each.L for each in results}
    assert lengths["surface_code_X", "pymatching", 0.001] == lengths["surface_code_X", "chromobius", 0.001] == 23
    assert lengths["phenom_color_code", "chromobius", 0.01] == 29
    assert lengths["superdense_color_code_X", "chromobius", 0.005] is None  # its longer codes are a coin toss
