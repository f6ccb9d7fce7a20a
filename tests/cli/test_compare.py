import os
import subprocess
import sys

from helpers import cli

import majorana


def test_one_figure_a_screen_of_text_and_no_empty_point(in_process, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert cli("compare --L 6 --decoders tlv mwpm --plot c.svg") == 0
    lines, rates = capsys.readouterr().out.splitlines(), majorana.read_estimates("compare.csv")
    assert len(lines) < 24 and len(rates) == 24 and all(rate.converged for rate in rates)
    tlv, mwpm = (r.value for r in rates if r.p == 0.01 and r.metadata["q"])
    assert f"{tlv:.1e}  {float(f'{tlv / mwpm:.2g}'):g} x the best" in lines[-5] and lines[-4].endswith("the best")
    assert "Noisy measurements" in (tmp_path / "c.svg").read_text()


def test_it_says_when_it_compiles_and_only_then(tmp_path):
    code = """if True:
        import numpy as np
        from majorana.bits import simd, slicing
        with simd.on_first_compilation(lambda: print("compiling")):
            slicing.unslice_packed(np.zeros((1, 1, 4), np.uint64), np.arange(1))"""
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    printed = [subprocess.check_output([sys.executable, "-c", code], env=environment, text=True) for _ in range(2)]
    assert printed == ["compiling\n", ""]
