import numpy as np
import pytest
import stim
from helpers import ROOT, chain_of, model_of

import majorana
from majorana.models.errors import dem_text
from majorana.models.errors.dem import read_errors
from majorana.models.errors.graph import graph_of


def test_folded_loops_read_as_stim_unfolds_them():
    dem = model_of(majorana.memory_circuit(L=4, rounds=200, p=0.01, noise="circuit"))
    folded, flat = read_errors(dem), read_errors(dem.flattened())
    assert "repeat" in str(dem) and len(folded.whole().probabilities) == dem.num_errors
    assert all(np.array_equal(value, vars(flat)[key]) for key, value in vars(folded).items())
    assert folded.coordinates.tolist() == [dem.get_detector_coordinates()[d] for d in range(dem.num_detectors)]


def test_endless_loops_are_refused():
    with pytest.raises(majorana.InputError, match="Loops without detectors .* the limit is 100,000,000"):
        chain_of(stim.Circuit.from_file(ROOT / "tests/faults/idle-loop.stim"))
    with pytest.raises(majorana.InputError, match="Loops without detectors"):
        chain_of(stim.Circuit("REPEAT 1000000 {\nREPEAT 1000000 {\nM 0\n}\nDETECTOR rec[-1]\n}"))
    dem = stim.DetectorErrorModel("error(0.1) D0 L0\nrepeat 1000000000000 {\nshift_detectors(1) 0\n}")
    for name in ("tlv", "mwpm"):
        with pytest.raises(majorana.InputError, match="too often to unfold"):
            majorana.decoder(name).compile_decoder_for_dem(dem=dem)


@pytest.mark.parametrize("count, p", [(10**6, 1e-7), (3, 1e-18), (2, 0.9), (3, 0.9), (2, 0.5), (3, 1)])
def test_parallel_errors_merge_into_the_chance_of_an_odd_number(count, p):
    graph = graph_of(read_errors(stim.DetectorErrorModel(f"repeat {count} {{\nerror({p}) D0 L0\n}}\nerror(0.1) D1")))
    expected = count * p if p < 1e-16 else (1 - (1 - 2 * p) ** count) / 2
    assert graph.probabilities.tolist() == pytest.approx([expected, 0.1], rel=1e-8, abs=0)


def test_the_parts_of_an_error_add_up():
    whole = read_errors(stim.DetectorErrorModel("error(0.1) D0 D1 L0 ^ D1 D2 L0 L1\nerror(0.2) D1")).whole()
    assert [whole.detectors_of(i) for i in range(2)] == [[0, 2], [1]] and whole.observables.tolist() == [2, 0]


def test_repeated_targets_cancel_and_loops_keep_their_coordinates():
    dem = stim.DetectorErrorModel(
        "error(0.1) D0 D0 D1 L0 L0\nrepeat 2 {\ndetector(5, 7) D0\nshift_detectors(0, 1) 1\n}"
    )
    errors = read_errors(dem)
    assert (errors.detectors.tolist(), errors.observables.tolist()) == ([1], [0])
    assert errors.coordinates.tolist() == [[5, 7], [5, 8]]


def test_a_model_too_large_for_the_memory_is_refused_unread(monkeypatch):
    monkeypatch.setattr("majorana.limits._memory_limits", lambda: (1e9, 1e9))
    with pytest.raises(majorana.InputError, match="2.0 GB of memory"):
        chain_of(stim.DetectorErrorModel("repeat 10000000 {\nerror(0.1) D0 L0\n}"))


def random_model(rng, depth=0):
    def numbers():
        return rng.choice(["", f"({', '.join(map(str, rng.integers(-9, 9, rng.integers(1, 4)) / 4))})"])

    def part():
        return " ".join(
            rng.choice([*(f"D{d}" for d in range(6)), "L0", "L1", f"L{rng.choice([2, 70])}"], rng.integers(1, 5))
        )

    makers = [
        lambda: (
            f"error[a (tag) # D1]({rng.choice([0, 1e-17, rng.random()])}) "
            + " ^ ".join(part() for _ in range(rng.integers(1, 4)))
        ),
        lambda: f"error({rng.random()}) {part()}",
        lambda: f"detector{numbers()} D0\nshift_detectors{numbers()} {rng.integers(1, 4)}",
        lambda: f"logical_observable L{rng.integers(3)}",
        lambda: f"repeat[x] {rng.integers(1, 4)} {{\n{random_model(rng, depth + 1)}\n}}",
    ]
    return "\n".join(makers[k]() for k in rng.integers(len(makers) - (depth > 1), size=rng.integers(7)))


@pytest.mark.parametrize("chunk", [30, 1 << 20])
def test_random_models_read_as_stim_reads_them(monkeypatch, chunk):
    monkeypatch.setattr(dem_text, "_CHUNK", chunk)
    for seed in range(150):
        dem, expected = stim.DetectorErrorModel(random_model(np.random.default_rng(seed))), []
        for line in (line for line in dem.flattened() if line.type == "error" and line.args_copy()[0]):
            for index, group in enumerate(line.target_groups()):
                odd = sorted((t.is_logical_observable_id(), t.val) for t in set(group) if group.count(t) % 2)
                expected.append((line.args_copy()[0], index > 0, " ".join("DL"[kind] + str(k) for kind, k in odd)))
        errors = read_errors(dem)
        assert (
            list(zip(errors.probabilities, errors.continues, map(errors.describe, range(len(expected))), strict=True))
            == expected
        )
        found = [row[~np.isnan(row)].tolist() for row in errors.coordinates]
        assert found == [dem.get_detector_coordinates()[d] for d in range(dem.num_detectors)]
