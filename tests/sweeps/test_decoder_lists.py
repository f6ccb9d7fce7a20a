"""Other people's decoders and samplers in a comparison."""

import os
import subprocess
import sys
import threading

import pytest
import sinter
from helpers import ROOT, assert_rate, cli
from plugins import AlwaysWrong, Cautious, Constant, OnFiles, vote_at_the_end

import majorana
from majorana import InputError

SMALL = {"L": 5, "rounds": 1, "p": 0.2, "noise": "capacity", "max_errors": None, "max_shots": 4000, "workers": 1}
Tlv = type(majorana.decoder("tlv"))


class Renamed(Tlv):
    family = "renamed"


class Replaced(Tlv):
    def compile_decoder_for_dem(self, *, dem):
        return Constant(1)


def test_every_kind_of_entrant_is_counted_and_drawn():
    theirs = {"never": Constant(0), "files": OnFiles(), "cautious": Cautious(), "wrong": AlwaysWrong()}
    ours = {"alias": "majority", "replaced": Replaced(), "mwpm": majorana.ChainSampler("mwpm")}
    entrants = ["pymatching", "perfectionist", majorana.grid_decoder("mine", vote_at_the_end), Renamed(), theirs, ours]
    stats = {each.decoder: each for each in majorana.sweep(**SMALL, decoders=[*entrants, "pymatching"])}
    assert list(stats) == ["pymatching", "perfectionist", "mine", "renamed", *theirs, *ours]
    assert {each.shots for each in stats.values()} == {4000}
    vote = 0.2**5 + 5 * 0.2**4 * 0.8 + 10 * 0.2**3 * 0.8**2
    rates = dict.fromkeys(["pymatching", "mine", "files", "alias", "mwpm"], vote) | {
        "never": 0.2,
        "replaced": 0.8,
        "wrong": 1,
    }
    for name, rate in rates.items():
        assert_rate(stats[name].errors, 4000, rate)
    for name in ("cautious", "perfectionist"):
        assert_rate(stats[name].discards, 4000, 1 - 0.8**5 - 0.2**5)
        assert_rate(stats[name].errors, 4000, 0.2**5)
    assert stats["cautious"].custom_counts["judged"] == 4000 - stats["cautious"].discards
    assert {panel.get_title() for panel in majorana.plot(stats.values()).axes} == set(stats)


def test_a_sampler_that_does_not_limit_itself_is_asked_for_little():
    (stats,) = majorana.sweep(**SMALL | {"max_shots": 10**12, "max_errors": 100}, decoders={"wrong": AlwaysWrong()})
    assert 100 <= stats.errors < 300


class Holder(Constant):
    def __init__(self):
        self.lock = threading.Lock()


@pytest.mark.parametrize(
    "decoders, message",
    [
        ({"tlv": Constant(0)}, "belongs to a built-in"),
        ({"tlv": "signal"}, "belongs to a built-in"),
        ({"tlv:settle=3": majorana.decoder("tlv")}, "belongs to a built-in"),
        ({"pymatching": Constant(0)}, "belongs to a built-in"),
        ({"mwpm": AlwaysWrong()}, "belongs to a built-in"),
        (["tlv", type("Child", (Tlv,), {})()], "belongs to a built-in"),
        ([Replaced()], "belongs to a built-in"),
        ([{"a": Constant(0)}, {"a": Constant(1)}], "Two different decoders"),
        ([{"a": Constant(0)}, {"a": AlwaysWrong()}], "Two different decoders"),
        ([majorana.grid_decoder("a", vote_at_the_end), majorana.grid_decoder("a", any)], "Two different decoders"),
        ([Constant(0)], "needs a name"),
        ({"a": Constant}, "Give an instance"),
        ({"a": vote_at_the_end}, "grid_decoder"),
        ({"a": Holder()}, "cannot be sent"),
        ("pymatchin", "mean 'pymatching'"),
        ("pymatching:layers=2", "no parameters"),
        ({}, "empty"),
    ],
)
def test_unfit_entrants_are_refused_before_a_file_is_made(tmp_path, decoders, message):
    with pytest.raises(InputError, match=message):
        majorana.sweep(**SMALL, decoders=decoders, out=tmp_path / "s.csv")
    assert not list(tmp_path.iterdir())


