import numpy as np
import pytest
import stim

from majorana import InputError
from majorana.files.shot_formats import STIM_FORMATS, ShotFile, read_shots
from majorana.models.error_model import ErrorModel
from majorana.recorded.shot_files import EventFiles


@pytest.mark.parametrize("format", STIM_FORMATS)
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
        list(EventFiles(ErrorModel(stim.DetectorErrorModel("error(0.1) D2 L0")), *files).batches())


BITS = np.random.default_rng(1).random((150, 4)) < 0.5


def table(rows=BITS, cell=int, delimiter=",", index=False):
    return "".join(delimiter.join(map(str, [k] * index + [*map(cell, row)])) + "\n" for k, row in enumerate(rows))


def read(path, width=4):
    batches = read_shots(path, path.suffix[1:], {"M": width}, 64, set())
    return np.unpackbits(np.concatenate(list(batches)), axis=1, count=width, bitorder="little")


TABLES = {
    "plain": table(),
    "spaces": table(delimiter=" "),
    "savetxt": table(cell="{:.18e}".format),
    "words": table(cell=lambda bit: str(bit).upper(), delimiter="\t"),
    "a title and a header": "Run 7\nm0,m1,m2,m3\n" + table() + ",,,\n",
    "pandas": ",0,1,2,3\n" + table(index=True),
    "pandas without its index": "0,1,2,3\n" + table(),
    "decimal commas": table(cell=lambda bit: f"{int(bit)},0", delimiter=";"),
}


@pytest.mark.parametrize("form", TABLES)
def test_csv_as_people_save_it(tmp_path, form):
    (tmp_path / "t.csv").write_text(TABLES[form], "utf-16", newline="\r\n")
    assert np.array_equal(read(tmp_path / "t.csv"), BITS)


@pytest.mark.parametrize("array", [BITS, BITS.astype(">i4"), np.asfortranarray(BITS, float), BITS[:, 0]])
def test_npy_of_any_number_type(tmp_path, array):
    np.save(tmp_path / "t.npy", array)
    assert np.array_equal(read(tmp_path / "t.npy", array.size // 150).ravel(), array.ravel())


@pytest.mark.parametrize(
    "name, content, message",
    [
        ("t.csv", "0,1,2,0\n", "line 1: '2' is not 0 or 1"),
        ("t.csv", "x,1,1,0\n", "line 1: 'x' is not 0 or 1"),
        ("t.csv", "0,1,1,0\n0,,1,1\n", "line 2: '' is not 0 or 1"),
        ("t.csv", "0,1,1,0\n0,1,1\n", "line 2: it has 3 bits, not 4"),
        ("t.csv", "0,0,1,1,0\n", "If its first column numbers the shots"),
        ("t.csv", "m0,m1,m10,m2\n0,1,1,0\n", "Sort them by number"),
        ("t.csv", "key,count\n" + "0110,57\n" * 30, "'0110' is not 0 or 1"),
        ("t.csv", "m3,m2,m1,m0\n0,1,1,0\n", "Sort them by number"),
        ("t.hits", "1,3\n0,0,1,0\n", "line 2: it lists 0 twice.* the format is csv"),
        ("t.dets", "shot M1 M1\n", "twice"),
        ("t.npy", "0,1,1,0\n", "no whole .npy file"),
        ("t.npy", BITS.T, "transpose it"),
        ("t.npy", np.packbits(BITS, axis=1), "unpack them"),
        ("t.npy", 1 - 2 * BITS, "the value -1"),
        ("t.npy", np.where(BITS, np.nan, 0), "the value nan"),
        ("t.npy", BITS.reshape(-1, 2, 2), "in the shape"),
        ("t.npy", BITS.astype(object), "no whole .npy file of numbers"),
    ],
)
def test_what_is_no_table_of_bits_is_named(tmp_path, name, content, message):
    path = tmp_path / name
    path.write_text(content) if isinstance(content, str) else np.save(path, content)
    with pytest.raises(InputError, match=message):
        read(path)
