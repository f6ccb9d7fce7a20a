"""Says in a row of statistics which shots of a seed it holds, so that none is ever counted twice.

With a seed, a task has one endless sequence of shots. A row of those from a to b has two custom counts:

    "seed=3"           b - a
    "seed=3,squares"   b^2 - a^2

They give a and b back. That stays true when sinter adds up rows that follow each other. If it adds up rows that both
begin at the first shot, a comes out negative.
"""

import bisect
import collections
import re
import warnings
from collections.abc import Iterable
from typing import NamedTuple

import sinter

from majorana.checks import InputError

_SEED = re.compile("seed=([0-9]+)")


def marks_of(seed: int, shots: range) -> collections.Counter[str]:
    return collections.Counter({f"seed={seed}": len(shots), f"seed={seed},squares": shots.stop**2 - shots.start**2})


def seeded_shots(row: sinter.TaskStats) -> dict[int, range]:
    """For each of its seeds. In a sum of rows with a gap between them, this is only about where they lie."""
    found = {}
    for key, count in row.custom_counts.items():
        squares = row.custom_counts.get(f"{key},squares")
        if (seed := _SEED.fullmatch(key)) and count and squares:
            start = (squares - count**2) // (2 * count)
            if start < 0:
                raise InputError(
                    f"A row of {row.decoder} counts shots of the seed {seed[1]} more than once: results of one seed "
                    "were added up, as `sinter combine` does. Give the original files instead."
                )
            found[int(seed[1])] = range(start, start + count)
    return found


def without_repeated_shots(rows: Iterable[sinter.TaskStats]) -> list[sinter.TaskStats]:
    """Of the rows of one task and seed, keeps those that together hold the most shots and share none."""
    rows = list(rows)
    spans: dict[tuple[str, int], list[_Span]] = {}
    for index, row in enumerate(rows):
        for seed, shots in seeded_shots(row).items():
            spans.setdefault((row.strong_id, seed), []).append(_Span(shots.stop, shots.start, index))

    repeated: set[int] = set()
    seeds = set()
    for (_, seed), of_one_seed in spans.items():
        if left_out := {span.row for span in of_one_seed} - _largest_disjoint(of_one_seed):
            repeated |= left_out
            seeds.add(seed)
    if repeated:
        warnings.warn(
            f"Some rows hold the same shots as others, since they have the same seed ({min(seeds)}). Those shots are "
            "counted once. For independent shots, sweep with another seed.",
            stacklevel=3,
        )
    return [row for index, row in enumerate(rows) if index not in repeated]


class _Span(NamedTuple):
    stop: int
    start: int
    row: int


def _largest_disjoint(spans: list[_Span]) -> set[int]:
    """Their rows. This is weighted interval scheduling."""
    spans = sorted(spans)
    stops = [span.stop for span in spans]
    ended_before = [bisect.bisect_right(stops, span.start) for span in spans]
    most_shots = [0]  # in the first so many spans
    for span, earlier in zip(spans, ended_before, strict=True):
        most_shots.append(max(most_shots[-1], most_shots[earlier] + span.stop - span.start))

    kept = set()
    count = len(spans)
    while count:
        if most_shots[count] > most_shots[count - 1]:
            kept.add(spans[count - 1].row)
            count = ended_before[count - 1]
        else:
            count -= 1
    return kept
