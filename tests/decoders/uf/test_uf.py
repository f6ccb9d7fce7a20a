import functools
import json
import operator

import numpy as np
import plain_uf
import pytest
import stim
from helpers import ROOT, bits, compiled, history, model_of

import majorana
from majorana.bits import slicing
from majorana.decoders.uf.kernel import LOG_ENTRY, Runner
from majorana.decoders.uf.lengths import ShotLengths, model_lengths, steady_lengths
from majorana.decoders.uf.window import KINDS, NO_EDGE, OFFSETS, SITE, Settings
from majorana.models.error_model import ErrorModel
from majorana.models.shot_errors import ShotErrors

CASES = json.loads((ROOT / "tests" / "uf-vectors.json").read_text())  # from independent code


def test_reference_corrections():
    for case in CASES:
        grid = np.array([bits(row) for row in case["rows"]])
        L = grid.shape[1] + 1
        name = f"uf-2d:depth={case['depth']},steps={case['steps']},lengths={'-'.join(map(str, case['lengths']))}"
        decoder = compiled(name, L, len(grid) - 1)
        assert np.array_equal(history(decoder, grid[None])[0, 0], bits(case["correction"]))
        assert decoder.decode(slicing.pack(grid.reshape(1, -1)))[1][0] == case["unresolved"]


def as_dictionary(lengths):
    return {
        ((t, j), (t + OFFSETS[kind][0], j + OFFSETS[kind][1])): int(lengths[t, j, kind])
        for t, j, kind in np.argwhere(lengths != NO_EDGE).tolist()
    }


def by_row(flips, rows, L):
    """The last frame takes the flips of all later rows."""
    frames = np.zeros((rows, L), bool)
    for row, sites in flips.items():
        frames[min(row, rows - 1), [site - 1 for site in sites]] ^= True
    return frames


@pytest.mark.parametrize("is_per_shot", [False, True])
@pytest.mark.parametrize("depth, steps", [(1, 7), (2, 3), (3, 1), (4, 5), (5, 2), (6, 12), (13, 40)])
def test_random_graphs_agree_with_the_plain_implementation_row_for_row(depth, steps, is_per_shot):
    """Edges of all six kinds, of any length or missing. The shots of one graph lie side by side.

    A shot's own lengths may also be 0.
    """
    rng = np.random.default_rng(depth)
    for _ in range(8):
        L, rows, settle = int(rng.integers(3, 9)), int(rng.integers(1, 14)), int(rng.integers(0, 14))
        lengths = np.full((rows + settle + 1, L + 1, KINDS), NO_EDGE, np.uint8)
        for kind, (down, right) in enumerate(OFFSETS):
            lowest, highest = (1, L - 1) if down else (0, L)
            bonds = [j for j in range(lowest, highest + 1) if lowest <= j + right <= highest]
            drawn = rng.integers(1, rng.integers(2, 8), (len(lengths), len(bonds)))
            lengths[:, bonds, kind] = np.where(rng.random(drawn.shape) < rng.random() * 1.3, drawn, NO_EDGE)
        grids = rng.random((4, rows, L - 1)) < rng.uniform(0.1, 0.5)
        events = slicing.slice_bits(grids.reshape(4, -1)).reshape(1, rows, L - 1, -1)
        flips = np.zeros((1, rows + 1, L, 4), np.uint64)
        settings = Settings.of(depth, steps, lengths)
        settings = settings.for_own_lengths([]) if is_per_shot else settings
        own = np.tile(lengths[: rows * is_per_shot], (4, 1, 1, 1))
        own = np.where(own == NO_EDGE, own, own * rng.integers(0, 3, own.shape, np.uint8))
        runner = Runner(settings, 4, is_resumed=False)
        runner.run(events, slicing.first_shots(4), flips, settle=settle, own_lengths=own if is_per_shot else None)
        for grid, its_own, found in zip(grids, own, slicing.unslice_bits(flips, 4), strict=True):
            expected, _ = plain_uf.run(
                grid, as_dictionary(np.vstack([its_own, lengths[len(its_own) :]])), depth, steps, settle
            )
            assert np.array_equal(found, by_row(expected, rows + 1, L))


