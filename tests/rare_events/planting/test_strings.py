"""Against a list of all strings, and of all sets of faults."""

import collections
import itertools

import numpy as np
import pytest
import stim
from scipy.stats import chisquare

import majorana
from majorana.models.error_model import ErrorModel
from majorana.rare_events.planting.convergence import StringSummary
from majorana.rare_events.planting.strings import Strings, _appeals_of

CIRCUITS = {
    "phenomenological": majorana.memory_circuit(L=3, rounds=2, p=0.05, q=0.1),
    "circuit": majorana.memory_circuit(L=4, rounds=1, p=0.02, noise="circuit"),
    "no reset": majorana.memory_circuit(L=3, rounds=2, p=0.02, noise="circuit", reset_ancillas=False),
    "poison": majorana.memory_circuit(L=4, rounds=1, p=0.05, poison=0.01),
    "stim": stim.Circuit.generated("repetition_code:memory", distance=3, rounds=2, after_clifford_depolarization=0.05),
}


def all_strings(edges):
    """Walks from the left end, and never visits a detector twice or turns back along a bond."""
    listed = list(zip(edges.faults, edges.rows, edges.bonds, edges.far_rows, edges.far_bonds, strict=True))

    def onward(row, bond, direction):
        if bond == edges.L:
            yield ()
        for fault, near_row, near_bond, far_row, far_bond in listed:
            if near_bond != bond:
                continue
            if far_bond > bond and (bond == 0 or near_row == row):
                yield from ((fault, *rest) for rest in onward(far_row, far_bond, 0))
            elif far_bond == bond and near_row == row and direction >= 0:
                yield from ((fault, *rest) for rest in onward(far_row, bond, 1))
            elif far_bond == bond and far_row == row and direction <= 0:
                yield from ((fault, *rest) for rest in onward(near_row, bond, -1))

    return list(onward(0, 0, 0))


@pytest.fixture(params=CIRCUITS)
def case(request):
    model = ErrorModel.of(CIRCUITS[request.param])
    edges = model.fault_edges
    appeals = _appeals_of(edges, model.faults.probabilities)
    products = {string: appeals[list(string)].prod() for string in all_strings(edges)}
    chances = {string: product / sum(products.values()) for string, product in products.items()}
    return model, Strings(edges, model.faults.probabilities), chances


def test_a_string_flips_the_observable_and_no_detector(case):
    model, _, chances = case
    for string in chances:
        is_on_it = np.isin(np.arange(len(model.faults.probabilities)), string)
        assert not (model.faults.times_fired(is_on_it) % 2).any() and model.faults.observables[is_on_it].sum() % 2
    assert StringSummary.of(model).shortest == min(map(len, chances)) == len(model.dem.shortest_graphlike_error())


def test_strings_are_drawn_with_their_chances(case):
    model, strings, chances = case
    nothing = len(model.faults.probabilities)
    drawn = collections.Counter(tuple(row[row != nothing]) for row in strings.draw(30_000, np.random.default_rng(1)))
    assert drawn.keys() <= chances.keys()
    assert chisquare([drawn[string] for string in chances], 30_000 * np.array([*chances.values()])).pvalue > 0.001


def test_a_weight_is_the_true_chance_over_the_chance_of_being_drawn(case):
    model, strings, chances = case
    own = model.faults.probabilities
    for faults in itertools.islice(itertools.combinations(range(len(own)), 3), 0, None, 7):
        happens = np.isin(np.arange(len(own)), faults)
        each = np.where(happens, own, 1 - own)
        drawn = sum(chance * np.delete(each, string).prod() / 2 ** len(string) for string, chance in chances.items())
        (log_weight,) = strings.log_weights(np.array([[*faults, len(own)]], np.int32))
        assert log_weight == pytest.approx(np.log(each.prod() / drawn))
