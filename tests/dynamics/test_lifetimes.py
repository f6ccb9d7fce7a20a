import csv
import functools
import math

import numpy as np
import plugins
import pytest
import stim
from chains import memory
from helpers import assert_rate, cli
from scipy.stats import binom

import majorana
from majorana import lifetime
from majorana.bits import slicing
from majorana.chain.experiments import experiment
from majorana.dynamics.circuit_noise import CircuitNoise, samples_of


@pytest.mark.parametrize(
    "decoder, L, mean, error",
    [("tlv", 10, 26.8, 0.4), ("tlv", 50, 64.9, 0.8), ("majority", 7, 1 / binom.sf(3, 7, 0.125), 0)],
)
def test_lifetimes_within_four_standard_errors(decoder, L, mean, error):
    result = lifetime(L=L, p=0.125, decoder=decoder, runs=4000, seed=1)
    assert not result.censored and abs(result.mean - mean) < 4 * math.hypot(error, result.standard_error)
    assert result == lifetime(L=L, p=0.125, decoder=decoder, runs=4000, seed=1)


def test_censored_runs_do_not_bias_the_mean():
    exact = 1 / majorana.census(10).failure_probability(0.125)
    result = lifetime(L=10, p=0.125, decoder="tlv-2d:depth=100", runs=4000, max_steps=50, seed=1)
    assert result.censored > 2000 and result.at_least < 50 and abs(result.mean - exact) < 4 * result.standard_error
    assert math.isnan(lifetime(L=10, p=0, max_steps=10).mean)


@pytest.mark.parametrize("max_steps", [10**6, 30])
def test_the_standard_error_is_that_of_a_geometric_distribution(max_steps):
    """Each vote fails with the same chance. The estimate of the error is itself good to about 2%."""
    chance, runs = binom.sf(3, 7, 0.125), 20_000
    result = lifetime(L=7, p=0.125, decoder="majority", runs=runs, max_steps=max_steps, seed=1)
    survive = (1 - chance) ** max_steps
    assert result.standard_error == pytest.approx(math.sqrt((1 - chance) / (runs * (1 - survive))) / chance, rel=0.06)
    assert result.at_least == pytest.approx((1 - survive) / chance, rel=0.03)
    assert_rate(result.censored, runs, survive)


def test_short_lifetimes_count_the_step_that_fails():
    result = lifetime(L=3, p=0.5, decoder="none", runs=10_001, seed=1)
    assert result.runs == 10_001 and result.mean == pytest.approx(2, abs=0.06)
    assert result.standard_error == pytest.approx(math.sqrt(2 / 10_001), rel=0.06)


def test_two_standard_errors_hold_the_truth_95_times_in_100():
    """Of 300, 14 should miss; fewer than 4 or more than 28 have a chance below 0.1%."""
    truth = 1 / binom.sf(2, 5, 0.2)
    results = [lifetime(L=5, p=0.2, decoder="majority", runs=200, max_steps=20, seed=seed) for seed in range(300)]
    assert 4 <= sum(abs(each.mean - truth) > 2 * each.standard_error for each in results) <= 28


@pytest.mark.parametrize("name", ["tlv", "signal", "spin", "majority", "tlv-2d:depth=2"])
def test_wrong_measurements_agree_with_a_loop_written_out(name):
    L, p, q, runs, rng = 8, 0.06, 0.1, 4000, np.random.default_rng(1)
    running = majorana.stream(name, L=L, shots=runs)
    fresh = rng.random((600, runs, L)) < p
    gathered = np.logical_xor.accumulate(fresh)
    measured = gathered[..., 1:] ^ gathered[..., :-1] ^ (rng.random((600, runs, L - 1)) < q)
    flips = np.array([running.push(row) for row in np.diff(measured, axis=0, prepend=False)])[running.delay :]
    lost = (gathered[: len(flips)] ^ np.logical_xor.accumulate(flips)).sum(axis=2) > L / 2
    times = lost.argmax(axis=0) + 1
    result = lifetime(L=L, p=p, q=q, decoder=name, runs=runs, seed=1)
    assert lost.any(axis=0).mean() > 0.999 and abs(result.mean - times.mean()) < 4 * math.sqrt(2 / runs) * times.std()


