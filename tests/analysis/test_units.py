"""Steady rates and rates per unit of time, against curves whose slope is known."""

import math
import warnings

import numpy as np
import pytest
import sinter
from helpers import cli, estimate, task

import majorana
from majorana.analysis.steady import steady_rate
from majorana.rates import Estimate, Rate

RATE = 2e-4


def per_shot(intensity):
    return -math.expm1(-2 * intensity) / 2


def exact(intensity_of, durations, shots=10**9, **settings):
    return [task(round(shots * per_shot(intensity_of(r))), shots, rounds=r, **settings) for r in durations]


def putting_off(memory):
    """A rule whose failures take so many rounds to build up."""
    return lambda rounds: RATE * (rounds + memory * math.expm1(-rounds / memory))


def intensity(rate):
    return Estimate(*(-math.log1p(-2 * each) / 2 for each in (rate.value, rate.low, rate.high)))


CURVES = {"straight": lambda r: RATE * (r - 6), "noisy readout": lambda r: RATE * r + 0.01, "bent": putting_off(10)}


@pytest.mark.parametrize("shots", [300, 10**4, 10**6])
@pytest.mark.parametrize("durations", [(50, 200), (10, 20, 40, 80, 160, 320), (20, 100, 110, 400)], ids=str)
@pytest.mark.parametrize("curve", CURVES)
def test_intervals_hold_the_truth(curve, durations, shots):
    """In at least 93 of 100 trials, where 95 are promised. The bent curve has all but levelled off."""
    rng = np.random.default_rng(1)
    chances = [per_shot(CURVES[curve](rounds)) for rounds in durations]
    results = []
    for counts in rng.binomial(shots, chances, (100, len(durations))).tolist():
        results.append(steady_rate({r: intensity(Rate(n, shots)) for r, n in zip(durations, counts, strict=True)}))
    assert sum(each.estimate.low <= RATE <= each.estimate.high for each in results) >= 93
    assert sum(each.has_levelled_off is False for each in results) <= 8
    widths = [each.estimate.high - each.estimate.low for each in results]
    assert np.median(widths) < 10 * RATE / math.sqrt(shots * chances[-1])


@pytest.mark.usefixtures("in_process")
def test_a_sweep_of_a_vote_gives_its_closed_form():
    """The noisy readout adds the same to every shot, which the rate per round takes for part of the rounds."""
    settings = {
        "L": 3,
        "p": 0.03,
        "q": 0,
        "readout": 0.1,
        "decoders": "majority",
        "max_shots": 10**6,
        "max_errors": None,
    }
    stats = majorana.sweep(**settings, rounds=[4, 16, 64], seed=1, workers=1)
    truth = -math.log1p(-2 * (3 * 0.03**2 - 2 * 0.03**3)) / 2
    (row,) = majorana.records(stats, per="steady")
    assert row["low"] < truth < row["high"] < 1.03 * row["low"] and "rounds" not in row and "shots" not in row
    assert (row["shortest_rounds"], row["longest_rounds"], row["levelled_off"], row["L"]) == (4, 64, True, 3)
    assert majorana.records(stats, per="round")[0]["low"] > 3 * truth


def test_a_rate_that_has_not_levelled_off_is_marked():
    stats = exact(putting_off(100), (10, 20, 40))
    with pytest.warns(UserWarning, match="has not levelled off at L=8, tlv"):
        (row,) = majorana.records(stats, per="steady")
        figure = majorana.plot(stats, per="steady")
    assert (row["shortest_rounds"], row["levelled_off"], row["converged"]) == (20, False, False)
    assert "estimate did not converge" in [text.get_text() for text in figure.axes[0].get_legend().get_texts()]
    assert figure.axes[0].get_ylabel() == "logical error rate per steady round"
    (row,) = majorana.records(exact(putting_off(100), (10, 20, 40, 2000, 3000, 4000)), per="steady")
    assert row["shortest_rounds"] == 2000 and row["rate"] == pytest.approx(RATE, rel=1e-3)


def test_limits():
    def steady(*counts):
        (row,) = majorana.records(
            [task(n, 1000, rounds=10 * 2**k, noise="capacity", q=0) for k, n in enumerate(counts)], per="steady"
        )
        return row["rate"], row["low"], row["high"], row["levelled_off"]

    assert steady(0, 0) == (0, 0, pytest.approx(3.69e-4, rel=0.01), None)
    rate, low, high, _ = steady(100, 500)
    assert rate is None and high is None and 0.1 < low < 0.14
    assert steady(10, 20, 40, 80)[3] is True
    with pytest.warns(UserWarning, match="not levelled off"):
        assert steady(10, 20, 40, 500)[3] is False and steady(200, 10)[:2] == (0, 0)


def test_estimates_of_any_size_have_a_steady_rate():
    (row,) = majorana.records([estimate(1e-200 * (r - 5), 1.1, rounds=r) for r in (10, 20, 40)], per="steady")
    assert row["rate"] == pytest.approx(1e-200, rel=1e-6) and 0.7e-200 < row["low"] < row["high"] < 1.3e-200
    rough = [estimate(1e-9 * r, converged=r < 20, rounds=r) for r in (10, 20)]
    assert majorana.records(rough, per="steady")[0]["converged"] is False


