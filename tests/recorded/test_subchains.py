import chains
import numpy as np
import pytest
import stim
from helpers import assert_rate
from scipy.stats import binom, binomtest

import majorana
from majorana.recorded.suppression import suppression_of


def shots(circuit, count, seed=1):
    return circuit.compile_detector_sampler(seed=seed).sample(count, separate_observables=True)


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
    assert result.per_shot[7] == pytest.approx((errors / 3000, *binomtest(errors, 3000).proportion_ci()), rel=0.03)
    assert result.factor is None and "No suppression factor" in str(result)
    assert suppression_of("", {(0,): 3000}, [7], 7, 3).per_shot[7] == pytest.approx((0, 0, 3.69 / 3000), rel=0.1)


def test_intervals_hold_the_truth_although_the_pieces_overlap():
    """At least 180 of 200, which is 95% less three sigma. Taking the pieces as independent holds far fewer."""
    L, p, lengths, rng = 15, 0.15, [3, 5, 7], np.random.default_rng(1)
    truth = np.array([binom.sf(n // 2, n, p) for n in lengths])
    held, held_if_independent = np.zeros(4), 0
    for _ in range(200):
        sums = np.pad((rng.random((400, L)) < p).cumsum(axis=1), ((0, 0), (1, 0)))
        wrong = np.transpose([(sums[:, n:] - sums[:, :-n] > n / 2).sum(axis=1) for n in lengths])
        outcomes, counts = np.unique(wrong, axis=0, return_counts=True)
        result = suppression_of("", dict(zip(map(tuple, outcomes), counts, strict=True)), lengths, L, 1)
        factor = np.exp(-2 * np.polyfit(result.fitted, np.log(truth[: len(result.fitted)]), 1)[0])
        estimates = [*result.per_shot.values(), result.factor]
        held += [each.low <= true <= each.high for each, true in zip(estimates, [*truth, factor], strict=True)]
        naive = binomtest(wrong[:, 2].sum(), 400 * 9).proportion_ci()
        held_if_independent += naive.low <= truth[2] <= naive.high
    assert held.min() >= 180 and held.max() < 200 and held_if_independent < 170


def test_the_factor_is_that_of_the_rates_per_round():
    per_shot = [(1 - (1 - 2 * rate) ** 50) / 2 for rate in (0.01, 0.002)]
    histogram = {(3, 0): round(1e9 * per_shot[0]), (0, 1): round(1e9 * per_shot[1])}
    result = suppression_of("", histogram | {(0, 0): 10**9 - sum(histogram.values())}, [3, 5], 5, 50)
    assert result.factor == pytest.approx([5] * 3, rel=1e-3) and result.per_round[5].value == pytest.approx(0.002)
    assert majorana.plot_report([result]).axes[0].lines[0].get_ydata().astype(float) == pytest.approx([0.01, 0.002])


def test_odd_and_even_lengths_together_get_a_warning():
    circuit = majorana.memory_circuit(L=5, rounds=1, p=0.1)
    with pytest.warns(UserWarning, match="Odd and even"):
        majorana.subsample(circuit, *shots(circuit, 10), [3, 4], "tlv")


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
