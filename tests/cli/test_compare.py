import os
import re
import subprocess
import sys

import plugins
from helpers import cli

import majorana


def test_one_figure_a_screen_of_text_and_no_empty_point(in_process, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert cli("compare --L 6 --decoders tlv mwpm --plot c.svg") == 0
    lines, rates = capsys.readouterr().out.splitlines(), majorana.read_estimates("compare.csv")
    assert len(lines) < 24 and len(rates) == 24 and all(rate.converged for rate in rates)
    tlv, mwpm = (r.value for r in rates if r.p == 0.01 and r.metadata["q"])
    assert f"{tlv:.1e}  {float(f'{tlv / mwpm:.2g}'):g} x the best" in lines[-4] and lines[-3].endswith("the best")
    assert "Noisy measurements" in (tmp_path / "c.svg").read_text()


def test_several_lengths_noises_and_another_metric_from_python(in_process, tmp_path):
    settings = {"L": [3, 4], "p": 0.05, "noise": ["direct", plugins.generated], "decoders": ["tlv:settle=0", "mwpm"]}
    settings |= {"metric": "failed", "seed": 7, "max_seconds": 0}
    result = majorana.compare(**settings, plot=tmp_path / "c.svg")
    assert result == majorana.rare(**settings, precision=1) and "generated" in (tmp_path / "c.svg").read_text()
    heading, first_table, _, second_table, footer = str(result).split("\n\n")
    assert heading.endswith("leaves a syndrome, on 3 sites over 3 rounds.") and footer.endswith("Seed: 7.")
    for table, L in [(first_table, 3), (second_table, 4)]:
        _, header, row, _ = table.splitlines()
        values = [f"{rate.value:.1e}" for rate in result if (rate.L, rate.decoder) == (L, "tlv:settle=0")]
        assert (
            header.split() == ["decoder", "direct", "(q=0.05)", "generated"] and re.findall(r"\S+e-\d+", row) == values
        )


def test_it_says_when_it_compiles_and_only_then(tmp_path):
    code = """if True:
        import numpy as np
        from majorana.bits import simd, slicing
        with simd.on_first_compilation(lambda: print("compiling")):
            slicing.unslice_packed(np.zeros((1, 1, 4), np.uint64), np.arange(1))"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed = [subprocess.check_output([sys.executable, "-c", code], env=environment, text=True) for _ in range(2)]
    assert printed == ["compiling\n", ""]


def test_the_first_figure_is_against_p_and_L(in_process, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert cli("compare --p 0.04 0.07 0.1 --rounds 2 --decoders tlv majority --max-seconds 0 --plot c.svg") == 0
    lengths = {(rate.L, rate.p) for rate in majorana.read_estimates("compare.csv")}
    assert lengths == {(16, 0.04), (16, 0.07), (16, 0.1), (8, 0.07), (12, 0.07)}
    assert capsys.readouterr().out.count("sites over") == 1
    figure = (tmp_path / "c.svg").read_text()
    assert all(text in figure for text in ("TLVdm", "majority (global)", "code distance L", "(q = p), p=0.07"))
    assert cli("compare --L 4 6 --other-lengths 8") == 2 and "one L" in capsys.readouterr().err


def test_the_summary_is_at_the_p_that_is_drawn_and_an_empty_file_gets_the_usual_seed(in_process, tmp_path):
    (tmp_path / "c.csv").touch()
    settings = {"L": 4, "rounds": 1, "p": [0.02, 0.04, 0.07, 0.1], "noise": "capacity", "decoders": "majority"}
    result = majorana.compare(**settings, other_lengths=[3], max_seconds=0, out=tmp_path / "c.csv")
    assert [rate.p for rate in result if rate.L == 3] == [0.04] and {rate.seed for rate in result} == {1}
    assert re.findall(r"^p=(.*)", str(result), re.MULTILINE) == ["0.04", "0.02"]
