"""What a user does in a notebook: lifetimes, flat rows, and progress without a callback."""

import json
import sys
import types

import pytest
from helpers import cli, estimate, task
from matplotlib.figure import Figure

import majorana
from majorana import progress

LIFETIMES = {"L": [6, 8], "p": [0.08, 0.1], "q": "p", "decoders": ["none", "signal"], "runs": 50, "seed": 1}


def test_lifetimes_is_the_command(tmp_path):
    out = tmp_path / "life.csv"
    assert cli("lifetime --L 6 8 --p 0.08 0.1 --q p --decoders none signal --runs 50 --seed 1 --out", out) == 0
    points = majorana.lifetimes(**LIFETIMES)
    assert points == majorana.read_lifetimes(out) and len(points) == 8
    assert points[-1].mean == majorana.lifetime(L=8, p=0.1, q=0.1, decoder="signal", runs=50, seed=1).mean
    on_a_ring = majorana.lifetimes(L=6, ring=True, runs=3)
    assert [(each.decoder, each.metadata["ring"]) for each in on_a_ring] == [
        (n, True) for n in ("none", "tlv", "majority")
    ]


def heights(figure):
    return [list(line.get_ydata()) for line in figure.axes[0].lines]


def test_plot_draws_lifetimes_and_their_file(tmp_path, capsys):
    out = tmp_path / "life.csv"
    majorana.lifetimes(**LIFETIMES | {"runs": 5}, out=out)
    points = majorana.lifetimes(**LIFETIMES, out=out)
    assert heights(majorana.plot(points)) == heights(majorana.plot(out))  # the rows of five runs are left out
    own = Figure()
    chosen = majorana.plot(out, x="p", where={"L": 8, "decoder": "signal"}, ax=own.subplots())
    assert chosen is own and heights(own) == [[each.mean for each in points[-2:]]]
    assert cli("plot", out, "--plot", tmp_path / "life.png") == 0
    for command, message in [("plot --per round", "Only error rates"), ("threshold", "no error rates")]:
        assert cli(command, out) == 2 and message in capsys.readouterr().err
    with pytest.raises(majorana.InputError, match="by themselves"):
        majorana.plot([points, task()])


def test_records_are_flat_and_hold_the_numbers(in_process, tmp_path):
    sampled, estimated = majorana.records([[task(30, site_scale=[1, 2], seed=5, counts={"mine": 4})], estimate(1e-9)])
    assert (sampled["L"], sampled["rate"], sampled["site_scale"], sampled["count_mine"]) == (8, 0.03, "[1, 2]", 4)
    assert (sampled["metadata_seed"], sampled["seed"], sampled["unresolved"]) == (5, None, None)
    assert sampled["low"] < 0.03 < sampled["high"] and (estimated["rate"], estimated["high"]) == (1e-9, 1.2e-9)

    stats = majorana.sweep(L=[3, 5, 7], p=[0.1, 0.2], noise="capacity", decoders="majority", out=tmp_path / "s.csv")
    circuit = majorana.memory_circuit(L=5, rounds=1, p=0.1, noise="capacity")
    shots = circuit.compile_detector_sampler(seed=1).sample(2000, separate_observables=True)
    kinds = [
        (tmp_path / "s.csv", 6, "errors"),
        (majorana.lifetime(L=4, p=0.2, runs=9), 1, "mean"),
        (majorana.lifetimes(**LIFETIMES), 8, "standard_error"),
        (majorana.threshold(stats), 8, "quantity"),
        (majorana.footprint(stats), 2, "suppression_low"),
        (majorana.error_budget(L=3, p=0.01, noise="phenomenological", decoders="mwpm", max_seconds=0), 2, "share"),
        (majorana.subsample(circuit, *shots, lengths=[3, 5], decoders="majority"), 2, "per_round"),
        (majorana.decode_counts(majorana.repetition_circuit(L=3, rounds=1), {"000 00": 9}, "tlv"), 1, "shots"),
    ]
    for results, count, column in kinds:
        rows = majorana.records(results)
        assert len(rows) == count and all(column in row for row in rows), column
        assert all(isinstance(cell, str | int | float | None) for row in rows for cell in row.values())
        json.dumps(rows)
    with pytest.raises(majorana.InputError, match="not int"):
        majorana.records([1])


@pytest.mark.parametrize(
    "run, text",
    [
        (lambda: majorana.sweep(L=4, p=0.1, noise="capacity", decoders="tlv"), "1/1 tasks done"),
        (lambda: majorana.rare(L=4, p=0.1, noise="capacity", decoders="tlv", max_seconds=0), "1/1 curves done"),
        (lambda: majorana.lifetime(L=4, p=0.01, runs=300), "300/300 runs done"),
        (lambda: majorana.lifetimes(L=4, p=0.1, decoders="tlv"), "1/1 points done, 1,000 runs"),
    ],
)
def test_long_runs_show_progress_in_a_notebook_alone(run, text, in_process, monkeypatch, capsys):
    monkeypatch.setattr(progress, "_BEFORE_A_NOTEBOOK_SHOWS_ANY", -1)
    run()
    assert capsys.readouterr().out == ""
    shell = types.SimpleNamespace(kernel=None)
    monkeypatch.setitem(sys.modules, "IPython", types.SimpleNamespace(get_ipython=lambda: shell))
    run()
    printed = capsys.readouterr().out
    assert text in printed.split("\r")[-1] and printed.count("\n") == 1
    monkeypatch.setattr(progress, "_BEFORE_A_NOTEBOOK_SHOWS_ANY", 1000)
    run()
    assert capsys.readouterr().out == ""
