import functools
import math

import numpy as np
import plugins
import pytest
import sinter
import stim
from helpers import assert_rate, cli, model_of
from plain import brute_force

import majorana

POINT = {"L": 3, "rounds": 2, "decoders": "mwpm"}


def exact_rate(circuit, weights_from=None):
    chances = brute_force(circuit.detector_error_model())
    events = np.arange(chances.shape[1])[:, None] >> np.arange(circuit.num_detectors) & 1
    predicted = majorana.decode(weights_from or circuit, events, "mwpm")[:, 0]
    return np.where(predicted, chances[0], chances[1]).sum()


def test_a_local_function_is_swept_by_workers_under_stock_sinters_id():
    def device(L, rounds, p):
        return plugins.generated(L, rounds, p / 3)

    (stats,) = majorana.sweep(**POINT, p=0.1, noise=device, max_shots=20_000, max_errors=None, workers=1)
    circuit = stim.Circuit(str(device(3, 2, 0.1)))
    metadata = {"L": 3, "noise": "device", "p": 0.1, "rounds": 2}
    task = sinter.Task(circuit=circuit, detector_error_model=model_of(circuit), decoder="mwpm", json_metadata=metadata)
    assert (stats.json_metadata, stats.strong_id) == (metadata, task.strong_id())
    assert_rate(stats.errors, stats.shots, exact_rate(circuit))


def test_functions_and_our_models_mix_and_options_go_to_ours(in_process):
    noises = ["phenomenological", functools.partial(plugins.like_ours, q=0.2), plugins.like_ours]
    stats = majorana.sweep(**POINT, p=0.1, q=0.3, noise=noises, max_shots=1)
    names = [(each.json_metadata["noise"], each.json_metadata.get("q")) for each in stats]
    assert names == [("phenomenological", 0.3), ("like_ours(q=0.2)", None), ("like_ours", None)]


@pytest.mark.parametrize("run, limit", [(majorana.sweep, {"max_shots": 10}), (majorana.rare, {"max_seconds": 0})])
def test_an_edited_function_adds_nothing_to_the_old_rows_and_is_noticed_at_any_p(in_process, tmp_path, run, limit):
    factor = 1

    def device(L, rounds, p):
        return plugins.generated(L, rounds, factor * p)

    settings = POINT | limit | {"noise": device, "out": tmp_path / "out.csv"}
    (first,) = run(**settings, p=0.01)
    assert run(**settings, p=0.01)[0].strong_id == first.strong_id
    factor = 2
    for p in (0.02, 0.01):
        with pytest.warns(UserWarning, match="other circuits than device builds now"):
            (edited,) = run(**settings, p=p)
    assert edited.strong_id != first.strong_id and getattr(edited, "shots", 10) == 10


def test_rare_and_the_trace_of_its_failure(in_process, tmp_path, capsys):
    out = tmp_path / "r.csv"
    assert cli("rare --noise plugins:generated --L 5 --rounds 2 --p 1e-6 0.01 --decoders mwpm --seed 1 --out", out) == 0
    for rate in majorana.read_estimates(out):
        assert rate.converged and rate.low < exact_rate(plugins.generated(5, 2, rate.p)) < rate.high
    assert cli("trace --rare", out) == 2 and "give it as the noise" in capsys.readouterr().err
    assert cli("trace --noise plugins:generated --rare", out) == 0 and "mwpm: flipped" in capsys.readouterr().out


def test_a_budget_is_over_the_circuits_instructions(in_process):
    def device(L, rounds, p, gates=1, flips=1):
        circuit = stim.Circuit.generated(
            "repetition_code:memory",
            distance=L,
            rounds=rounds,
            after_clifford_depolarization=gates * p,
            before_measure_flip_probability=flips * p,
        )
        return stim.Circuit(str(circuit).replace("X_ERROR", "X_ERROR[readout]"))

    (budget,) = majorana.error_budget(L=3, rounds=4, p=0.002, noise=device, decoders="mwpm", seed=1)
    usual = device(3, 4, 0.002)
    gains = [exact_rate(device(3, 4, 0.002, **{kind: 1.01}), usual) / exact_rate(usual) for kind in ("gates", "flips")]
    assert list(budget.shares) == ["DEPOLARIZE2", "X_ERROR[readout]"]
    assert budget.shares["DEPOLARIZE2"].value == pytest.approx(
        math.log(gains[0]) / math.log(math.prod(gains)), abs=0.04
    )


def test_a_function_that_ignores_an_argument_is_noticed(in_process):
    settings = POINT | {"noise": lambda L, rounds, p: plugins.generated(L, 2, 0.1), "p": 0.1}
    with pytest.warns(UserWarning, match=r"rounds=2, p=0.1\) and .*rounds=9, p=0.1\) are the same circuit"):
        majorana.sweep(**settings | {"rounds": [2, 9]}, max_shots=1)
    with pytest.warns(UserWarning, match=r"p=0.099\) are the same circuit"):
        majorana.rare(**settings, max_seconds=0)


def circuit(L, rounds, p):
    return plugins.generated(L, rounds, p)


@pytest.mark.parametrize(
    "noise, more, message",
    [
        (lambda L, rounds, p: 1 / 0, {}, r"<lambda>\(L=3, rounds=2, p=0.1\) failed .* line \d+\). ZeroDivisionError"),
        (lambda L, rounds, p: len(3), {}, "failed .* TypeError"),
        (lambda d, p: None, {}, "must take the keywords L, rounds and p"),
        (lambda L, rounds, p: None, {}, "returned NoneType, and must return a stim.Circuit"),
        (lambda L, rounds, p: "M 0", {}, "Wrap the text"),
        (lambda L, rounds, p: stim.Circuit("M 0"), {}, "has no DETECTOR"),
        (lambda L, rounds, p: plugins.generated(L, rounds, p)[:-1], {}, "has no OBSERVABLE_INCLUDE"),
        (
            lambda L, rounds, p: stim.Circuit("H 0") + stim.Circuit("M 0\nDETECTOR rec[-1]\nOBSERVABLE_INCLUDE(0)"),
            {},
            "p=0.1.: Stim",
        ),
        (lambda L, rounds, p: plugins.generated(5, rounds, p), {}, "a chain of 5 sites"),
        (plugins.generated, {"poison": 0.1}, "poison is an option of our noise models"),
        (circuit, {}, "the name of our circuit noise"),
        ([lambda **_: 1, lambda **_: 2], {}, "Two functions for circuits have the name <lambda>"),
        (plugins.generated(3, 2, 0.1), {}, "a function from L, rounds and p to a circuit. It is Circuit"),
    ],
)
def test_refusals(noise, more, message):
    with pytest.raises(majorana.InputError, match=message):
        majorana.sweep(**POINT, p=0.1, noise=noise, **more)


def test_rare_refuses_a_fault_that_is_likelier_than_not():
    with pytest.raises(majorana.InputError, match="none may lie above 0.5"):
        majorana.rare(**POINT, p=0.4, noise=plugins.generated)
