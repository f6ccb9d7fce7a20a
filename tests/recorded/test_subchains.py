import chains
import numpy as np
import pytest
import stim
from helpers import ROOT, assert_rate
from scipy.stats import binom, binomtest

import majorana
from majorana.recorded.suppression import LengthTally, suppression_of


def shots(circuit, count, seed=1):
    return circuit.compile_detector_sampler(seed=seed).sample(count, separate_observables=True)


def result_of(wrong_by_length, weights, rounds):
    """For each length, bool (pieces, shots)."""
    rates = {}
    for length, pieces in wrong_by_length.items():
        tally = LengthTally(np.array(weights), rounds)
        for is_wrong in pieces:
            tally.add_piece(np.array(is_wrong, bool))
        rates[length] = tally.rates()
    return suppression_of("", rates, np.array(weights))


@pytest.mark.parametrize(
    "make", [lambda L: majorana.memory_circuit(L=L, rounds=4, p=0.05), lambda L: chains.memory(L, 4)]
)
def test_pieces_fail_as_often_as_simulated_short_chains(make):
    """The second kind has its observable on the last site."""
    for result in majorana.subsample(
        make(9), *shots(make(9), 20_000), [3, 5, 9], ["mwpm", "ml", "signal", "pymatching"]
    ):
        for length, rate in result.per_shot.items():
            events, actual = shots(make(length), 20_000, seed=2)
            errors = (majorana.decode(make(length), events, result.decoder) != actual).sum()
            assert_rate(rate.value * 20_000, 20_000, errors / 20_000, 20_000)


def test_each_piece_has_the_weights_of_its_own_sites():
    scale = [0.1, 4, 4, 0.1, 1]
    circuit = majorana.memory_circuit(L=5, rounds=1, p=0.1, noise="capacity", site_scale=scale)
    (result,) = majorana.subsample(circuit, *shots(circuit, 50_000), [3], "mwpm")
    patterns, rates = np.arange(8)[:, None] >> np.arange(3) & 1, 0.1 * np.array(scale)
    chances = [np.where(patterns, rates[k : k + 3], 1 - rates[k : k + 3]).prod(axis=1) for k in range(3)]
    assert_rate(result.per_shot[3].value * 50_000, 50_000, np.mean([np.minimum(c, c[::-1]).sum() / 2 for c in chances]))


def test_the_whole_chain_is_its_own_piece_and_gets_the_exact_interval():
    circuit = majorana.memory_circuit(L=7, rounds=3, p=0.02, noise="circuit")
    events, actual = shots(circuit, 3000)
    errors = int((majorana.decode(circuit, events, "mwpm") != actual).sum())
    (result,) = majorana.subsample(circuit, events, actual, [7], "mwpm")
    assert result.per_shot[7] == pytest.approx((errors / 3000, *binomtest(errors, 3000).proportion_ci()), rel=1e-6)
    assert result.per_round[7] == pytest.approx([(1 - (1 - 2 * rate) ** (1 / 3)) / 2 for rate in result.per_shot[7]])
    assert result.factor is None and "No suppression factor" in str(result)
    assert result_of({7: [[0]]}, [3000], 3).per_shot[7] == pytest.approx((0, 0, 3.69 / 3000), rel=0.01)


