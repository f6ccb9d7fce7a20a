"""What a sweep records beside its counts."""

import pytest
import stim

import majorana
from majorana.files.stats import STATISTICS


def plain(L, rounds, p):
    return majorana.memory_circuit(L=L, rounds=rounds, p=p)


def poisoned(L, rounds, p):
    return majorana.memory_circuit(L=L, rounds=rounds, p=p, poison=1e-8)


def surface(L, rounds, p):
    return stim.Circuit.generated(
        "surface_code:rotated_memory_x", distance=L, rounds=rounds, after_clifford_depolarization=p
    )


def recorded(stats, name):
    return STATISTICS.origin(stats).recorded(name)


@pytest.mark.parametrize("seed", [None, 1])
@pytest.mark.parametrize(
    "noise, distances", [(plain, [3, 5]), (poisoned, [1, 1]), (surface, [3, 5]), ("circuit", [None, None])]
)
def test_the_distance_of_a_users_circuit_is_stored(in_process, tmp_path, noise, distances, seed):
    out = tmp_path / "stats.csv"
    majorana.sweep(L=[3, 5], p=0.01, noise=noise, decoders="pymatching", max_shots=10, seed=seed, out=out)
    stored = sorted(majorana.read_stats(out), key=lambda stats: stats.json_metadata["L"])
    assert [recorded(stats, "distance") for stats in stored] == [[str(each)] if each else [] for each in distances]


@pytest.mark.filterwarnings("error:Statistics do not record")
def test_a_rate_per_round_knows_that_a_users_circuit_has_one_observable(in_process, tmp_path):
    majorana.sweep(L=3, rounds=6, p=0.1, noise=plain, decoders="mwpm", seed=1, out=tmp_path / "stats.csv")
    (row,) = majorana.records(tmp_path / "stats.csv", per="round")
    per_shot = row["errors"] / row["shots"]
    assert per_shot > 0.05 and row["rate"] == pytest.approx((1 - (1 - 2 * per_shot) ** (1 / 6)) / 2)


def test_our_decoders_are_recognised_under_other_names(in_process):
    class Mine(type(majorana.decoder("mwpm"))):
        pass

    decoders = {
        "as a rule": majorana.rule_decoder(majorana.TLV, settle="L"),
        "another rule": majorana.rule_decoder(majorana.Rule.from_function(lambda x, site: x[0], radius=1)),
        "vote": majorana.decoder("majority:every=2"),
        "derived": Mine(),
        "tlv": majorana.decoder("tlv"),
    }
    stats = majorana.sweep(L=6, p=0.01, noise="capacity", decoders=decoders, max_shots=10)
    names = {each.decoder: name for each in stats for name in recorded(each, "decoder")}
    assert names == {"as a rule": "tlv:settle=L", "vote": "majority:every=2"}


def test_estimates_record_the_same_and_a_footprint_reads_it(in_process, tmp_path):
    point = {"L": [3, 5, 7], "p": 0.05, "rounds": 2, "max_seconds": 0, "seed": 1, "out": tmp_path / "rare.csv"}
    majorana.rare(**point, noise=poisoned, decoders={"mine": majorana.decoder("mwpm")})
    for rate in majorana.read_estimates(point["out"]):
        assert rate.facts[:3] == ("distance=1", "circuit_observables=1", "decoder=mwpm")
    assert "one fault of the circuit flips" in str(majorana.footprint(point["out"])[0])