@pytest.mark.parametrize("lengths", [(4, 4, 7), (1, 2, 2), (3, 9, 0)], ids=str)
@pytest.mark.parametrize("depth, steps, rate", [(3, 5, 0.03), (5, 6, 0.05), (12, 7, 0.03), (6, 20, 0.06)])
def test_sparse_shots_agree_too(lengths, depth, steps, rate):
    """Their rounds are calm, and some end just before a pair has cancelled. At L=33 only four shots share a window."""
    L, rows = 33, 9
    rng = np.random.default_rng(depth)
    errors = rng.random((5, rows, L)) < rate / 6
    misread = rng.random((5, rows, L - 1)) < rate / 6
    grids = np.diff(errors) ^ np.diff(misread, axis=1, prepend=False)
    name = f"uf-2d:depth={depth},steps={steps},settle=4,lengths={'-'.join(map(str, lengths))}"
    for grid, found in zip(grids, history(compiled(name, L, rows - 1), grids, rows), strict=True):
        expected, _ = plain_uf.run(grid, plain_uf.fixed(L, rows + 4, *lengths), depth, steps, 4)
        assert np.array_equal(found, by_row(expected, rows, L))


def run_kernel(grids, lengths, depth, steps, **options):
    """Returns the flips by row. `lengths` gives each kind of edge one."""
    shots, rows, bonds = grids.shape
    table = np.full((1, bonds + 2, KINDS), NO_EDGE, np.uint8)
    for kind, (length, (down, right)) in enumerate(zip(lengths, OFFSETS, strict=False)):
        lowest, highest = (1, bonds) if down else (0, bonds + 1)
        table[0, max(lowest, lowest - right) : min(highest, highest - right) + 1, kind] = length
    events = slicing.slice_bits(grids.reshape(shots, -1)).reshape(-1, rows, bonds, 4)
    flips = np.zeros((len(events), rows, bonds + 1, 4), np.uint64)
    runner = Runner(Settings.of(depth, steps, table), shots, is_resumed=False)
    runner.run(events, slicing.first_shots(shots), flips, settle=2, **options)
    return slicing.unslice_bits(flips, shots)


