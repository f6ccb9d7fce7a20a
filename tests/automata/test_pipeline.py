import numpy as np
import pytest
import stim
from helpers import bits, compiled, history

import majorana
from majorana import Pipeline
from majorana.automata.rules import syndrome


@pytest.mark.parametrize("L, depth", [(3, 2), (10, 5), (13, 1), (24, 7)])
def test_pipeline_in_closed_loop_with_stim_equals_the_stacked_decoder(L, depth):
    errors = np.random.default_rng(L).random((12, L)) < 0.15
    simulator, pipeline, applied = stim.TableauSimulator(), Pipeline(L=L, depth=depth), []
    simulator.h(*range(L))
    for fresh in [*errors, *np.zeros((depth, L), bool)]:
        simulator.z(*np.flatnonzero(fresh))
        measured = [simulator.measure_observable(majorana.fermions.stabilizer(j, L=L)) for j in range(1, L)]
        applied.append(pipeline.tick(measured))
        simulator.z(*np.flatnonzero(applied[-1]))
    expected = history(compiled(f"tlv-2d:depth={depth}", L, 11), syndrome(errors)[None], 12)[0]
    assert np.array_equal(applied[depth:], expected) and not np.any(applied[:depth])
    assert [simulator.peek_x(i) == -1 for i in range(L)] == np.logical_xor.reduce(errors ^ expected).tolist()


def test_pipeline_example_cost_and_light_cone():
    pipeline, cluster = Pipeline(L=10, depth=5), bits("0001111000")
    outputs = [pipeline.tick(syndrome(cluster)) for _ in range(6)]
    assert not np.any(outputs[:5]) and np.array_equal(outputs[5], cluster)
    pipeline.tick(np.zeros(9, bool))
    assert not (pipeline.syndromes.any() or pipeline.corrections.any() or pipeline.memory.any())
    assert pipeline.cost["maj3"] == 50 and pipeline.cost["registers"] == 122
    for bonds in np.random.default_rng(1).random((20, 39)) < 0.4:
        pair = [(Pipeline(L=40, depth=2), measured) for measured in (bonds, bonds ^ (np.arange(39) == 20))]
        one, other = ([each.tick(measured) for _ in range(3)][-1] for each, measured in pair)
        assert np.all(np.abs(np.flatnonzero(one ^ other) - 20.5) <= 8)


@pytest.mark.parametrize("L, depth", [(3, 1), (10, 5), (13, 2)])
def test_the_cost_is_that_of_the_gates_counted_one_by_one(L, depth):
    ring, gates = [*range(L), *reversed(range(L))], []
    gates += ["row 0: register ^ memory", "the syndrome of the last correction", "row 0: ... ^ that"] * (L - 1)
    for row in range(depth):
        for site in range(L):
            for offset in (-1, 2, 4) if site % 2 else (1, -2, -4):
                bonds = range(*sorted((site, ring[(site + offset) % (2 * L)])))
                gates += ["add a bond to a voter" for _ in bonds[1:]]
        gates += ["the syndrome of the flips", "add it to the syndrome"] * (L - 1)
        gates += ["add the flips to the correction above"] * L * (row > 0)
    pipeline = Pipeline(L=L, depth=depth)
    registers = pipeline.syndromes.size + pipeline.corrections[1:].size + 2 * pipeline.memory.size
    assert pipeline.cost == {"xor": len(gates), "maj3": L * depth, "registers": registers}