def test_one_duration_is_refused_or_left_out():
    with pytest.raises(majorana.InputError, match="two durations or more"):
        majorana.plot([task()], per="steady")
    with pytest.warns(UserWarning, match="leaves out L=9"):
        assert len(majorana.records([task(), task(20, rounds=16), task(L=9)], per="steady")) == 1
    with pytest.raises(majorana.InputError, match="another axis"):
        majorana.plot([task(), task(20, rounds=16)], per="steady", x="rounds")


@pytest.mark.parametrize(
    ("decoder", "facts", "settles"),
    [
        ("harrington", {}, True),
        ("signal:settle=0", {}, False),
        ("mwpm", {}, False),
        ("mine", {"decoder_default:settle=4L": 1000}, True),
        ("mine", {"decoder=spin": 1000}, True),
        ("theirs", {}, False),
    ],
)
def test_a_decoder_that_settles_needs_several_durations(decoder, facts, settles):
    stats = [task(2 ** (12 - L), 10**6, facts, decoder, L=L, rounds=L) for L in (3, 5, 7)]
    longer = [task(2 ** (13 - L), 10**6, facts, decoder, L=L, rounds=2 * L) for L in (3, 5, 7)]
    for given, expected in ((stats, settles), (stats + longer, False)):
        with warnings.catch_warnings(record=True, action="always") as caught:
            majorana.records(given, per="round")
        assert ["only one duration" in str(each.message) for each in caught] == [True] * expected
        assert ("only one duration" in str(majorana.footprint(given)[0])) == expected


def test_a_footprint_from_steady_rates(tmp_path, capsys):
    def of_length(L):
        return exact(lambda r: 10 ** (-L / 2) * (r + 50), (L, 2 * L, 4 * L), 10**13, decoder="mwpm", L=L)

    stats = [each for L in (6, 8, 10, 12) for each in of_length(L)]
    (result,) = majorana.footprint(stats, target=2e-12, per="steady")
    assert (
        result.L == 24
        and result.rates[8].value == pytest.approx(1e-4, rel=1e-4)
        and "per steady round" in result.verdict
    )
    assert majorana.plot_footprint(result).axes[0].get_ylabel() == "logical error rate per steady round"
    path = tmp_path / "stats.csv"
    bent = exact(putting_off(100), (14, 28, 56), decoder="mwpm", L=14)
    path.write_text("\n".join([sinter.CSV_HEADER, *(each.to_csv_line() for each in stats + bent), ""]))
    assert cli("footprint --per steady", path) == 0
    assert "left out: it has not levelled off" in capsys.readouterr().out


def test_a_rate_per_unit_of_time():
    stats = [task(10, decoder="mwpm", noise=f"device(tau={tau})") for tau in (0.5, 4)]
    per_round = (1 - 0.98 ** (1 / 8)) / 2
    assert [row["rate"] for row in majorana.records(stats, per="tau")] == pytest.approx([2 * per_round, per_round / 4])
    (line, *_) = majorana.plot(stats, per="tau").axes[0].lines
    assert line.get_xydata() == pytest.approx(np.array([[0.5, 2 * per_round], [4, per_round / 4]]))
    long = exact(lambda rounds: RATE * (rounds + 9), (10, 20), tau=4)
    assert majorana.records(long, per="steady/tau")[0]["rate"] == pytest.approx(RATE / 4, rel=1e-5)
    with pytest.raises(majorana.InputError, match="Did you mean 'tau'.*shot, round, steady"):
        majorana.records(stats, per="taus")
    with pytest.raises(majorana.InputError, match="above 0 in every task"):
        majorana.records([*stats, task()], per="tau")


@pytest.mark.parametrize("chances", [(0.004, 0, 0), (0.001, 0.002, 0.003), (0, 0, 0.004)])
def test_two_observables_give_the_rate_of_their_markov_chain(chances):
    """In a round the first flips alone, the second, or both."""
    weights = [1 - sum(chances), *chances]
    step = np.array([[weights[before ^ after] for after in range(4)] for before in range(4)])
    _, first, second, both = np.round(10**9 * np.linalg.matrix_power(step, 150)[0]).astype(int).tolist()
    counts = {"observables=2": 10**9, "errors_0": first + both, "errors_1": second + both}
    (row,) = majorana.records(task(first + second + both, 10**9, counts, "mwpm", rounds=150), per="round")
    assert row["rate"] == pytest.approx(sum(chances), rel=1e-5) and row["low"] < row["rate"] < row["high"]
    unshared = estimate((first + second + both) / 10**9, 1.001, noise="circuit", q=0.001, observable="both", rounds=150)
    (row,) = majorana.records(unshared, per="round")
    assert row["low"] < sum(chances) < (row["high"] or 1)
