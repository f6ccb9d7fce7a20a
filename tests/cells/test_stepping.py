"""Several steps a round, sleeping cells, noisy memories, and a look at the memories, against a plain NumPy rule."""

import numpy as np
import pytest
from helpers import assert_rate, cli
from plain_cells import flips_by_round, random_rule, scala

import majorana
from majorana.bits import slicing
from majorana.decoders import cell_machines


def random_events(shots, rows, checks, rate=0.1):
    return np.random.default_rng(2).random((shots, rows, checks)) < rate


def flips_of(decoder, events, frames):
    shots, rows, checks = events.shape
    grid = slicing.slice_bits(events.reshape(shots, -1)).reshape(-1, rows, checks, 4)
    L = checks + (not decoder.is_on_a_ring)
    seeded = decoder.drawing_from(np.random.default_rng(3))
    flips = slicing.unslice_bits(seeded.machine(L, len(grid)).run(grid, frames, is_last=True), shots)
    ending = slicing.unslice_bits(
        decoder.drawing_from(np.random.default_rng(3)).machine(L, len(grid)).ending(grid), shots
    )
    assert np.array_equal(ending[:, 0], np.logical_xor.reduce(flips[:, :, 0], axis=1))
    return flips


@pytest.mark.parametrize("geometry", ["open", "mirror", "ring"])
@pytest.mark.parametrize(
    "options", [{"steps": 3}, {"awake": 0}, {"memory_noise": 1, "steps": 2}, {"awake": 0, "memory_noise": 1}], ids=str
)
def test_options_that_leave_nothing_to_chance_give_the_plain_flips(geometry, options, monkeypatch):
    monkeypatch.setattr(cell_machines, "_RANDOM_PLANES_AT_ONCE", 200)  # so that the rows come in several pieces
    rule = random_rule(5, operations=15)
    decoder = majorana.cell_rule("random", rule, ends="open" if geometry == "ring" else geometry, settle=4, **options)
    events = random_events(300, 7, 6)
    flips = flips_of(decoder.on_a_ring() if geometry == "ring" else decoder, events, frames=11)
    assert np.array_equal(flips, flips_by_round(rule, events, geometry, 4, **options))


@pytest.mark.parametrize(
    "options", [{"awake": 0.7}, {"memory_noise": 0.02}, {"awake": 0.99, "memory_noise": 0.003, "steps": 2}], ids=str
)
def test_noise_flips_each_site_in_each_round_as_often_as_in_the_plain_rule(options):
    events = np.repeat(random_events(1, 6, 7, rate=0.15), shots := 6000, axis=0)
    ours = flips_of(majorana.cell_rule("mine", scala, settle=3, **options), events, frames=9)
    plain = flips_by_round(scala, events, "open", 3, **options)
    for statistic in (
        lambda flips: flips,
        lambda flips: flips ^ np.roll(flips, 1, axis=1),
        lambda flips: flips ^ np.roll(flips, 1, axis=2),
    ):
        counts = statistic(ours).sum(axis=0)
        assert_rate(counts, shots, (statistic(plain).sum(axis=0) + 2) / (shots + 4), shots)
    assert len(np.unique(ours, axis=0)) > 20 and not np.array_equal(ours[:256], ours[256:512])


def test_each_bit_slips_by_itself_and_at_its_rate():
    def idle(cell):
        kept = cell.memory("kept", bits=2)
        kept.next = kept
        clock = cell.memory("clock", bits=4)
        clock.next = clock + 1
        return cell.check & 0

    for options, name, chances in (
        ({"memory_noise": 0.1}, "kept", [0.81, 0.09, 0.09, 0.01]),
        ({"awake": 0.3, "steps": 2}, "clock", [0.49, 0.42, 0.09]),
    ):
        running = majorana.stream(
            majorana.cell_rule("idle", idle, **options).drawing_from(np.random.default_rng(1)), L=9, shots=3000
        )
        running.push(np.zeros((3000, 8), bool))
        assert_rate(np.bincount(running.memories[name].ravel()), 30_000, np.array(chances))