def test_the_command_prints_what_the_function_returns(capsys):
    assert cli("lifetime --L 8 --p 0.05 --q p 0 --decoders signal none --runs 300 --seed 5") == 0
    header, *rows = (line.split() for line in capsys.readouterr().out.splitlines())
    for row, name, q in zip(rows, ["signal"] * 2 + ["none"] * 2, [0.05, 0] * 2, strict=True):
        result = lifetime(L=8, p=0.05, q=q, decoder=name, runs=300, seed=5)
        mean = f"{result.mean:.5g} +- {result.standard_error:.2g}"
        assert row == f"{name} phenomenological 8 0.05 {q} 300 0 5 {mean}".split()
    assert header[:5] == ["decoder", "noise", "L", "p", "q"]


def test_the_file_is_continued_and_the_plot_has_its_numbers(tmp_path, capsys, monkeypatch):
    out = tmp_path / "life.csv"
    command = "lifetime --L 6 --p 0.01 --noise si1000 --decoders tlv --runs 50 --max-steps 50 --out", out
    assert cli(*command, "--poison 0.01") == 0 and "Continuing" not in capsys.readouterr().err
    first = out.read_text()
    figures = []
    monkeypatch.setattr("majorana.plots.style.save", lambda figure, path, dpi: figures.append(figure))
    assert cli(*command, "--poison 0.01 0 --plot", tmp_path / "life.png") == 0
    printed, said = capsys.readouterr()
    rows = list(csv.DictReader(out.read_text().splitlines()))
    assert "Continuing" in said and out.read_text().startswith(first) and len(rows) == 2
    settings = {"L": 6, "p": 0.01, "noise": "si1000", "runs": 50, "max_steps": 50, "seed": int(rows[0]["seed"])}
    means = [lifetime(**settings, poison=poison).mean for poison in (0.01, 0)]
    assert [float(row["mean"]) for row in rows] == means and f"{means[0]:.5g}" in printed.splitlines()[1]
    assert figures[0].axes[0].lines[0].get_xydata().tolist() == [[0, means[1]], [0.01, means[0]]]

    for text, message in [
        ("shots,errors\n", "holds no lifetimes"),
        (first.replace("\n3,", "\n4,"), "line 2: its format"),
    ]:
        out.write_text(text)
        assert cli(*command) == 2 and message in capsys.readouterr().err and out.read_text() == text


@pytest.mark.parametrize("name", ["none", "tlv", "tlv-2d", "uf-2d"])
@pytest.mark.parametrize("q", [0, 0.1])
def test_a_circuit_of_plain_noise_gives_the_lifetime_of_plain_noise(name, q):
    settings = {"L": 6, "p": 0.1, "decoder": name, "runs": 2000, "seed": 1}
    plain = lifetime(**settings, q=q)
    built = lifetime(**settings, noise=functools.partial(plugins.like_ours, q=q))
    assert abs(plain.mean - built.mean) < 4 * math.hypot(plain.standard_error, built.standard_error)


def test_poisoning_ends_a_vote_when_it_strikes_past_the_middle():
    """Of the 2L operators on 5 sites, one flips nothing, one all sites, and two each the first 1, 2, 3 and 4."""
    flipping = np.array([1, 1, 2, 2, 3, 3, 4, 4, 5])
    patterns = np.array([np.arange(5) < count for count in flipping])
    strikes = np.arange(2**9)[:, None] >> np.arange(9) & 1
    chances = np.where(strikes, 0.02, 0.98).prod(axis=1)
    truth = 1 / chances[(strikes @ patterns % 2).sum(axis=1) > 2].sum()
    result = lifetime(L=5, p=0, poison=0.02, decoder="majority", runs=10_000, seed=1)
    assert abs(result.mean - truth) < 4 * result.standard_error


