"""From raw samples to the even, clean signal that the three stages read."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from armswing.models.arrays import Floats, Mask, Spans, no_spans, total_length
from armswing.models.signal.clock import even_clock, is_steady, well_spaced
from armswing.models.signal.damage import ACCELEROMETER, GYROSCOPE, count_beyond_limit, find_damage
from armswing.models.signal.gravity import separate_gravity
from armswing.models.signal.placement import Placement
from armswing.models.signal.repeats import interleaved, settle_repeats
from armswing.models.signal.resampling import RATE_HZ, TICK_US, resample
from armswing.models.signal.samples import Samples
from armswing.models.signal.true_rate import GyroscopeRate, gyroscope_rate

_AS_THE_TICKS = GyroscopeRate(RATE_HZ)


@dataclass(frozen=True)
class Signal:
    """A stretch at 100 Hz in the left-wrist frame. Spans index its arrays."""

    start: int
    """The tick of the first column: hundredths of a second on the recording's clock."""
    acc_g: Floats
    """(3, n) float32."""
    gyro_dps: Floats
    """(3, n) float32."""
    recorded: Spans
    """Where `acc_g` holds data."""
    with_gyro: Spans
    """Where `gyro_dps` holds data."""
    gyro_rate: GyroscopeRate = _AS_THE_TICKS
    """Of the samples that it was made from."""

    @cached_property
    def gravity_and_motion_g(self) -> tuple[Floats, Floats]:
        """`acc_g` below 0.2 Hz and above it, each (3, n)."""
        return separate_gravity(self.acc_g, self.recorded)


@dataclass(frozen=True)
class Damage:
    """What was left out on the way to a signal."""

    lost_samples: int = 0
    clipped_samples: int = 0
    disputed_samples: int = 0
    slow_ticks: int = 0
    too_fast_samples: int = 0
    """Those in which the gyroscope reads more than any can."""


def to_signal(
    samples: Samples, placement: Placement, *, start: int, end: int, margin: int = 0
) -> tuple[Signal, Damage]:
    """Clean some samples, and put them on the grid of ticks.

    Args:
        samples: in any order, repeated or damaged.
        placement: how the watch was worn, which turns its axes into the frame's.
        start: the first tick.
        end: the tick after the last.
        margin: ticks to add on each side.

    Returns:
        The signal with its margins, and what was left out between `start` and `end`.
    """
    settled, disputed = _settled(samples, start * TICK_US, end * TICK_US)
    lost, acc_clipped = find_damage(settled.acc_g, ACCELEROMETER)
    gyro_lost, gyro_clipped = find_damage(settled.gyro_dps, GYROSCOPE)
    bad_acc = lost | acc_clipped
    bad_gyro = gyro_lost | gyro_clipped
    gyro_rate = gyroscope_rate(settled.time_us, settled.gyro_dps)

    first = start - margin
    ticks = end - start + 2 * margin
    grid, recorded, slow = _resampled(settled, bad_acc, first, ticks)
    gyro_grid = grid
    with_gyro = recorded
    if not np.array_equal(bad_acc, bad_gyro):
        gyro_grid, with_gyro, _ = _resampled(settled, bad_gyro, first, ticks)
    if gyro_rate.is_held and gyro_rate.is_slow:
        with_gyro = no_spans()
    signal = Signal(
        start=first,
        acc_g=placement.acc_in_frame(grid[:3]),
        gyro_dps=placement.gyro_in_frame(gyro_grid[3:]),
        recorded=recorded,
        with_gyro=with_gyro,
        gyro_rate=gyro_rate,
    )

    core = slice(*settled.time_us.searchsorted((start * TICK_US, end * TICK_US)))
    too_fast = count_beyond_limit(settled.gyro_dps[core], GYROSCOPE) if gyro_lost.any() else 0
    damage = Damage(
        lost_samples=int(np.count_nonzero(lost[core])),
        clipped_samples=int(np.count_nonzero(acc_clipped[core] | gyro_clipped[core])),
        disputed_samples=disputed,
        slow_ticks=total_length(slow, margin, ticks - margin),
        too_fast_samples=too_fast,
    )
    return signal, damage


def whole_signal(samples: Samples, placement: Placement) -> Signal:
    """One signal for all of a short recording, gaps included. Memory grows with its span."""
    if not len(samples):
        empty = np.zeros((3, 0), np.float32)
        return Signal(0, empty, empty, no_spans(), no_spans())
    start = int(samples.time_us.min()) // TICK_US
    end = int(samples.time_us.max()) // TICK_US + 1
    signal, _ = to_signal(samples, placement, start=start, end=end)
    return signal


def _resampled(samples: Samples, bad: Mask, start: int, ticks: int) -> tuple[Floats, Spans, Spans]:
    good = samples[~bad] if bad.any() else samples
    return resample(good.time_us, good.acc_g, good.gyro_dps, start, ticks)


def _settled(samples: Samples, start_us: int, end_us: int) -> tuple[Samples, int]:
    """One signal on an even clock, and how many samples in that range were disputed."""
    samples = _in_one_layout(samples)
    if is_steady(samples.time_us) and not interleaved(samples.acc_g, samples.gyro_dps).any():
        return samples, 0
    settled, disputed = _undisputed(samples, start_us, end_us)
    settled = Samples(even_clock(settled.time_us), settled.acc_g, settled.gyro_dps)
    keep = well_spaced(settled.time_us)
    return settled if keep is None else settled[keep], disputed


def _in_one_layout(samples: Samples) -> Samples:
    """So that numba builds one version of each loop."""
    acc = np.require(samples.acc_g, np.float32, ["C", "W"])
    gyro = np.require(samples.gyro_dps, np.float32, ["C", "W"])
    return Samples(samples.time_us, acc, gyro)


def _undisputed(samples: Samples, start_us: int, end_us: int) -> tuple[Samples, int]:
    """One signal in time order, and how many of the samples in that range it leaves out."""
    settled, disputed = settle_repeats(samples)
    if disputed:
        disputed = settle_repeats(samples.in_time_order().between(start_us, end_us))[1]
    mixed = interleaved(settled.acc_g, settled.gyro_dps)
    if mixed.any():
        disputed += len(settled[mixed].between(start_us, end_us))
        settled = settled[~mixed]
    return settled, disputed