@pytest.mark.parametrize("name", ["tlv", "signal", "scala", "harrington", "tlv-2d:depth=5"])
def test_two_steps_of_ours_are_two_rounds_of_which_one_has_no_events(name):
    events = random_events(40, 5, 8)
    separator = "," if ":" in name else ":"
    twice = majorana.stream(f"{name}{separator}steps=2", L=9, shots=40)
    once = majorana.stream(name, L=9, shots=40)
    for row in np.pad(events, ((0, 0), (0, 3), (0, 0))).swapaxes(0, 1):
        assert np.array_equal(twice.push(row), once.push(row) ^ once.push(row & False))


def test_the_stack_runs_empty_at_the_end():
    circuit = majorana.memory_circuit(L=8, rounds=4, p=0.15, q=0)
    events = circuit.compile_detector_sampler(seed=1).sample(600)
    expected = majorana.decode(circuit, events, decoder="tlv-2d")
    for options in ("steps=3", "awake=0.9999999999"):
        assert np.array_equal(majorana.decode(circuit, events, decoder=f"tlv-2d:{options}"), expected)
    assert majorana.trace("tlv-2d:steps=3", pattern="00011000").verdict == "clean"
    assert majorana.lifetime(L=8, p=0.1, decoder="tlv-2d:steps=3", seed=1).mean == pytest.approx(
        majorana.lifetime(L=8, p=0.1, decoder="tlv-2d", seed=1).mean, rel=0.15
    )


def test_names_costs_and_parameters_of_ones_own():
    assert majorana.decoder("signal:memory_noise=1e-3,awake=0.70,steps=1").name == "signal:awake=0.7,memory_noise=0.001"
    assert majorana.decoder("signal:awake=1.0").name == "signal"
    plain, noisy, double = (majorana.decoder(f"scala{each}").cost(L=20) for each in ("", ":awake=0.5", ":steps=2"))
    assert (
        noisy == plain
        and (double.bits, double.radius) == (plain.bits, 2 * plain.radius)
        and double.gates > 1.9 * plain.gates
    )
    assert majorana.decoder("lake:steps=2,awake=0.5").stepping == (1, 0.5, 0)
    own = majorana.cell_rule("own", lambda cell, *, steps=2: cell.check.right(steps), steps=3)
    assert own.stepping.steps == 1 and own.cost(L=20).radius == 3
    for name in ("signal:awake=1.5", "signal:awake=often", "signal:steps=0", "spin:awake=0.5", "bp-signal:awake=0.5"):
        with pytest.raises(majorana.InputError):
            majorana.decoder(name)
    with pytest.raises(majorana.InputError, match="is random"):
        majorana.verilog("tlv:awake=0.9", L=8)


@pytest.mark.usefixtures("in_process")
def test_the_noise_follows_the_seed(tmp_path):
    mine = majorana.cell_rule("mine", scala, memory_noise=0.02)
    common = {"L": 8, "p": 0.02, "q": "p", "decoders": [mine, "signal"], "vary": {"awake": [0.5, 1]}}

    def counts(seed, shots, out=None):
        return [
            each.errors
            for each in majorana.sweep(**common, max_shots=shots, max_errors=None, seed=seed, workers=1, out=out)
        ]

    counts(1, 700, tmp_path / "stats.csv")
    first = counts(1, 5000)
    assert counts(1, 5000, tmp_path / "stats.csv") == first != counts(2, 5000) and first[2] > 2 * first[3]
    means = [[each.mean for each in majorana.lifetimes(**common, runs=100, seed=seed)] for seed in (1, 1, 2)]
    assert means[0] == means[1] != means[2] and means[0][2] < means[0][3]
    settings = common | {"vary": None, "max_shots": 1, "out": tmp_path / "alias.csv"}
    majorana.sweep(**settings | {"decoders": {"alias": mine}})
    with pytest.raises(majorana.InputError, match="another decoder of that name"):
        majorana.sweep(**settings | {"decoders": {"alias": majorana.cell_rule("mine", scala, memory_noise=0.03)}})


