"""No row is lost, counted twice, or split off from its task."""

import errno
import fcntl
import os
import re
import shutil
import warnings

import pytest
import sinter
import stim
from helpers import ROOT, cli, task

import majorana
from majorana.files.seeded_rows import marks_of
from majorana.models import task_ids

POINT = {"L": 5, "p": 0.1, "noise": "circuit", "decoders": "tlv", "max_errors": None}


def written(path, *rows):
    path.write_text("".join(f"{line}\n" for line in [sinter.CSV_HEADER, *(row.to_csv_line() for row in rows)]))
    return path


def seeded(seed, start, stop):
    return task(errors=(stop - start) // 100, shots=stop - start, counts=marks_of(seed, range(start, stop)))


def counts_of(stats):
    return [(each.strong_id, each.shots, each.errors) for each in stats]


def stock_row(circuit, metadata, decoder="tlv", digits=19):
    """With the id that sinter gives it where Stim prints so many digits."""
    circuit = stim.Circuit(str(circuit))
    dem = circuit.detector_error_model(decompose_errors=True, approximate_disjoint_errors=True)
    text = re.sub(r"error\((.*?)\)", lambda found: f"error({float(found[1]):.{digits}g})", str(dem))
    made = sinter.Task(circuit=circuit, detector_error_model=dem, decoder=decoder, json_metadata=metadata)
    covered = made.strong_id_value() | {"decoder_error_model": text}
    made.strong_id_value = lambda: covered
    return sinter.TaskStats(made.strong_id(), decoder, metadata, shots=1000, errors=7, seconds=1)


@pytest.mark.filterwarnings("ignore:The last line")
@pytest.mark.parametrize("rows_before", [0, 1])
def test_a_seeded_file_cut_at_any_byte_of_a_row_ends_with_the_same_counts(in_process, tmp_path, rows_before):
    out = tmp_path / "s.csv"
    settings = POINT | {"L": 3, "rounds": 1, "noise": "capacity", "seed": 1}
    expected = counts_of(majorana.sweep(**settings, max_shots=600))
    for shots in (200, 400)[1 - rows_before :]:
        majorana.sweep(**settings, max_shots=shots, out=out)
    whole = out.read_bytes()
    for end in range(whole.rindex(b"\n", 0, -1), len(whole)):
        out.write_bytes(whole[:end])
        assert counts_of(majorana.sweep(**settings, max_shots=600, out=out)) == expected
        (stored,) = sinter.read_stats_from_csv_files(out)
        assert stored.custom_counts["seed=1"] == stored.shots == 600


def test_a_cut_row_that_cat_has_joined_to_a_header_is_refused(tmp_path):
    text = written(tmp_path / "s.csv", task(noise="capacity")).read_text()
    (tmp_path / "s.csv").write_text(text.rstrip() + text)
    with pytest.raises(majorana.InputError, match="line 2: it was cut off"):
        majorana.read_stats(tmp_path / "s.csv")


@pytest.mark.parametrize("digits", [16, 34])
def test_a_task_of_another_platform_is_continued_and_joined(in_process, tmp_path, digits):
    (ours,) = majorana.sweep(**POINT, max_shots=500)
    theirs = stock_row(majorana.memory_circuit(**ours.json_metadata), ours.json_metadata, digits=digits)
    assert theirs.strong_id != ours.strong_id
    out = written(tmp_path / "s.csv", theirs)
    (continued,) = majorana.sweep(**POINT, max_shots=1200, out=out)
    assert (continued.strong_id, continued.shots) == (theirs.strong_id, 1200)
    (joined,) = majorana.read_stats(out, written(tmp_path / "ours.csv", ours))
    assert (joined.strong_id, joined.shots) == (ours.strong_id, 1700)

    (rate,) = majorana.rare(L=5, p=0.1, noise="circuit", decoders="tlv", max_seconds=0, out=tmp_path / "r.csv")
    (tmp_path / "other.csv").write_text((tmp_path / "r.csv").read_text().replace(rate.strong_id, theirs.strong_id))
    assert len(majorana.records([tmp_path / "r.csv", tmp_path / "other.csv"])) == 1
    majorana.rare(L=5, p=0.1, noise="circuit", decoders="tlv", max_seconds=0, out=tmp_path / "other.csv")
    assert len(majorana.read_estimates(tmp_path / "other.csv")) == 1


def test_ids_and_seeded_counts_do_not_depend_on_how_stim_prints(in_process, monkeypatch):
    expected = counts_of(majorana.sweep(**POINT, max_shots=500, seed=1))
    monkeypatch.setattr(task_ids, "_own_digits", lambda: 16)
    assert counts_of(majorana.sweep(**POINT, max_shots=500, seed=1)) == expected
    dem = stim.DetectorErrorModel("error[a(1)](0.1) D0\nrepeat 2 {\ndetector(0.3, 1) D0\nshift_detectors(0.7) 1\n}")
    assert task_ids.model_text(dem, 19) == str(dem) and "detector(0.3, 1) D0" in task_ids.model_text(dem, 16)


@pytest.mark.parametrize("noise", ["capacity", "circuit", "si1000"])
def test_rows_whose_metadata_comes_from_a_file_name_are_the_same_task(in_process, tmp_path, noise):
    named = [{"L": 5, "noise": noise, "p": p, "rounds": 5} for p in (0.07, 0.08)]
    out = written(tmp_path / "s.csv", *(stock_row(majorana.memory_circuit(**each), each, "mwpm") for each in named))
    with warnings.catch_warnings(action="error"):
        majorana.sweep(L=5, p=[0.08, 0.09], noise=noise, decoders="mwpm", max_shots=1200, max_errors=None, out=out)
        (axes,) = majorana.plot(out).axes
    assert sum(each.shots for each in sinter.read_stats_from_csv_files(out)) == 3400
    assert [each.shots for each in majorana.read_stats(out)] == [1000, 1200, 1200]
    assert max(len(line.get_xdata()) for line in axes.lines) == 3


def test_another_circuit_with_such_metadata_stays_apart(in_process, tmp_path):
    metadata = {"L": 5, "noise": "circuit", "p": 0.1, "rounds": 5}
    out = written(tmp_path / "s.csv", stock_row(majorana.memory_circuit(**metadata, idle=0), metadata))
    majorana.sweep(**POINT, max_shots=100, out=out)
    assert [each.shots for each in majorana.read_stats(out)] == [1000, 100]


def test_a_sum_of_seeds_is_kept_whole_or_refused(tmp_path):
    combined = written(tmp_path / "combined.csv", seeded(1, 0, 1000) + seeded(2, 0, 10**6))
    with pytest.warns(UserWarning, match="counted once"):
        (stats,) = majorana.read_stats(combined, written(tmp_path / "part.csv", seeded(1, 0, 500)))
    assert stats.shots == 1_001_000
    with pytest.warns(UserWarning, match="counted once. For"):
        (stats,) = majorana.read_stats(
            combined, written(tmp_path / "on.csv", seeded(1, 0, 1000), seeded(1, 1000, 2000))
        )
    assert stats.shots == 1_002_000
    for further in (2000, 10**7):
        with pytest.raises(majorana.InputError, match="sinter combine.*original files"):
            majorana.read_stats(combined, written(tmp_path / "on.csv", seeded(1, 0, further)))


def test_shots_that_go_with_a_repeated_row_are_announced(tmp_path):
    with pytest.warns(UserWarning, match="300 other shots are left out"):
        (stats,) = majorana.read_stats(written(tmp_path / "s.csv", seeded(1, 0, 1000), seeded(1, 800, 1300)))
    assert stats.shots == 1000


def test_a_copy_counts_once_even_if_it_has_grown(tmp_path):
    rows = [task(errors) for errors in range(5)]
    original = written(tmp_path / "s.csv", *rows[:4])
    os.link(original, tmp_path / "link.csv")
    for name, its_rows, shots in ("copy", rows[:4], 4000), ("grown", rows, 5000), ("forked", rows[:3] + rows[4:], 5000):
        with pytest.warns(UserWarning, match="as a copy would"):
            (stats,) = majorana.read_stats(original, written(tmp_path / f"{name}.csv", *its_rows))
        assert stats.shots == shots
    with warnings.catch_warnings(action="error"):
        (stats,) = majorana.read_stats(original, tmp_path / "link.csv", written(tmp_path / "b.csv", rows[0], rows[4]))
    assert stats.shots == 6000


def test_a_default_counts_as_its_value(in_process, tmp_path):
    settings = POINT | {"observable": ["edge", "parity"], "reset_ancillas": [True, False], "poison": [0, 0.01]}
    stats = majorana.sweep(**settings, max_shots=100, out=tmp_path / "s.csv")
    rows = majorana.records(stats)
    assert len({(row["observable"], row["reset_ancillas"], row["poison"]) for row in rows}) == 8
    chosen = "--filter observable=edge reset_ancillas=true poison=0 erasure=0 idle=0.1 --plot"
    assert cli("plot", tmp_path / "s.csv", chosen, tmp_path / "s.png") == 0
    with pytest.raises(majorana.InputError, match="The values are: edge, parity"):
        majorana.plot(stats, where={"observable": "other"})


def test_odd_names_can_be_continued(in_process, tmp_path):
    for shots in (10, 20):
        majorana.sweep(**POINT | {"decoders": {"strong_id": "tlv"}}, max_shots=shots, out=tmp_path / "s.csv")
    (ours,) = sinter.read_stats_from_csv_files(tmp_path / "s.csv")
    assert ours.shots == 20
    out = written(
        tmp_path / "s.csv", stock_row(majorana.memory_circuit(**ours.json_metadata), ours.json_metadata, "+bp")
    )
    majorana.sweep(**POINT | {"decoders": {"+bp": "tlv"}}, max_shots=1010, out=out)
    assert [each.shots for each in sinter.read_stats_from_csv_files(out)] == [1010]
    with pytest.warns(UserWarning, match="Stock sinter can read that, but not add"):
        majorana.sweep(**POINT | {"decoders": {"+bp": "tlv"}}, max_shots=10, out=tmp_path / "new.csv")


@pytest.mark.parametrize("metadata", [{"p": float("nan")}, {"L": -5}, {"L": 0}, {"rounds": float("inf")}])
def test_impossible_metadata_is_refused_with_its_line(tmp_path, metadata):
    with pytest.raises(majorana.InputError, match="line 3: its json_metadata has"):
        majorana.read_stats(written(tmp_path / "s.csv", task(), task(**metadata)))


@pytest.mark.parametrize(
    "old, new", [("26.6015625", each) for each in ("-3", "inf", "nan", "0")] + [("256,0,", "256,257,")]
)
def test_impossible_lifetimes_are_refused_with_their_line(tmp_path, old, new):
    (tmp_path / "l.csv").write_text((ROOT / "tests/released/83d10d4/lifetimes.csv").read_text().replace(old, new, 1))
    with pytest.raises(majorana.InputError, match="line 2: it"):
        majorana.read_lifetimes(tmp_path / "l.csv")


@pytest.mark.parametrize("code", [errno.ENOLCK, errno.ENOTSUP, errno.ENOSYS])
def test_a_file_system_without_locks_only_warns(in_process, tmp_path, monkeypatch, code):
    def flock(*_):
        raise OSError(code, os.strerror(code))

    monkeypatch.setattr(fcntl, "flock", flock)
    with pytest.warns(UserWarning, match="has no locks"):
        majorana.sweep(**POINT, max_shots=10, out=tmp_path / "s.csv")
    assert majorana.read_stats(tmp_path / "s.csv")[0].shots == 10


def test_an_input_is_not_overwritten_under_another_name(tmp_path, capsys):
    """A hard link stands in for a disk that ignores case."""
    shutil.copy(ROOT / "tests/released/83d10d4/stats.csv", tmp_path)
    os.link(tmp_path / "stats.csv", tmp_path / "stats.png")
    assert cli("plot", tmp_path / "stats.csv", "--plot", tmp_path / "stats.png") == 2
    assert "named twice" in capsys.readouterr().err
