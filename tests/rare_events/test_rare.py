"""Estimates against known rates. A seeded estimate must lie within 1.5 times its interval, which is about 3 sigma."""

import math
import re
import warnings

import numpy as np
import plugins
import pytest
import sinter
from helpers import ROOT, cli, estimate, running, wait_until
from plain import brute_force
from scipy.stats import binom

import majorana
from majorana.chain.noise import RATES
from majorana.models.errors.circuit_models import _with_channels_factored
from majorana.rare_events.rare import seconds_for_another_stage
from majorana.rare_events.stages import complete_stages


def rare(**settings):
    return majorana.rare(**{"seed": 1, "max_seconds": 200, "noise": "phenomenological"} | settings)


def assert_holds(rate, truth, count=math.inf):
    """`count` is the number of errors behind a sampled truth."""
    margin = math.log(rate.high / rate.value if truth > rate.value else rate.value / rate.low)
    assert rate.converged and abs(math.log(truth / rate.value)) <= 1.5 * math.hypot(margin, 2 / math.sqrt(count))


both_methods = pytest.mark.parametrize("method", ["planting", "splitting"])


@both_methods
def test_majority_follows_its_closed_form(in_process, method):
    rates = rare(L=15, rounds=2, p=[0.5, 0.2, 0.01, 1e-4], noise="capacity", decoders="majority", method=method)
    assert {rate.method for rate in rates} == {method}
    assert [rate.p for rate in rates] == [0.5, 0.2, 0.01, 1e-4]
    for rate in rates:
        row = binom.sf(7, 15, rate.p)
        assert_holds(rate, 2 * row * (1 - row))
        assert rate.high <= 1.3001 * rate.value
    assert abs(rates[-1].slope - 8) < 0.05 and len(rates[-1].failure) == 8
    true_slope = math.log(binom.sf(7, 15, 0.2001) / binom.sf(7, 15, 0.2)) / math.log(0.2001 / 0.2)
    assert abs(rates[1].slope - true_slope) < 1.5 * rates[1].slope_margin < 0.5


def test_a_good_decoder_on_a_long_chain_is_planted(in_process):
    (rate,) = rare(L=64, rounds=3, p=0.001, noise="capacity", decoders="majority")
    row = binom.sf(32, 64, 0.001) + binom.pmf(32, 64, 0.001) / 2
    assert_holds(rate, 3 * row)
    assert (rate.method, len(rate.failure), round(rate.slope)) == ("planting", 32, 32)
    assert rate.floor == pytest.approx(3 * row, rel=1e-3) and rate.floor <= rate.low


def test_an_estimate_below_the_floor_is_shown_as_no_rate(in_process, tmp_path, capsys):
    out = tmp_path / "r.csv"
    command = "rare --L 300 --rounds 2 --p 0.03 --noise capacity --decoders majority --max-seconds 0 --seed 1"
    assert cli(command, "--method splitting --out", out) == 0
    (rate,) = majorana.read_estimates(out)
    assert f"at least {rate.floor:.2e}  " in capsys.readouterr().out
    assert (rate.method, rate.converged, rate.value, rate.high) == ("floor", False, rate.floor, 1)
    assert cli("plot", out, "--out", tmp_path / "r.png") == 2 and "below what any" in capsys.readouterr().err
    assert cli(command, "--out", out) == 0 and majorana.read_estimates(out)[0].method == "planting"


def test_a_long_chain_that_fails_only_near_one_half(in_process):
    (rate,) = rare(L=101, rounds=1, p=0.25, noise="capacity", decoders="majority", precision=1)
    assert_holds(rate, binom.sf(50, 101, 0.25))


def test_the_stack_follows_the_census(in_process):
    census = majorana.census(16)
    for rate in rare(L=16, rounds=1, p=[0.05, 0.001], noise="capacity", decoders="tlv-2d:depth=4L", metric="failed"):
        assert_holds(rate, census.failure_probability(rate.p))
    assert rate.method == "splitting" and len(rate.failure) == np.flatnonzero(census.failures_by_weight)[0]


