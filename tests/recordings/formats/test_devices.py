import json
import zipfile

import numpy as np
import pytest

from armswing.errors import InputError
from tests.recordings.files import UNIX_S, G, assert_holds, read, save, text, wrist

pytestmark = pytest.mark.usefixtures("any_chunks")
ROWS = wrist(10, start_s=UNIX_S)
TIME, ACC, GYRO = ROWS[:, :1], ROWS[:, 1:4], ROWS[:, 4:]
NANOSECONDS = [UNIX_S * 10**9 + row * 10**7 for row in range(len(ROWS))]


def zipped(folder):
    with zipfile.ZipFile(folder.with_suffix(".zip"), "w", zipfile.ZIP_DEFLATED) as archive:
        for path in folder.iterdir():
            archive.write(path, f"export/{path.name}")
        archive.writestr("__MACOSX/export/._WristMotion.csv", b"\0\5")
    return folder.with_suffix(".zip")


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "export").mkdir()
    return tmp_path / "export"


def phone_file(values):
    header = ["time", "seconds_elapsed", "z", "y", "x"]
    return text(np.hstack((TIME, TIME - UNIX_S, values[:, ::-1])), header, times=NANOSECONDS)


@pytest.mark.slow
@pytest.mark.parametrize("scale", [-1, G], ids=["Apple's g", "standardised"])
def test_sensor_logger_watch_as_file_folder_and_zip(folder, scale):
    names = [f"{name}{a}" for name in ("rotationRate", "gravity", "acceleration") for a in "XYZ"]
    gravity = ACC / np.linalg.norm(ACC, axis=1, keepdims=True)
    rows = np.hstack((TIME, np.radians(GYRO), scale * gravity, scale * (ACC - gravity)))
    file = save(folder / "WristMotion.csv", text(rows, ["time", *names], times=NANOSECONDS))
    save(folder / "Accelerometer.csv", phone_file(0 * ACC))
    for path in file, folder, zipped(folder):
        samples, recording = read(path)
        assert recording.format == "sensor_logger"
        assert_holds(samples, ROWS, atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("platform", "standardised", "sign"),
    [("ios", "false", -1), ("ios", "true", 1), ("android", "false", 1)],
)
def test_sensor_logger_phone(folder, platform, standardised, sign):
    save(
        folder / "Metadata.csv", f"version,platform,standardisation\n3,{platform},{standardised}\n"
    )
    save(folder / "Accelerometer.csv", phone_file(sign * G * 0.1 * ACC))
    save(folder / "Gravity.csv", phone_file(sign * G * 0.9 * ACC))
    save(folder / "Gyroscope.csv", phone_file(np.radians(GYRO)))
    for path in folder, folder / "Gyroscope.csv":
        samples, recording = read(path)
        assert_holds(samples, ROWS, atol=1e-5)
        assert "phone" in recording.warnings[0]


def metamotion(path, values, unit):
    header = ["epoch (ms)", "elapsed (s)", *(f"{axis}-axis ({unit})" for axis in "xyz")]
    times = [ns // 10**6 for ns in NANOSECONDS]
    return save(path, text(np.hstack((TIME, TIME - UNIX_S, values)), header, times=times))


@pytest.mark.slow
def test_metamotion_from_either_file_the_folder_or_a_zip(folder):
    acc = metamotion(folder / "A_C427_Accelerometer_100.000Hz_1.4.4.csv", ACC, "g")
    gyro = metamotion(folder / "A_C427_Gyroscope_200.000Hz_1.4.4.csv", GYRO, "deg/s")
    metamotion(folder / "A_C427_Magnetometer_25.000Hz_1.4.4.csv", ACC, "T")
    for path in acc, gyro, folder, zipped(folder):
        samples, recording = read(path)
        assert recording.format == "metamotion"
        assert_holds(samples, ROWS)


def test_another_recording_is_not_taken_for_the_partner(folder):
    acc = metamotion(folder / "A_Accelerometer.csv", ACC, "g")
    gyro = metamotion(folder / "B_Gyroscope.csv", GYRO, "deg/s")
    assert not read(acc)[1].has_gyro
    with pytest.raises(InputError, match="no accelerometer"):
        read(gyro)
    save(folder / "other.csv", text(ROWS))
    with pytest.raises(InputError, match="several recordings"):
        read(folder)


def test_xsens_restores_gravity_and_unwraps_across_a_gap(file):
    rows = np.delete(ROWS, np.s_[400:600], axis=0)
    half = np.arctan2(rows[:, 2], -rows[:, 1]) / 2
    # A quarter turn about y, which hangs x downward, then the swing about the sensor's z.
    cos, sin = np.cos(half), np.sin(half)
    quaternion = np.column_stack((cos, sin, cos, sin)) / np.sqrt(2)
    counter = (np.rint((rows[:, 0] - UNIX_S - 5) * 1e6).astype(int)) % 2**32
    header = ["SampleTimeFine", *(f"Quat_{a}" for a in "WXYZ"), *(f"FreeAcc_{a}" for a in "XYZ")]
    table = text(np.column_stack((counter, quaternion, 0 * rows[:, 1:4])), header, times=counter)
    samples, _ = read(save(file, f"sep=,\nStartTime:,2025-03-04 11:00:00.000 +0100\n\n{table}"))
    assert_holds(samples, rows * [1, 1, 1, 1, np.nan, np.nan, np.nan], atol=0.02)


def tsdf(folder, times, unit):
    np.asarray(times, ">f4").tofile(folder / "time.bin")
    np.rint(ROWS[:, 1:] * np.repeat([G * 1000, 100], 3)).astype("<i2").tofile(folder / "values.bin")
    time = {"channels": ["time"], "units": [unit], "data_type": "float", "bits": 32}
    values = {
        "channels": [
            f"{sensor}_{axis}" for sensor in ("accelerometer", "rotation") for axis in "xyz"
        ],
        "units": ["m/s/s"] * 3 + ["deg/s"] * 3,
        "scale_factors": [0.001] * 3 + [0.01] * 3,
    }
    files = [
        time | {"file_name": "time.bin", "endianness": "big"},
        values | {"file_name": "values.bin"},
    ]
    shared = {"start_iso8601": "2025-03-04T10:00:00Z", "rows": len(ROWS), "endianness": "little"}
    return save(
        folder / "meta.json",
        json.dumps(shared | {"data_type": "int", "bits": 16, "sensors": files}),
    )


@pytest.mark.parametrize(
    ("times", "unit"),
    [([0] + [10] * 999, "time_delta_ms"), ([0] + [10] * 999, "ms"), (range(0, 10_000, 10), "ms")],
)
def test_tsdf(folder, times, unit):
    for path in tsdf(folder, times, unit), folder, zipped(folder):
        assert_holds(read(path)[0], ROWS, atol=0.006)


def test_tsdf_cut_short_or_incomplete(folder):
    meta = tsdf(folder, [0] + [10] * 899, "time_delta_ms")
    samples, recording = read(meta)
    assert_holds(samples, ROWS[:900], atol=0.006)
    assert "100" in recording.warnings[0]
    (folder / "values.bin").unlink()
    with pytest.raises(InputError, match=r"values\.bin does not exist"):
        read(meta)