def test_intervals_hold_the_truth_although_the_pieces_overlap():
    """At least 180 of 200, which is 95% less three sigma. Taking the pieces as independent holds far fewer."""
    L, p, lengths, rng = 15, 0.15, [3, 5, 7], np.random.default_rng(1)
    truth = np.array([binom.sf(n // 2, n, p) for n in lengths])
    held, held_if_independent = np.zeros(4), 0
    for _ in range(200):
        sums = np.pad((rng.random((400, L)) < p).cumsum(axis=1), ((0, 0), (1, 0)))
        wrong = {n: (sums[:, n:] - sums[:, :-n] > n / 2).T for n in lengths}
        result = result_of(wrong, [1] * 400, rounds=1)
        factor = np.exp(-2 * np.polyfit(result.fitted, np.log(truth[: len(result.fitted)]), 1)[0])
        estimates = [*result.per_shot.values(), result.factor]
        held += [each.low <= true <= each.high for each, true in zip(estimates, [*truth, factor], strict=True)]
        naive = binomtest(wrong[7].sum(), 400 * 9).proportion_ci()
        held_if_independent += naive.low <= truth[2] <= naive.high
    assert held.min() >= 180 and held.max() < 200 and held_if_independent < 170


def test_the_factor_is_that_of_the_rates_per_round():
    per_shot = [(1 - (1 - 2 * rate) ** 50) / 2 for rate in (0.01, 0.002)]
    errors = [round(1e9 * rate) for rate in per_shot]
    result = result_of({3: [[1, 0, 0]] * 3, 5: [[0, 1, 0]]}, [*errors, 10**9 - sum(errors)], rounds=50)
    assert result.factor == pytest.approx([5] * 3, rel=1e-3) and result.per_round[5].value == pytest.approx(0.002)
    assert majorana.plot_report([result]).axes[0].lines[0].get_ydata().astype(float) == pytest.approx([0.01, 0.002])


def test_intervals_per_round_hold_the_mean_of_unequal_pieces():
    """At least 180 of 200 again. The worst piece is wrong 40% of the time, and the pieces' errors go together."""
    per_round = {3: np.array([0.001, 0.002, 0.016]), 5: np.array([0.0003, 0.003])}
    truth = [per_round[3].mean(), per_round[5].mean(), per_round[3].mean() / per_round[5].mean()]
    rng = np.random.default_rng(1)
    held = np.zeros(3)
    for _ in range(200):
        luck = np.where(rng.random((5, 2000)) < 0.5, rng.random(2000), rng.random((5, 2000)))
        wrong = luck < (1 - (1 - 2 * np.concatenate([*per_round.values()])[:, None]) ** 50) / 2
        result = result_of({3: wrong[:3], 5: wrong[3:]}, [1] * 2000, rounds=50)
        estimates = [*result.per_round.values(), result.factor]
        held += [each.low <= true <= each.high for each, true in zip(estimates, truth, strict=True)]
    assert held.min() >= 180 and held.max() < 200


def test_the_rate_per_round_does_not_depend_on_the_rounds_until_a_piece_saturates():
    circuits = [stim.Circuit.from_file(ROOT / f"tests/faults/uneven-{rounds}.stim") for rounds in (10, 200)]
    (short,), (long,) = (majorana.subsample(each, *shots(each, 4000), [3, 5], "mwpm") for each in circuits)
    assert short.per_round[3].value == pytest.approx(6e-3, rel=0.1)
    assert long.per_round[5].value == pytest.approx(short.per_round[5].value, rel=0.4)
    assert 0 < long.per_round[3].low < 6e-3 and np.isnan(long.per_round[3].high) and long.factor is None
    assert f"> {long.per_round[3].low:.2e} (saturated)" in str(long)


def test_a_few_shots_without_errors_are_not_saturated():
    assert 0 < result_of({3: [[0]]}, [8], rounds=5).per_round[3].high < 0.369


def test_progress_comes_after_each_piece():
    circuit = majorana.memory_circuit(L=6, rounds=1, p=0.1)
    calls = []
    majorana.subsample(circuit, *shots(circuit, 10), [4, 6], "tlv", progress=lambda *call: calls.append(call))
    assert calls == [(1, 4, 4), (2, 4, 4), (3, 4, 4), (4, 4, 6)]


def test_odd_and_even_lengths_together_get_a_warning():
    circuit = majorana.memory_circuit(L=5, rounds=1, p=0.1)
    with pytest.warns(UserWarning, match="Odd and even"):
        majorana.subsample(circuit, *shots(circuit, 10), [3, 4], "tlv")


def test_a_single_row_may_have_boundary_edges_inside():
    edges = ["D0 L0", "D0 D1", "D1 D2", "D2 D3", "D3"]
    lines = [f"error(0.1) {edge}" for edge in edges] + [f"detector({k}, 0) D{k}" for k in range(4)]
    model = stim.DetectorErrorModel("\n".join([*lines, "error(0.001) D1", "error(0.001) D2"]))
    (result,) = majorana.subsample(model, *model.compile_sampler(seed=1).sample(5000)[:2], [3], "majority")
    assert result.per_shot[3].value == pytest.approx(0.028, abs=0.008)


def test_what_cannot_be_cut_is_refused():
    circuit = majorana.memory_circuit(L=5, rounds=3, p=0.01)
    lines = str(circuit.flattened()).splitlines()
    without_final_row = stim.Circuit("\n".join(lines[:-5] + lines[-1:]))
    parity = majorana.memory_circuit(L=5, rounds=3, p=0.01, observable="parity")
    for source, lengths, message in [
        (circuit, [2], "at least 3"),
        (circuit, [6], "at most 5"),
        (circuit, [], "no length"),
        (without_final_row, [3], "final readout"),
        (parity, [3], "No observable tells"),
    ]:
        with pytest.raises(majorana.InputError, match=message):
            majorana.subsample(source, *shots(source, 10), lengths)
