"""A seed fixes a sweep's counts, and its shots are never counted twice."""

import collections
import concurrent.futures
import contextlib
import itertools
import random

import numpy as np
import pytest
import sinter
from helpers import assert_rate, cli

import majorana
from majorana.files.results import read_results
from majorana.files.seeded_rows import marks_of, seeded_shots, without_repeated_shots
from majorana.jobs import workers
from majorana.sweeps.batches import SeededShots


def start(shots, L, rng):
    return rng


def step(rng, syndrome):
    return majorana.TLV.delta(syndrome) & (rng.random((len(syndrome), 1)) < 0.7)


DECODERS = ["tlv", "mwpm", "pymatching", majorana.automaton("random", start, step)]
SWEEP = {"L": 8, "p": [0.01, 0.06], "noise": "phenomenological", "decoders": DECODERS, "seed": 3}
SWEEP |= {"max_shots": 7001, "max_errors": 150}
ONE = {"L": 6, "p": 0.2, "noise": "capacity", "decoders": "majority", "max_errors": None}


def counts(stats):
    return [(each.strong_id, each.shots, each.errors, each.custom_counts) for each in stats]


class Shuffled(concurrent.futures.Executor):
    """Stands in for many workers: each time that the sweep waits, one batch comes back, in no order."""

    def __init__(self):
        self.rng, self.work = random.Random(1), {}

    def submit(self, work):
        future = concurrent.futures.Future()
        self.work[future] = work
        return future

    def wait(self, running, *_):
        future = self.rng.choice(list(running))
        future.set_result(self.work.pop(future)())
        return collections.namedtuple("Waited", "done")([future])


@pytest.fixture
def many_workers(monkeypatch):
    def use(count):
        executor = Shuffled()
        pool = contextlib.nullcontext(workers._LocalPool(executor, count))
        monkeypatch.setattr(workers.Workers, "pool", lambda _: pool)
        monkeypatch.setattr(concurrent.futures, "wait", executor.wait)
        monkeypatch.setattr("majorana.sweeps.batches.BATCH_SECONDS", 0.0005)

    return use


@pytest.mark.parametrize("sampler", ["auto", "stim"])
def test_counts_do_not_depend_on_workers_or_interruptions(sampler, in_process, many_workers, tmp_path):
    settings = SWEEP | {"sampler": sampler}
    expected = majorana.sweep(**settings)
    assert {each.shots == 7001 for each in expected} == {True, False}
    assert counts(majorana.sweep(**settings | {"seed": 4})) != counts(expected)
    assert counts(majorana.sweep(**settings | {"p": 0.06, "decoders": "mwpm"})) == counts(expected[5:6])
    many_workers(19)
    assert counts(majorana.sweep(**settings)) == counts(expected)

    out, calls = tmp_path / "stats.csv", itertools.count(1)

    def interrupt(*_):
        if next(calls) % 23 == 0:
            raise KeyboardInterrupt

    many_workers(3)
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            majorana.sweep(**settings, out=out, progress=interrupt)
    assert counts(majorana.sweep(**settings, out=out)) == counts(expected)
    assert sorted(counts(sinter.read_stats_from_csv_files(out))) == sorted(counts(expected))


def test_a_larger_budget_goes_on_where_the_smaller_ended(in_process, tmp_path):
    for max_shots, max_errors in [(1, 5), (100, 5), (1000, 40), (5555, 90), (7001, 150)]:
        grown = majorana.sweep(**SWEEP | {"max_shots": max_shots, "max_errors": max_errors}, out=tmp_path / "s.csv")
    assert counts(grown) == counts(majorana.sweep(**SWEEP))
    assert [each.strong_id for each in grown] == [each.strong_id for each in majorana.sweep(**SWEEP | {"seed": None})]


def test_real_workers_and_a_cluster_give_the_same_counts():
    from distributed import LocalCluster

    settings = SWEEP | {"decoders": ["tlv", "mwpm"]}
    quiet = {"host": "127.0.0.1", "dashboard_address": None, "protocol": "tcp://", "processes": False}
    with LocalCluster(n_workers=3, threads_per_worker=1, **quiet) as cluster:
        on_dask = majorana.sweep(**settings, scheduler=cluster.scheduler_address)
    assert counts(on_dask) == counts(majorana.sweep(**settings, workers=2))


