import math

import numpy as np
import pytest
from helpers import assert_rate, cli

import majorana
from majorana.models.error_model import ErrorModel


@pytest.mark.parametrize(
    "settings",
    [
        {"noise": "capacity"},
        {"noise": "phenomenological"},
        {"noise": "phenomenological", "observable": "parity"},
        {"noise": "direct"},
        {"noise": "circuit"},
        {"noise": "si1000", "reset_ancillas": False},
    ],
)
def test_without_its_heralds_it_is_an_error_at_half_the_rate(settings):
    circuit = majorana.memory_circuit(L=4, rounds=3, p=0, erasure=0.2, **settings)
    heralds = ErrorModel.of(circuit).heralds
    events = circuit.compile_detector_sampler(seed=1).sample(20_000)
    has_results = settings["noise"] != "capacity"
    assert len(heralds) == 3 * (4 + 3 * has_results)
    assert_rate(events[:, heralds].sum(axis=0), 20_000, 0.2)

    same = {"observable": settings.get("observable", "edge"), "q": 0.1 * has_results}
    plain = majorana.memory_circuit(L=4, rounds=3, p=0.1, **same).compile_detector_sampler(seed=2).sample(20_000)
    checks = np.delete(events, heralds, axis=1).astype(int)
    if settings.get("reset_ancillas", True):
        assert_rate(checks.T @ checks, 20_000, plain.T.astype(int) @ plain / 20_000, 20_000)


def test_a_sweep_over_erasure_and_its_note(in_process, tmp_path, capsys):
    command = "sweep --L 6 --p 0 --erasure 0.1 0.3 --noise capacity --rounds 1 --decoders uf-2d majority"
    assert (
        cli(command, "--max-shots 20000 --max-errors 20000 --out", tmp_path / "s.csv", "--plot", tmp_path / "s.svg")
        == 0
    )
    assert "majority ignores them" in capsys.readouterr().err and "erasure" in (tmp_path / "s.svg").read_text()
    for stats in majorana.read_stats(tmp_path / "s.csv"):
        if stats.decoder == "uf-2d":
            assert_rate(stats.errors, stats.shots, stats.json_metadata["erasure"] ** 6 / 2)


def test_a_lifetime_under_erasure_alone_ends_when_a_whole_row_is_erased_and_guessed_wrong():
    settings = {"L": 5, "noise": "capacity", "runs": 1000, "seed": 1}
    result = majorana.lifetime(**settings, p=0, erasure=0.6, decoder="uf-2d")
    assert abs(result.mean - 2 / 0.6**5) < 4 * result.standard_error
    with pytest.warns(UserWarning, match="tlv ignores them"):
        blind = majorana.lifetime(**settings, p=0, erasure=0.2)
    same = majorana.lifetime(**settings, p=0.1)
    assert abs(blind.mean - same.mean) < 4 * math.hypot(blind.standard_error, same.standard_error)


def test_flags_of_measurements_lengthen_a_lifetime():
    settings = {"L": 8, "noise": "phenomenological", "decoder": "uf-2d", "runs": 200, "seed": 1}
    assert majorana.lifetime(**settings, p=0.02, erasure=0.2).mean > 8 * majorana.lifetime(**settings, p=0.116).mean


@pytest.mark.parametrize("command", ["rare", "budget", "compare", "trace"])
def test_who_needs_independent_faults_says_so(command, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert (
        cli(command, "--L 4 --p 0.01 --erasure 0.1") == 2 and "only together with its herald" in capsys.readouterr().err
    )
