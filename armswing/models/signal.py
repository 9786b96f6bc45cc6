"""From raw samples to the even, clean signal that the three stages read."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from armswing.models.arrays import Floats, Ints, Spans, lengths, no_spans
from armswing.models.clock import even_clock, well_spaced
from armswing.models.damage import ACCELEROMETER, GYROSCOPE, Sensor, find_damage
from armswing.models.gravity import separate_gravity
from armswing.models.placement import Placement
from armswing.models.repeats import settle_repeats
from armswing.models.resampling import TICK_US, resample
from armswing.models.samples import Samples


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
    settled, disputed = settle_repeats(samples)
    if disputed:
        inside = samples.in_time_order().between(start * TICK_US, end * TICK_US)
        disputed = settle_repeats(inside)[1]
    settled = Samples(even_clock(settled.time_us), settled.acc_g, settled.gyro_dps)
    if (keep := well_spaced(settled.time_us)) is not None:
        settled = settled[keep]

    time_us, ticks = settled.time_us, end - start + 2 * margin
    core = slice(*np.searchsorted(time_us, (start * TICK_US, end * TICK_US)))
    acc_us, acc, lost, acc_clipped = _undamaged(time_us, settled.acc_g, ACCELEROMETER, core)
    gyro_us, gyro, _, gyro_clipped = _undamaged(time_us, settled.gyro_dps, GYROSCOPE, core)
    acc, recorded, slow = resample(acc_us, acc, start - margin, ticks)
    gyro, with_gyro, _ = resample(gyro_us, gyro, start - margin, ticks)
    signal = Signal(
        start - margin,
        placement.acc_in_frame(acc),
        placement.gyro_in_frame(gyro),
        recorded,
        with_gyro,
    )
    slow_ticks = int(lengths(slow.clip(margin, ticks - margin)).sum())
    return signal, Damage(lost, acc_clipped + gyro_clipped, disputed, slow_ticks)


def whole_signal(samples: Samples, placement: Placement) -> Signal:
    """One signal for all of a short recording, gaps included. Memory grows with its span."""
    if not len(samples):
        empty = np.zeros((3, 0), np.float32)
        return Signal(0, empty, empty, no_spans(), no_spans())
    first, last = int(samples.time_us.min()), int(samples.time_us.max())
    return to_signal(samples, placement, start=first // TICK_US, end=last // TICK_US + 1)[0]


def _undamaged(
    time_us: Ints, values: Floats, sensor: Sensor, core: slice
) -> tuple[Ints, Floats, int, int]:
    values = np.require(values, np.float32, ["C", "W"])  # one layout, so one compiled version
    lost, clipped = find_damage(values, sensor)
    if (bad := lost | clipped).any():
        time_us, values = time_us[~bad], values[~bad]
    return time_us, values, int(np.count_nonzero(lost[core])), int(np.count_nonzero(clipped[core]))