@pytest.mark.parametrize(
    "decoder, noise, rates",
    [(name, "phenomenological", (0.02, 0.05)) for name in ("signal", "spin", "mwpm", "ml")]
    + [(name, "circuit", (0.005, 0.01)) for name in ("signal", "spin", "mwpm", "ml")]
    + [("bp-signal", "si1000", (0.004, 0.008)), ("pymatching", "direct", (0.01,)), ("spin", "biased", (0.004,))],
)
def test_it_agrees_with_direct_sampling(in_process, decoder, noise, rates):
    for rate in rare(L=7, rounds=3, p=rates, noise=noise, decoders=decoder, precision=0.25):
        circuit = majorana.memory_circuit(L=7, rounds=3, p=rate.p, noise=noise)
        shots = min(int(300 / rate.value), 400_000)
        events, actual = circuit.compile_detector_sampler(seed=1).sample(shots, separate_observables=True)
        errors = (majorana.decode(circuit, events, decoder) != actual).sum()
        assert errors > 30
        assert_holds(rate, errors / shots, errors)


@both_methods
def test_ml_gains_on_matching_as_much_as_it_should(in_process, method):
    """With one seed they share their shots, so their ratio is good to a few percent."""
    settings = {"L": 6, "rounds": 2, "p": 0.02, "q": 0.1}
    circuit = majorana.memory_circuit(**settings)
    chances = brute_force(circuit.detector_error_model())
    predicted = majorana.decode(circuit, np.arange(2**15)[:, None] >> np.arange(15) & 1, "mwpm")[:, 0]
    best, matched = chances.min(axis=0).sum(), np.where(predicted, chances[0], chances[1]).sum()
    ml, mwpm = rare(**settings, decoders=["ml", "mwpm"], precision=1, method=method)
    assert_holds(ml, best)
    assert ml.value / mwpm.value == pytest.approx(best / matched, abs=0.03) and best / matched < 0.95


def enumerated(decoder, **settings):
    circuit = majorana.memory_circuit(**settings)
    chances = brute_force(_with_channels_factored(circuit).detector_error_model())  # exact for biased noise too
    events = np.arange(chances.shape[1])[:, None] >> np.arange(circuit.num_detectors) & 1
    predicted = majorana.decode(circuit, events, decoder)[:, 0]
    return np.where(predicted, chances[0], chances[1]).sum()


@pytest.mark.parametrize(
    "decoder, settings",
    [
        ("mwpm", {"p": 1e-13}),  # on an odd chain, strings with a detour fail as often as straight ones
        ("mwpm", {"p": 1e-4, "noise": "si1000", "reset_ancillas": False}),
        ("uf-2d", {"p": 1e-3, "noise": "biased"}),
        ("ml", {"p": 1e-3, "noise": "circuit", "site_scale": [1, 3]}),
        ("mwpm", {"p": 1e-3, "poison": 1e-7}),
    ],
)
def test_planting_follows_enumeration_past_its_first_stage(in_process, decoder, settings):
    settings = {"L": 5, "rounds": 2, "noise": "phenomenological"} | settings
    (rate,) = rare(**settings, decoders=decoder, method="planting", precision=0.06)
    assert_holds(rate, enumerated(decoder, **settings))
    assert complete_stages(rate.planted) > 1


def test_a_failure_that_lies_on_no_string_refutes_planting(in_process):
    """Two errors in different rows defeat this vote. A string lies in one row, so no planted shot has both."""

    def vote_with_a_flaw(grid):
        is_unlucky = grid[:, 0, 2:4].all(axis=1) & grid[:, 1, 8:10].all(axis=1)
        return plugins.vote_at_the_end(grid[:, :1]) ^ plugins.vote_at_the_end(grid[:, 1:]) ^ is_unlucky[:, None]

    flawed = majorana.grid_decoder("flawed", vote_with_a_flaw)
    settings = {"L": 13, "rounds": 2, "p": 1e-6, "noise": "capacity", "decoders": flawed, "precision": 1}
    (planted,) = rare(**settings, method="planting")
    (rate,) = rare(**settings)
    assert planted.method == "floor" and not planted.converged and rate.method == "splitting"
    assert_holds(rate, 1e-12)


