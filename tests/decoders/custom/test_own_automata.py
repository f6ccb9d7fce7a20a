import pickle

import numpy as np
import plugins
import pytest
from helpers import cli

import majorana

VOTING, PATIENT = plugins.automata().values()
CIRCUIT = majorana.memory_circuit(L=9, rounds=5, p=0.12)
EVENTS = CIRCUIT.compile_detector_sampler(seed=1).sample(700)


@pytest.mark.parametrize("options", [{}, {"settle": 1}, {"settle": 0, "readout": "majority"}])
def test_tlv_written_as_a_step_is_tlv(options):
    mine = majorana.automaton("mine", VOTING.start, VOTING.step, **options)
    ours = majorana.decoder("tlv").__class__(**options)
    packed = np.packbits(EVENTS, axis=1, bitorder="little")
    dem = CIRCUIT.detector_error_model()
    results = [
        each.compile_decoder_for_dem(dem=dem).decode(packed) for each in (pickle.loads(pickle.dumps(mine)), ours)
    ]
    assert all(np.array_equal(*pair) for pair in zip(*results, strict=True))
    assert mine.name == ours.name.replace("tlv", "mine")


def test_it_is_tlv_in_lifetimes_traces_and_rare(in_process):
    noise = {"L": 8, "p": 0.08, "q": 0.05, "seed": 1}
    assert majorana.lifetime(**noise, decoder=VOTING, runs=300) == majorana.lifetime(**noise, decoder="tlv", runs=300)
    assert str(majorana.trace(VOTING, **noise)) == str(majorana.trace("tlv", **noise)).replace("tlv", "voting")
    mine, ours = majorana.rare(**noise, rounds=1, decoders=[VOTING, "tlv"], max_seconds=0)
    assert mine.value == ours.value


def test_one_with_a_memory_follows_a_loop_written_out_in_batches_and_streams():
    grids = EVENTS.reshape(700, 6, 8)[:300]
    expected = np.zeros((300, 9), bool)
    for grid, correction in zip(grids, expected, strict=True):
        state = PATIENT.start(1, 9)
        for time in range(6 + 36):
            syndrome = np.logical_xor.reduce(grid[: time + 1]) ^ correction[1:] ^ correction[:-1]
            if time >= 6 and not syndrome.any():
                break
            correction ^= PATIENT.step(state, syndrome[None])[0]
    running = majorana.stream(PATIENT, L=9, shots=300)
    flips = [running.push(grids[:, row]) for row in range(6)] + [running.finish()]
    assert np.array_equal(np.logical_xor.reduce(flips), expected)
    assert np.array_equal(majorana.decode(CIRCUIT, EVENTS[:300], PATIENT)[:, 0], expected[:, 0])


def test_a_shot_that_is_done_is_left_alone_while_others_settle():
    def flip_all_on_the_third_step(steps, syndrome):
        steps.append(1)
        return np.full((len(syndrome), 3), len(steps) == 3)

    restless = majorana.automaton("restless", lambda shots, L: [], flip_all_on_the_third_step)
    circuit = majorana.memory_circuit(L=3, rounds=1, p=0.1)
    assert majorana.decode(circuit, [[0, 0, 0, 0], [1, 0, 0, 0]], restless).tolist() == [[False], [True]]


def test_workers_take_it_from_the_command_line(tmp_path, capsys):
    command = "sweep --L 6 --p 0.1 --custom-decoders plugins:automata --decoders patient --max-shots 99 --workers 1"
    assert cli(command, "--out", tmp_path / "s.csv") == 0 and majorana.read_stats(tmp_path / "s.csv")[0].shots == 99


@pytest.mark.parametrize(
    "start, step, message",
    [
        (lambda shots: 0, VOTING.step, "The start of mine failed"),
        (VOTING.start, lambda state, syndrome: state[0], "The step of mine failed .* TypeError"),
        (VOTING.start, lambda state, syndrome: syndrome, r"returned bool \(1, 3\) .* must return bool \(1, 4\)"),
        (VOTING.start, lambda state, syndrome: np.full((1, 4), 0.5), "returned float64"),
        (VOTING.start, lambda state, syndrome: (state, syndrome), "return only the flips"),
        (None, VOTING.step, "two functions"),
    ],
)
def test_refusals(start, step, message):
    with pytest.raises(majorana.InputError, match=message):
        majorana.stream(majorana.automaton("mine", start, step), L=4).push([[0, 0, 0]])


def test_it_cannot_take_the_name_of_one_of_ours():
    with pytest.raises(majorana.InputError, match="belongs to a built-in decoder"):
        majorana.automaton("tlv", VOTING.start, VOTING.step)
