"""Layouts of common apps and converters, filled with a simulated wrist, and unread formats."""

import zipfile

import numpy as np
import pytest

from armswing.errors import InputError
from tests.recordings.files import PLAIN, UNIX_S, G, assert_holds, read, save, text, wrist

ROWS = wrist(10, start_s=UNIX_S)
TIME, ACC, GYRO = ROWS[:, :1], ROWS[:, 1:4], ROWS[:, 4:]
RADIANS = np.radians(GYRO)
MOTION = 1.2 * np.sin(2 * np.pi * (TIME - UNIX_S) * [0.9, 1.8, 0.9] + [0, 1, 2])
"""Without gravity, in m/s², and about 1 long."""
DATES = np.datetime_as_string(np.rint(ROWS[:, 0] * 1e3).astype("datetime64[ms]"))
NO_GYRO = ROWS * [1, 1, 1, 1, np.nan, np.nan, np.nan]
STILL = wrist(10, swing_deg=0, start_s=UNIX_S)


def xyz(form):
    return [form.format(axis, X=axis.upper()) for axis in "xyz"]


def table(header, *columns, times=None):
    return text(np.hstack((TIME, *columns)), header, times=times)


@pytest.mark.parametrize(
    ("without", "including"),
    [
        ("a{}", "gF{}"),
        ("acc_{}", "acc_raw_{}"),
        ("acceleration.{}", "accelerationIncludingGravity.{}"),
        ("body_acc_{}", "total_acc_{}"),
        ("acc_{}_no_gravity", "acc_{}"),
    ],
)
def test_the_columns_with_gravity_are_taken(file, without, including):
    header = ["time", *xyz(without), *xyz(including), *PLAIN[4:]]
    assert_holds(read(save(file, table(header, MOTION, ACC, GYRO)))[0], ROWS)


def test_gravity_in_columns_of_its_own_is_added(file):
    header = ["time", *xyz("acc_{}"), *xyz("gravity_{}"), *PLAIN[4:]]
    assert_holds(read(save(file, table(header, MOTION, G * ACC - MOTION, GYRO)))[0], ROWS, 1e-6)


def test_a_second_sensor_in_columns_is_named(file):
    _, recording = read(save(file, table([*PLAIN, *xyz("acc2_{}")], ACC, GYRO, ACC)))
    assert "not acc2_x, acc2_y, acc2_z: --acc-columns" in recording.warnings[0]
    with pytest.raises(InputError, match="--acc-columns"):
        read(save(file, table(["time", *xyz("imu1_acc_{}"), *xyz("imu2_acc_{}")], ACC, ACC)))


@pytest.mark.parametrize(
    ("unit", "per_dps"),
    [("d/s", 1), ("mdps", 1000), ("m°/s", 1000), ("mrad/s", 1000 * np.pi / 180)],
)
def test_units_of_the_gyroscope(file, unit, per_dps):
    header = [*PLAIN[:4], *xyz(f"Gyro-{{X}} ({unit})")]
    samples, recording = read(save(file, table(header, ACC, GYRO * per_dps)))
    assert_holds(samples, ROWS, atol=1e-5)
    assert recording.warnings == []


def test_raw_counts_are_not_taken_for_degrees(file):
    rows = wrist(20, swing_deg=10, swing_hz=0.9) * [1, 1, 1, 1, 32.8, 32.8, 32.8]
    with pytest.raises(InputError, match="raw counts"):
        read(save(file, text(rows, [*PLAIN[:4], "gx", "gy", "gz"])))


@pytest.mark.parametrize("day_of_1970", [25_569, 719_529], ids=["spreadsheet", "MATLAB"])
def test_dates_counted_in_days(file, day_of_1970):
    days = day_of_1970 + (ROWS[:, 0] + 3600) / 86_400
    samples, _ = read(save(file, text(ROWS, ["Time", *PLAIN[1:]], times=days)), timezone="CET")
    np.testing.assert_allclose(samples.time_us, ROWS[:, 0] * 1e6, rtol=0, atol=10)


def test_minutes(file):
    save(file, text(ROWS, ["Time (min)", *PLAIN[1:]], times=np.arange(1000) / 6000))
    assert_holds(read(file, start="2025-03-04T10:00Z")[0], ROWS)


def test_am_and_pm_in_a_column_of_their_own(file):
    times = [f"2025-03-04,1{date[13:]},PM" for date in DATES]
    save(file, text(ROWS, ["Date", "Time", "AM/PM", *PLAIN[1:]], times=times))
    assert_holds(read(file, timezone="Etc/GMT-3")[0], ROWS)


