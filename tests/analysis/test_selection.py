import pytest
import sinter
import stim
from helpers import ROOT, model_of

import majorana
from majorana.analysis.selection import gathered

RELEASED = [each for each in majorana.read_stats(ROOT / "tests/released/2229d4a/stats.csv") if each.decoder == "tlv"]


def as_stock_sinter_would(stats):
    old = {"revision": 1} if stats.json_metadata["noise"] == "si1000" else {}
    circuit = stim.Circuit(str(majorana.memory_circuit(**stats.json_metadata, **old)))
    task = sinter.Task(
        circuit=circuit, detector_error_model=model_of(circuit), decoder="tlv", json_metadata=stats.json_metadata
    )
    return stats.with_edits(strong_id=task.strong_id())


@pytest.mark.parametrize("released", RELEASED, ids=lambda each: "{noise}-{p}".format(**each.json_metadata))
def test_the_two_ids_of_a_task_count_as_one(released):
    stock = as_stock_sinter_would(released)
    (merged,) = gathered([released, stock])
    assert (merged.strong_id, merged.shots, merged.errors) == (stock.strong_id, 1000, 2 * released.errors)
    assert gathered([released]) == [released]


@pytest.mark.parametrize(
    "metadata", [RELEASED[0].json_metadata, RELEASED[0].json_metadata | {"device": 1}, {"L": 5}, None]
)
def test_any_other_id_is_another_task(metadata):
    rows = [sinter.TaskStats(strong_id, "tlv", metadata, 10) for strong_id in "ab"]
    assert gathered(rows) == rows
