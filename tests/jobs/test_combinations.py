import pytest
from helpers import cli

import majorana
from majorana.chain.noise import MODELS


@pytest.mark.parametrize("noise", MODELS)
def test_each_default_range_runs_from_rare_errors_to_frequent_ones(in_process, noise):
    stats = majorana.sweep(L=8, noise=noise, decoders="mwpm", max_shots=1000, max_errors=None)
    assert len(stats) >= 6 and stats[0].errors < 5 and stats[-1].errors > 100


def test_rounds_may_be_a_multiple_of_L(in_process, capsys):
    stats = majorana.sweep(L=[4, 5], rounds=["2L", "L", 3], p=0.1, noise="capacity", decoders="tlv", max_shots=1)
    assert [task.json_metadata["rounds"] for task in stats] == [8, 4, 3, 10, 5, 3]
    assert cli("circuit --L 4 --p 0.1 --rounds 3L") == 0 and "REPEAT 11" in capsys.readouterr().out
    for bad in ("0L", "1.5L", "LL"):
        assert cli("sweep --rounds", bad) == 2 and "a multiple such as 2L" in capsys.readouterr().err


def test_a_sweep_over_a_rate_is_drawn_against_it(in_process, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for p in ("--p 0.01", ""):
        assert cli("sweep --L 4 5 --noise circuit --gate2 0.01 0.02 --decoders tlv --max-shots 50 --plot s.svg", p) == 0
        assert "<!-- gate2 -->" in (tmp_path / "s.svg").read_text()
