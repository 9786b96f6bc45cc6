"""A clock that jumps back, so that two different stretches of signal claim the same time.

The first keeps it. Repeats and rows that are merely out of order are no overlap, and only the
values tell those apart. So a file that steps back in time is surveyed; no other pays for it.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from armswing.models.arrays import Floats, Ints, Mask, join_spans
from armswing.models.signal.samples import US_PER_S, Samples
from armswing.recordings.reading import Notes, Track

_LONGEST_STEP_US = 1_100_000  # Above the step of a clock that counts whole seconds.
_SHORTEST_RUN_ROWS = 25  # Shuffled rows rise this often once in 10^25.
_SHORTEST_OVERLAP_US = 150_000  # Less is jitter.
_SAME_MOMENT_US = 25_000
_PROBES = 32
_NEARBY_ROWS = 3  # on each side of a probe
_CHANNELS = 6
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


@dataclass(frozen=True)
class _Overlap:
    """Two runs that claim the same time. Their order is that of the file."""

    earlier: _Run
    later: _Run

    @property
    def span_us(self) -> tuple[int, int]:
        """The first and the last moment that both claim."""
        first_us = max(self.earlier.first_us, self.later.first_us)
        last_us = min(self.earlier.last_us, self.later.last_us)
        return first_us, last_us


@dataclass(frozen=True, eq=False)
class _Probes:
    """What one run holds at some moments. It is filled in as the chunks pass."""

    run: _Run
    asked_us: Ints
    """(probes,) the moments."""
    found_us: Ints
    """(probes,) the time of the run's first row at or after each moment."""
    values: Floats
    """(probes, channels) that row; NaN for a moment too near an end of the run."""
    largest_steps: Floats
    """(probes, channels) the most that the signal moves from row to row around it."""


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
    overlaps = _overlaps(_long_runs(track))
    if not overlaps:
        return []
    earlier = [_unfilled_probes(overlap.earlier, overlap) for overlap in overlaps]
    later = [_unfilled_probes(overlap.later, overlap) for overlap in overlaps]
    _fill_from_track(earlier + later, track)

    lost_spans_us: dict[_Run, list[tuple[int, int]]] = {}
    for overlap, first, second in zip(overlaps, earlier, later, strict=True):
        if _are_different_signals(first, second):
            lost_spans_us.setdefault(overlap.later, []).append(overlap.span_us)
    return [
        replace(run, first_us=first_us, last_us=last_us)
        for run, spans_us in lost_spans_us.items()
        for first_us, last_us in union_spans(np.array(spans_us)).tolist()
    ]


def union_spans(spans: Ints, max_gap: int = 0) -> Ints:
    """Like `join_spans`, for spans in any order that may overlap."""
    spans = spans[np.argsort(spans[:, 0], kind="stable")]
    return join_spans(np.column_stack((spans[:, 0], np.maximum.accumulate(spans[:, 1]))), max_gap)


def _long_runs(track: Track) -> list[_Run]:
    """The stretches over which time rises steadily, if they are long enough to be no chance."""
    runs: list[_Run] = []
    rows_done = 0
    for chunk in track(Notes()):
        pieces = _pieces_of_runs(chunk.time_us, rows_done)
        if runs and not _breaks_run(pieces[0].first_us - runs[-1].last_us):
            begun = runs.pop()
            pieces[0] = replace(pieces[0], first_row=begun.first_row, first_us=begun.first_us)
        runs += pieces
        rows_done += len(chunk)
    return [run for run in runs if run.end_row - run.first_row >= _SHORTEST_RUN_ROWS]


def _pieces_of_runs(time_us: Ints, first_row: int) -> list[_Run]:
    """A chunk's long runs, and the runs at its two ends, which may go on in another chunk."""
    breaks = np.flatnonzero(_breaks_run(np.diff(time_us))) + 1
    starts = np.append(0, breaks)
    ends = np.append(breaks, len(time_us))
    is_long = ends - starts >= _SHORTEST_RUN_ROWS
    is_at_an_end = (starts == 0) | (ends == len(time_us))
    kept = is_long | is_at_an_end
    return [
        _Run(first_row + start, first_row + end, int(time_us[start]), int(time_us[end - 1]))
        for start, end in zip(starts[kept].tolist(), ends[kept].tolist(), strict=True)
    ]