ONLY_WAITING = {"noise": "circuit", "q": 0, "readout": 0, "reset": 0, "gate1": 0, "gate2": 0, "idle": 0}
SET_APART = {name: ONLY_WAITING | {name: 1e-9} for name in RATES if name not in ("wait", "erasure")} | {
    "wait": ONLY_WAITING | {"readout": None, "wait": 1e-9},
    "a large q": {"q": 0.2},
    "q and poison": {"q": 1e-9, "poison": 1e-18},
    "site_scale": {"q": 0, "site_scale": [1, 1, 1, 1e-7]},
    "eta": ONLY_WAITING | {"noise": "biased", "gate2": None, "eta": 1e7},
}


@pytest.mark.parametrize("name", SET_APART)
def test_a_list_of_p_follows_enumeration_whichever_rate_is_set_apart(in_process, name):
    """Four data errors defeat the vote, or one of them and one wrong measurement."""
    settings = {"L": 7, "rounds": 1, "noise": "phenomenological"} | SET_APART[name]
    for rate in rare(**settings, p=[1e-6, 0.2], decoders="majority", precision=1):
        assert_holds(rate, enumerated("majority", **settings, p=rate.p))


@pytest.mark.parametrize(
    "settings, truth",
    [
        ({"L": 9, "rounds": 2, "p": [1e-4, 0.1], "q": 1e-8}, 3.0e-11),
        ({"L": 15, "rounds": 1, "p": [1e-3, 0.1], "noise": "capacity", "poison": 1e-12}, 1.5e-11),
    ],
)
def test_the_rates_that_a_release_got_far_too_low(in_process, settings, truth):
    assert_holds(rare(**settings, decoders="majority", precision=0.5)[0], truth)


@both_methods
def test_a_rate_that_is_fixed_does_not_count_in_the_slope(in_process, method):
    (rate,) = rare(L=4, rounds=3, p=1e-4, q=0.3, decoders="ml", method=method)
    assert abs(rate.slope - 2) < 0.1


class Stubborn(sinter.Decoder):
    """A majority vote where it is built for little noise, and no correction at all elsewhere."""

    def compile_decoder_for_dem(self, *, dem):
        is_quiet = next(line for line in dem if line.type == "error").args_copy()[0] < 0.002
        return majorana.decoder("majority").compile_decoder_for_dem(dem=dem) if is_quiet else plugins.Constant(0)


@pytest.mark.filterwarnings("error::RuntimeWarning")  # as from a run without any failure
def test_a_decoder_that_changes_with_p_is_built_for_each_p(in_process):
    low, high = rare(
        L=5, rounds=1, p=[0.001, 0.005], noise="capacity", decoders={"stubborn": Stubborn()}, method="splitting"
    )
    assert_holds(low, binom.sf(2, 5, 0.001))
    assert_holds(high, 0.005)
    assert low.method == "splitting" and low.high < 1.5 * low.low


def test_the_smallest_failure_defeats_the_decoder_and_needs_every_fault(in_process):
    (rate,) = rare(L=10, rounds=20, p=0.01, noise="circuit", decoders="signal", max_seconds=0)
    circuit = majorana.memory_circuit(L=10, rounds=20, p=0.01, noise="circuit")
    effects = np.zeros((len(rate.failure), circuit.num_detectors + 1), bool)
    for row, fault in zip(effects, rate.failure, strict=True):
        row[[int(target[1:]) if target[0] == "D" else -1 for target in fault.split()]] = True
    whole = np.logical_xor.reduce(effects)
    shots = np.vstack([whole, whole ^ effects])
    wrong = majorana.decode(circuit, shots[:, :-1], "signal")[:, 0] != shots[:, -1]
    assert wrong.tolist() == [True] + [False] * len(effects)


def test_the_advised_seconds_pay_for_a_stage_of_the_dearest_unconverged_curve():
    """Each of these points has had 1.5 seconds, and a stage takes four times as long as the last."""
    converged = [estimate(L=6, p=p, q=p) for p in np.linspace(0.01, 0.1, 20)]
    dear = [estimate(L=8, p=p, q=p, converged=p > 0.01) for p in (0.01, 0.02, 0.03, 0.04)]
    assert 6 + 4 * 6 < seconds_for_another_stage([*converged, *dear, estimate(L=10, converged=False)]) < 40


