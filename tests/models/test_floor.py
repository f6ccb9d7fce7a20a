import pytest
from plain import brute_force
from scipy.stats import binom

import majorana
from majorana.models.error_model import ErrorModel
from majorana.models.floor import floor_of


@pytest.mark.parametrize("L, p", [(48, 0.001), (7, 0.2), (301, 0.1), (4, 0.5)])
def test_with_perfect_measurements_it_is_the_rate_of_a_vote(L, p):
    row = binom.sf(L // 2, L, p) + (L % 2 == 0) * binom.pmf(L // 2, L, p) / 2
    truth = binom.pmf(range(1, 13, 2), 12, row).sum()
    floor = floor_of(ErrorModel.of(majorana.memory_circuit(L=L, rounds=12, p=p, noise="capacity")))
    assert 0.999 * truth < floor <= truth


@pytest.mark.parametrize("p", [1e-4, 0.05])
@pytest.mark.parametrize(
    "settings, least_share",
    [
        ({"noise": "capacity", "site_scale": [1, 3, 0.1]}, 0.98),
        ({"noise": "phenomenological"}, 0.1),
        ({"noise": "circuit"}, 0.03),
        ({"noise": "si1000", "reset_ancillas": False}, 0.03),
        ({"poison": 0.01}, 0.3),
    ],
)
def test_it_lies_below_the_best_decoder_and_not_far(settings, least_share, p):
    circuit = majorana.memory_circuit(L=4, rounds=2, p=p, **settings)
    best = brute_force(circuit.detector_error_model()).min(axis=0).sum()
    assert least_share * best < floor_of(ErrorModel.of(circuit)) <= best


def test_where_no_string_flips_the_observable_it_is_zero():
    assert floor_of(ErrorModel.of(majorana.memory_circuit(L=4, rounds=2, p=0.1, observable="parity"))) == 0