def _breaks_run(step_us: Ints | int) -> Mask:
    return np.asarray((step_us < 0) | (step_us > _LONGEST_STEP_US))


def _overlaps(runs: list[_Run]) -> list[_Overlap]:
    """Every two runs that share more time than jitter explains."""
    overlaps: list[_Overlap] = []
    still_running: list[_Run] = []
    for run in sorted(runs, key=lambda run: run.first_us):
        if len(overlaps) >= _MOST_PAIRS:
            break
        jitter_ends_us = run.first_us + _SHORTEST_OVERLAP_US
        if run.last_us <= jitter_ends_us:
            continue
        still_running = [other for other in still_running if other.last_us > jitter_ends_us]
        for other in still_running:
            is_earlier = other.first_row < run.first_row
            overlaps.append(_Overlap(other, run) if is_earlier else _Overlap(run, other))
        still_running.append(run)
    return overlaps


def _unfilled_probes(run: _Run, overlap: _Overlap) -> _Probes:
    """At moments spread evenly over the overlap."""
    moments_us = np.linspace(*overlap.span_us, _PROBES, dtype=np.int64)
    unknown = np.full((_PROBES, _CHANNELS), np.nan, np.float32)
    return _Probes(run, moments_us, moments_us.copy(), unknown, unknown.copy())


def _fill_from_track(all_probes: list[_Probes], track: Track) -> None:
    first_rows = np.array([probes.run.first_row for probes in all_probes])
    end_rows = np.array([probes.run.end_row for probes in all_probes])
    for first_row, chunk in _chunks_with_lead_in(track):
        signal = np.hstack((chunk.acc_g, chunk.gyro_dps))
        is_in_chunk = (first_rows < first_row + len(chunk)) & (end_rows > first_row)
        for at in np.flatnonzero(is_in_chunk):
            run = all_probes[at].run
            own_rows = slice(max(run.first_row - first_row, 0), run.end_row - first_row)
            _fill(all_probes[at], chunk.time_us[own_rows], signal[own_rows])


def _chunks_with_lead_in(track: Track) -> Iterator[tuple[int, Samples]]:
    """Each chunk after the last rows of the one before, so that no probe falls between two.

    With each comes the number of its first row in the file.
    """
    first_row = 0
    lead_in: list[Samples] = []
    for new_rows in track(Notes()):
        chunk = Samples.concat([*lead_in, new_rows])
        yield first_row, chunk
        lead_in = [chunk[-2 * _NEARBY_ROWS :]]
        first_row += len(chunk) - len(lead_in[0])


def _fill(probes: _Probes, time_us: Ints, signal: Floats) -> None:
    """Fill in those probes that lie well inside these rows of their run."""
    next_rows = np.searchsorted(time_us, probes.asked_us)
    is_inside = (next_rows >= _NEARBY_ROWS) & (next_rows <= len(time_us) - _NEARBY_ROWS)
    rows = next_rows[is_inside]
    probes.found_us[is_inside] = time_us[rows]
    probes.values[is_inside] = signal[rows]

    nearby_rows = rows[:, None] + np.arange(-_NEARBY_ROWS, _NEARBY_ROWS)
    with np.errstate(invalid="ignore"):
        steps = np.abs(np.diff(signal[nearby_rows], axis=1))
    probes.largest_steps[is_inside] = steps.max(axis=1)


def _are_different_signals(first: _Probes, second: _Probes) -> bool:
    """One signal differs from itself by little more than it moves from row to row."""
    tolerance = 1.5 * (first.largest_steps + second.largest_steps) + 1e-6
    differs = (np.abs(first.values - second.values) > tolerance).any(axis=1)
    is_same_moment = np.abs(first.found_us - second.found_us) <= _SAME_MOMENT_US  # no hole between
    return bool(np.count_nonzero(differs & is_same_moment) >= 2)
