"""An upload's body as samples, refused if it cannot be what it claims."""

import time
from datetime import UTC, datetime
from itertools import chain

import msgspec
import numpy as np
from numpy.typing import NDArray

from armswing.errors import InputError
from armswing.ingest_gateway import packed
from armswing.ingest_gateway.bodies import MAX_BODY_BYTES, from_json
from armswing.models.arrays import Floats
from armswing.models.signal.clock import MIN_RATE_HZ
from armswing.models.signal.damage import ACCELEROMETER, GYROSCOPE, Sensor
from armswing.models.signal.samples import US_PER_S, Samples
from armswing.streams.compute.blocks import BLOCK_US

EARLIEST = datetime(2010, 1, 1, tzinfo=UTC)
MAX_AHEAD_H = 24
MAX_BLOCKS = 1000
MAX_RATE_HZ = 4000  # the fastest wrist sensors record at 3,200 Hz
_ENOUGH = 50  # samples, to judge a rate or a unit by
_MOST_NUMBERS = MAX_BODY_BYTES // 4  # even the shortest samples take more bytes for each
_Triples = list[tuple[float, float, float]]


class Upload(msgspec.Struct):
    """Samples in the watch's own axes: Unix seconds, g with gravity, and degrees per second."""

    time_s: list[float]
    acc_g: _Triples
    gyro_dps: _Triples | None


def parse_upload(body: bytes, media_type: str) -> Samples:
    """The samples of a packed or JSON body. Raises InputError if it is malformed."""
    if media_type == packed.MEDIA_TYPE or body.startswith(packed.MAGIC):
        return packed.unpack(body)
    if body.count(b",") > _MOST_NUMBERS:  # parsed, they would take a gigabyte
        raise InputError("the JSON holds more numbers than samples of its size can have")
    upload = from_json(body, Upload)
    gyro = None if upload.gyro_dps is None else _array("gyro_dps", upload.gyro_dps, GYROSCOPE)
    return Samples.from_seconds(upload.time_s, _array("acc_g", upload.acc_g, ACCELEROMETER), gyro)


def plausible(samples: Samples) -> Samples:
    """The samples in time order. Raises InputError if their clock, rate or unit is impossible."""
    if not len(samples):
        raise InputError("the upload holds no samples: time_s is empty")
    samples = samples.in_time_order()
    first_s, last_s = (samples.time_us[[0, -1]] / US_PER_S).tolist()
    if first_s < EARLIEST.timestamp():
        raise InputError(
            f"impossible clock: the time {first_s:.0f} s is before {EARLIEST.year}. "
            "time_s is Unix seconds; is the watch's clock set?"
        )
    ahead_h = (last_s - time.time()) / 3600
    if ahead_h > MAX_AHEAD_H:
        raise InputError(
            f"impossible clock: the time {last_s:.0f} s is {ahead_h:.0f} h in the future, "
            f"and at most {MAX_AHEAD_H} h is accepted. time_s is Unix seconds"
        )
    if np.count_nonzero(np.diff(samples.time_us // BLOCK_US)) >= MAX_BLOCKS:
        raise InputError(f"an upload may touch {MAX_BLOCKS} three-minute blocks: send it in parts")
    _check_rate(samples)
    _check_gravity(samples.acc_g[:: 1 + len(samples) // 2000])
    return samples


def _array(name: str, rows: _Triples, sensor: Sensor) -> Floats:
    values = np.fromiter(chain.from_iterable(rows), np.float64, 3 * len(rows)).reshape(-1, 3)
    beyond = np.flatnonzero(np.abs(values) > sensor.limit)
    if len(beyond):
        row = beyond[0] // 3
        value = values.flat[beyond[0]]
        raise InputError(
            f"{name}[{row}] holds {value:g}, more than any watch reads: check the unit"
        )
    return values


def _check_rate(samples: Samples) -> None:
    if len(samples) < _ENOUGH:
        return
    steps_us = np.diff(samples.time_us)
    ties = steps_us == 0
    if ties.mean() > 0.5:
        differs = (samples.acc_g[1:] != samples.acc_g[:-1]).any(axis=1)
        if differs[ties].mean() > 0.9:
            raise InputError(
                "most samples share their time with a different sample: "
                "give time_s to the millisecond"
            )
    steps_us = steps_us[~ties]
    if len(steps_us) < _ENOUGH / 2:
        return
    # The shortest steps show the rate even if this upload holds only some of the samples.
    if (steps_us * MIN_RATE_HZ > US_PER_S).mean() > 0.9:
        raise InputError(
            f"the sampling rate is {US_PER_S / np.median(steps_us):.3g} Hz, too low for the "
            f"classifiers, which need {MIN_RATE_HZ} Hz: record at 50 Hz or more"
        )
    highest_hz = _highest_rate_hz(steps_us)
    if highest_hz > MAX_RATE_HZ:
        raise InputError(
            f"the sampling rate reaches {highest_hz:,.0f} Hz, and no watch records at over "
            f"{MAX_RATE_HZ:,} Hz: check the unit of the times"
        )


def _highest_rate_hz(steps_us: NDArray[np.int64]) -> float:
    """Over many samples, since a watch may stamp each burst that it hands over all at once."""
    count = min(len(steps_us), MAX_RATE_HZ)
    time_us = np.concatenate(([0], steps_us.cumsum()))
    shortest_us = int((time_us[count:] - time_us[:-count]).min())
    return count * US_PER_S / shortest_us


def _check_gravity(acc_g: Floats) -> None:
    with np.errstate(over="ignore", invalid="ignore"):
        size = np.sqrt(np.einsum("ij,ij->i", acc_g, acc_g))
    size = size[np.isfinite(size) & (size > 0)]
    if len(size) < _ENOUGH:
        return
    typical = np.median(size)
    if typical > 5:
        raise InputError(f"acc_g is typically {typical:.3g} long, not 1: it must be in g, not m/s²")
    if typical < 0.3 and len(size) >= 10 * _ENOUGH:
        raise InputError(f"acc_g is typically {typical:.2g} long, not 1: it must include gravity")
