"""A clock that jumps back, so that two different stretches of signal claim the same time.

The first keeps it. Repeats and rows that are merely out of order are no overlap, and only the
values tell those apart. So a file that steps back in time is surveyed; no other pays for it.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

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
    "{} s of the later rows were left out. If a column tells trials or sensors apart, "
    "choose one with --select"
)


@dataclass(frozen=True)
class _Run:
    """Rows that follow each other in the file and in time."""

    first_row: int
    end_row: int
    first_us: int
    last_us: int


@dataclass(frozen=True, eq=False)
class WithoutOverlaps:
    """A track without the rows that claim the time of an earlier, different signal."""

    track: Track

    def chunks(self, notes: Notes) -> Iterator[Samples]:
        """One pass."""
        row = 0
        last_us = None
        has_stepped_back = False
        for chunk in self.track(notes):
            if not has_stepped_back and _steps_back(chunk.time_us, last_us):
                has_stepped_back = True
                lost_us = sum(clash.last_us - clash.first_us for clash in self._clashes)
                notes.add(_MESSAGE, lost_us / US_PER_S)
            yield _without(chunk, row, self._clashes) if has_stepped_back else chunk
            row += len(chunk)
            last_us = int(chunk.time_us[-1])

    @cached_property
    def _clashes(self) -> list[_Run]:
        return _find_clashes(self.track)


def _steps_back(time_us: Ints, last_us: int | None) -> bool:
    if last_us is not None and time_us[0] < last_us:
        return True
    return bool((time_us[1:] < time_us[:-1]).any())


def _without(chunk: Samples, first_row: int, clashes: list[_Run]) -> Samples:
    keep = np.ones(len(chunk), bool)
    for clash in clashes:
        if clash.first_row < first_row + len(chunk) and clash.end_row > first_row:
            rows = slice(max(clash.first_row - first_row, 0), clash.end_row - first_row)
            time_us = chunk.time_us[rows]
            keep[rows] &= (time_us < clash.first_us) | (time_us > clash.last_us)
    return chunk if keep.all() else chunk[keep]


def _find_clashes(track: Track) -> list[_Run]:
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
    """The stretches over which time rises steadily, if they are long enough to be no chance."""
    runs: list[_Run] = []
    row = 0
    first_row = 0
    first_us = 0
    last_us = None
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
        row += len(chunk)
        last_us = int(time_us[-1])
        first_row = int(firsts[-1])
        first_us = int(starts[-1])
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
    steps = values.copy()
    found_us = probes_us.copy()
    firsts, ends = np.array([(run.first_row, run.end_row) for run in runs]).T
    row = 0
    tail = None
    for chunk in track(Notes()):
        chunk = chunk if tail is None else Samples.concat([tail, chunk])
        signal = np.hstack((chunk.acc_g, chunk.gyro_dps))
        for at in np.flatnonzero((firsts < row + len(chunk)) & (ends > row)):
            start = max(firsts[at] - row, 0)
            time_us = chunk.time_us[start : ends[at] - row]
            after = np.searchsorted(time_us, probes_us[at])
            inside = (after >= 3) & (after < len(time_us) - 2)
            nearby = signal[start + after[inside, None] + np.arange(-3, 3)]
            values[at, inside] = nearby[:, 3]
            found_us[at, inside] = time_us[after[inside]]
            with np.errstate(invalid="ignore"):
                steps[at, inside] = np.abs(np.diff(nearby, axis=1)).max(axis=1)
        tail = chunk[-6:]
        row += len(chunk) - len(tail)
    return values, steps, found_us