def test_segments_and_seeds_are_independent(many_workers, tmp_path):
    """The errors of each segment scatter as binomial counts do, around the closed form."""
    many_workers(1)
    exact = np.exp(majorana.theory.log_majority_failure(5, 0.2))
    scores = []
    for seed in range(8):
        majorana.sweep(**ONE | {"L": 5, "rounds": 1}, max_shots=20_000, seed=seed, out=tmp_path / f"{seed}.csv")
        rows = read_results(tmp_path / f"{seed}.csv")
        scores += [(row.errors - exact * row.shots) / np.sqrt(exact * (1 - exact) * row.shots) for row in rows]
    (total,) = majorana.read_stats(list(tmp_path.glob("*.csv")))
    assert total.shots == 160_000
    assert_rate(total.errors, total.shots, exact)
    assert abs(np.var(scores) - 1) < 4.5 * np.sqrt(2 / len(scores))


def test_segments_tile_the_sequence():
    sequence, position = SeededShots(1, "id", chunk=512), 0
    while position < 10**5:
        segment = sequence.segment_of(position)
        assert segment.start == position and sequence.segment_of(segment[-1]) == segment
        assert len(segment) % 256 == 0 and len(segment) <= max(256, min(position / 8, 4096))
        position = segment.stop


def test_two_files_of_one_seed_are_not_added_up(in_process, tmp_path, capsys):
    small, large, both = (tmp_path / name for name in ("small.csv", "large.csv", "both.csv"))
    first = majorana.sweep(**ONE, max_shots=700, seed=3, out=small)
    majorana.sweep(**ONE, max_shots=300, seed=3, out=large)
    second = majorana.sweep(**ONE, max_shots=2000, seed=3, out=large)
    both.write_text(large.read_text() + small.read_text())
    for files in ([small, large], [both]):
        with pytest.warns(UserWarning, match="same seed"):
            assert counts(majorana.read_stats(files)) == counts(second)
    with pytest.warns(UserWarning, match="same seed"):
        assert majorana.plot([first, second]).axes[0].lines[0].get_ydata() == [second[0].errors / 2000]
    with pytest.warns(UserWarning, match="same seed"):
        continued = majorana.sweep(**ONE, max_shots=3000, seed=3, out=both)
    assert counts(continued) == counts(majorana.sweep(**ONE, max_shots=3000, seed=3))

    (combined,) = sinter.read_stats_from_csv_files(small, large)
    both.write_text(f"{sinter.CSV_HEADER}\n{combined.to_csv_line()}\n")
    assert cli("plot", both, "--plot", tmp_path / "p.png") == 2 and "more than once" in capsys.readouterr().err


def row(start, stop, seed=3):
    return sinter.TaskStats("id", "tlv", {}, stop - start, custom_counts=marks_of(seed, range(start, stop)))


@pytest.mark.filterwarnings("ignore:Some rows")
def test_the_most_shots_are_kept_that_do_not_overlap():
    rng = random.Random(1)
    for _ in range(200):
        spans = [range(*sorted(rng.sample(range(12), 2))) for _ in range(6)]
        kept = [seeded_shots(each)[3] for each in without_repeated_shots(row(s.start, s.stop) for s in spans)]
        subsets = (each for size in range(7) for each in itertools.combinations(spans, size))
        most = max(sum(map(len, each)) for each in subsets if len(set().union(*each)) == sum(map(len, each)))
        assert len(set().union(*kept)) == sum(map(len, kept)) == most
    assert len(without_repeated_shots([row(0, 5), row(0, 5, seed=4), row(5, 10**13)])) == 3


def test_a_lost_row_is_not_drawn_again_as_a_later_one(in_process, tmp_path):
    out = tmp_path / "stats.csv"
    for shots in (256, 512, 768):
        majorana.sweep(**ONE, max_shots=shots, seed=3, out=out)
    lines = out.read_text().splitlines(keepends=True)
    out.write_text("".join(lines[:2] + lines[3:]))
    majorana.sweep(**ONE, max_shots=768, seed=3, out=out)
    assert [seeded_shots(each)[3].start for each in read_results(out)] == [0, 512, 768]


def test_other_shots_in_the_file_are_announced_and_bad_seeds_refused(in_process, tmp_path, capsys):
    majorana.sweep(**ONE, max_shots=100, out=tmp_path / "s.csv")
    with pytest.warns(UserWarning, match="not from the seed 3"):
        assert majorana.sweep(**ONE, max_shots=300, seed=3, out=tmp_path / "s.csv")[0].shots == 300
    with pytest.raises(majorana.InputError, match="no seed repeats"):
        majorana.sweep(**ONE | {"decoders": "perfectionist"}, seed=3)
    assert cli("sweep --seed -1 --out", tmp_path / "t.csv") == 2 and "seed" in capsys.readouterr().err
