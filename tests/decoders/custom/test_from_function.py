import pickle
import sys

import numpy as np
import pytest
import sinter
import stim
from helpers import model_of, predict
from plugins import vote_at_the_end

import majorana
from majorana import InputError

CIRCUIT = majorana.memory_circuit(L=7, rounds=4, p=0.08)
EVENTS = CIRCUIT.compile_detector_sampler(seed=1).sample(300)


def test_it_decodes_anyones_chain_as_ours_do():
    noise = {"before_round_data_depolarization": 0.2, "before_measure_flip_probability": 0.05}
    circuit = stim.Circuit.generated("repetition_code:memory", distance=7, rounds=5, **noise)
    events = circuit.compile_detector_sampler(seed=1).sample(20_000)
    mine = pickle.loads(pickle.dumps(majorana.grid_decoder("mine", lambda grid: vote_at_the_end(grid).astype(int))))
    found = predict(mine.compile_decoder_for_dem(dem=model_of(circuit)), events)
    assert found.any() and np.array_equal(found, majorana.decode(circuit, events, "majority:every=end"))


def test_it_gets_the_grid_and_nothing_else():
    seen = []
    majorana.decode(
        CIRCUIT, EVENTS, majorana.grid_decoder("spy", lambda grid: seen.append(grid) or vote_at_the_end(grid))
    )
    (grid,) = seen
    assert grid.dtype == bool and np.array_equal(grid, EVENTS.reshape(300, 5, 6))


@pytest.mark.parametrize("sampler", ["auto", "stim"])
def test_unresolved_shots_are_counted(sampler):
    lazy = majorana.grid_decoder("lazy", lambda grid: np.zeros((len(grid), 7), bool))
    task = sinter.Task(circuit=majorana.memory_circuit(L=7, rounds=1, p=0.5, noise="capacity"))
    stats = majorana.ChainSampler(lazy, sampler=sampler).compiled_sampler_for_task(task).sample(201)
    assert stats.shots == 201 and 185 <= stats.custom_counts["unresolved"] <= stats.custom_counts["failed"] <= 201


@pytest.mark.parametrize(
    "function",
    [
        lambda grid: grid[:, 0],
        lambda grid: vote_at_the_end(grid)[:1],
        lambda grid: vote_at_the_end(grid).T,
        lambda grid: vote_at_the_end(grid) * 0.5,
        lambda grid: vote_at_the_end(grid) * 2,
        lambda grid: None,
    ],
)
def test_a_wrong_result_is_refused(function):
    with pytest.raises(InputError, match=r"mine returned .* must return bool \(300, 7\)"):
        majorana.decode(CIRCUIT, EVENTS, majorana.grid_decoder("mine", function))


def test_its_own_error_is_reported_with_its_place():
    with pytest.raises(
        InputError, match=r"mine failed in <lambda> \(test_from_function.py, line \d+\). IndexError"
    ) as refusal:
        majorana.decode(CIRCUIT, EVENTS, majorana.grid_decoder("mine", lambda grid: grid[:, 99]))
    assert isinstance(refusal.value.__cause__, IndexError)


@pytest.mark.parametrize("name", ["tlv", "tlv-2d:depth=3", "pymatching", "", " mine", "a\nb", 3])
def test_a_name_that_is_taken_or_unfit_is_refused(name):
    with pytest.raises(InputError, match="name"):
        majorana.grid_decoder(name, vote_at_the_end)


def test_it_can_be_traced():
    run = majorana.trace(majorana.grid_decoder("mine", vote_at_the_end), pattern="0011000")
    assert run.verdict == "clean" and run.corrections.sum(axis=1).tolist() == [0, 2, 0]


def test_a_subclass_that_returns_the_wrong_planes_reaches_no_kernel():
    class Short(type(majorana.decoder("tlv"))):
        def corrector(self, model):
            return lambda events, frames: np.zeros((len(events), frames, 2, 4), np.uint64)

    with pytest.raises(InputError, match="in place of uint64"):
        majorana.decode(CIRCUIT, EVENTS, Short())


def test_a_function_that_exits_has_failed():
    with pytest.raises(InputError, match="mine failed .* SystemExit"):
        majorana.decode(CIRCUIT, EVENTS, majorana.grid_decoder("mine", lambda grid: sys.exit(0)))