def test_one_stage_never_counts_as_converged_and_more_time_continues_it(in_process, tmp_path, capsys):
    command = (
        "rare --L 7 --p 0.001 0.3 --rounds 2 --noise capacity --decoders tlv --precision 1 --method splitting --out",
        tmp_path / "r.csv",
    )
    assert cli(*command, "--max-seconds 0 --seed 5") == 0
    out, err = capsys.readouterr()
    assert out.count(" NO") == 2 and "2 of 2 estimates did not converge" in err and "1/1 curves" in err
    advised = re.search(r"--max-seconds \d+", err)[0]
    assert cli(*command, advised) == 0
    assert all(max(batch.stage for batch in rate.batches) >= 1 for rate in majorana.read_estimates(tmp_path / "r.csv"))
    capsys.readouterr()
    assert cli(*command, "--plot", tmp_path / "r.png") == 0
    out, err = capsys.readouterr()
    assert out.count(" yes") == 2 and "converge" not in err and "Seed: 5" in out
    afresh = rare(
        L=7, p=[0.001, 0.3], rounds=2, noise="capacity", decoders="tlv", precision=1, seed=5, method="splitting"
    )
    assert majorana.read_estimates(tmp_path / "r.csv") == afresh
    assert cli(*command, "--p 0.2") == 0 and "Seed: 5." in capsys.readouterr().out
    assert cli(*command, "--seed 6") == 2 and "with the seed 5" in capsys.readouterr().err
    assert rare(L=7, p=0.3, rounds=2, noise="capacity", decoders="tlv", precision=1, seed=6)[0].value != afresh[1].value


def test_the_shared_search_does_not_depend_on_which_worker_makes_it(in_process, monkeypatch):
    settings = {"L": 6, "p": 0.02, "rounds": 1, "decoders": "signal", "method": "splitting", "precision": 0.15}
    (kept,) = rare(**settings)
    monkeypatch.setattr("majorana.rare_events.curve_batch.kept_for_next_batch", lambda key, prepare: prepare())
    assert rare(**settings) == [kept] and complete_stages(kept.batches) > 2
    assert_holds(kept, enumerated("signal", L=6, p=0.02, rounds=1))


def test_it_resumes_after_a_kill_as_if_nothing_had_happened(tmp_path):
    out, settings = tmp_path / "rare.csv", "--L 9 --p 0.001 --noise capacity --decoders tlv --seed 3 --workers 1"
    with running(f"-m majorana rare {settings} --precision 0.001 --max-seconds 1e9 --out", out) as process:
        wait_until(lambda: out.exists() and len(majorana.read_estimates(out)[0].batches) > 1)
        process.kill()
    (before,) = majorana.read_estimates(out)
    same = {"L": 9, "p": 0.001, "noise": "capacity", "decoders": "tlv", "seed": 3, "workers": 2}
    (resumed,), (afresh,) = rare(**same, out=out), rare(**same)
    assert resumed.batches[: len(before.batches)] == before.batches and resumed.converged
    assert all(a.log_rates == b.log_rates for a, b in zip(resumed.batches, afresh.batches, strict=False))
    assert complete_stages(resumed.batches) >= complete_stages(afresh.batches) > 1


def test_the_file_follows_the_precision_of_the_last_verdict(in_process, tmp_path):
    settings = {"L": 5, "p": 0.01, "rounds": 1, "noise": "capacity", "decoders": "tlv", "out": tmp_path / "r.csv"}
    for precision, seconds, converged in [(1, 100, True), (0.001, 0, False), (2, 0, True)]:
        (rate,) = rare(**settings, precision=precision, max_seconds=seconds)
        assert (rate.precision, rate.converged) == (precision, converged)
        assert majorana.read_estimates(settings["out"]) == [rate]


def test_outdated_rows_are_redone_and_no_others(in_process, tmp_path):
    """Release c356501 wrote this file. Its first row is 10^7 times too low, and marked as converged."""
    out = tmp_path / "r.csv"
    out.write_bytes((ROOT / "tests/files/estimates-too-low.csv").read_bytes())
    settings = {"L": 9, "rounds": 2, "q": 1e-8, "decoders": "majority", "out": out}
    with pytest.warns(UserWarning, match="1 of the estimates in r.csv have a small fixed rate"):
        too_low, right = majorana.read_estimates(out)
        assert too_low.value < 1e-17 and not too_low.converged and right.converged
        rare(**settings, p=0.3, max_seconds=0)  # rewrites the file around them
        assert majorana.read_estimates(out)[:2] == [too_low, right]
        redone, kept = rare(**settings, p=[1e-4, 0.1])
    assert_holds(redone, 3.0e-11)
    assert kept.batches == right.batches
    with warnings.catch_warnings(action="error"):
        assert majorana.read_estimates(out)[0] == redone


