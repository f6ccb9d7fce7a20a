import dataclasses
import runpy

import numpy as np
import pytest
import stim
from helpers import assert_rate, cli

import majorana
from majorana.discovery import annealing, near_misses
from majorana.discovery.cell_functions import wiring_of
from majorana.discovery.interpreter import Interpreter
from majorana.discovery.rule_text import from_data
from majorana.discovery.shots import ChainNoise
from majorana.models.error_model import ErrorModel

SMALL = {
    "L": 6,
    "p": 0.02,
    "q": 0.16,
    "rounds": 12,
    "max_gates": 15,
    "max_radius": 2,
    "effort": 0.002,
    "runs": 1,
    "seed": 1,
}
PAIRS = "g1 = check & check.ahead; flip = g1"


@pytest.fixture(scope="module")
def searched(tmp_path_factory):
    folder = tmp_path_factory.mktemp("search")
    return folder, majorana.discover(**SMALL, out=folder / "rules.csv", module=folder / "found.py", workers=2)


def test_it_beats_signal_within_its_limits_and_its_rates_hold_on_other_shots(searched):
    _, found = searched
    assert found[-1].rate.high < found.rivals["signal"].low and found.rivals["mwpm"].high < found[-1].rate.low
    circuit = majorana.memory_circuit(L=6, p=0.02, q=0.16, rounds=12)
    events, actual = circuit.compile_detector_sampler(seed=7).sample(20_000, separate_observables=True)
    for rule in found:
        cost = rule.decoder.cost(L=20)
        assert (rule.gates, rule.radius, rule.bits) == (cost.gates, cost.radius, cost.bits)
        assert rule.gates <= 15 and rule.radius <= 2
        assert_rate(rule.errors, rule.shots, (majorana.decode(circuit, events, rule.decoder) != actual).mean(), 20_000)
    assert "module" in majorana.verilog(found[-1].decoder, L=4)
    assert [row["rate"] for row in majorana.records(found)] == [rule.rate.value for rule in found]
    row = str(found).splitlines()[len(found)].split()
    assert row[:5] == [rule.decoder.name, str(rule.gates), str(rule.radius), str(rule.bits), f"{rule.rate.value:.2e}"]
    assert majorana.plot_rules(found).axes[0].lines[0].get_xydata().tolist() == [[r.gates, r.rate.value] for r in found]


def test_the_module_has_the_same_rules_and_is_kept_once_edited(searched, tmp_path, in_process):
    folder, found = searched
    written = runpy.run_path(folder / "found.py")["decoders"]()
    assert list(written) == [rule.decoder.name for rule in found]
    circuit = majorana.memory_circuit(L=9, p=0.05, rounds=9)
    events = circuit.compile_detector_sampler(seed=1).sample(500)
    for rule in found:
        assert np.array_equal(
            *(majorana.decode(circuit, events, d) for d in (rule.decoder, written[rule.decoder.name]))
        )
    assert majorana.discover(**SMALL, out=folder / "rules.csv", module=folder / "found.py") == found
    (tmp_path / "found.py").write_text((folder / "found.py").read_text().replace("return flip", "return  flip"))
    with pytest.raises(majorana.InputError, match="has been edited"):
        majorana.discover(**SMALL, module=tmp_path / "found.py")


def test_neither_workers_nor_interruptions_change_the_rules_and_more_effort_goes_on(searched, tmp_path, in_process):
    _, found = searched
    out = tmp_path / "rules.csv"
    for stop in (10, 50, 99):

        def interrupt(per_cent, *_, stop=stop):
            if per_cent >= stop:
                raise KeyboardInterrupt

        with pytest.raises(KeyboardInterrupt):
            majorana.discover(**SMALL, out=out, progress=interrupt)
        with pytest.raises(majorana.InputError, match="has not finished"):
            majorana.read_rules(out)
    assert majorana.discover(**SMALL | {"seed": None}, out=out) == found == majorana.read_rules(out)
    reports = []
    majorana.discover(**SMALL | {"effort": 0.003}, out=out, progress=lambda per_cent, *_: reports.append(per_cent))
    assert reports[0] == 66
    with pytest.raises(majorana.InputError, match="another max_gates"):
        majorana.discover(**SMALL | {"max_gates": 17}, out=out)


def test_a_device_gets_its_own_rule_from_a_start(searched, tmp_path, in_process, capsys):
    folder, _ = searched
    model = majorana.memory_circuit(L=5, rounds=6, p=0.02, noise="circuit").detector_error_model(decompose_errors=True)
    model.to_file(tmp_path / "m.dem")
    command = "discover --effort 0.001 --runs 1 --max-gates 15 --seed 2 --dem", tmp_path / "m.dem"
    assert cli(*command, "--start", folder / "rules.csv", "--out", tmp_path / "r.csv") == 0
    best = majorana.read_rules(tmp_path / "r.csv")[-1]
    events, actual, _ = model.compile_sampler(seed=1).sample(20_000)
    assert_rate(best.errors, best.shots, (majorana.decode(model, events, best.decoder) != actual).mean(), 20_000)
    assert best.decoder.name in capsys.readouterr().out


