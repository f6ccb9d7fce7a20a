import numpy as np

from majorana.decoders.compiled import DecodedShots
from majorana.sweeps.tally import Tally


def test_each_kind_of_shot_lands_in_its_count():
    predictions, actual = (np.array(values, np.uint8)[:, None] for values in ([0, 1, 1, 0, 1, 2, 0], [0] * 7))
    decoded = DecodedShots(predictions, np.array([0, 0, 1, 1, 1, 1, 1], bool), np.array([0, 0, 0, 0, 1, 0, 0], bool))
    tally = Tally()
    for _ in range(2):
        tally.add_decoded(decoded, actual, postselected=np.array([2], np.uint8))
    assert tally == Tally(shots=14, discards=4, judged=10, errors=4, unresolved=6, failed=8)
    assert (tally.error_rate, tally.failure_rate) == ((4, 10), (8, 10))
    tally.add_decoded(decoded, None)
    assert tally == Tally(shots=21, discards=5, judged=10, errors=4, unresolved=10, failed=8)
