import gc
import tracemalloc

import numpy as np
import plain
import pytest
import stim
from helpers import NAMES, compiled, history
from known_shots import own_chances, sample

import majorana
from majorana import InputError

STREAMING = [name for name in NAMES if majorana.decoder(name).can_stream]


def streamed(decoder, grids):
    """bool (shots, rows, L - 1) -> the flips of each push and of the finish, bool (shots, rows + 1, L)."""
    running = majorana.stream(decoder, L=grids.shape[2] + 1, shots=len(grids))
    return np.stack([*(running.push(row) for row in grids.swapaxes(0, 1)), running.finish()], axis=1)


@pytest.mark.parametrize("name", [name for name in plain.DECODERS if not name.startswith("bp")])
@pytest.mark.parametrize("L, rows", [(3, 1), (8, 7), (11, 6)])
def test_the_flips_add_up_to_the_plain_implementation(name, L, rows):
    grids = np.random.default_rng(L).random((20, rows, L - 1)) < 0.15
    expected = [plain.DECODERS[name](grid.astype(int), L) for grid in grids]
    assert np.array_equal(np.logical_xor.reduce(streamed(name, grids), axis=1), expected)


@pytest.mark.parametrize("name", [*STREAMING, "majority:every=4", "tlv-2d:depth=3"])
@pytest.mark.parametrize("shots", [1, 600])
def test_each_push_returns_its_step_of_the_batch(name, shots):
    grids = np.random.default_rng(1).random((shots, 48, 19)) < 0.1
    name = "uf-2d:lengths=4-4-7" if name == "uf-2d" else name  # a batch would take the model's, which end with its rows
    steps, delay = history(compiled(name, 20, 47), grids, 49), majorana.stream(name, L=20).delay
    flips = streamed(name, grids)
    assert np.array_equal(flips[:, delay:48], steps[:, : 48 - delay]) and not flips[:, :delay].any()
    assert np.array_equal(np.logical_xor.reduce(flips, axis=1), np.logical_xor.reduce(steps, axis=1))


@pytest.mark.parametrize("every", [1, 3, 5, 50])
def test_a_vote_does_not_depend_on_how_its_rows_are_handed_over(every):
    events = np.random.default_rng(1).integers(0, 2**64, (2, 17, 6, 4), np.uint64)
    decoder = majorana.decoder(f"majority:every={every}")
    machine, parts = decoder.machine(7, 2), np.split(events, [1, 3, 10, 11], axis=1)
    flips = [machine.run(part.copy(), part.shape[1], is_last=part is parts[-1]) for part in parts]
    assert np.array_equal(np.concatenate(flips, axis=1), decoder.machine(7, 2).run(events, 17, is_last=True))


@pytest.mark.parametrize("name", STREAMING)
def test_a_closed_loop_with_stim_keeps_the_bit(name):
    L, rng = 16, np.random.default_rng(1)
    simulator, running = stim.TableauSimulator(), majorana.stream(name, L=L)
    simulator.h(*range(L))
    expected, errors = np.zeros(L - 1, bool), rng.random((200, L)) < 0.01
    for fresh in errors:
        simulator.z(*np.flatnonzero(fresh))
        measured = np.array([simulator.measure_observable(majorana.fermions.stabilizer(j, L=L)) for j in range(1, L)])
        (flips,) = running.push([measured ^ expected])
        simulator.z(*np.flatnonzero(flips))
        expected = measured ^ flips[:-1] ^ flips[1:]
    simulator.z(*np.flatnonzero(running.finish()[0]))
    assert np.logical_xor.reduce(errors).sum() > 4 and [simulator.peek_x(i) for i in range(L)] == [1] * L


def test_the_stack_delivers_when_its_pipeline_does():
    L, depth, rng = 12, 4, np.random.default_rng(1)
    pipeline, running = majorana.Pipeline(L=L, depth=depth), majorana.stream(f"tlv-2d:depth={depth}", L=L)
    state, delivered = np.zeros(L, bool), 0
    for fresh in rng.random((30, L)) < 0.1:
        state ^= fresh
        flips = pipeline.tick(plain.syndrome(state))
        assert np.array_equal(running.push([plain.syndrome(fresh)])[0], flips)
        state, delivered = state ^ flips, delivered + flips.sum()
    assert delivered > 10


def test_a_users_rule_streams():
    rule = majorana.Rule.from_function(majorana.automata.rules.tlv, radius=5, period=2)
    grids = np.random.default_rng(1).random((40, 6, 12)) < 0.2
    assert np.array_equal(streamed(rule, grids), streamed("tlv", grids))
    assert np.array_equal(streamed(majorana.rule_decoder(rule, stacked=True), grids), streamed("tlv-2d", grids))


@pytest.mark.parametrize("name", [*STREAMING, "majority:every=end", "tlv:readout=majority"])
def test_memory_does_not_grow_with_the_rounds(name):
    running, row = majorana.stream(name, L=40, shots=10), np.random.default_rng(1).random((10, 39)) < 0.05
    tracemalloc.start()
    sizes = []
    for _ in range(3):
        for _ in range(300):
            running.push(row)
        gc.collect()  # empties Python's lists of free tuples, which np.pad fills up over a thousand rows
        sizes.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    assert sizes[2] - sizes[1] < 40_000  # keeping each row would take 380,000 bytes


