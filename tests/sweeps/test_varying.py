"""Keywords of circuits and parameters of decoders, from `vary` to tables, records and figures."""

import functools
import inspect
import warnings

import numpy as np
import pytest
import sinter
from helpers import cli, task

import majorana
from majorana.chain.function_names import arguments_in, without_arguments
from majorana.keywords import plain_value

pytestmark = pytest.mark.usefixtures("in_process")
SMALL = {"L": 5, "rounds": 4, "p": 0.04, "max_shots": 2000, "max_errors": None, "seed": 1, "workers": 1}


def device(L, rounds, p, tau=1.0, q=0.01):
    return majorana.memory_circuit(L=L, rounds=rounds, p=p * tau, q=q)


def waits(cell, *, patience=1):
    lasting = cell.check
    for age in range(patience):
        before = cell.memory(f"before {age}")
        before.next = lasting
        lasting = lasting & before
    return lasting & lasting.right()


def decoders():
    return {"waits": majorana.cell_rule("waits", waits), "slow": majorana.cell_rule("waits", waits, patience=3)}


WAITS = majorana.cell_rule("waits", waits)
SOURCE = "\n".join(["import majorana", *map(inspect.getsource, (device, waits, decoders))])


def cells(results, *keys):
    return [tuple(row.get(key) for key in keys) for row in majorana.records(results)]


def curves(figure):
    lines = [line for line in figure.axes[0].lines if line.get_markevery() is not None]
    return {line.get_label(): line.get_xydata().tolist() for line in lines}


def test_each_name_goes_to_those_that_have_it_and_changes_what_is_run():
    vary = {"tau": [1, 2], "patience": ["0", 1.0], "bits": 2}
    stats = majorana.sweep(noise=device, decoders=[WAITS, "signal", "mwpm"], vary=vary, **SMALL)
    names = [("waits:patience=0", 0, None), ("waits", 1, None), ("signal:bits=2", None, 2), ("mwpm", None, None)]
    assert cells(stats, "tau", "decoder", "patience", "bits") == [(tau, *name) for tau in (1, 2) for name in names]
    for row in stats[4:6]:
        patience = 0 if ":" in row.decoder else 1
        by_hand = majorana.cell_rule("by hand", functools.partial(waits, patience=patience))
        circuit = majorana.memory_circuit(L=5, rounds=4, p=0.08, q=0.01)
        events, actual = circuit.compile_detector_sampler(seed=1).sample(20_000, separate_observables=True)
        expected = (majorana.decode(circuit, events, decoder=by_hand) != actual).mean()
        assert row.errors / row.shots == pytest.approx(expected, abs=0.03)  # 3.5 standard errors
    costs = [WAITS.with_options("waits", {"patience": patience}).cost(L=9).bits for patience in (0, 1, 3)]
    assert costs == [1, 2, 4] and stats[4].errors > 1.5 * stats[0].errors


def test_a_default_is_the_task_that_it_was_without_vary(tmp_path):
    path = tmp_path / "stats.csv"
    (plain,) = majorana.sweep(noise=device, decoders=WAITS, **SMALL)
    assert plain.json_metadata == {"L": 5, "noise": "device", "p": 0.04, "rounds": 4}
    released = plain.with_edits(seconds=1, custom_counts=type(plain.custom_counts)(judged=2000))
    path.write_text(f"{sinter.CSV_HEADER}\n{released.to_csv_line()}\n")
    assert "tau" not in majorana.records(path)[0]
    unseeded = SMALL | {"seed": None}
    stats = majorana.sweep(
        noise=device, decoders=WAITS, vary={"tau": [1.0, 2], "patience": [1, 2]}, out=path, **unseeded
    )
    assert stats[0] == released
    assert sorted(cells(path, "tau", "patience", "shots")) == [(1, 1, 2000), (1, 2, 2000), (2, 1, 2000), (2, 2, 2000)]
    drawn = curves(majorana.plot(path, where={"patience": 1}))
    assert [x for x, _ in drawn.popitem()[1]] == [1, 2] and not drawn


def test_a_partial_keeps_its_name_and_is_continued_by_vary(tmp_path):
    path = tmp_path / "stats.csv"
    partials = [functools.partial(device, tau=tau) for tau in (np.float64(0.5), 2.0)]
    first = majorana.sweep(noise=partials, decoders="tlv", out=path, **SMALL)
    assert cells(path, "noise", "tau") == [("device(tau=np.float64(0.5))", 0.5), ("device(tau=2.0)", 2)]
    again = majorana.sweep(noise=device, decoders="tlv", vary={"tau": [0.5, 2, 3]}, out=path, **SMALL)
    assert [row.strong_id for row in again[:2]] == [row.strong_id for row in first]
    figure = majorana.plot(path)
    assert len(figure.axes) == 1 and [*curves(figure).values()] == [
        [[tau, row.errors / 2000] for tau, row in zip((0.5, 2, 3), again, strict=True)]
    ]
    assert len(majorana.plot(path, x="p", where={"noise": "device(tau=2.0)"}).axes) == 1


