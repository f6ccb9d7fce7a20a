"""The written Verilog itself, simulated by Icarus."""

import contextlib
import dataclasses
import importlib.util
import re
import shutil
import subprocess

import numpy as np
import pytest
import stim
from helpers import cli
from plain_cells import flips_by_round, random_rule

import majorana

BENCH = """
module bench;
  reg clk = 0, rst, in_valid;
  reg [{L}-2:0] events;
  wire in_ready, out_valid;
  wire [{L}-1:0] flips;
  decoder tested(.clk(clk), .rst(rst), .in_valid(in_valid), .in_ready(in_ready), .events(events),
                 .out_valid(out_valid), .flips(flips));
  initial while ($fscanf(32'h8000_0000, "%b %b %b", rst, in_valid, events) == 3) begin
    #1 $write("%b ", in_ready);
    clk = 1;
    #1 $display("%b %b", out_valid, flips);
    $fflush;
    clk = 0;
  end
endmodule
"""


@pytest.fixture
def simulate(tmp_path):
    """Starts a decoder's circuit, and returns a function that runs one clock and gives the flips, or None."""
    if not shutil.which("iverilog"):
        pytest.skip("Icarus Verilog (iverilog) is not installed")
    stack = contextlib.ExitStack()

    def start(decoder, L, model=None):
        (tmp_path / "all.v").write_text(majorana.verilog(decoder, L=L, model=model) + BENCH.format(L=L))
        subprocess.run(["iverilog", "-g2005", "-o", "all", "all.v"], cwd=tmp_path, check=True)
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        process = stack.enter_context(subprocess.Popen(["vvp", "all"], cwd=tmp_path, **pipes))

        def clock(events, *, valid=True, reset=False, is_ready=True):
            print(
                int(reset),
                int(valid),
                "".join("01"[bit] for bit in events[::-1].tolist()),
                file=process.stdin,
                flush=True,
            )
            ready, out_valid, flips = process.stdout.readline().split()
            assert ready == "01"[is_ready and not reset] and not set(out_valid + flips) - set("01")
            return np.array([bit == "1" for bit in flips[::-1]]) if out_valid == "1" else None

        clock(np.ones(L - 1, bool), reset=True)
        return clock

    with stack:
        yield start


def wide_vote(x, site):
    return x[-site] + x[site] + x[6 if site == 1 else 0] >= 2


RULE = majorana.Rule.from_function(wide_vote, radius=6, period=3)


@pytest.mark.parametrize(
    "decoder, L",
    [(name, L) for name in ("tlv", "tlv-2d", "signal") for L in (3, 9, 14)]
    + [("spin", 3), ("spin", 14)]
    + [("signal:bits=1", 20), ("signal:bits=2", 25), ("tlv-2d:depth=0", 6), ("tlv-2d-sqrt", 17), (RULE, 4), (RULE, 16)]
    + [(majorana.rule_decoder(RULE, stacked=True, depth=2), 11)],
    ids=lambda value: getattr(value, "name", None),
)
def test_it_equals_the_stream_row_for_row_with_gaps_and_after_a_reset(simulate, decoder, L):
    clock, rng, flipped = simulate(decoder, L), np.random.default_rng(L), 0
    for rate in (0.3, 0.04, 0.1):
        running, wrong = majorana.stream(decoder, L=L), np.zeros(L - 1, bool)
        for _ in range(40 if decoder == "spin" and L > 3 else 100):  # Icarus takes 0.1 s for each of its clocks
            while rng.random() < 0.2:
                assert clock(rng.random(L - 1) < 0.5, valid=False) is None
            errors, (was_wrong, wrong) = rng.random(L) < rate, (wrong, rng.random(L - 1) < rate)
            events = errors[1:] ^ errors[:-1] ^ wrong ^ was_wrong
            flips = clock(events)
            assert np.array_equal(flips, running.push([events])[0])
            flipped += flips.sum()
        assert clock(np.ones(L - 1, bool), reset=True) is None
    assert flipped > 30 or decoder == "tlv-2d:depth=0"


