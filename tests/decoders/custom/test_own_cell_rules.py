import os
import pickle
import subprocess
import sys

import numpy as np
import plugins
import pytest
from helpers import assert_rate, cli
from plain_cells import flips_by_round, scala

import majorana

VOTING, SCALA = plugins.cell_rules().values()
CIRCUIT = majorana.memory_circuit(L=9, rounds=5, p=0.12)
EVENTS = CIRCUIT.compile_detector_sampler(seed=1).sample(700)


@pytest.mark.parametrize("options", [{}, {"settle": 1}, {"settle": 0, "readout": "majority"}])
def test_tlv_written_for_a_mirror_is_tlv(options):
    mine = majorana.cell_rule("mine", VOTING.function, ends="mirror", **options)
    ours = majorana.decoder("tlv").__class__(**options)
    packed = np.packbits(EVENTS, axis=1, bitorder="little")
    dem = CIRCUIT.detector_error_model()
    found = pickle.loads(pickle.dumps(mine)).compile_decoder_for_dem(dem=dem).decode(packed)
    expected = ours.compile_decoder_for_dem(dem=dem).decode(packed)
    assert all(np.array_equal(*pair) for pair in zip(found, expected, strict=True))
    assert mine.name == ours.name.replace("tlv", "mine")


def test_it_is_tlv_in_lifetimes_traces_and_rare(in_process):
    noise = {"L": 8, "p": 0.08, "q": 0.05, "seed": 1}
    assert majorana.lifetime(**noise, decoder=VOTING, runs=300) == majorana.lifetime(**noise, decoder="tlv", runs=300)
    assert str(majorana.trace(VOTING, **noise)) == str(majorana.trace("tlv", **noise)).replace("tlv", "voting")
    mine, ours = majorana.rare(**noise, rounds=1, decoders=[VOTING, "tlv"], max_seconds=0)
    assert mine.value == ours.value


def test_batches_and_streams_give_the_flips_of_plain_integers():
    grids = EVENTS.reshape(700, 6, 8)
    expected = flips_by_round(scala, grids, "mirror", settle=36)
    running = majorana.stream(SCALA, L=9, shots=700)
    assert all(np.array_equal(running.push(grids[:, row]), expected[:, row]) for row in range(6))
    assert np.array_equal(running.finish(), np.logical_xor.reduce(expected[:, 6:], axis=1))
    correction = np.logical_xor.reduce(expected, axis=1)
    is_unresolved = (np.logical_xor.reduce(grids, axis=1) ^ correction[:, 1:] ^ correction[:, :-1]).any(axis=1)
    compiled = SCALA.compile_decoder_for_dem(dem=CIRCUIT.detector_error_model())
    decoded = compiled.decode(np.packbits(EVENTS, axis=1, bitorder="little"))
    assert np.array_equal(decoded.predictions[:, 0], correction[:, 0])
    assert np.array_equal(decoded.unresolved, is_unresolved) and is_unresolved.any()


def test_a_rule_that_is_edited_under_its_name_is_compiled_again():
    streams = [majorana.stream(majorana.cell_rule("mine", lambda cell, flip=flip: flip), L=3) for flip in (0, 1)]
    assert [running.push([[0, 0]]).sum() for running in streams] == [0, 3]


def test_the_commands_take_it(tmp_path, in_process, capsys):
    custom = "--custom-decoders plugins:cell_rules"
    assert cli("sweep --L 6 --p 0.1 --decoders my-scala --max-shots 99", custom, "--out", tmp_path / "s.csv") == 0
    assert majorana.read_stats(tmp_path / "s.csv")[0].shots == 99
    assert cli("verilog --L 6 --decoder my-scala", custom, "--out", tmp_path / "d.v") == 0
    assert (tmp_path / "d.v").read_text() == majorana.verilog(SCALA, L=6)


def test_one_from_a_notebook_reaches_our_workers_and_sinters():
    """Under -c, as in a notebook, __main__ has no file that a worker could import."""
    cell = """
import sinter, majorana
def pairs(cell): return cell.check & cell.check.right()
mine = majorana.cell_rule("mine", pairs)
point = dict(L=3, rounds=1, p=0.2, noise="capacity")
stats = majorana.sweep(**point, decoders=mine, max_shots=4000, max_errors=None, workers=1)
task = sinter.Task(circuit=majorana.memory_circuit(**point), decoder="mine")
stats += sinter.collect(num_workers=1, tasks=[task], max_shots=4000, custom_decoders=dict(mine=mine))
print(*(each.errors for each in stats))
"""
    ran = subprocess.run([sys.executable, "-c", cell], capture_output=True, text=True, check=True, env=os.environ)
    ours, sinters = map(int, ran.stdout.split())
    assert_rate(np.array([ours, sinters]), 4000, 0.2)  # it never flips site 1


def test_a_mistake_stops_a_sweep_before_it_writes(tmp_path, in_process):
    broken = majorana.cell_rule("mine", lambda cell: cell.constant([0] * 7))
    with pytest.raises(majorana.InputError, match="failed at L=8"):
        majorana.sweep(L=[6, 8], p=0.1, decoders=broken, max_shots=10, out=tmp_path / "s.csv")
    assert not (tmp_path / "s.csv").exists()


@pytest.mark.parametrize(
    "name, function, options, message",
    [
        ("signal", scala, {}, "belongs to a built-in decoder"),
        ("mine", None, {}, "must be the function"),
        ("mine", scala, {"ends": "ring"}, "open, mirror"),
        ("mine", scala, {"period": 3}, "settle, readout"),
    ],
)
def test_refusals(name, function, options, message):
    with pytest.raises(majorana.InputError, match=message):
        majorana.cell_rule(name, function, **options)
