"""Empatica's Avro files, in which its platform delivers about half an hour of a wristband.

Each sensor has its own start, rate and scale. The file carries its schema, which says so.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import fastavro
import numpy as np

from armswing.errors import InputError
from armswing.models.arrays import Floats, Ints
from armswing.models.signal.samples import US_PER_S, Samples
from armswing.recordings.reading import Notes, Reading, absent
from armswing.recordings.source import Source

_MOST_RAD_S = 100
"""Gyroscopes reach 125 to 4,000 °/s, which is 2 to 70 rad/s."""
_NO_GYROSCOPE = (
    "This Empatica file has no gyroscope, so it gives gait but no range of motion or tremor. "
    "The wristband records one only if its configuration says so"
)


@dataclass(frozen=True, eq=False)
class _Stretch:
    """One sensor's samples of one session."""

    time_us: Ints
    values: Floats
    """(n, 3) in physical units."""
    full_scale: float


def read_empatica(source: Source) -> Reading:
    """Read all sessions of a file. They are short, so they are held in memory.

    Raises:
        InputError: The file is damaged, or holds no acceleration.
    """
    try:
        with source.open() as stream:
            sessions: list[Any] = list(fastavro.reader(stream))
        acc = _stretches(sessions, "accelerometer")
        gyro = _stretches(sessions, "gyroscope")
    except Exception as error:  # fastavro lets through whatever its decoders raise
        raise InputError(
            f"{source.name} is a damaged or unfinished Empatica Avro file ({error}): copy it again"
        ) from None
    if not acc:
        raise InputError(f"{source.name} is an Empatica Avro file without accelerometer samples")
    serials = {session.get("deviceSn") or None for session in sessions}
    if len(serials) > 1:
        raise InputError(f"{source.name} holds the sessions of several Empatica wristbands")
    # The schema says rad/s. The sensor's range settles it, and the movement then checks it.
    is_in_degrees = any(stretch.full_scale > _MOST_RAD_S for stretch in gyro)
    return Reading(
        format="empatica_avro",
        rows=sum(len(stretch.time_us) for stretch in acc),
        clock="unix",
        track=partial(_acc_chunks, tuple(acc)),
        gyro_track=partial(_gyro_chunks, tuple(gyro)) if gyro else None,
        has_gyro=bool(gyro),
        time_unit="us",
        acc_unit="g",
        gyro_unit="deg/s" if is_in_degrees else "rad/s",
        serial=serials.pop(),
        warnings=() if gyro else (_NO_GYROSCOPE,),
    )


def _stretches(sessions: list[Any], sensor: str) -> list[_Stretch]:
    recorded = [session["rawData"].get(sensor) for session in sessions]
    return [_stretch(each) for each in recorded if each and each["x"]]


def _stretch(sensor: Mapping[str, Any]) -> _Stretch:
    counts = np.column_stack([sensor[axis] for axis in "xyz"])
    scale = sensor["imuParams"]
    counts_in_range = scale["digitalMax"] - scale["digitalMin"]
    # Files from before schema 6.5 state no factor.
    factor = scale.get("conversionFactor") or (
        (scale["physicalMax"] - scale["physicalMin"]) / counts_in_range
    )
    elapsed_us = np.arange(len(counts)) * (US_PER_S / sensor["samplingFrequency"])
    return _Stretch(
        time_us=sensor["timestampStart"] + np.rint(elapsed_us).astype(np.int64),
        values=counts * factor,
        full_scale=factor * (scale["digitalMax"] or 2**15),
    )


def _acc_chunks(stretches: tuple[_Stretch, ...], notes: Notes) -> Iterator[Samples]:
    for stretch in stretches:
        yield Samples(stretch.time_us, stretch.values, absent(len(stretch.values)))


def _gyro_chunks(stretches: tuple[_Stretch, ...], notes: Notes) -> Iterator[Samples]:
    for stretch in stretches:
        yield Samples(stretch.time_us, absent(len(stretch.values)), stretch.values)