@pytest.mark.parametrize("decoder", ["mwpm", "bp-signal", "pymatching", majorana.grid_decoder("mine", np.any)])
def test_a_decoder_that_cannot_stream_says_so(decoder):
    for start in (lambda: majorana.stream(decoder, L=8), lambda: majorana.lifetime(L=8, p=0.1, decoder=decoder)):
        with pytest.raises(InputError, match="cannot stream"):
            start()


def streamed_with_doubts(circuit, L, events, doubts):
    """Both are as `majorana.decode` takes them. Returns the flips of each push and of the finish."""
    rows = np.hsplit(events, events.shape[1] // (L - 1))
    of_rows = [None] * len(rows) if doubts is None else np.hsplit(doubts, (L - 1) * np.arange(1, len(rows)))
    running = majorana.stream("uf-2d", L=L, shots=len(events), model=circuit)
    return np.stack([*map(running.push, rows, of_rows), running.finish()], axis=1)


@pytest.mark.parametrize("rounds", [1, 2, 3, 9])
@pytest.mark.parametrize(
    "noise",
    [
        {"p": 0.05},
        {"p": 0.05, "noise": "capacity"},
        {"p": 0.01, "q": 0.05, "readout": 0.2},
        {"p": 0, "q": 0.1, "readout": 0.1},
        {"p": 0.03, "noise": "direct", "readout": 0.001, "site_scale": [1, 3]},
        {"p": 0.008, "noise": "si1000"},
        {"p": 0.008, "noise": "si1000", "reset_ancillas": False},
        {"p": 0.02, "noise": "circuit", "q": 0, "reset_ancillas": False},
    ],
    ids=str,
)
def test_doubts_equal_to_the_circuits_own_change_no_flip(noise, rounds):
    """Nor do the doubts of the shot beside it."""
    circuit = majorana.memory_circuit(L=6, rounds=rounds, **noise)
    events = np.random.default_rng(1).random((200, circuit.num_detectors)) < 0.15
    doubts = np.tile(own_chances(circuit), (200, 1)).astype(np.float32)
    doubts[0] = 0.3
    with_doubts = streamed_with_doubts(circuit, 6, events, doubts)
    assert np.array_equal(with_doubts[1:], streamed_with_doubts(circuit, 6, events, None)[1:])


@pytest.mark.filterwarnings("ignore:Some doubts lie above")
@pytest.mark.parametrize(
    "noise",
    [
        {"p": 0.01, "q": 0.2, "readout": 0.2},
        {"p": 0, "q": 0.1, "readout": 0.1},
        {"p": 0.01, "noise": "circuit", "q": 0, "reset_ancillas": False},
    ],
    ids=str,
)
def test_a_stream_gains_about_as_much_from_doubts_as_whole_shots_do(noise):
    """Even where a steady round has no edge like the final readout's, or none for a wrong result."""
    circuit = majorana.memory_circuit(L=6, rounds=4, **noise)
    shots = sample(circuit, 2000, most_doubt=0.9)
    correction = np.logical_xor.reduce(streamed_with_doubts(circuit, 6, shots.events, shots.doubts), axis=1)
    whole = majorana.decode(circuit, shots.events, "uf-2d", doubts=shots.doubts)
    blind = majorana.decode(circuit, shots.events, "uf-2d")
    in_stream, in_whole, in_blind = ((each != shots.actual).sum() for each in (correction[:, :1], whole, blind))
    assert in_blind - in_stream > 0.95 * (in_blind - in_whole) > 50


def test_doubts_explain_a_wrong_last_result_where_the_circuit_has_none():
    """Without reset it shows in the last two rows. Unpaired, one event would go to each end, and all sites flip."""
    circuit = majorana.memory_circuit(L=6, rounds=4, noise="circuit", p=0, data=0.02, q=0, reset_ancillas=False)
    events, doubts = np.zeros((1, 25), bool), np.zeros((1, 26))
    events[0, [16, 21]] = True
    doubts[0, 16] = 0.4
    doubts[0, 22:] = 0.3
    assert not streamed_with_doubts(circuit, 6, events, doubts).any()


def test_misuse_is_refused():
    running = majorana.stream("signal", L=5, shots=2)
    for row in (np.zeros((2, 5), bool), np.zeros(4, bool), np.zeros((1, 4), bool), np.full((2, 4), 2)):
        with pytest.raises(InputError, match="row must"):
            running.push(row)
    assert not running.finish().any()
    for call in (running.finish, lambda: running.push(np.zeros((2, 4), bool))):
        with pytest.raises(InputError, match="finished"):
            call()
    with pytest.raises(InputError, match="at least 3"):
        majorana.stream("tlv", L=2)
    with pytest.raises(InputError, match="64000000.2 GB of memory"):
        majorana.stream("tlv-2d:depth=L^2", L=10**5, shots=512)


@pytest.mark.parametrize("name", ["spin", "signal:bits=32", "tlv-2d:depth=100"])
def test_a_stream_that_would_not_fit_is_refused_before_it_allocates(monkeypatch, name):
    monkeypatch.setattr("majorana.limits._memory_limits", lambda: (8e9, 8e9))
    with pytest.raises(majorana.InputError, match="GB of memory.*fewer shots"):
        majorana.stream(name, L=10**6, shots=1000)
