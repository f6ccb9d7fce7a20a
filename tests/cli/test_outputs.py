import pytest
from helpers import cli

SWEEP = "sweep --L 4 --p 0.1 --noise capacity --decoders tlv --max-shots 10 --out s.csv"


def test_what_was_written_is_reported_once_and_apart_from_the_results(in_process, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for command, written in [
        (f"{SWEEP} --plot s.svg", ["s.csv", "s.svg"]),
        (SWEEP, []),
        ("plot s.csv --plot s.svg", ["s.svg"]),
        ("circuit --L 3 --p 0.1 --out c.stim", ["c.stim"]),
        ("circuit --L 3 --p 0.1", []),
    ]:
        assert cli(command) == 0
        printed = capsys.readouterr()
        assert "Wrote" not in printed.out
        assert [line[6:] for line in printed.err.splitlines() if line.startswith("Wrote")] == written


@pytest.mark.parametrize(
    "command, cause",
    [
        ("trace --rare kept.png --plot kept.png", "named twice"),
        ("verilog --L 4 --dem kept.png --out ./kept.png", "named twice"),
        ("threshold s.csv --out kept.png --plot kept.png", "named twice"),
        ("trace --pattern 0110 --plot missing/t.png", "no folder"),
        ("lifetime --out kept.png", "--plot kept.png"),
    ],
)
def test_paths_are_checked_before_any_work(tmp_path, monkeypatch, capsys, command, cause):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "kept.png").write_text("kept")
    assert cli(command) == 2 and cause in capsys.readouterr().err
    assert (tmp_path / "kept.png").read_text() == "kept"
