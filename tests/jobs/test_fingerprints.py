"""The rows of two decoders that had one name are never put together."""

import functools
import warnings

import numpy as np
import plugins
import pytest
from helpers import cli

import majorana
from majorana.decoders.custom.fingerprints import fingerprint_of_stream, fingerprint_on_model
from majorana.files.origins import differ
from majorana.models.error_model import ErrorModel

ANOTHER = "another decoder of that name.*new name"
POINT = {"L": 6, "p": 0.1, "q": 0.05, "seed": 1}
JOBS = {
    "sweep": functools.partial(majorana.sweep, max_shots=100),
    "rare": functools.partial(majorana.rare, rounds=2, max_seconds=0),
    "lifetimes": functools.partial(majorana.lifetimes, runs=20),
}


def patient(cell, wait):
    age = cell.memory("age", bits=6)
    age.next = cell.where(cell.check, cell.minimum(age + 1, 63), 0)
    lasting = cell.check & (age >= wait)
    return lasting & (lasting.right() | cell.is_end.right())


def mine(wait, **options):
    return majorana.cell_rule("mine", functools.partial(patient, wait=wait), **options)


@pytest.mark.parametrize("job", JOBS)
def test_an_edited_rule_does_not_continue_the_old_rows(in_process, tmp_path, job):
    out, other = tmp_path / "out.csv", tmp_path / "other.csv"
    JOBS[job](**POINT, decoders=mine(1), out=out)
    before = out.read_bytes()
    with warnings.catch_warnings(action="error"):
        JOBS[job](**POINT, decoders=mine(1), out=out)
    for edited in (mine(2), mine(1, ends="mirror"), {"mine": "tlv"}):
        with pytest.raises(majorana.InputError, match=ANOTHER):
            JOBS[job](**POINT, decoders=edited, out=out)
    assert out.read_bytes() == before

    JOBS[job](**POINT | {"seed": 2}, decoders=mine(2), out=other)
    with pytest.raises(majorana.InputError, match="two different decoders that were both named mine"):
        majorana.records([out, other])
    with pytest.warns(UserWarning, match="At other points|different decoders of that name") as said:
        JOBS[job](**POINT | {"L": 7}, decoders=mine(2), out=out)
        JOBS[job](**POINT | {"p": 0.12}, decoders=mine(2), out=out)
        majorana.records(out)
    assert "At other points" in str(said[0].message) and "drawn as one" in str(said[-1].message)


@pytest.mark.parametrize(
    "first, second",
    [
        (plugins.Constant(0), plugins.Constant(1)),
        (plugins.OnFiles(), majorana.grid_decoder("x", plugins.vote_at_the_end)),
        ("pymatching", "bp-tlv"),
        ("mwpm", "tlv"),
        ("tlv", "mwpm"),
        ("tlv", "tlv:settle=0"),
        tuple(plugins.automata().values()),
    ],
)
def test_any_kind_of_decoder_is_told_from_another(in_process, tmp_path, first, second):
    for shots in (10, 20):
        (stats,) = majorana.sweep(**POINT, decoders={"mine": first}, max_shots=shots, out=tmp_path / "s.csv")
    assert stats.shots == 20
    with pytest.raises(majorana.InputError, match=ANOTHER):
        majorana.sweep(**POINT, decoders={"mine": second}, max_shots=30, out=tmp_path / "s.csv")


def test_it_depends_on_the_answers_alone_and_never_changes():
    """Users' files hold these. TLV is written in three ways here, with three compilers."""
    alike = [majorana.decoder("tlv"), plugins.cell_rules()["voting"], plugins.automata()["voting"]]
    assert {fingerprint_of_stream(each, "chain-8") for each in alike} == {"chain-8:6a8a31de"}
    model = ErrorModel.of(majorana.memory_circuit(L=5, rounds=3, p=0.01))
    alike = [majorana.decoder("majority:every=end"), majorana.grid_decoder("x", plugins.vote_at_the_end)]
    assert {fingerprint_on_model(each, model) for each in alike} == {"model:b95882c4.038d5f73.cc294dd9.7c2a465b"}


def test_slow_counters_are_told_apart_and_a_shorter_fingerprint_is_no_other():
    assert len({fingerprint_of_stream(mine(wait), "ring-9") for wait in (1, 2, 20, 21, 40)}) == 5
    assert not differ("model:ab.cd", "model:ab") and differ("model:ab.cd", "model:ab.ce")


def test_a_random_decoder_continues_if_it_is_seeded_and_else_has_no_fingerprint(in_process, tmp_path):
    def step(rng, syndrome):
        return majorana.TLV.delta(syndrome & (rng.random(syndrome.shape) < 0.8))

    seeded = majorana.automaton("mine", lambda shots, L, rng: rng, step)
    unseeded = majorana.automaton("mine", lambda shots, L: np.random.default_rng(), step)
    for decoder, has_one in ((unseeded, False), (unseeded, False), (seeded, True), (seeded, True)):
        (stats,) = majorana.sweep(L=6, p=0.1, q=0, decoders=decoder, max_shots=9 + has_one, out=tmp_path / "s.csv")
        assert any(key.startswith("fingerprint=") for key in stats.custom_counts) == has_one
    with pytest.warns(UserWarning, match="cannot be compared"):
        majorana.sweep(L=6, p=0.1, q=0, decoders=unseeded, max_shots=30, out=tmp_path / "s.csv")


def test_a_custom_rule_takes_parameters_on_the_command_line(in_process, tmp_path, capsys):
    command = "sweep --L 6 --p 0.1 --q p --max-shots 500 --seed 1 --custom-decoders plugins:cell_rules --out"
    assert cli(command, tmp_path / "s.csv", "--decoders voting voting:settle=0 voting:settle=4L") == 0
    usual, hasty = majorana.read_stats(tmp_path / "s.csv")
    assert hasty.decoder == "voting:settle=0" and hasty.custom_counts["unresolved"] > usual.custom_counts["unresolved"]
    assert cli(command, tmp_path / "s.csv", "--decoders voting:depth=3") == 2
    assert "settle, readout" in capsys.readouterr().err