def test_an_error_in_a_worker_names_the_decoder():
    with pytest.raises(InputError, match="mine failed in <lambda> .*line.*ZeroDivisionError"):
        majorana.sweep(**SMALL, decoders=majorana.grid_decoder("mine", lambda grid: 1 // 0))


def test_decoders_from_a_notebook_reach_the_workers():
    """Under -c, as in a notebook, __main__ has no file that a worker could import."""
    cell = f"""
import numpy as np, sinter, majorana
class Never(sinter.Decoder, sinter.CompiledDecoder):
    def compile_decoder_for_dem(self, *, dem): return self
    def decode_shots_bit_packed(self, *, bit_packed_detection_event_data):
        return np.zeros((len(bit_packed_detection_event_data), 1), np.uint8)
def nothing(grid): return np.zeros((len(grid), 5), bool)
mine = majorana.grid_decoder("mine", nothing)
stats = majorana.sweep(**{SMALL}, decoders=[mine, dict(never=Never())])
task = sinter.Task(circuit=majorana.memory_circuit(L=5, rounds=1, p=0.2, noise="capacity"), decoder="mine")
stats += sinter.collect(num_workers=1, tasks=[task], max_shots=4000, custom_decoders=dict(mine=mine))
print(*(each.errors for each in stats))
"""
    errors = subprocess.run(
        [sys.executable, "-c", cell], capture_output=True, text=True, check=True, timeout=240
    ).stdout
    assert len(errors.split()) == 3
    for count in errors.split():
        assert_rate(int(count), 4000, 0.2)


@pytest.mark.parametrize("flag", ["--custom-decoders", "--custom_decoders_module_function"])
def test_the_command_loads_them_from_the_working_folder(tmp_path, monkeypatch, flag):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    module = f"here_{len(flag)}"
    (tmp_path / f"{module}.py").write_text((ROOT / "tests/plugins.py").read_text())
    small = "sweep --L 5 --p 0.1 --noise capacity --max-shots 100 --workers 1"
    assert cli(small, "--decoders never pymatching mine", flag, f"{module}:decoders") == 0
    assert {each.decoder for each in majorana.read_stats("stats.csv")} == {"never", "pymatching", "mine"}


@pytest.mark.parametrize(
    "flags, message",
    [
        ("plugins", "module:function"),
        ("plugins.py:decoders", "module:function"),
        ("plugins:decoders()", "module:function"),
        ("nowhere:decoders", "Cannot load"),
        ("plugins:missing", "no function"),
        ("plugins:not_a_dictionary", "dictionary"),
        ("plugins:vote_at_the_end", "TypeError"),
        ("plugins:impostor --decoders tlv", "belongs to a built-in"),
        ("plugins:impostor plugins:decoders --decoders never", "Two different"),
    ],
)
def test_bad_custom_decoders_get_one_line(tmp_path, monkeypatch, capsys, flags, message):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(sys, "path", list(sys.path))
    assert cli("sweep --custom-decoders", flags) == 2
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line


def test_stock_sinter_runs_a_grid_decoder_and_counts_its_unresolved_shots(tmp_path):
    command = [os.path.join(os.path.dirname(sys.executable), "sinter"), "collect", "--decoders", "mine", "counted"]
    command += ["--circuits", ROOT / "circuits" / "L=8,noise=capacity,p=0.03,rounds=8.stim", "--max_shots", "500"]
    command += ["--custom_decoders_module_function", "plugins:decoders", "plugins:samplers", "--processes", "1"]
    command += ["--quiet", "--save_resume_filepath", tmp_path / "s.csv"]
    subprocess.run(command, check=True, timeout=240, env=os.environ | {"PYTHONPATH": str(ROOT / "tests")})
    stats = {each.decoder: each for each in sinter.read_stats_from_csv_files(tmp_path / "s.csv")}
    assert stats["mine"].shots == stats["counted"].shots == 500 and stats["counted"].custom_counts["unresolved"] > 300
