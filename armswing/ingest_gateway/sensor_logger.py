"""The HTTP push of the Sensor Logger app, as its documentation describes it."""

import base64
import re
from dataclasses import dataclass

import msgspec
import numpy as np
import zstandard

from armswing.errors import InputError
from armswing.ingest_gateway.bodies import from_json
from armswing.models.signal.samples import G_M_S2, Samples

_DOSE_WORD = re.compile(r"(dose|med|medication|medicine|pill|tablet)s?|levodopa")
_FILLER = re.compile(r"i|a|my|the|have|just|now|took|take|taken|intake|of")
_BATCH_MS = 10_000
_SENSORS_ON = ("Wrist Motion", "Heart Rate")
"""Only with heart rate on does the watch go on recording once its screen is dark."""
_SENSORS_OFF = ("Accelerometer", "Gravity", "Gyroscope", "Orientation", "Location", "Microphone")


class _Push(msgspec.Struct):
    payload: list["_Entry"]


class _Entry(msgspec.Struct):
    name: str
    time: int | float | None = None
    values: msgspec.Raw = msgspec.Raw(b"{}")
    text: str | None = None


class _Motion(msgspec.Struct, rename="camel"):
    rotation_rate_x: float
    rotation_rate_y: float
    rotation_rate_z: float
    gravity_x: float
    gravity_y: float
    gravity_z: float
    acceleration_x: float
    acceleration_y: float
    acceleration_z: float


class _Annotation(msgspec.Struct):
    text: str = ""


@dataclass(frozen=True)
class Push:
    samples: Samples
    doses_s: list[float]
    """When doses were marked, in Unix seconds."""
    ignored: int
    """Entries of heart rate and of any other sensor, and annotations that mark no dose."""


def configuration_link(push_url: str, token: str) -> str:
    """A link that sets the app up for one watch. It has not been tried on a device.

    The app documents the link, but not its encoding. That is taken from links that it exported.
    """
    sensors = {name: {"enabled": name in _SENSORS_ON} for name in (*_SENSORS_ON, *_SENSORS_OFF)}
    push = {"enabled": True, "url": push_url, "batchPeriod": _BATCH_MS, "authToken": token}
    settings = msgspec.json.encode({"sensorState": sensors, "http": push})
    return f"sensorlogger://config/{base64.b64encode(zstandard.compress(settings)).decode()}"


def parse_push(body: bytes) -> Push:
    """Raises InputError, which names the entry, if one of the watch's is malformed."""
    entries = from_json(body, _Push).payload
    times_us: list[int] = []
    rows: list[tuple[float, ...]] = []
    doses_s: list[float] = []
    for number, entry in enumerate(entries):
        try:
            if entry.name == "wrist motion":
                motion = msgspec.json.decode(entry.values, type=_Motion)
                rows.append(msgspec.structs.astuple(motion))
                times_us.append(_microseconds(entry))
            elif entry.name == "annotation":
                text = entry.text or msgspec.json.decode(entry.values, type=_Annotation).text
                if marks_dose(text):
                    doses_s.append(_microseconds(entry) / 1e6)
        except ValueError as error:
            raise InputError(f"entry {number} ({entry.name}): {error}") from error
    ignored = len(entries) - len(rows) - len(doses_s)
    return Push(_samples(times_us, rows), doses_s, ignored)


def marks_dose(text: str) -> bool:
    """Only plain words such as "dose" or "took my meds", never "missed dose" or "dose at 9"."""
    words = set(re.findall(r"\w+|\?", re.sub(r"[\d./]{1,12} ?mg", " ", text.lower())))
    telling = [word for word in words if not _FILLER.fullmatch(word)]
    return bool(telling) and all(map(_DOSE_WORD.fullmatch, telling))


def _microseconds(entry: _Entry) -> int:
    if entry.time is None or not 1e18 <= entry.time < 9e18:
        raise ValueError("impossible clock: time must be Unix nanoseconds")
    return (int(entry.time) + 500) // 1000


def _samples(times_us: list[int], rows: list[tuple[float, ...]]) -> Samples:
    """Only the length of gravity tells g with Apple's sign from m/s² with Android's."""
    with np.errstate(over="ignore", invalid="ignore"):
        rotation, gravity, motion = np.array(rows).reshape(-1, 3, 3).transpose(1, 0, 2)
        length = np.linalg.norm(gravity, axis=1)
        units = [np.abs(length - 1) < 0.2, np.abs(length / G_M_S2 - 1) < 0.2, length == 0]
        known = np.any(units, axis=0)
        if not known.all():
            raise InputError(f"gravity is {length[~known][0]:.3g} long: neither 1 g nor 9.8 m/s²")
        scale = np.select(units, [-1, 1 / G_M_S2, np.nan])  # zeros: the sensor has not started
        acc_g = (gravity + motion) * scale[:, None]
        gyro_dps = np.degrees(rotation)
        return Samples(np.array(times_us, np.int64), acc_g.astype("f4"), gyro_dps.astype("f4"))
