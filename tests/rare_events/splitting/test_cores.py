import itertools

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import binom

import majorana
from majorana.bits.faults import poisson_intensity
from majorana.models.error_model import ErrorModel
from majorana.rare_events.failure_check import FailureCheck, Level
from majorana.rare_events.fault_sets import FaultTable, distinct_in_order, odd_faults, shots_around
from majorana.rare_events.splitting.core_search import Mutations, search_cores
from majorana.rare_events.splitting.cores import Cores

MODEL = ErrorModel.of(majorana.memory_circuit(L=7, rounds=2, p=0.2, noise="capacity"))
TABLE = FaultTable.of(MODEL.faults, np.zeros(14, int))
LEVEL = Level(
    poisson_intensity([0.2]), np.ones((1, 1)), FailureCheck(majorana.decoder("majority"), MODEL, "errors"), []
)
SETS = st.lists(st.frozensets(st.integers(0, 13), min_size=1), min_size=1, max_size=40, unique=True)


def as_array(sets):
    return odd_faults(TABLE, np.array([[*faults, *[14] * (14 - len(faults))] for faults in sets]))


def cores_of(sets):
    array = as_array(sets)
    return Cores(TABLE, array[distinct_in_order(array)])


@settings(derandomize=True, deadline=None, max_examples=50)
@given(SETS, SETS)
def test_it_counts_the_cores_that_a_shot_holds(cores, shots):
    assert cores_of(cores).held_by(as_array(shots)).tolist() == [sum(core <= shot for core in cores) for shot in shots]


def test_settled_faults_stay_and_the_others_keep_their_chance():
    settled = np.tile(np.int32([3, 5, 14]), (10_000, 1))
    shots = shots_around(TABLE, LEVEL.means, settled, np.array([True, False, True]), np.random.default_rng(1))
    shares = np.bincount(shots.ravel())[:14] / 10_000
    assert (shares[3], shares[5]) == (1, 0) and np.delete(shares, [3, 5]) == pytest.approx(0.2, abs=0.015)


def test_the_search_finds_all_cores_of_a_vote_and_they_give_their_share_of_its_rate():
    """Four errors in either row defeat it, and four in both do not. The tolerance is 4 standard errors."""
    rng = np.random.default_rng(1)
    rows = [np.flatnonzero(MODEL.fault_edges.rows == row) for row in range(2)]
    found = search_cores(
        TABLE, Mutations(TABLE, MODEL.fault_edges), LEVEL, as_array([rows[0]])[:0], as_array([rows[0]]), 20_000, rng
    )
    expected = [core for row in rows for core in itertools.combinations(row, 4)]
    assert found.sets.tolist() == cores_of(expected).sets.tolist()

    def rate(p):
        row = binom.sf(3, 7, p)
        return row * (1 - row)

    log_rate, (slope,) = cores_of(expected[:35]).failure_rate(LEVEL, 100, rng)
    nudged = -np.expm1(1.001 * np.log1p(-0.4)) / 2
    assert np.exp(log_rate) == pytest.approx(rate(0.2), rel=0.02)
    assert slope == pytest.approx(np.log(rate(nudged) / rate(0.2)) / np.log(1.001), abs=0.06)
