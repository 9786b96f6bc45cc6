"""Simulated wrists in Empatica's Avro layout. No real recording has been tried."""

import io

import fastavro
import fastavro.utils
import numpy as np
import pytest

from armswing.errors import InputError
from armswing.recordings.recording import ReadOptions, peek
from tests.recordings.files import UNIX_S, read, save, wrist


def _record(name, **fields):
    listed = [{"name": field, "type": kind} for field, kind in fields.items()]
    return {"type": "record", "name": f"empatica.format.avro.{name}", "fields": listed}


_RANGES = dict.fromkeys(("physicalMin", "physicalMax", "digitalMin", "digitalMax"), "int")
_SENSOR = _record(
    "InertialMeasurement",
    timestampStart="long",
    samplingFrequency="float",
    imuParams=_record("ImuParams", **_RANGES, conversionFactor="float"),
    **{axis: {"type": "array", "items": "int"} for axis in "xyz"},
)
SCHEMA = _record(
    "Session",
    deviceSn="string",
    rawData=_record("RawData", accelerometer=_SENSOR, gyroscope=_SENSOR["name"]),
)
ROWS = wrist(30, 64, start_s=UNIX_S)


def sensor(rows, values, full_scale, *, rate_hz=64, states_factor=True):
    factor = full_scale / 2**15
    counts = np.rint(values / factor).astype(int)
    scale = (-round(full_scale), round(full_scale), -(2**15), 2**15)
    return {
        "timestampStart": round(rows[0, 0] * 1e6),
        "samplingFrequency": rate_hz,
        "imuParams": dict(zip(_RANGES, scale, strict=True))
        | {"conversionFactor": factor * states_factor},
        **{axis: counts[:, at].tolist() for at, axis in enumerate("xyz")},
    }


def avro(rows=ROWS, gyroscope=None, serial="3YK3K151", schema=SCHEMA):
    raw = {
        "accelerometer": sensor(rows, rows[:, 1:4], 16),
        "gyroscope": gyroscope or sensor(rows, rows[:, 4:], 2000),
    }
    fastavro.writer(file := io.BytesIO(), schema, [{"deviceSn": serial, "rawData": raw}], "deflate")
    return file.getvalue()


LATER = wrist(30, 128, start_s=UNIX_S)[1:]
GYROSCOPES = {
    "degrees": sensor(ROWS, ROWS[:, 4:], 2000),
    "radians": sensor(ROWS, np.radians(ROWS[:, 4:]), np.radians(2000)),
    "an older schema": sensor(ROWS, ROWS[:, 4:], 2000, states_factor=False),
    "its own clock": sensor(LATER, LATER[:, 4:], 500, rate_hz=128),
}


@pytest.mark.parametrize("name", GYROSCOPES)
def test_each_sensor_has_its_own_scale_and_clock(file, name):
    samples, recording = read(save(file, avro(gyroscope=GYROSCOPES[name])))
    assert (recording.format, recording.clock) == ("empatica_avro", "unix")
    assert peek(file, ReadOptions()).serial == "3YK3K151"
    np.testing.assert_array_equal(samples.time_us, np.rint(ROWS[:, 0] * 1e6))
    np.testing.assert_allclose(samples.acc_g, ROWS[:, 1:4], atol=3e-4)
    np.testing.assert_allclose(samples.gyro_dps[1:], ROWS[1:, 4:], atol=0.7)


def test_a_file_without_a_gyroscope_says_so(file):
    _, recording = read(save(file, avro(gyroscope=sensor(ROWS, ROWS[:0, 4:], 0.1, rate_hz=0))))
    assert not recording.has_gyro
    assert "has no gyroscope" in recording.warnings[0]


def test_a_cut_file_is_refused_wherever_it_ends(file):
    content = avro()
    for size in np.linspace(200, len(content) - 1, 12, dtype=int):
        with pytest.raises(InputError, match="Empatica Avro file"):
            read(save(file, content[:size]))


def test_the_schema_of_a_real_file_is_read(data, file):
    real = data / "inputs" / "empatica.avro"
    with pytest.raises(InputError, match="without accelerometer samples"):
        read(real)
    schema = fastavro.reader(io.BytesIO(real.read_bytes())).writer_schema
    (session,) = fastavro.utils.generate_many(schema, 1)
    session["rawData"] |= next(fastavro.reader(io.BytesIO(avro())))["rawData"]
    fastavro.writer(content := io.BytesIO(), schema, [session])
    samples, _ = read(save(file, content.getvalue()))
    np.testing.assert_allclose(samples.gyro_dps, ROWS[:, 4:], atol=0.04)
