"""From raw samples to the even, clean signal that the three stages read."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from armswing.models.arrays import Floats, Mask, Spans, lengths, no_spans
from armswing.models.signal.clock import even_clock, well_spaced
from armswing.models.signal.damage import ACCELEROMETER, GYROSCOPE, find_damage
from armswing.models.signal.gravity import separate_gravity
from armswing.models.signal.placement import Placement
from armswing.models.signal.repeats import interleaved, settle_repeats
from armswing.models.signal.resampling import TICK_US, resample
from armswing.models.signal.samples import Samples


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

    @cached_property
    def gravity_and_motion_g(self) -> tuple[Floats, Floats]:
        return separate_gravity(self.acc_g, self.recorded)


@dataclass(frozen=True)
class Damage:
    """What was left out on the way to a signal."""

    lost_samples: int = 0
    clipped_samples: int = 0
    disputed_samples: int = 0
    slow_ticks: int = 0


def to_signal(
    samples: Samples, placement: Placement, *, start: int, end: int, margin: int = 0
) -> tuple[Signal, Damage]:
    """The signal from tick `start - margin` to `end + margin`, and the damage without margins."""
    settled, disputed = _undisputed(samples, start * TICK_US, end * TICK_US)
    settled = Samples(even_clock(settled.time_us), settled.acc_g, settled.gyro_dps)
    if (keep := well_spaced(settled.time_us)) is not None:
        settled = settled[keep]

    time_us, acc, gyro = settled.time_us, settled.acc_g, settled.gyro_dps
    ticks = end - start + 2 * margin
    core = slice(*np.searchsorted(time_us, (start * TICK_US, end * TICK_US)))
    lost, acc_clipped = find_damage(acc, ACCELEROMETER)
    gyro_lost, gyro_clipped = find_damage(gyro, GYROSCOPE)

    def without(bad: Mask) -> tuple[Floats, Spans, Spans]:
        rows = ~bad if bad.any() else slice(None)
        return resample(time_us[rows], acc[rows], gyro[rows], start - margin, ticks)

    bad_acc, bad_gyro = lost | acc_clipped, gyro_lost | gyro_clipped
    grid, recorded, slow = without(bad_acc)
    gyro_grid, with_gyro, _ = (
        (grid, recorded, slow) if np.array_equal(bad_acc, bad_gyro) else without(bad_gyro)
    )
    signal = Signal(
        start - margin,
        placement.acc_in_frame(grid[:3]),
        placement.gyro_in_frame(gyro_grid[3:]),
        recorded,
        with_gyro,
    )
    slow_ticks = int(lengths(slow.clip(margin, ticks - margin)).sum())
    lost_rows, clipped_rows = (
        int(np.count_nonzero(rows[core])) for rows in (lost, acc_clipped | gyro_clipped)
    )
    return signal, Damage(lost_rows, clipped_rows, disputed, slow_ticks)


def whole_signal(samples: Samples, placement: Placement) -> Signal:
    """One signal for all of a short recording, gaps included. Memory grows with its span."""
    if not len(samples):
        empty = np.zeros((3, 0), np.float32)
        return Signal(0, empty, empty, no_spans(), no_spans())
    first, last = int(samples.time_us.min()), int(samples.time_us.max())
    return to_signal(samples, placement, start=first // TICK_US, end=last // TICK_US + 1)[0]


def _undisputed(samples: Samples, start_us: int, end_us: int) -> tuple[Samples, int]:
    """One signal in time order, and how many of the samples in that range it leaves out."""
    settled, disputed = settle_repeats(samples)
    if disputed:
        disputed = settle_repeats(samples.in_time_order().between(start_us, end_us))[1]
    # One layout, so that there is one compiled version of each loop.
    acc, gyro = (np.require(v, np.float32, ["C", "W"]) for v in (settled.acc_g, settled.gyro_dps))
    settled = Samples(settled.time_us, acc, gyro)
    if (mixed := interleaved(acc, gyro)).any():
        disputed += len(settled[mixed].between(start_us, end_us))
        settled = settled[~mixed]
    return settled, disputed