@pytest.mark.parametrize(
    "options", [{"noise": "si1000", "reset_ancillas": False}, {"noise": "direct", "poison": 0.002}]
)
def test_a_run_has_the_events_of_stims_own_shots(options, monkeypatch):
    """Pairs of events up to two rows apart, across the pieces in which a run is drawn."""
    monkeypatch.setattr("majorana.dynamics.circuit_noise.PLANES_IN_CACHE", 8)
    noise = CircuitNoise(samples_of(experiment(L=4, rounds=1, p=0.02, **options)), tells_heralds=False)
    pieces = noise.rounds(1203, noise.no_events_yet(), np.random.default_rng(1))
    ours = slicing.unslice_bits(np.concatenate([each.events for each in pieces])[None, 3:], 256).reshape(-1, 9)
    circuit = majorana.memory_circuit(L=4, rounds=9, p=0.02, **options)
    stims = circuit.compile_detector_sampler(seed=1).sample(len(ours))[:, 12:21]
    assert_rate(ours.T.astype(int) @ ours, len(ours), stims.T.astype(int) @ stims / len(stims), len(stims))


def test_rounds_that_differ_and_the_parity_memory_are_refused():
    def worse_with_time(L, rounds, p):
        return plugins.generated(L, rounds, p * rounds / 10)

    with pytest.raises(majorana.InputError, match="rounds of worse_with_time are not all alike"):
        lifetime(L=5, p=0.1, noise=worse_with_time)
    with pytest.raises(majorana.InputError, match="Use the edge memory"):
        lifetime(L=5, p=0.1, observable="parity", poison=0.1)


def test_a_wrong_measurement_is_withdrawn_across_the_pieces_of_a_run(monkeypatch):
    whole = lifetime(L=8, p=0.03, q=0.2, decoder="signal", runs=256, seed=1)
    monkeypatch.setattr("majorana.dynamics.round_noise.PLANES_IN_CACHE", 8)
    assert lifetime(L=8, p=0.03, q=0.2, decoder="signal", runs=256, seed=1) == whole


def test_runs_that_all_fail_at_once_have_no_spread():
    assert lifetime(L=200, p=0.5, decoder="tlv-2d:depth=0", runs=2, seed=1)[:3] == (1, 0, 1)


def test_a_seed_gives_what_it_gave_in_the_release():
    assert lifetime(L=50, p=0.08, runs=20_000, seed=3).mean == 1166.66905


def with_odd_rounds(is_odd, odd_noise):
    def periodic(L, rounds, p):
        sites = " ".join(map(str, range(L)))
        before, *after = str(memory(L, rounds, q=0)).split(f"X_ERROR(0.04) {sites}")
        noises = [f"X_ERROR({p}) {sites}" + f"\n{odd_noise}" * is_odd(t) for t in range(rounds)]
        return stim.Circuit(before + "".join(noise + rest for noise, rest in zip(noises, after, strict=True)))

    return periodic


@pytest.mark.parametrize("odd_noise", ["X_ERROR(0.2) 0 1 2 3 4", "X_ERROR(0.0001) 3", "E(0.01) X0 X1 X2 X3 X4"])
@pytest.mark.parametrize("period", [2, 4, 7, 50, 200])
def test_rounds_with_a_period_are_refused(period, odd_noise):
    noise = with_odd_rounds(lambda t: t % period == period - 1, odd_noise)
    with pytest.raises(majorana.InputError, match="rounds of periodic are not all alike"):
        majorana.lifetime(L=5, p=0.01, noise=noise, decoder="majority", runs=1, max_steps=1)


def test_a_trace_follows_each_round_of_the_circuit():
    noise = with_odd_rounds(lambda t: t % 4 == 3, "X_ERROR(0.5) 0 1 2 3 4")
    run = majorana.trace("majority", L=5, rounds=40, p=1e-9, noise=noise, seed=1)
    rows = np.flatnonzero(run.syndromes.any(axis=1))
    assert len(rows) > 6 and set(rows % 4) == {3}


def test_workers_give_the_same_lifetimes_and_continue_the_same_file(tmp_path):
    def own(L, rounds, p):
        return majorana.memory_circuit(L=L, rounds=rounds, p=p, noise="circuit")

    rule = majorana.cell_rule("mine", lambda cell: cell.check & cell.check.right())
    asked = {"p": 0.05, "noise": [own, "phenomenological"], "decoders": ["none", rule], "runs": 300, "seed": 4}
    here = majorana.lifetimes(**asked, L=[5, 7])
    majorana.lifetimes(**asked, L=7, out=tmp_path / "l.csv")
    assert majorana.lifetimes(**asked, L=[5, 7], out=tmp_path / "l.csv", workers=2) == here
    assert len(majorana.read_lifetimes(tmp_path / "l.csv")) == len(here) == 8
