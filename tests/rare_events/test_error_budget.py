import math

import numpy as np
import pytest
from helpers import cli, model_of
from plain import brute_force

import majorana
from majorana.chain.experiments import experiment


@pytest.mark.parametrize(
    "decoder, noise, method",
    [
        ("tlv", "si1000", "splitting"),
        ("mwpm", "circuit", "planting"),
        ("ml", "circuit", "planting"),
        ("ml", "si1000", "splitting"),
    ],
)
def test_shares_are_those_of_exact_derivatives(in_process, decoder, noise, method):
    """Within twice their intervals, which all 28 shares together miss about once in 50."""
    settings = {"L": 4, "rounds": 2, "p": 0.001, "noise": noise, "gate2": 0.004}
    events = np.arange(2**9)[:, None] >> np.arange(9) & 1 > 0
    predicted = majorana.decode(majorana.memory_circuit(**settings), events, decoder)[:, 0]

    def log_rate(**changed):
        chances = brute_force(model_of(majorana.memory_circuit(**settings | changed)))
        return math.log(np.where(predicted, chances[0], chances[1]).sum())

    rates = {kind: rate for kind, rate in experiment(**settings).rates.items() if rate}
    slopes = {kind: (log_rate(**{kind: 1.001 * rate}) - log_rate()) / math.log(1.001) for kind, rate in rates.items()}
    (budget,) = majorana.error_budget(**settings, decoders=decoder, method=method, seed=1, max_seconds=math.inf)
    assert budget.converged and budget.method == method and budget.shares.keys() == slopes.keys()
    assert budget.exponent == pytest.approx(sum(slopes.values()), abs=0.05)
    for kind, (share, low, high) in budget.shares.items():
        assert abs(share - slopes[kind] / sum(slopes.values())) <= 2 * (high - share) <= 2 * 0.03
        assert high - share == pytest.approx(share - low)
    panel = majorana.plot_budget([budget]).axes[0]
    drawn = {
        label.get_text(): bar.get_width() for label, bar in zip(panel.get_yticklabels(), panel.patches, strict=True)
    }
    assert drawn == {kind: share.value for kind, share in budget.shares.items()}


def test_the_command(in_process, tmp_path, capsys):
    assert (
        cli(
            "budget --L 4 --rounds 2L --p 0.01 --poison 0.01 --decoders tlv --max-seconds 0 --method splitting --plot",
            tmp_path / "b.svg",
        )
        == 0
    )
    _, _, _, heading, _, largest, *_ = capsys.readouterr().out.splitlines()
    assert "NOT converge" in heading and largest.startswith("poison") and (tmp_path / "b.svg").exists()
    assert (
        cli("budget --L 8 --p 0.3 --decoders tlv --max-seconds 0 --seed 1") == 2
        and "nothing to share" in capsys.readouterr().err
    )


def test_replacing_a_field_keeps_the_other_attributes(in_process):
    (budget,) = majorana.error_budget(L=3, p=0.001, noise="capacity", decoders="mwpm", method="planting", seed=1)
    renamed = budget._replace(decoder="matching")
    assert (renamed.decoder, renamed.method, renamed.failure) == ("matching", "planting", budget.failure)