def test_two_spellings_from_different_files_stay_apart():
    stats = [task(noise="device(tau=2)"), task(20, noise="device", tau=2), task(30, noise="device", tau=3)]
    figure = majorana.plot(stats, x="tau", group_by=[])
    assert sorted(curves(figure).values()) == [[[2, 0.01]], [[2, 0.02], [3, 0.03]]]


def test_a_name_of_the_users_goes_on_standing_for_what_it_was_given():
    patient = majorana.cell_rule("waits", waits, patience=2)
    assert patient.name == "waits:patience=2" and patient.cost(L=9).bits == 3
    decoders = [{"mine": patient, "narrow": "signal:bits=2"}, majorana.ChainSampler(patient, sampler="stim")]
    stats = majorana.sweep(noise="capacity", decoders=decoders, vary={"patience": [1, 2], "bits": [2, 6]}, **SMALL)
    assert cells(stats, "decoder", "patience", "bits", "sampler") == [
        ("mine:patience=1", 1, None, None),
        ("mine", 2, None, None),
        ("narrow", None, 2, None),
        ("narrow:bits=6", None, 6, None),
        ("waits", 1, None, "stim"),
        ("waits:patience=2", 2, None, "stim"),
    ]


def test_a_decoders_parameter_is_an_axis_a_colour_and_a_filter():
    names = {"signal:bits=2": 40, "signal": 10, "signal:bits=2,settle=3": 50, "mwpm": 5}
    stats = [task(errors, decoder=name) for name, errors in names.items()]
    assert curves(majorana.plot(stats, x="bits", overlay=True)) == {
        "signal": [[2, 0.04], [6, 0.01]],
        "signal:settle=3": [[2, 0.05]],
        "mwpm": [[2, 0.005], [6, 0.005]],
    }
    ratios = majorana.plot(stats, x="bits", where={"decoder": ["signal", "mwpm"]}, ratio_to="mwpm", overlay=True)
    assert curves(majorana.plot(stats[:2], x="bits", ratio_to="signal:bits=6")).popitem()[1] == [[2, 4], [6, 1]]
    assert curves(ratios)["signal"] == [[2, 8], [6, 2]]
    assert [*curves(majorana.plot(stats, where={"decoder": "signal"})).values()] == [[[0.01, 0.01]]]
    assert [*curves(majorana.plot(stats, where={"decoder": "signal", "bits": "2"})).values()] == [[[0.01, 0.04]]]
    assert [*curves(majorana.plot(stats[:2], color_by="bits"))] == ["bits=2", "bits=6"]
    words = majorana.plot(stats[::2], x="settle")
    assert [label.get_text() for label in words.axes[0].get_xticklabels()] == ["3", "4L"]
    assert [*curves(words).values()] == [[[0, 0.05], [1, 0.04]]]


def test_a_column_that_both_a_circuit_and_a_decoder_have_is_told_apart():
    stats = [task(decoder="tlv-2d:depth=3", depth=7), task(decoder="tlv-2d-sqrt", depth=7)]
    assert cells(stats, "depth", "decoder_depth") == [(7, 3), (7, "sqrt")]


def test_q_as_a_multiple_of_p():
    stats = majorana.sweep(**SMALL | {"p": [0.01, 0.02], "max_shots": 1}, q=["p", "2p", "0.3p"], decoders="tlv")
    assert cells(stats, "q") == [(q,) for q in (0.01, 0.02, 0.003, 0.02, 0.04, 0.006)]
    stats = [row.with_edits(shots=100, errors=10) for row in stats]
    assert {name: len(points) for name, points in curves(majorana.plot(stats, x="p")).items()} == {
        "q=0.3p": 2,
        "q=2p": 2,
        "q=p": 2,
    }
    assert len(curves(majorana.plot(stats, where={"q": "2p", "L": 5}))) == 1
    assert majorana.memory_circuit(L=3, rounds=2, p=0.1, q="3p") == majorana.memory_circuit(L=3, rounds=2, p=0.1, q=0.3)


def test_rare_and_lifetimes_take_vary_and_keep_the_defaults(tmp_path):
    common = {
        "noise": device,
        "L": 5,
        "p": 0.05,
        "decoders": WAITS,
        "vary": {"tau": [1, 2], "patience": [1, 2]},
        "seed": 1,
    }
    majorana.rare(**common, rounds=2, max_seconds=0, workers=1, out=tmp_path / "rare.csv")
    majorana.lifetimes(**common, runs=300, out=tmp_path / "life.csv")
    for name in ("rare.csv", "life.csv"):
        assert sorted(cells(tmp_path / name, "tau", "patience")) == [(1, 1), (1, 2), (2, 1), (2, 2)]
    alone = majorana.lifetime(noise=functools.partial(device, tau=2), L=5, p=0.05, decoder=WAITS, runs=300, seed=1)
    drawn = curves(majorana.plot(tmp_path / "life.csv", x="tau", color_by="patience"))
    assert drawn["patience=1"][1] == [2, alone.mean]


