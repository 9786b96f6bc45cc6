"""What a recording holds, in one pass and bounded memory."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta

import numpy as np

from armswing.models.arrays import Ints, lengths, no_spans
from armswing.models.signal.samples import US_PER_S
from armswing.recordings.clocks.overlaps import union_spans
from armswing.recordings.recording import Recording
from armswing.recordings.units import accelerometer

_GAP_PERIODS, _SHORTEST_GAP_US = 5, 100_000
_COARSE_GAP_US = 1_500_000  # Longer than the step of a clock that counts whole seconds.
_LISTED_GAPS = 100
_LOWEST_RATE_HZ = 40
_BINS_PER_G, _TOP_G = 10_000, 32


@dataclass(frozen=True)
class Gap:
    start_s: float
    duration_s: float


@dataclass(frozen=True)
class Description:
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


def describe(recording: Recording) -> Description:
    period_us = _steady_period_us(recording.head_us)
    gap_us = max(_GAP_PERIODS * period_us, _SHORTEST_GAP_US) if period_us else _COARSE_GAP_US
    covered, last_us = no_spans(), None
    rows = repeats = backward = steady_steps = steady_us = 0
    histogram = np.zeros(_BINS_PER_G * _TOP_G + 1, np.int64)
    for chunk in recording.chunks():
        time_us = chunk.time_us
        step_us = np.diff(time_us) if last_us is None else np.diff(time_us, prepend=last_us)
        rows, last_us = rows + len(chunk), time_us[-1]
        repeats += int((step_us == 0).sum())
        backward += int((step_us < 0).sum())
        steady = step_us[(step_us > 0) & (step_us < 1.8 * period_us)]
        steady_steps, steady_us = steady_steps + len(steady), steady_us + int(steady.sum())
        covered = union_spans(np.vstack((covered, np.column_stack((time_us, time_us)))), gap_us)
        length_g = accelerometer.lengths(chunk.acc_g)[accelerometer.measured(chunk)]
        bins = np.rint(np.minimum(length_g, _TOP_G) * _BINS_PER_G).astype(np.int64)
        histogram += np.bincount(bins, minlength=len(histogram))
    covered_s = int(lengths(covered).sum()) / US_PER_S
    duration_s = float(covered[-1, 1] - covered[0, 0]) / US_PER_S
    steps = rows - repeats - len(covered)
    if steady_us:
        rate_hz = steady_steps / steady_us * US_PER_S
    else:
        rate_hz = steps / covered_s if covered_s else (len(covered) - 1) / (duration_s or 1)
    gaps = np.column_stack((covered[:-1, 1], np.diff(covered.ravel())[1::2]))
    longest = np.sort(np.argsort(-gaps[:, 1], kind="stable")[:_LISTED_GAPS])
    counted, measured = histogram.cumsum(), int(histogram.sum())
    warnings = recording.warnings
    if 0 < rate_hz < _LOWEST_RATE_HZ:
        needed = f"at least {_LOWEST_RATE_HZ} Hz is needed"
        warnings.append(f"The sampling rate of {rate_hz:.3g} Hz is too low to analyse: {needed}.")
    if not recording.has_gyro:
        warnings.append("There is no gyroscope: gait can be timed, but not the range of motion.")
    if (lost := round(rate_hz * covered_s) - steps) > 0.02 * rows + 2:
        warnings.append(f"About {lost:,} rows are missing here and there, apart from the gaps.")
    if repeats:
        warnings.append(f"{repeats:,} rows repeat the time of the row before.")
    if backward:
        warnings.append(f"Rows are out of order or repeated: time steps back {backward:,} times.")
    if rows > measured:
        warnings.append(f"{rows - measured:,} rows have an empty or all-zero acceleration.")
    start = datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=int(covered[0, 0]))
    return Description(
        format=recording.format,
        samples=rows,
        rate_hz=round(float(rate_hz), 3) or None,
        duration_s=duration_s,
        start=None if recording.clock == "relative" else start.isoformat(),
        median_acc_g=int(counted.searchsorted(measured / 2)) / _BINS_PER_G if measured else None,
        has_gyro=recording.has_gyro,
        units={"time": recording.time_unit, "acc": recording.acc_unit, "gyro": recording.gyro_unit},
        gap_count=len(gaps),
        gap_s=float(gaps[:, 1].sum()) / US_PER_S,
        gaps=[Gap(*gap) for gap in (gaps[longest] / US_PER_S).tolist()],
        warnings=warnings,
    )


def _steady_period_us(time_us: Ints) -> int:
    """The usual step; 0 for a clock that is coarse or bursty, or rows that are shuffled."""
    steps = np.diff(time_us)
    steps = steps[steps != 0]
    period = int(np.median(steps)) if len(steps) else 0
    steady = period > 500 and (np.abs(steps / period - 1) < 0.6).mean() > 0.6
    return period if steady and np.quantile(steps, 0.99) < 50 * period else 0
