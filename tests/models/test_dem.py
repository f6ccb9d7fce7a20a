import numpy as np
from helpers import model_of

import majorana
from majorana.models.dem import read_errors


def test_folded_loops_read_as_stim_unfolds_them():
    dem = model_of(majorana.memory_circuit(L=4, rounds=200, p=0.01, noise="circuit"))
    folded, flat = read_errors(dem), read_errors(dem.flattened())
    assert "repeat" in str(dem) and len(folded.whole().probabilities) == dem.num_errors
    assert all(np.array_equal(value, vars(flat)[key]) for key, value in vars(folded).items())
    assert folded.coordinates.tolist() == [dem.get_detector_coordinates()[d] for d in range(dem.num_detectors)]
