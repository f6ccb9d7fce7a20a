import csv
import json

import numpy as np
import pytest
import sinter
from helpers import cli, task
from scipy.special import expit

import majorana

THRESHOLD, NU, LENGTHS = 0.1, 1.5, (12, 24, 48)


def rate(L, p):
    return expit(-2 + 8 * (p - THRESHOLD) * L ** (1 / NU))


def tasks(rates=(0.02, 0.09, 0.095, 0.098, 0.102, 0.105, 0.11), lengths=LENGTHS, **others):
    shots = 10**6
    stats = [task(L=L, rounds=L, p=p, **others) for L in lengths for p in rates]
    return [
        s.with_edits(shots=shots, errors=round(shots * rate(s.json_metadata["L"], s.json_metadata["p"]))) for s in stats
    ]


def test_the_collapse_is_the_known_curve_and_the_crossings_lie_on_the_curves():
    curves, collapse = majorana.plot_threshold(tasks()).axes
    lines = collapse.lines
    assert [len(line.get_xdata()) for line in lines] == [6] * 3  # p = 0.02 lies too far off to be fitted
    for line in lines:
        x, y = line.get_xydata().T
        assert np.allclose(y, expit(-2 + 8 * x), rtol=0.01)
    of_lengths, crossings = curves.lines[:3], curves.containers
    assert np.allclose([each.lines[0].get_xydata()[0] for each in crossings], [[0.1, expit(-2)]] * 2, rtol=0.01)
    looks = [(line.get_color(), line.get_marker()) for line in of_lengths]
    assert looks == [(line.get_color(), line.get_marker()) for line in lines]
    assert len({part for look in looks for part in look}) == 6


def test_a_length_with_no_fitted_point_leaves_the_others_their_colours():
    (result,) = majorana.threshold(tasks())
    result.fitted = [(L, p) for L, p in result.fitted if LENGTHS[0] < L]
    curves, collapse = majorana.plot_threshold(result).axes
    assert [line.get_color() for line in collapse.lines] == [line.get_color() for line in curves.lines[1:3]]


def test_without_a_threshold_there_is_no_collapse():
    (result,) = majorana.threshold(tasks(lengths=LENGTHS[:2]))
    _, collapse = majorana.plot_threshold(result).axes
    assert not collapse.lines and collapse.texts[0].get_text().split() == result.verdict.split()
    for bad in (majorana.Threshold("mine"), []):
        with pytest.raises(majorana.InputError):
            majorana.plot_threshold(bad)
    with pytest.raises(majorana.InputError, match="done already"):
        majorana.plot_threshold(result, where={"L": 12})


def test_the_file_has_the_printed_numbers(tmp_path, capsys):
    stats, out = tmp_path / "s.csv", tmp_path / "t.csv"
    rows = tasks() + tasks(rates=(0.05, 0.15), decoder="=coarse")
    stats.write_text("\n".join([sinter.CSV_HEADER, *(row.to_csv_line() for row in rows), ""]))
    for flags in (["--filter decoder=tlv --label L=12 short --plot", tmp_path / "t.svg"], []):
        assert cli("threshold", stats, "--out", out, *flags) == 0
    assert "<!-- short -->" in (tmp_path / "t.svg").read_text()
    printed = capsys.readouterr().out
    written = list(csv.DictReader(out.read_text().splitlines()))
    fine, coarse = ([row for row in written if row["decoder"] == name] for name in ("tlv", " =coarse"))
    assert [row["quantity"] for row in fine] == ["threshold", "nu"] + ["crossing"] * 2 + ["suppression"] * 14
    assert [float(row["value"]) for row in fine[:4]] == pytest.approx([THRESHOLD, NU, THRESHOLD, THRESHOLD], rel=0.01)
    for row in fine:
        assert str(majorana.Estimate(*(float(row[name]) for name in ("value", "low", "high")))) in printed
    for row in fine[4:]:
        shorter, longer = (rate(int(row[name]), float(row["p"])) for name in ("L", "longer_L"))
        assert float(row["value"]) == pytest.approx(shorter / longer, rel=0.05)
    assert json.loads(fine[0]["json_metadata"])["rounds"] == "L" and fine[0]["metric"] == "errors"
    assert [(row["value"], row["low"], row["high"]) for row in coarse[:3]] == [("", "", "")] * 2 + [
        ("", "0.05", "0.15")
    ]


def test_it_replaces_no_other_file(tmp_path, capsys):
    text = "\n".join([sinter.CSV_HEADER, *(row.to_csv_line() for row in tasks()), ""])
    for name in ("a.csv", "b.csv"):
        (tmp_path / name).write_text(text)
    for name in ("a.csv", "b.csv"):
        assert cli("threshold", tmp_path / "a.csv", "--out", tmp_path / name) == 2
        assert (tmp_path / name).read_text() == text
    assert "Name another file" in capsys.readouterr().err
    assert cli("threshold", tmp_path / "a.csv", "--out", tmp_path / "t.png") == 2 and not (tmp_path / "t.png").exists()
