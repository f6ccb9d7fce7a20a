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
from typing import NamedTuple, NoReturn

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
    spans_by_sequence: dict[tuple[str, int], list[_Span]] = {}
    for index, row in enumerate(rows):
        for seed, shots in seeded_shots(row).items():
            span = _Span(stop=shots.stop, start=shots.start, row=index, shots_of_row=row.shots)
            spans_by_sequence.setdefault((row.strong_id, seed), []).append(span)

    left_out: set[int] = set()
    repeated_seeds = set()
    for (_, seed), spans in spans_by_sequence.items():
        overlapping = {span.row for span in spans} - _largest_disjoint(spans)
        if overlapping:
            left_out |= overlapping
            repeated_seeds.add(seed)
    if left_out:
        _report_repeats(rows, left_out, spans_by_sequence.values(), min(repeated_seeds))
    return [row for index, row in enumerate(rows) if index not in left_out]


class _Span(NamedTuple):
    stop: int
    start: int
    row: int
    shots_of_row: int


def _report_repeats(
    rows: list[sinter.TaskStats], left_out: set[int], sequences: Iterable[list[_Span]], seed: int
) -> None:
    """A row's errors cannot be shared out among its shots, so those that only a left-out row holds are lost with it."""
    kept_rows = [row for index, row in enumerate(rows) if index not in left_out]
    for row in (rows[index] for index in left_out):
        if _seeded_count(row) < row.shots and row not in kept_rows:
            _refuse_a_sum(row)
    lost = 0
    for spans in sequences:
        kept = [span for span in spans if span.row not in left_out]
        lost_here = _distinct_shots(spans) - _distinct_shots(kept)
        if lost_here and any(span.stop - span.start < span.shots_of_row for span in spans):
            _refuse_a_sum(rows[spans[0].row])
        lost += lost_here
    loss = f" {lost:,} other shots are left out with them, since a row cannot be split." if lost else ""
    warnings.warn(
        f"Some rows hold the same shots as others, since they have the same seed ({seed}). Those shots are counted "
        f"once.{loss} For independent shots, sweep with another seed.",
        stacklevel=4,
    )


def _refuse_a_sum(row: sinter.TaskStats) -> NoReturn:
    raise InputError(
        f"A row of {row.decoder} is a sum, as `sinter combine` makes it, and only some of its shots stand in another "
        "row too. They cannot be taken apart again. Give the original files instead."
    )


def _seeded_count(row: sinter.TaskStats) -> int:
    return sum(map(len, seeded_shots(row).values()))


def _distinct_shots(spans: list[_Span]) -> int:
    count = 0
    reached = 0
    for span in sorted(spans, key=lambda span: span.start):
        count += max(span.stop - max(span.start, reached), 0)
        reached = max(reached, span.stop)
    return count


def _largest_disjoint(spans: list[_Span]) -> set[int]:
    """Their rows. This is weighted interval scheduling."""
    spans = sorted(spans)
    stops = [span.stop for span in spans]
    ended_before = [bisect.bisect_right(stops, span.start) for span in spans]
    most_shots = [0]  # in the first so many spans
    for span, earlier in zip(spans, ended_before, strict=True):
        most_shots.append(max(most_shots[-1], most_shots[earlier] + span.shots_of_row))

    kept = set()
    count = len(spans)
    while count:
        if most_shots[count] > most_shots[count - 1]:
            kept.add(spans[count - 1].row)
            count = ended_before[count - 1]
        else:
            count -= 1
    return kept
