import numpy as np
import pytest
import stim

from majorana import InputError
from majorana.files.shots import FORMATS, ShotFile, read_shots
from majorana.recorded.shot_files import ShotFiles


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.parametrize("width", [8, 255, 510, 600])
def test_long_sparse_shots_come_in_batches(tmp_path, format, width):
    bits = np.random.default_rng(1).random((192, width)) < 0.002
    stim.write_shot_data_file(data=bits, path=str(tmp_path / "shots"), format=format, num_detectors=width)
    batches = list(read_shots(tmp_path / "shots", format, {"D": width}, 128, set()))
    assert [len(batch) for batch in batches] == [128, 64]
    assert np.array_equal(np.concatenate(batches), np.packbits(bits, axis=1, bitorder="little"))


def test_files_of_different_lengths_are_both_counted(tmp_path):
    files = [ShotFile(tmp_path / name, "b8") for name in ("events", "actual")]
    for file, shots in zip(files, (60_000, 20_000), strict=True):
        file.path.write_bytes(bytes(shots))
    with pytest.raises(InputError, match="events has 60,000, .*actual has 20,000"):
        list(ShotFiles(detectors=3, observables=1, shots=files[0], actual=files[1]).batches())