def test_the_commands(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    (tmp_path / "varied.py").write_text(SOURCE)
    flags = "--noise varied:device --L 4 --p 0.05 --q 2p --custom-decoders varied:decoders --decoders waits"
    assert cli(f"sweep {flags} --vary tau 0.5 1 --vary patience 2 --vary settle 4L --max-shots 300 --plot tau.png") == 0
    header, *rows = (line.split() for line in capsys.readouterr().out.splitlines())
    printed = [[row[header.index(key)] for key in ("decoder", "q", "tau", "patience", "settle")] for row in rows]
    assert printed == [["waits:patience=2", "0.1", tau, "2", "4L"] for tau in ("0.5", "1")]
    assert cli(f"sweep {flags} slow slow:patience=1 --max-shots 1 --out names.csv") == 0 and capsys.readouterr()
    assert cells("names.csv", "decoder", "patience") == [("waits", 1), ("slow", 3), ("slow:patience=1", 1)]
    assert cli("circuit --noise varied:device --L 4 --p 0.05 --vary tau 2") == 0
    assert capsys.readouterr().out == f"{majorana.memory_circuit(L=4, rounds=4, p=0.1, q=0.01)}\n"
    for bad, message in {"tau 1 2": "one value", "tau": "with its values", "out 1": "flag of its own"}.items():
        assert cli(f"circuit --noise varied:device --L 4 --p 0.05 --vary {bad}") == 2
        assert message in capsys.readouterr().err


def has_bits(L, rounds, p, bits, ring=False):
    return device(L, rounds, p)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"vary": {"taus": 1}}, "Did you mean 'tau'. Choose from: tau, q, settle, readout"),
        (
            {"vary": {"depth": 3}, "decoders": ["tlv-2d", "uf-2d"]},
            "for tlv-2d it is the steps .* for uf-2d it is the rows",
        ),
        ({"vary": {"bits": 3}, "noise": has_bits, "decoders": "signal"}, "several senses.* one sense: settle"),
        ({"noise": has_bits}, "values from --vary"),
        ({"vary": {"p": [0.1]}}, "takes its list by itself"),
        ({"vary": {"q": [0.1]}, "q": 0.2}, "given twice"),
        ({"vary": {"tau": []}}, "tau is empty"),
        ({"vary": {"tau": ["__import__('os')"]}}, "a finite number, or a word"),
        ({"vary": {"tau": ["nan"]}}, "a finite number, or a word"),
        ({"vary": {"tau": [[1]]}}, "a finite number, or a word"),
        ({"vary": {"bits": [0]}, "decoders": "signal"}, "at least 1"),
        ({"vary": ["tau"]}, "must map names"),
        ({"vary": {"patience": ["long"]}}, "waits:patience=long failed"),
        ({"decoders": majorana.cell_rule("needs", lambda cell, *, k: cell.check)}, "needs a value of k"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(majorana.InputError, match=message):
        majorana.sweep(**SMALL | {"noise": device, "decoders": WAITS} | arguments)


def test_a_keyword_that_changes_nothing_is_noticed():
    with pytest.warns(UserWarning, match="bits=1.*bits=2.*same circuit"):
        majorana.sweep(**SMALL | {"max_shots": 1}, noise=has_bits, decoders="tlv", vary={"bits": [1, 2]})
    with pytest.raises(majorana.InputError, match="keyword-only"):
        majorana.cell_rule("mine", lambda cell, k=1: cell.check, k=2)


def test_values_have_one_spelling_and_names_are_only_parsed():
    spellings = ["2", 2.0, np.int8(2), "2e0", "1e-3", "-1", "True", np.True_, "L^0.7"]
    assert [repr(plain_value("x", each)) for each in spellings] == [
        "2",
        "2",
        "2",
        "2",
        "0.001",
        "-1",
        "True",
        "True",
        "'L^0.7'",
    ]
    name = "f(3, a=-0.5, b='word', c=[1], d=exit(1))"
    with warnings.catch_warnings(action="error"):
        assert arguments_in(name) == {"a": -0.5, "b": "word"}
        assert without_arguments(name, ["a", "b"]) == "f(3, c=[1], d=exit(1))"
        assert arguments_in("f(g=<function g>)") == arguments_in("(" * 400 + ")" * 400) == arguments_in(7) == {}
