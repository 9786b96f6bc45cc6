"""A clock that jumps back, so that two different stretches of signal claim the same time.

The first keeps it. Repeats and rows that are merely out of order are no overlap, and only the
values tell those apart. So a file that steps back in time is surveyed; no other pays for it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cache

import numpy as np

from armswing.models.arrays import Floats, Ints, join_spans
from armswing.models.signal.samples import US_PER_S, Samples
from armswing.recordings.reading import Notes, Track

_LONGEST_STEP_US = 1_100_000  # Above the step of a clock that counts whole seconds.
_SHORTEST_RUN_ROWS = 25  # Shuffled rows rise this often once in 10^25.
_SHORTEST_OVERLAP_US = 150_000  # Less is jitter.
_SAME_MOMENT_US = 25_000
_PROBES = 32
_MOST_PAIRS = 50_000
_MESSAGE = (
    "The clock jumps back, so different signals claim the same time: "
    "{} s of the later rows were left out"
)


@dataclass(frozen=True)
class _Run:
    """Rows that follow each other in the file and in time."""

    first_row: int
    end_row: int
    first_us: int
    last_us: int


def without_overlaps(track: Track) -> Track:
    clashes = cache(lambda: _clashes(track))

    def chunks(notes: Notes) -> Iterator[Samples]:
        row, last_us, found = 0, None, None
        for chunk in track(notes):
            time_us = chunk.time_us
            if found is None and (
                (last_us is not None and time_us[0] < last_us) or (time_us[1:] < time_us[:-1]).any()
            ):
                found = clashes()
                notes.add(_MESSAGE, sum(c.last_us - c.first_us for c in found) / US_PER_S)
            keep = None
            for clash in found or ():
                if clash.first_row < row + len(chunk) and clash.end_row > row:
                    keep = np.ones(len(chunk), bool) if keep is None else keep
                    rows = slice(max(clash.first_row - row, 0), clash.end_row - row)
                    keep[rows] &= (time_us[rows] < clash.first_us) | (time_us[rows] > clash.last_us)
            row, last_us = row + len(chunk), time_us[-1]
            yield chunk if keep is None else chunk[keep]

    return chunks


def _clashes(track: Track) -> list[_Run]:
    """The rows to leave out: in each of these ranges of rows, those between its two times."""
    pairs = _overlapping(_runs(track))
    if not pairs:
        return []
    spans = np.array([(max(a.first_us, b.first_us), min(a.last_us, b.last_us)) for a, b in pairs])
    probes_us = np.linspace(spans[:, 0], spans[:, 1], _PROBES, axis=1, dtype=np.int64)
    runs = [run for pair in pairs for run in pair]
    values, steps, found_us = _probe(track, runs, np.repeat(probes_us, 2, axis=0))
    # One signal differs from itself by no more than it moves from row to row.
    apart = np.abs(values[0::2] - values[1::2]) > 1.5 * (steps[0::2] + steps[1::2]) + 1e-6
    together = np.abs(found_us[0::2] - found_us[1::2]) <= _SAME_MOMENT_US  # not across a hole
    different = (apart.any(axis=2) & together).sum(axis=1) >= 2
    lost: dict[_Run, list[Ints]] = {}
    for at in np.flatnonzero(different):
        lost.setdefault(pairs[at][1], []).append(spans[at])
    return [
        _Run(run.first_row, run.end_row, first, last)
        for run, parts in lost.items()
        for first, last in union_spans(np.array(parts)).tolist()
    ]


def union_spans(spans: Ints, max_gap: int = 0) -> Ints:
    """Like `join_spans`, for spans in any order that may overlap."""
    spans = spans[np.argsort(spans[:, 0], kind="stable")]
    return join_spans(np.column_stack((spans[:, 0], np.maximum.accumulate(spans[:, 1]))), max_gap)


def _runs(track: Track) -> list[_Run]:
    runs: list[_Run] = []
    row, first_row, first_us, last_us = 0, 0, 0, None
    for chunk in track(Notes()):
        time_us = chunk.time_us
        if last_us is None:
            first_us = last_us = int(time_us[0])
        before = np.concatenate(([last_us], time_us[:-1]))
        breaks = np.flatnonzero((time_us < before) | (time_us - before > _LONGEST_STEP_US))
        firsts = np.concatenate(([first_row], row + breaks))
        starts = np.concatenate(([first_us], time_us[breaks]))
        table = np.column_stack((firsts[:-1], firsts[1:], starts[:-1], before[breaks]))
        runs += [_Run(*run) for run in table[np.diff(firsts) >= _SHORTEST_RUN_ROWS].tolist()]
        row, last_us = row + len(chunk), int(time_us[-1])
        first_row, first_us = int(firsts[-1]), int(starts[-1])
    if last_us is not None and row - first_row >= _SHORTEST_RUN_ROWS:
        runs.append(_Run(first_row, row, first_us, last_us))
    return runs


def _overlapping(runs: list[_Run]) -> list[tuple[_Run, _Run]]:
    """Pairs that share time, the earlier in the file first."""
    pairs: list[tuple[_Run, _Run]] = []
    active: list[_Run] = []
    for run in sorted(runs, key=lambda run: run.first_us):
        active = [other for other in active if other.last_us - run.first_us > _SHORTEST_OVERLAP_US]
        if run.last_us - run.first_us > _SHORTEST_OVERLAP_US and len(pairs) < _MOST_PAIRS:
            pairs += [(o, run) if o.first_row < run.first_row else (run, o) for o in active]
            active.append(run)
    return pairs


def _probe(track: Track, runs: list[_Run], probes_us: Ints) -> tuple[Floats, Floats, Ints]:
    """Each run's next row at each probe: its values and how far they move nearby, and its time."""
    values = np.full((*probes_us.shape, 6), np.nan, np.float32)
    steps, found_us = values.copy(), probes_us.copy()
    firsts, ends = np.array([(run.first_row, run.end_row) for run in runs]).T
    row, tail = 0, None
    for chunk in track(Notes()):
        chunk = chunk if tail is None else Samples.concat([tail, chunk])
        signal = np.hstack((chunk.acc_g, chunk.gyro_dps))
        for at in np.flatnonzero((firsts < row + len(chunk)) & (ends > row)):
            start = max(firsts[at] - row, 0)
            time_us = chunk.time_us[start : ends[at] - row]
            after = np.searchsorted(time_us, probes_us[at])
            inside = (after >= 3) & (after < len(time_us) - 2)
            nearby = signal[start + after[inside, None] + np.arange(-3, 3)]
            values[at, inside], found_us[at, inside] = nearby[:, 3], time_us[after[inside]]
            with np.errstate(invalid="ignore"):
                steps[at, inside] = np.abs(np.diff(nearby, axis=1)).max(axis=1)
        tail = chunk[-6:]
        row += len(chunk) - len(tail)
    return values, steps, found_us