def test_a_file_of_version_one_is_continued_with_both_methods(in_process, tmp_path):
    out = tmp_path / "r.csv"
    out.write_bytes((ROOT / "tests/released/c356501/estimates.csv").read_bytes())
    before = majorana.read_estimates(out)
    (rate,) = rare(L=6, rounds=2, p=0.001, noise="capacity", decoders="mwpm", precision=0.05, seed=5, out=out)
    assert_holds(rate, 2 * (binom.sf(3, 6, 0.001) + binom.pmf(3, 6, 0.001) / 2))
    for old, new in zip(before, majorana.read_estimates(out), strict=True):
        assert new == (rate if old.strong_id == rate.strong_id else old) and new.batches == old.batches
        assert new.planted == (rate.planted if new == rate else [])


def test_a_long_first_stage_is_announced_before_it_starts(in_process):
    with warnings.catch_warnings(action="error"), pytest.raises(UserWarning, match=r"L=1000 .* roughly \d+ hours"):
        rare(L=1000, p=0.01)


def test_a_rounded_seed_is_named(in_process, tmp_path):
    settings = {"L": 3, "p": 0.3, "decoders": "tlv", "max_seconds": 0, "out": tmp_path / "r.csv"}
    rare(**settings, seed=123457000000000)
    with pytest.raises(majorana.InputError, match="a spreadsheet has rounded it"):
        rare(**settings, seed=123456789012345)


def test_a_cluster_gives_the_same_numbers():
    distributed = pytest.importorskip("distributed")
    settings = {"L": 5, "p": 0.001, "rounds": 1, "noise": "capacity", "decoders": "tlv"}
    options = {"n_workers": 1, "threads_per_worker": 2, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options, scheduler_kwargs={"dashboard_address": "127.0.0.1:0"}) as cluster:
        assert rare(**settings, scheduler=cluster.scheduler_address) == rare(**settings, workers=1)


@pytest.mark.parametrize(
    "settings, message",
    [
        ({"noise": "biased", "eta": 0}, "not a set of independent faults"),
        ({"p": 0}, "above 0"),
        ({"p": 1e-320}, "too small"),
        ({"q": 1e-200, "site_scale": [1, 1e-110]}, "too small"),
        ({"data": 0, "q": 0}, "no faults at all"),
        ({"observable": "parity", "decoders": "mwpm"}, "hardly fails"),
        ({"decoders": {"shy": plugins.Cautious()}}, "discards"),
        ({"decoders": {"drawn": plugins.AlwaysWrong()}}, "only in a sweep"),
        ({"precision": 0}, "precision must be"),
        ({"max_seconds": -1}, "max_seconds must be"),
        ({"method": "planted"}, "Did you mean 'planting'"),
        ({"observable": "parity", "method": "planting"}, "no string of faults"),
        ({"metric": "unresolved", "decoders": "mwpm", "method": "planting"}, "no planted shot made mwpm fail"),
        ({"metric": "wrong"}, "Unknown metric"),
        ({"p": 1e-200, "noise": "capacity", "rounds": 1, "decoders": "majority"}, "below 10\\^-300"),
    ],
)
def test_refusals(in_process, settings, message):
    with pytest.raises(majorana.InputError, match=message):
        rare(**{"L": 5, "p": 0.01, "decoders": "tlv"} | settings)


def test_planting_that_cannot_converge_asks_for_another_method_and_not_for_time(in_process, tmp_path, capsys):
    command = "rare --L 7 --p 0.002 --noise circuit --decoders mwpm --seed 1 --out"
    assert cli(command, tmp_path / "r.csv", "--method planting") == 0
    said = capsys.readouterr().err
    assert "--method auto" in said and "--max-seconds" not in said
    assert cli(command, tmp_path / "r.csv") == 0 and majorana.read_estimates(tmp_path / "r.csv")[0].converged