@pytest.mark.parametrize("ends", ["open", "mirror"])
def test_streams_and_traces_give_the_memories_of_the_plain_rule(ends):
    rule = random_rule(11, operations=10)
    decoder = majorana.cell_rule("random", rule, ends=ends, settle=0, steps=2)
    events = random_events(300, 6, 5)
    kept = []
    flips_by_round(rule, events, ends, steps=2, kept=kept)
    running = majorana.stream(decoder, L=6, shots=300)
    for row, expected in zip(events.swapaxes(0, 1), kept, strict=True):
        running.push(row)
        assert running.memories.keys() == expected.keys()
        assert all(np.array_equal(running.memories[name], expected[name]) for name in expected)

    run = majorana.trace(majorana.cell_rule("mine", scala, ends=ends), pattern="000111100000")
    events = np.zeros((1, len(run.errors), 11), bool)
    events[0, 0] = run.syndromes[0]
    kept = []
    assert np.array_equal(flips_by_round(scala, events, ends, kept=kept)[0, :-1], run.corrections[:-1])
    for name, values in run.memories.items():
        assert not values[0].any() and np.array_equal(values[1:], [each[name][0] for each in kept[:-1]])


def counting(cell):
    count = cell.memory("$count$", bits=6)
    count.next = count + 9 * cell.check
    pulse = cell.facing().memory("pulse")
    pulse.next = pulse.behind() | cell.facing().check
    return cell.check & 0


def test_the_text_and_the_figure_show_the_chosen_memories(capsys):
    decoder = majorana.cell_rule("counts", counting)
    assert str(majorana.trace(decoder, pattern="1100", rounds=4)).splitlines()[1:-1] == [
        "                $count$   pulse >   < pulse",
        "   0  # #|. .   .....     .....     .....",
        "   1  # #|. .   ..9..     ..1..     ..1..",
        "   2  # #|. .   ..i..     ..11.     .11..",
        "   3  # #|. .   ..r..     1.111     111.1",
        "   4  # #|. .   ..+..     11111     11111",
    ]
    run = majorana.trace(decoder, pattern="1100", rounds=4, show="pulse")
    assert run.shown == ["pulse >", "< pulse"] and "Not shown: $count$." in str(run)
    errors, rightward, _ = majorana.plot_trace(run).axes
    assert (
        np.array_equal(rightward.images[0].get_array(), run.memories["pulse >"])
        and rightward.get_ylim() == errors.get_ylim()
    )
    assert majorana.plot_trace(majorana.trace(decoder, pattern="1100")).axes[1].get_title() == r"\$count\$, up to 9"
    assert cli("trace --decoder signal --pattern 0011100 --show") == 0 and "forward" not in capsys.readouterr().out
    for flags, message in (("signal --show forwards", "Did you mean 'forward >'"), ("tlv --show x", "no memories")):
        assert cli(f"trace --pattern 0011100 --decoder {flags}") == 2 and message in capsys.readouterr().err


def test_a_noisy_trace_shows_the_memories_that_made_its_flips():
    def obeys(cell):
        order = cell.memory("order")
        order.next = 0
        return order

    runs = [
        majorana.trace(
            majorana.cell_rule("obeys", obeys, memory_noise=0.3, settle=0), pattern="0" * 9, rounds=8, seed=4
        )
        for _ in range(2)
    ]
    assert np.array_equal(runs[0].memories["order"][:9, :9], runs[0].corrections[:9]) and runs[0].corrections.any()
    assert str(runs[0]) == str(runs[1]) and runs[0].seed == 4
