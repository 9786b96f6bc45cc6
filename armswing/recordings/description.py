"""What a recording holds, in one pass and bounded memory."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta

import numpy as np

from armswing.models.arrays import Ints, Spans, lengths, no_spans
from armswing.models.signal.clock import MIN_RATE_HZ
from armswing.models.signal.samples import US_PER_S, Samples
from armswing.recordings.clocks.overlaps import union_spans
from armswing.recordings.recording import Recording
from armswing.recordings.units import accelerometer

_GAP_PERIODS = 5
_SHORTEST_GAP_US = 100_000
_COARSE_GAP_US = 1_500_000  # Longer than the step of a clock that counts whole seconds.
_LISTED_GAPS = 100
_BINS_PER_G = 10_000
_TOP_G = 32


@dataclass(frozen=True)
class Gap:
    """A stretch without rows, on the file's clock."""

    start_s: float
    duration_s: float


@dataclass(frozen=True)
class Description:
    """What `armswing inspect` shows."""

    format: str
    samples: int
    rate_hz: float | None
    """The true sampling rate: gaps and lost rows do not lower it."""
    duration_s: float
    """From the earliest row to the latest, gaps included."""
    start: str | None
    """ISO 8601; None if the clock has no date."""
    median_acc_g: float | None
    has_gyro: bool
    units: dict[str, str | None]
    """The file's own."""
    gap_count: int
    gap_s: float
    gaps: list[Gap]
    """The longest, in order of time, on the file's clock."""
    warnings: list[str]


@dataclass
class _Tally:
    """What one pass over the rows counts."""

    period_us: int
    """The usual step; 0 if there is none."""
    rows: int = 0
    repeats: int = 0
    backward: int = 0
    steady_steps: int = 0
    steady_us: int = 0
    last_us: int | None = None
    covered: Spans = field(default_factory=no_spans)
    """The stretches without a gap, in microseconds."""
    histogram: Ints = field(default_factory=lambda: np.zeros(_BINS_PER_G * _TOP_G + 1, np.int64))
    """Of the acceleration's length, where it was measured."""
    slow_gyroscope_hz: float | None = None
    """Its true rate, if that is too low somewhere."""

    def add(self, chunk: Samples) -> None:
        time_us = chunk.time_us
        step_us = np.diff(time_us if self.last_us is None else np.insert(time_us, 0, self.last_us))
        self.last_us = int(time_us[-1])
        self.rows += len(chunk)
        self.repeats += int((step_us == 0).sum())
        self.backward += int((step_us < 0).sum())
        steady = step_us[(step_us > 0) & (step_us < 1.8 * self.period_us)]
        self.steady_steps += len(steady)
        self.steady_us += int(steady.sum())
        gap_us = max(_GAP_PERIODS * self.period_us, _SHORTEST_GAP_US)
        spans = np.vstack((self.covered, np.column_stack((time_us, time_us))))
        self.covered = union_spans(spans, gap_us if self.period_us else _COARSE_GAP_US)
        length_g = accelerometer.lengths(chunk.acc_g)[accelerometer.measured(chunk)]
        bins = np.rint(np.minimum(length_g, _TOP_G) * _BINS_PER_G).astype(np.int64)
        self.histogram += np.bincount(bins, minlength=len(self.histogram))

    def judge_gyroscope(self, chunk: Samples) -> None:
        from armswing.models.signal.true_rate import gyroscope_rate  # numba is slow to load

        ordered = chunk.in_time_order()
        rate = gyroscope_rate(ordered.time_us, ordered.gyro_dps)
        if rate.is_slow and not self.backward:
            self.slow_gyroscope_hz = rate.hz

    @property
    def covered_s(self) -> float:
        return int(lengths(self.covered).sum()) / US_PER_S

    @property
    def duration_s(self) -> float:
        return float(self.covered[-1, 1] - self.covered[0, 0]) / US_PER_S

    @property
    def steps(self) -> int:
        """From one time to the next, apart from the gaps."""
        return self.rows - self.repeats - len(self.covered)

    @property
    def rate_hz(self) -> float:
        if self.steady_us:
            return self.steady_steps / self.steady_us * US_PER_S
        if self.covered_s:
            return self.steps / self.covered_s
        return (len(self.covered) - 1) / (self.duration_s or 1)

    @property
    def median_acc_g(self) -> float | None:
        counted = self.histogram.cumsum()
        return int(counted.searchsorted(counted[-1] / 2)) / _BINS_PER_G if counted[-1] else None


def describe(recording: Recording) -> Description:
    """Read a recording to its end. Raises InputError as `Recording.chunks` does."""
    tally = _Tally(_steady_period_us(recording.head_us))
    for chunk in recording.chunks():
        tally.add(chunk)
        if recording.has_gyro:
            tally.judge_gyroscope(chunk)
    gap_starts_us = tally.covered[:-1, 1]
    gaps_us = tally.covered[1:, 0] - gap_starts_us
    longest = np.sort(np.argsort(-gaps_us, kind="stable")[:_LISTED_GAPS])
    start = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=int(tally.covered[0, 0]))
    return Description(
        format=recording.format,
        samples=tally.rows,
        rate_hz=round(tally.rate_hz, 3) or None,
        duration_s=tally.duration_s,
        start=None if recording.clock == "relative" else start.isoformat(),
        median_acc_g=tally.median_acc_g,
        has_gyro=recording.has_gyro,
        units={"time": recording.time_unit, "acc": recording.acc_unit, "gyro": recording.gyro_unit},
        gap_count=len(gaps_us),
        gap_s=float(gaps_us.sum()) / US_PER_S,
        gaps=[Gap(int(gap_starts_us[n]) / US_PER_S, int(gaps_us[n]) / US_PER_S) for n in longest],
        warnings=[*recording.warnings, *_warnings(tally, has_gyro=recording.has_gyro)],
    )


def _warnings(tally: _Tally, *, has_gyro: bool) -> Iterator[str]:
    if 0 < tally.rate_hz < MIN_RATE_HZ:
        needed = f"at least {MIN_RATE_HZ} Hz is needed"
        yield f"The sampling rate of {tally.rate_hz:.3g} Hz is too low to analyse: {needed}."
    elif tally.slow_gyroscope_hz:
        yield (
            f"The gyroscope gives a new reading at only {tally.slow_gyroscope_hz:.3g} Hz: "
            f"range of motion and tremor need {MIN_RATE_HZ} Hz."
        )
    if not has_gyro:
        yield "There is no gyroscope: gait can be timed, but not the range of motion."
    lost = round(tally.rate_hz * tally.covered_s) - tally.steps
    if lost > 0.02 * tally.rows + 2:
        yield f"About {lost:,} rows are missing here and there, apart from the gaps."
    if tally.repeats:
        yield f"{tally.repeats:,} rows repeat the time of the row before."
    if tally.backward:
        yield f"Rows are out of order or repeated: time steps back {tally.backward:,} times."
    unmeasured = tally.rows - int(tally.histogram.sum())
    if unmeasured:
        yield f"{unmeasured:,} rows have an empty or all-zero acceleration."


def _steady_period_us(time_us: Ints) -> int:
    """The usual step; 0 for a clock that is coarse or bursty, or rows that are shuffled."""
    steps = np.diff(time_us)
    steps = steps[steps != 0]
    period = int(np.median(steps)) if len(steps) else 0
    steady = period > 500 and (np.abs(steps / period - 1) < 0.6).mean() > 0.6
    return period if steady and np.quantile(steps, 0.99) < 50 * period else 0
