"""Flags that several commands share."""

import collections

import pytest
import sinter
from helpers import cli

import majorana

SMALL = "--L 4 --p 0.1 --decoders tlv"
CONTINUING = {
    "sweep": "--max-shots 10",
    "rare": "--max-seconds 0 --seed 1",
    "compare": "--max-seconds 0 --seed 1",
    "lifetime": "--runs 10",
}


@pytest.fixture(autouse=True)
def in_a_folder(in_process, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize("command", CONTINUING)
def test_a_file_is_continued_with_a_word_and_a_picture_is_no_such_file(command, capsys, tmp_path):
    line = f"{command} {SMALL} --noise si1000 --q p {CONTINUING[command]}"
    assert cli(line, "--out out.csv --plot out.svg") == 0 and (tmp_path / "out.svg").exists()
    first = capsys.readouterr()
    assert '""q"":0.1' in (tmp_path / "out.csv").read_text().replace(" ", "") and "Continuing" not in first.err
    assert cli(line, "--out out.csv --plot out.svg") == 0
    again = capsys.readouterr()
    assert again.out == first.out and again.err.count("Continuing out.csv") == 1
    assert cli(line, "--out picture.png") == 2 and "give --plot picture.png" in capsys.readouterr().err
    assert cli(line, "--out out.csv --L 1") == 2 and len(capsys.readouterr().err.splitlines()) == 1


@pytest.mark.parametrize(
    "line, said",
    [
        (
            f"budget {SMALL} --p 0.01 --q p --max-seconds 0 --seed 1",
            "circuit noise, since no --noise was given: L=4, p=0.01, q=0.01",
        ),
        (f"budget {SMALL} --noise direct --max-seconds 0 --precision 0.2 --seed 1", "within 20 percentage points"),
        (
            f"trace {SMALL} --rounds 2L",
            "phenomenological noise, since no --noise was given: L=4, p=0.1, q=0.0, rounds=8",
        ),
        (f"trace {SMALL} --noise circuit", "This is circuit noise: L=4, p=0.1, q=0.1, rounds=4."),
        ("circuit --L 3 --p 0.1 --q p", "phenomenological noise, since no --noise was given: L=3, p=0.1, q=0.1"),
        ("circuit --L 3 --p 0.125 --noise plugins:generated", "DEPOLARIZE2(0.125)"),
    ],
)
def test_the_output_states_what_was_assumed(line, said, capsys):
    assert cli(line) == 0 and said in "".join(capsys.readouterr())


@pytest.mark.parametrize("flag", ["--plot", "--out"])
def test_both_spellings_give_a_picture(flag, tmp_path):
    majorana.sweep(L=4, p=0.1, decoders="tlv", max_shots=10, out="stats.csv")
    assert cli("plot stats.csv", flag, "a.svg") == cli("trace --pattern 0100", flag, "b.svg") == 0
    assert {path.name for path in tmp_path.glob("*.*g")} == {"a.svg", "b.svg"}


def test_an_unknown_flag_points_to_its_commands_help(capsys):
    with pytest.raises(SystemExit):
        cli("sweep --max-shot 5")
    expected = "majorana sweep: unknown flag --max-shot (did you mean --max-shots?). See `majorana sweep --help`.\n"
    assert capsys.readouterr().err == expected
    with pytest.raises(SystemExit):
        cli("sweep --precision 1")
    assert "(it belongs to compare, rare, budget)" in capsys.readouterr().err


@pytest.mark.parametrize(
    "command, hint, is_given",
    [
        (f"sweep {SMALL} --max-shots 3", "majorana rare", True),
        (f"sweep {SMALL} --max-shots 3000", "majorana rare", False),
        ("plot stats.csv --label tlv $T$", "Add --math", True),
        ("plot stats.csv --label tlv $T$ --math", "Add --math", False),
        ("plot stats.csv --title 5$", "Add --math", False),
        ("sweep --custom-decoders plugins:decoders --decoders nevr", "Did you mean 'never'?", True),
    ],
)
def test_hints(in_process, tmp_path, monkeypatch, capsys, command, hint, is_given):
    monkeypatch.chdir(tmp_path)
    majorana.sweep(L=4, p=0.1, decoders="tlv", max_shots=3, out="stats.csv")
    cli(command)
    assert (hint in capsys.readouterr().err) == is_given


def test_columns_and_figures_say_that_they_leave_out_the_shots_of_stock_sinter(in_process, tmp_path, capsys):
    ours = majorana.sweep(L=4, p=[0.1, 0.2], noise="capacity", decoders="tlv", max_shots=50)
    stock = [each.with_edits(custom_counts=collections.Counter()).to_csv_line() for each in ours]
    path = tmp_path / "stats.csv"
    path.write_text("\n".join([sinter.CSV_HEADER, *stock, ""]))
    for is_mixed in (False, True):
        assert cli("sweep --noise capacity", SMALL, f"--max-shots {50 + 50 * is_mixed} --out", path) == 0
        assert ("stock sinter decoded" in capsys.readouterr().err) == is_mixed
    with pytest.warns(UserWarning, match="no shots counted for 'failed' are left out: 1"):
        majorana.plot(path, metric="failed")