@pytest.mark.parametrize("lengths", [(4, 4, 7, 7), (2, 2, 3, 3), (4, 3, 4, 4, 5, 4)], ids=str)
@pytest.mark.parametrize("depth, steps", [(4, 7), (9, 9), (12, 30)])
@pytest.mark.parametrize("L, rate", [(40, 0.004), (130, 0.004), (260, 0.003)])
def test_calm_rounds_change_no_flip(L, rate, depth, steps, lengths):
    """With a log, every step is taken. Errors come in bursts, so that pairs touch and later ones find their links."""
    rng = np.random.default_rng(depth)
    bursts = np.repeat(np.repeat(rng.random((600, 4, L // 2)) < rate, 4, axis=1), 2, axis=2)
    errors, misread = bursts & (rng.random((2, *bursts.shape)) < 0.4)
    grids = np.diff(errors) ^ np.diff(misread[:, :, 1:], axis=1, prepend=False)
    every_step = run_kernel(grids, lengths, depth, steps, log=np.zeros(1, LOG_ENTRY))
    assert np.array_equal(run_kernel(grids, lengths, depth, steps), every_step) and every_step.sum() > 100


@pytest.mark.parametrize("lengths", [(4, 4, 7, 7), (4, 3, 4, 4, 5, 4)], ids=str)
@pytest.mark.parametrize("L, start", [(64, 0), (64, 2), (100, 33), (200, 138), (300, 225), (300, 238)])
def test_a_long_chain_does_what_a_short_one_does(L, start, lengths):
    """Its clusters cross the border of a word or of a tile, or reach the end of the chain if they start there."""
    short = np.zeros((300, 8, 61), bool)
    first = 0 if start == 0 else 51 if start + 62 == L else 25
    short[:, :, first : first + 10] = np.random.default_rng(L).random((300, 8, 10)) < 0.25
    expected = run_kernel(short, lengths, 4, 9)
    found = run_kernel(np.pad(short, ((0, 0), (0, 0), (start, L - 62 - start))), lengths, 4, 9)
    assert np.array_equal(found[:, :, start : start + 62], expected) and found.sum() == expected.sum() > 1000


def probabilities_in(circuit, L):
    """{edge: probability} for the six kinds, read from Stim's own model. The observable lies on site 1."""
    chances = {}
    for error in model_of(circuit).flattened():
        parts = error.target_groups() if error.type == "error" else []
        whole = functools.reduce(operator.xor, map(set, parts), set())
        is_one_edge = sum(target.is_relative_detector_id() for target in whole) in (1, 2)
        for part in [whole] if is_one_edge else parts:
            cells = [(t.val // (L - 1), t.val % (L - 1) + 1) for t in part if t.is_relative_detector_id()]
            if len(cells) == 1:
                cells.append((cells[0][0], 0 if len(part) == 2 else L))
            a, b = sorted(cells)
            if (b[0] - a[0], b[1] - a[1]) in plain_uf.OFFSETS:
                before, (p,) = chances.get((a, b), 0), error.args_copy()
                chances[a, b] = before + p - 2 * before * p
    return chances


@pytest.mark.parametrize(
    "noise",
    [
        {"p": 0.1, "q": 0.01},
        {"p": 0.1, "noise": "capacity"},
        {"p": 0.03, "noise": "direct"},
        {"p": 0.01, "noise": "circuit", "reset_ancillas": False},
        {"p": 0.004, "noise": "si1000", "site_scale": [1, 6, 1e-40, 0.01]},
    ],
    ids=str,
)
def test_lengths_and_corrections_follow_the_model(noise):
    L, rounds = 7, 4
    circuit = majorana.memory_circuit(L=L, rounds=rounds, **noise)
    lengths = plain_uf.lengths_of(probabilities_in(circuit, L), L, rounds + 1)
    assert as_dictionary(model_lengths(ErrorModel.of(circuit).chain)) == lengths
    grids = circuit.compile_detector_sampler(seed=1).sample(10).reshape(10, rounds + 1, L - 1)
    for grid, found in zip(grids, history(compiled("uf-2d", L, rounds, **noise), grids, rounds + 1), strict=True):
        assert np.array_equal(found, by_row(plain_uf.run(grid, lengths, 2 * L, 64, 4 * L)[0], rounds + 1, L))


def streamed(running, grids):
    return np.stack([*(running.push(row) for row in grids.swapaxes(0, 1)), running.finish()], axis=1)


@pytest.mark.parametrize("q, lengths", [(0.05, "4-4-7"), (0, "4-0-0"), (0.003, "4-8-11")])
def test_a_stream_takes_a_steady_round_and_equals_the_batch(q, lengths):
    circuit = majorana.memory_circuit(L=10, rounds=6, p=0.05, q=q)
    grids = np.random.default_rng(1).random((300, 40, 9)) < 0.1
    batch = history(compiled(f"uf-2d:depth=5,lengths={lengths}", 10, 39), grids, 36)
    flips = streamed(majorana.stream("uf-2d:depth=5", L=10, shots=300, model=circuit), grids)
    assert np.array_equal(flips[:, 5:], batch) and not flips[:, :5].any()
    without_model = streamed(majorana.stream("uf-2d:depth=5", L=10, shots=300), grids)
    assert np.array_equal(without_model, flips) == (lengths == "4-4-7")


@pytest.mark.parametrize("rounds", [3, 4, 9])
def test_a_steady_round_has_the_edges_of_ancillas_that_are_not_reset(rounds):
    short, long = (
        ErrorModel.of(majorana.memory_circuit(L=5, rounds=each, p=0.01, noise="circuit", reset_ancillas=False)).chain
        for each in (rounds, 30)
    )
    assert np.array_equal(steady_lengths(short) == NO_EDGE, model_lengths(long)[[15]] == NO_EDGE)


def test_a_streams_final_readout_is_weighed_on_the_scale_of_a_steady_site():
    """Its own doubt, 0.2, gives the steady length of 4, and other doubts a length in proportion to their weight."""
    circuit = majorana.memory_circuit(L=5, rounds=6, p=0.01, readout=0.2)
    errors = ShotErrors(ErrorModel.of(circuit).with_soft_readout(), with_heralds=False)
    numbers = np.argsort(errors.readout.measurements)[-5:]
    doubts = np.array([0.01, 0.1, 0.2, 0.35, 0.5])
    weights = np.log((1 - doubts) / doubts)  # no other error lies between the last round and the readout
    lengths = ShotLengths(errors).of_round(6, numbers, doubts[None])
    assert lengths[0, :5, SITE].tolist() == np.rint(4 * weights / weights[2]).tolist()


def test_no_flip_hears_of_an_event_outside_its_light_cone():
    """One bond a step. A row's flips can hear of events until it leaves, depth - 1 rounds after its own."""
    L, rows, depth, steps, row, bond = 80, 24, 8, 3, 12, 40
    decoder = compiled(f"uf-2d:depth={depth},steps={steps},lengths=2-2-2", L, rows - 1)
    grids = np.random.default_rng(1).random((512, rows, L - 1)) < 0.25
    changed = grids.copy()
    changed[:, row, bond] ^= True
    differs = (history(decoder, grids, rows + 1) ^ history(decoder, changed, rows + 1))[:, :-1].any(axis=0)
    times, sites = np.nonzero(differs)
    distances = np.abs(sites - bond - 0.5)
    assert times.min() >= row - depth + 1 and distances.max() > 5
    assert np.all(distances <= steps * (times + depth - row))


@pytest.mark.parametrize("L", [8, 16, 24])
def test_no_run_of_fewer_than_half_the_sites_defeats_it(L):
    runs = [(np.arange(L) >= start) & (np.arange(L) < start + size) for size in range(L // 2) for start in range(L)]
    grids = np.zeros((len(runs), 4, L - 1), bool)
    grids[:, 1] = np.diff(runs)
    assert np.array_equal(history(compiled("uf-2d", L, 3), grids)[:, 0], runs)


def test_it_takes_a_calibrated_models_lengths():
    device = majorana.memory_circuit(L=6, rounds=6, p=0.03, site_scale=[0.2, 8, 8, 8, 8, 0.2])
    guess = majorana.memory_circuit(L=6, rounds=6, p=0.03)
    events, actual = device.compile_detector_sampler(seed=1).sample(10_000, separate_observables=True)
    guessed, measured = ((majorana.decode(guess, events, "uf-2d", each) != actual).sum() for each in (False, True))
    assert measured < guessed / 5


@pytest.mark.parametrize(
    "name, L, message",
    [
        ("uf-2d:depth=0", 5, "at least 1"),
        ("uf-2d:steps=0", 5, "at least 1"),
        ("uf-2d:lengths=4-4", 5, "as in 4-4-7"),
        ("uf-2d:lengths=4-61-7", 5, "from 0 to 60"),
        ("uf-2d", 4097, "33,570,818 cells, and the limit is 33,554,432"),
    ],
)
def test_refusals(name, L, message):
    with pytest.raises(majorana.InputError, match=message):
        majorana.stream(name, L=L)


def test_a_streams_model_must_have_its_length():
    model = stim.Circuit.generated("repetition_code:memory", distance=5, rounds=3)
    with pytest.raises(majorana.InputError, match="of 5 sites, and the stream of L=6"):
        majorana.stream("uf-2d", L=6, model=model)


@pytest.mark.parametrize("q, lengths", [(0.1, "4-4-7"), (0, "4-0-0")])
def test_a_lifetime_sets_the_flips_against_the_errors_of_their_own_rows(q, lengths):
    """Beside whole shots that are decoded at once. The two means differ by less than four standard errors."""
    L, p, rows, runs = 6, 0.1, 200, 1500
    rng = np.random.default_rng(1)
    errors = rng.random((runs, rows, L)) < p
    misread = rng.random((runs, rows, L - 1)) < q
    events = np.diff(errors) ^ np.diff(misread, axis=1, prepend=False)
    flips = history(compiled(f"uf-2d:lengths={lengths}", L, rows - 1), events, rows)
    is_lost = np.logical_xor.accumulate(errors ^ flips, axis=1).sum(axis=2)[:, :150] > L // 2
    times = np.where(is_lost.any(axis=1), is_lost.argmax(axis=1) + 1, 150)
    result = majorana.lifetime(L=L, p=p, q=q, decoder="uf-2d", runs=runs, max_steps=150, seed=1)
    assert abs(result.at_least - times.mean()) < 4 * times.std() * (2 / runs) ** 0.5


@pytest.mark.parametrize("name", ["uf-2d", "uf-2d:depth=3,steps=9,lengths=4-4-7"])
def test_a_trace_shows_the_paths_that_made_its_corrections(name):
    run = majorana.trace(name, L=12, p=0.07, q=0.07, seed=3)
    paths = run.window.walked_edges(run.window.end)
    flips = np.zeros_like(run.corrections)
    for (row, bond), (_, far_bond) in paths:
        flips[row, min(bond, far_bond) : max(bond, far_bond)] ^= True
    assert np.array_equal(flips, run.corrections) and flips.sum() > 3
    open_edges = {(edge.near, edge.far) for edge in run.window.grown_edges(run.window.end) if edge.is_open}
    assert set(paths) <= open_edges
    last_panel = majorana.plot_trace(run).axes[3]
    drawn = [segment.tolist() for segment in last_panel.collections[2].get_segments()]
    assert drawn == [[[bond + 0.5, row] for row, bond in path] for path in paths]


def test_a_trace_prints_its_window():
    lines = str(majorana.trace("uf-2d", pattern="1000110")).splitlines()
    assert lines[-4:] == [
        "   0  [===*---.   .---*===.===*---]",
        "",
        "   1  [   .   .   .   .   .   .   ]",
        "uf-2d: clean",
    ]


def test_a_stream_without_reset_knows_that_the_last_results_show_a_row_sooner():
    circuit = majorana.memory_circuit(L=7, rounds=7, noise="circuit", p=0, data=0.02, q=0.05, reset_ancillas=False)
    events, actual = circuit.compile_detector_sampler(seed=1).sample(3000, separate_observables=True)
    running = majorana.stream("uf-2d", L=7, shots=3000, model=circuit)
    correction = np.logical_xor.reduce([running.push(row) for row in np.hsplit(events, 8)] + [running.finish()])
    whole_errors = (majorana.decode(circuit, events, "uf-2d") != actual).sum()
    assert (correction[:, :1] != actual).sum() <= whole_errors + 6
