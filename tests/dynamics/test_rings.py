"""Streams, lifetimes and traces on a closed chain."""

import csv
import json

import numpy as np
import plugins
import pytest
from helpers import ROOT, cli
from scipy.stats import binom

import majorana


def ring_syndrome(sites):
    return sites ^ np.roll(sites, -1, axis=-1)


def voting_on_any_chain():
    def start(shots, L, ring):
        return "periodic" if ring else "mirrored"

    return majorana.automaton("mine", start, lambda boundary, s: majorana.TLV.delta(s, boundary=boundary))


TLVS = ["tlv", voting_on_any_chain(), plugins.cell_rules()["voting"]]


@pytest.mark.parametrize("decoder", TLVS, ids=["ours", "automaton", "cell rule"])
@pytest.mark.parametrize("L", [4, 14])
def test_tlv_evolves_the_errors_as_the_periodic_rule_does(decoder, L):
    rng, state = np.random.default_rng(L), np.zeros((300, L), bool)
    running = majorana.stream(decoder, L=L, shots=300, ring=True)
    for errors in rng.random((5, 300, L)) < 0.15:
        following = majorana.TLV.step(state ^ errors, boundary="periodic")
        assert np.array_equal(running.push(ring_syndrome(errors)), following ^ state ^ errors)
        state = following
    settled = state
    for _ in range(4 * L):
        settled = majorana.TLV.step(settled, boundary="periodic")
    assert np.array_equal(running.finish(), settled ^ state)


@pytest.mark.parametrize("name", ["majority", "majority:every=end", "signal:settle=0,readout=majority"])
def test_a_vote_leaves_no_syndrome_on_a_ring(name):
    errors = np.random.default_rng(1).random((300, 7)) < 0.3
    running = majorana.stream(name, L=7, shots=300, ring=True)
    left = errors ^ running.push(ring_syndrome(errors)) ^ running.finish()
    assert not ring_syndrome(left).any()
    assert "signal" in name or np.array_equal(left[:, 0], errors.sum(axis=1) > 3)


def test_the_lifetime_under_a_vote_is_that_of_its_closed_form():
    result = majorana.lifetime(L=5, p=0.2, decoder="majority", ring=True, runs=20_000, seed=1)
    assert abs(result.mean - 1 / binom.sf(2, 5, 0.2)) < 4 * result.standard_error


def test_all_three_ways_to_write_tlv_give_one_lifetime():
    settings = {"L": 10, "p": 0.05, "q": 0.03, "runs": 2000, "seed": 1}
    ours, *others = (majorana.lifetime(**settings, decoder=each, ring=True) for each in TLVS)
    assert others == [ours, ours]


def test_a_trace_has_the_check_that_closes_the_ring():
    run = majorana.trace("scala", pattern="100000", ring=True, show=[])
    assert str(run).splitlines()[1:] == ["   0  x|. . . . .|", "   1  . . . . . . ", "scala on a ring: clean"]
    noisy = majorana.trace("signal", L=6, rounds=200, p=1e-9, q=0.3, ring=True, seed=1)
    assert noisy.metadata["ring"] and 40 < (noisy.syndromes ^ ring_syndrome(noisy.errors))[:, -1].sum() < 80
    assert "on a ring" in majorana.plot_trace(noisy).axes[0].get_title()


def test_the_file_the_table_and_the_figure_say_ring_and_an_old_file_continues(tmp_path, capsys, monkeypatch):
    from majorana.plots import style

    figures, out = [], tmp_path / "life.csv"
    monkeypatch.setattr(style, "save", lambda figure, *_, **__: figures.append(figure))
    out.write_text((ROOT / "tests/released/fca6686/lifetimes.csv").read_text())
    old = majorana.read_lifetimes(out)
    command = "lifetime --L 6 8 --p 0.08 --q p --decoders signal --runs 256 --seed 5 --out"
    assert cli(command, out, "--ring --plot", tmp_path / "life.png") == 0
    header, first, _ = (line.split() for line in capsys.readouterr().out.splitlines())
    assert (
        first[header.index("ring")] == "True" and "ring=True" in figures[0].axes[0].get_legend().get_title().get_text()
    )
    assert cli(command, out) == 0 and majorana.read_lifetimes(out)[: len(old)] == old
    added = list(csv.DictReader(out.open()))[len(old) :]
    assert [json.loads(row["json_metadata"])["ring"] for row in added] == [True, True]
    expected = majorana.lifetime(L=6, p=0.08, q="p", decoder="signal", runs=256, seed=5, ring=True)
    assert float(added[0]["mean"]) == expected.mean


def test_the_default_decoders_run_on_a_ring():
    assert cli("lifetime --ring --L 6 --runs 5") == 0


@pytest.mark.parametrize(
    "command, message",
    [(f"lifetime --L 8 --decoders {name}", "needs an open chain") for name in ("spin", "uf-2d", "tlv-2d", "mwpm")]
    + [
        ("trace --pattern 0100 --decoder bp-tlv", "needs an open chain"),
        ("trace --pattern 01000", "a multiple of 2"),
        ("trace --pattern 01 --decoder majority", "at least 3"),
        ("lifetime --L 8 --p 0.01 --noise si1000", "phenomenological"),
        ("lifetime --L 8 --poison 0.01", "phenomenological"),
    ],
)
def test_refusals(capsys, command, message):
    assert cli(command, "--ring") == 2 and message in capsys.readouterr().err


@pytest.mark.parametrize("command", ["sweep", "rare", "compare"])
def test_other_commands_point_to_lifetime(capsys, command):
    with pytest.raises(SystemExit, match="2"):
        cli(command, "--ring")
    assert "with `lifetime`" in capsys.readouterr().err


@pytest.mark.parametrize(
    "call, message",
    [
        (lambda: majorana.sweep(L=8, p=0.1, ring=True), "with `lifetime`"),
        (lambda: majorana.memory_circuit(L=8, rounds=1, p=0.1, ring=True), "with `lifetime`"),
        (lambda: majorana.stream("tlv", L=4, ring=True).push([[0, 0, 0]]), r"\(shots, L\)"),
        (lambda: majorana.stream("tlv", L=4, ring="no"), "True or False"),
        (lambda: majorana.stream(plugins.automata()["voting"], L=4, ring=True).push([[0] * 4]), "must return"),
    ],
)
def test_refusals_in_python(call, message):
    with pytest.raises(majorana.InputError, match=message):
        call()
