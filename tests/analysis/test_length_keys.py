"""Other people's metadata. The rate per round in both files is 0.02 * 4^(-L/2), which reaches 1e-12 at L=35."""

import pytest
from helpers import ROOT, cli, estimate, task

import majorana

pytestmark = pytest.mark.filterwarnings("ignore:Statistics do not record how many observables")
QUBITS = ROOT / "tests/faults/qubits.csv"
AFFINE = ROOT / "tests/faults/affine.csv"


def assert_the_truth(results):
    (result,) = results
    assert result.L == 35 and result.suppression.value == pytest.approx(4, rel=0.01)


def renamed(tmp_path, **names):
    text = AFFINE.read_text()
    for old, new in names.items():
        text = text.replace(f'""{old}""', f'""{new}""')
    (tmp_path / "theirs.csv").write_text(text)
    return tmp_path / "theirs.csv"


@pytest.mark.parametrize("command", ["footprint", "threshold"])
def test_a_key_that_follows_L_is_named(command, capsys):
    assert cli(command, QUBITS) == 2 and "give --ignore q " in capsys.readouterr().err
    assert cli(command, QUBITS, "--ignore q") == 0


def test_several_such_keys_are_named_and_no_others():
    stats = [task(L=L, w=2 * L, h=L + 1, basis=basis) for L in (3, 5, 7) for basis in "XZ"]
    with pytest.raises(majorana.InputError, match=r"--ignore h w \("):
        majorana.footprint(stats)
    assert_the_truth(majorana.footprint(QUBITS, ignore=["q"]))


def test_rounds_may_lie_on_a_line():
    assert_the_truth(results := majorana.footprint(AFFINE))
    assert results[0].settings["rounds"] == "2L+4"
    assert list(majorana.threshold(AFFINE)[0].crossings) == [(3, 5), (5, 7), (7, 9)]


def test_other_rounds_can_be_ignored_and_still_give_the_rate_per_round():
    def rates(rounds_of):
        per_shot = {L: (1 - (1 - 0.04 * 2.0**-L) ** rounds_of(L)) / 2 for L in (3, 5, 7, 9)}
        return [estimate(rate, 1.02, decoder="mwpm", L=L, rounds=rounds_of(L)) for L, rate in per_shot.items()]

    squares = rates(lambda L: L * L)
    with pytest.raises(majorana.InputError, match="--ignore rounds"):
        majorana.footprint(squares)
    assert_the_truth(majorana.footprint(squares, ignore=["r"]))
    with pytest.raises(majorana.InputError, match="several numbers of rounds"):
        majorana.footprint([squares, rates(lambda L: 2)], ignore=["rounds"])


def test_keys_can_be_named(tmp_path, capsys):
    path = renamed(tmp_path, d="d2", r="cycles", p="L")
    assert_the_truth(majorana.footprint(path, keys={"L": "d2", "rounds": "cycles"}, where={"d2": [3, 5, 7, 9]}))
    assert cli("footprint", path, "--keys d=d2 r=cycles --keys p=L") == 0
    output = capsys.readouterr().out
    assert "L = 35 [" in output and "p=0.01" in output
    assert cli("threshold", path, "--keys L=d2 rounds=cycles p=L") == 0 and "7 -> 9" in capsys.readouterr().out


@pytest.mark.parametrize(
    "flags, message",
    [
        ("", "--keys L=KEY"),
        ("--keys L=d2", "--keys rounds=KEY"),
        ("--keys L=d3", "d2"),
        ("--keys size=d2", "key to name"),
        ("--keys d2", "NAME=KEY"),
        ("--keys L=d2 d=cycles", "once at most"),
        ("--keys L=d2 rounds=d2", "a key of its own"),
    ],
)
def test_keys_that_are_missing_or_wrong(tmp_path, capsys, flags, message):
    assert cli("footprint", renamed(tmp_path, d="d2", r="cycles"), flags) == 2 and message in capsys.readouterr().err