@pytest.mark.parametrize("seed, ends, L", [(1, "open", 2), (2, "open", 9), (3, "mirror", 3), (4, "mirror", 6)])
def test_a_random_cell_rule_gives_the_flips_of_plain_integers(simulate, seed, ends, L):
    rule = random_rule(seed)
    clock = simulate(majorana.cell_rule("mine", rule, ends=ends), L)
    runs = np.random.default_rng(seed).random((2, 15, L - 1)) < 0.3
    for rows, expected in zip(runs, flips_by_round(rule, runs, ends), strict=True):
        assert np.array_equal([clock(events) for events in rows], expected)
        clock(rows[0], reset=True)


def circuit_of(**noise):
    return majorana.memory_circuit(L=7, rounds=6, **noise)


@pytest.mark.parametrize(
    "depth, steps, lengths, L, model",
    [
        (6, 14, "model", 6, None),
        (1, 9, "4-4-7", 9, None),
        (7, 1, "1-2-2", 3, None),
        (2, 5, "1-3-2", 9, None),
        (5, 4, "2-3-0", 4, None),
        (5, 16, "model", 7, circuit_of(p=0.01, noise="circuit", reset_ancillas=False, site_scale=[1, 6, 0.1])),
        (4, 12, "model", 7, circuit_of(p=0.03, noise="direct")),
        (4, 12, "model", 7, circuit_of(p=0.1, noise="capacity")),
    ],
    ids=lambda value: "model" if isinstance(value, stim.Circuit) else None,
)
def test_uf_equals_the_stream_and_is_not_ready_during_its_steps(simulate, depth, steps, lengths, L, model):
    """Rows that are offered meanwhile are not taken. Each reset comes in the middle of a round."""
    name = f"uf-2d:depth={depth},steps={steps},lengths={lengths}"
    clock, rng, flipped = simulate(name, L, model), np.random.default_rng(L), 0
    for rate in (0.4, 0.12):
        running, steps_left = majorana.stream(name, L=L, model=model), 0
        for events in rng.random((max(120 // steps, 20), L - 1)) < rate:
            for _ in range(steps_left):
                assert clock(rng.random(L - 1) < 0.5, valid=rng.random() < 0.5, is_ready=False) is None
            while rng.random() < 0.2:
                assert clock(rng.random(L - 1) < 0.5, valid=False) is None
            flips, steps_left = clock(events), steps
            assert np.array_equal(flips, running.push([events])[0])
            flipped += flips.sum()
        assert clock(np.ones(L - 1, bool), reset=True) is None
    assert flipped > 10


@pytest.mark.parametrize("depth, steps, lengths, runs, rows", [(8, 3, "3-1-0", 20, 14), (6, 5, "1-1-1", 1, 200)])
def test_uf_equals_the_stream_in_its_first_rows_and_as_keys_leave(simulate, depth, steps, lengths, runs, rows):
    """With few steps, a pulse that comes one step late changes the flips."""
    name, L = f"uf-2d:depth={depth},steps={steps},lengths={lengths}", 6
    clock, grids = simulate(name, L), np.random.default_rng(1).random((rows, runs, L - 1)) < 0.3
    running = majorana.stream(name, L=L, shots=runs)
    expected = np.array([running.push(row) for row in grids])
    for run in range(runs):
        for events, flips in zip(grids[:, run], expected[:, run], strict=True):
            assert np.array_equal(clock(events), flips)
            for _ in range(steps):
                clock(events, valid=False, is_ready=False)
        clock(events, reset=True)


@pytest.mark.parametrize("L, depth, digits", [(7, 4, 5), (10, 3, 6)])
def test_a_key_has_no_more_digits_than_the_window_has_cells(L, depth, digits):
    text = majorana.verilog(f"uf-2d:depth={depth},lengths=4-0-0", L=L)
    assert len(re.findall(r"^  reg .* key_\d+ ", text, re.MULTILINE)) == digits


def test_the_command_takes_lengths_from_a_circuit_or_its_model(tmp_path):
    circuit = circuit_of(p=0.1, noise="capacity")
    circuit.to_file(tmp_path / "circuit")
    circuit.detector_error_model().to_file(tmp_path / "dem")
    _, expected = majorana.verilog("uf-2d:depth=2,lengths=4-0-0", L=7).split("\n", 1)
    for flag in ("circuit", "dem"):
        assert cli(f"verilog --decoder uf-2d:depth=2 --L 7 --{flag}", tmp_path / flag, "--out", tmp_path / "d.v") == 0
        assert (tmp_path / "d.v").read_text().endswith(expected)
    assert cli("verilog --decoder uf-2d --L 8 --circuit", tmp_path / "circuit") == 2
    assert cli("verilog --decoder uf-2d --L 7 --circuit", tmp_path / "circuit", "--out", tmp_path / "circuit") == 2


def test_the_circuit_keeps_a_bit_alive_in_stims_simulator(simulate):
    L, rng = 12, np.random.default_rng(1)
    clock, chain, expected, struck = simulate("spin", L), stim.TableauSimulator(), np.zeros(L - 1, bool), 0
    chain.h(*range(L))
    checks = [majorana.fermions.stabilizer(j, L=L) for j in range(1, L)]
    for rate in [0.02] * 300 + [0] * 4 * L:
        errors = np.flatnonzero(rng.random(L) < rate)
        chain.z(*errors)
        measured = np.array([chain.measure_observable(check) for check in checks]) ^ (rng.random(L - 1) < rate)
        flips = clock(measured ^ expected)
        chain.z(*np.flatnonzero(flips))
        expected, struck = measured ^ flips[:-1] ^ flips[1:], struck + len(errors)
    assert struck > 50 and all(chain.peek_x(site) == 1 for site in range(L))


def test_the_command_writes_one_module_with_the_stated_ports(tmp_path):
    assert cli("verilog --decoder signal --L 6 --out", tmp_path / "d.v") == 0
    text = (tmp_path / "d.v").read_text()
    assert re.findall(r"^module (\w+)", text, re.MULTILINE) == ["decoder"] and ".py" not in text
    inputs, outputs = (set(re.findall(rf"^  {kind} (.*);", text, re.MULTILINE)) for kind in ("input", "output"))
    assert inputs == {"clk", "rst", "in_valid", "[4:0] events"} and outputs == {"in_ready", "out_valid", "[5:0] flips"}


@pytest.mark.parametrize(
    "decoder", ["tlv", "tlv-2d", "signal", "spin", "uf-2d:depth=4", "uf-2d:depth=1,steps=1,lengths=1-0-0"]
)
def test_verilators_lint_has_no_complaint(tmp_path, decoder):
    if not shutil.which("verilator"):
        pytest.skip("Verilator is not installed")
    (tmp_path / "decoder.v").write_text(majorana.verilog(decoder, L=5))
    subprocess.run(["verilator", "--lint-only", "decoder.v"], cwd=tmp_path, check=True)


def test_a_name_stays_inside_its_comment():
    rule = dataclasses.replace(RULE, name="a\nmodule\rb")
    assert majorana.verilog(rule, L=4).startswith("// The decoder a?module?b-")


@pytest.mark.parametrize(
    "flags, message",
    [
        ("--decoder majority --L 8", "no circuit for majority"),
        ("--decoder bp-tlv --L 8", "no circuit"),
        ("--decoder tlv:readout=majority --L 8", "no circuit"),
        ("--decoder mine --custom-decoders plugins:decoders --L 8", "no circuit for mine"),
        ("--L 2", "at least 3"),
        ("--L 257", "at most 256"),
        ("--decoder tlv-2d:depth=4L --L 100", "depth of a circuit"),
        ("--decoder uf-2d --L 64", "8,320 cells, and a circuit may have 8,192"),
    ],
)
def test_refusals(capsys, flags, message):
    assert cli("verilog", flags) == 2 and message in capsys.readouterr().err


def test_without_amaranth_it_says_what_to_install(monkeypatch, capsys):
    monkeypatch.setattr(importlib.util, "find_spec", lambda name: None)
    assert cli("verilog --L 8") == 2 and '".[hardware]"' in capsys.readouterr().err