def test_near_misses_improve_a_rule(monkeypatch):
    monkeypatch.setattr(near_misses, "_FAILURES_IN_A_POOL", 1500)
    noise = ChainNoise.of(ErrorModel.of(majorana.memory_circuit(L=6, rounds=8, p=0.01, q=0.03)))
    settings = annealing.Settings(8, 21, 3, strictness=1, heat=0.005, price=0.001, longest_race=1)
    walk = annealing.Walk(from_data(PAIRS), noise, settings, np.random.SeedSequence(1))
    near_misses.polish(walk, work=5e8)
    shots = noise.draw(100, np.random.default_rng(5))
    before, after = (Interpreter().outcomes(rule, shots).failures() for rule in (from_data(PAIRS), walk.rule))
    assert after < before / 2


def test_near_misses_hold_what_a_move_breaks_about_as_well_as_what_it_mends():
    """With the rule's own failures among them, they would hold all that it mends. The shares are good to 0.03."""
    noise = ChainNoise.of(ErrorModel.of(majorana.memory_circuit(L=12, rounds=24, p=0.04)))
    rule = wiring_of(majorana.decoder("annealed"), noise.draw(1, np.random.default_rng(1)))
    settings = annealing.Settings(24, 60, 7, strictness=1, heat=0, price=0, longest_race=1)
    walk = annealing.Walk(rule, noise, settings, np.random.SeedSequence(1))
    scouts = near_misses._scouts(walk, near_misses._glance(walk), blocks=1000)
    plain = noise.draw(200, np.random.default_rng(2))
    walk.draw = lambda blocks: plain
    chosen = near_misses._near_misses(walk, scouts, 200)

    def mended_and_broken(candidate, shots):
        ours, rivals = (Interpreter().outcomes(each, shots._replace(settling=1.5)) for each in (candidate, rule))
        found = ours.compared(rivals, 0, shots.blocks)
        return np.array([found.mended, found.broken])

    candidates = [(each, mended_and_broken(each, plain)) for each in (walk.candidate() for _ in range(150))]
    mild = [(each, counts) for each, counts in candidates if 0 < counts[1] < 1.3 * counts[0]]
    mended, broken = sum(mended_and_broken(each, chosen) for each, _ in mild) / sum(counts for _, counts in mild)
    assert 10 * chosen.blocks / plain.blocks < mended < 0.9 and abs(mended - broken) < 0.12


def test_growth_is_that_of_the_rate_per_round(in_process):
    def rule(long_errors):
        return majorana.FoundRule(7, 1, 1, 10_000, 10**5, long_errors, 10**5, False, {}, PAIRS)

    steady = round(10**5 * (1 - 0.8**4) / 2)
    assert (
        rule(steady).growth.value == pytest.approx(1, abs=1e-3)
        and rule(steady).growth.low < 1 < rule(steady).growth.high
    )
    assert rule(49_990).growth.low > 2
    assert dataclasses.replace(rule(49_990), errors=47_000).growth is None
    # Pairs leave longer strings standing, and so do worse with every round.
    start = majorana.cell_rule("pairs", lambda cell: cell.check & cell.check.right())
    with pytest.warns(UserWarning, match="more than doubles"):
        majorana.discover(L=5, rounds=1, p=0.05, q=0.2, max_gates=7, start=start, effort=0.001, runs=1, seed=1)


@pytest.mark.parametrize(
    "changes, message",
    [
        ({"p": 1e-4, "q": None}, r"nothing fails often enough.*Search at p=0\.0[0-9]+,"),
        ({"p": 1e-4, "q": 2e-4}, r"Search at p=[0-9.]+ and q=[0-9.]+,"),
        ({"p": 0.4}, "no rule would stand out"),
        ({"max_gates": 6}, "smallest rule has 7"),
        ({"max_gates": 2000}, "at most 1,000"),
        ({"L": 1000}, "to 128 sites"),
        ({"rounds": 10**6}, "50,000 detectors"),
        ({"observable": "parity"}, "edge memory"),
        ({"start": "spin"}, "no cell rule"),
        ({"module": "a-b.py"}, "could not import"),
        ({"model": stim.Circuit()}, "has its own noise"),
    ],
)
def test_what_cannot_be_searched_is_refused(changes, message):
    with pytest.raises(majorana.InputError, match=message):
        majorana.discover(**SMALL | changes)


def test_a_model_that_is_no_chain_is_refused():
    surface = stim.Circuit.generated(
        "surface_code:rotated_memory_x", distance=3, rounds=3, after_clifford_depolarization=0.01
    )
    with pytest.raises(majorana.InputError, match="not an open chain"):
        majorana.discover(model=surface)


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("flip = ", "flip = __import__('os').", "no wire"),
        ("flip = ", "flip = ~", "no wire|not the one that was measured"),
        ("\n1,found", "\n2,found", "version"),
        (",found,", ",lost,", "its role"),
    ],
)
def test_a_damaged_file_is_refused_with_its_line(searched, tmp_path, old, new, message):
    (tmp_path / "r.csv").write_text((searched[0] / "rules.csv").read_text().replace(old, new, 1))
    with pytest.raises(majorana.InputError, match=f"line 2: .*({message})"):
        majorana.read_rules(tmp_path / "r.csv")