def test_sensorlog(file):
    header = [
        "loggingTime(txt)",
        "accelerometerTimestamp_sinceReboot(s)",
        *xyz("accelerometerAcceleration{X}(G)"),
        *xyz("gyroRotation{X}(rad/s)"),
        *xyz("motionRotationRate{X}(rad/s)"),
    ]
    columns = TIME - UNIX_S + 1800, -ACC, RADIANS + 0.1, RADIANS
    samples, recording = read(save(file, table(header, *columns, times=[f"{d}Z" for d in DATES])))
    assert_holds(samples, ROWS, atol=1e-5)
    assert (recording.format, recording.clock, recording.warnings) == ("sensorlog", "unix", [])


def test_one_sensors_own_counter_beside_a_date(file):
    header = ["time", "acc_time", "gps_time", *PLAIN[1:]]
    content = table(header, TIME - UNIX_S, 0 * TIME + UNIX_S, ACC, GYRO, times=DATES)
    assert_holds(read(save(file, content))[0], ROWS)


def test_actipy_at_rest(file):
    header = ["time", *"xyz", *xyz("gyro_{}"), "temperature", "light"]
    rows = np.pad(STILL, ((0, 0), (0, 2)))
    assert_holds(read(save(file, text(rows, header, times=DATES)))[0], STILL)


@pytest.mark.parametrize("has_times", [True, False])
def test_actigraph_at_rest(file, has_times):
    title = (
        "--- Data File Created By ActiGraph Link ActiLife v6 date format dd/MM/yyyy at 100 Hz ---\n"
        "Start Time 11:00:00\nStart Date 04/03/2025\n-----\n"
    )
    header = ["Timestamp", *xyz("Accelerometer {X}"), *xyz("Gyroscope {X}")]
    dated = text(STILL, header, times=[date.replace("T10", "T11") for date in DATES])
    save(file, title + (dated if has_times else text(STILL[:, 1:], header[1:])))
    assert_holds(read(file, timezone="CET")[0], STILL)


def test_phyphox_as_a_folder_and_a_zip(tmp_path):
    files = {
        "Accelerometer.csv": table(["Time (s)", *xyz("Acceleration {} (m/s^2)")], G * ACC),
        "Linear Accelerometer.csv": table(["Time (s)", *xyz("{X} (m/s^2)")], MOTION),
        "Gyroscope.csv": table(["Time (s)", *xyz("Gyroscope {} (rad/s)")], RADIANS),
        "meta/device.csv": "property,value\nversion,1\n",
    }
    with zipfile.ZipFile(tmp_path / "walk.zip", "w") as archive:
        for name, content in files.items():
            archive.writestr(name, content)
        archive.extractall(tmp_path / "walk")
    for name in "walk", "walk.zip":
        samples, recording = read(tmp_path / name)
        assert_holds(samples, ROWS, atol=1e-5)
        assert recording.warnings == []


@pytest.mark.usefixtures("any_chunks")
def test_wisdm(file):
    lines = text(ROWS[:, :4]).splitlines()[1:]
    save(file, "".join(f"{1600 + n // 600},A,{line};\n" for n, line in enumerate(lines)))
    columns = {"time_column": "3", "acc_columns": ("4", "5", "6")}
    assert_holds(read(file, select=("user=1601",), **columns)[0], NO_GYRO[600:])
    with pytest.raises(InputError, match="user has 1600, 1601"):
        read(file, **columns)


def test_the_csv_that_the_geneactiv_message_asks_for(file):
    title = "Device Type,GENEActiv\n" + "".join(f"Property {n},{n}\n\n" for n in range(49))
    times = [date.replace("T", " ").replace(".", ":") for date in DATES]
    rows = text(np.hstack((TIME, ACC, 0 * GYRO)), times=times).partition("\n")[2]
    samples, _ = read(save(file, title + rows), time_column="1", acc_columns=("2", "3", "4"))
    assert_holds(samples, NO_GYRO)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"Device Identity\r\nDevice Unique Serial Code:1\r\n", "GENEActiv"),
        (b'Obj\x01\x04avro.schema{"doc":"Other"}', "an Avro file"),
        (b'[{"timestamp": 1, "userAcceleration": {"x": 0}}]', "mPower"),
        (b'{"t": 1, "x": 0}\n{"t": 2, "x": 0}\n', "JSON, but no TSDF"),
        (b"MATLAB 5.0 MAT-file, Platform: x", "MATLAB"),
        (b"\x89HDF\r\n\x1a\n\0\0", "HDF5"),
        (b"0".ljust(168) + b"04.03.2510.00.00", "EDF"),
        (b"\x0e\x10\0\0\0\0\0\0.FIT", "Garmin"),
    ],
)
def test_a_format_that_is_not_read_is_named(file, content, message):
    with pytest.raises(InputError, match=f"{message}.*does not read that: .*CSV"):
        read(save(file, content))


def test_gt3x_is_named(file):
    with zipfile.ZipFile(file, "w") as archive:
        archive.writestr("log.bin", b"\x1e")
        archive.writestr("info.txt", "Serial Number: X")
    with pytest.raises(InputError, match=r"ActiGraph \.gt3x.*ActiLife"):
        read(file)
