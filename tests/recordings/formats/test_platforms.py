"""Simulated wrists in the layouts that research platforms export."""

import gzip
import shutil

import numpy as np
import pytest

from armswing.errors import InputError
from armswing.recordings.description import describe
from tests.recordings.files import UNIX_S, G, assert_holds, read, save, text, wrist

ROWS = wrist(start_s=UNIX_S)
TIME, ACC, GYRO = ROWS[:, :1], ROWS[:, 1:4], ROWS[:, 4:]
SENSORS = {"acceleration": ACC, "gyroscope": np.radians(GYRO)}


def flattened(values, rows=slice(None), user="u1"):
    """As RADAR-base writes them, with the time of arrival first to tempt a reader."""
    header = ["value.timeReceived", "value.time", "value.x", "value.y", "value.z"]
    first, *lines = text(np.hstack((TIME + 90, TIME, values))[rows], header).splitlines()
    return f"key.userId,{first}\n" + "".join(f"{user},{line}\n" for line in lines)


@pytest.mark.slow
def test_a_file_for_each_sensor_with_flattened_names(tmp_path):
    for name, values in SENSORS.items():
        save(tmp_path / f"android_phone_{name}.csv", flattened(values))
    for path in (tmp_path, tmp_path / "android_phone_gyroscope.csv"):
        assert_holds(read(path)[0], ROWS, atol=1e-4)


def test_two_users_in_one_flattened_file_are_not_pooled(tmp_path):
    content = flattened(ACC) + flattened(ACC, user="u2").partition("\n")[2]
    with pytest.raises(InputError, match=r"several people.*key\.userId"):
        read(save(tmp_path / "acceleration.csv", content))


@pytest.fixture
def export(tmp_path):
    """A folder for each sensor and a file for each stretch of time, as Beiwe has too."""
    root = tmp_path / "u1"
    for name, values in SENSORS.items():
        (root / name).mkdir(parents=True)
        for hour, rows in (("10", slice(700)), ("11", slice(700, None))):
            content = gzip.compress(flattened(values, rows).encode())
            save(root / name / f"2025-03-04 {hour}_00_00+00_00.csv.gz", content)
    (root / "gps").mkdir()
    save(root / "gps" / "2025-03-04 10_00_00.csv", "timestamp,latitude\n1,52\n")
    return root


@pytest.mark.slow
def test_a_folder_for_each_sensor_is_one_recording(export, tmp_path):
    archive = shutil.make_archive(tmp_path / "export", "zip", tmp_path, "u1")
    for path in (export, archive):
        samples, recording = read(path)
        assert_holds(samples, ROWS, atol=1e-4)
        assert "--acc-sign apple" in recording.warnings[0]
    one_hour, _ = read(next((export / "gyroscope").glob("* 11_*")))
    assert_holds(one_hour, ROWS[700:], atol=1e-4)


def test_files_that_are_named_after_people_are_not_joined(tmp_path):
    for name, values in SENSORS.items():
        (tmp_path / name).mkdir()
        save(tmp_path / name / "P1.csv", flattened(values))
    assert_holds(read(tmp_path)[0], ROWS, atol=1e-4)
    save(tmp_path / "acceleration" / "P2.csv", flattened(ACC))
    with pytest.raises(InputError, match="holds no recording"):
        read(tmp_path)


def test_the_folders_of_two_people_are_not_joined(export, tmp_path):
    shutil.copytree(export, tmp_path / "both" / "u1")
    shutil.copytree(export, tmp_path / "both" / "u2")
    with pytest.raises(InputError, match="several recordings"):
        read(shutil.make_archive(tmp_path / "export", "zip", tmp_path / "both"))


@pytest.mark.parametrize("scale", [-1, G], ids=["apple", "android"])
def test_motion_beside_gravity_is_added_to_it(file, scale):
    names = [f"{part}.{axis}" for part in ("motion", "gravity", "rotation") for axis in "xyz"]
    parts = (TIME, 0.1 * scale * ACC, 0.9 * scale * ACC, np.radians(GYRO))
    samples, _ = read(save(file, text(np.hstack(parts), ["timestamp", *names])))
    assert_holds(samples, ROWS, atol=1e-4)


@pytest.mark.parametrize("title", ["// MT Manager version: 2022.0\n", ""])
def test_xsens_mt_manager_counts_tenths_of_a_millisecond(file, title):
    names = ["SampleTimeFine", *(f"{part}_{axis}" for part in ("Acc", "Gyr") for axis in "XYZ")]
    rows = wrist()
    content = text(np.hstack((rows[:, :1] * 1e4, G * ACC, np.radians(GYRO))), names, "\t")
    assert_holds(read(save(file, title + content))[0], rows, atol=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("slow_from", [0, 1000])
def test_a_slow_gyroscope_is_not_made_to_look_fast(tmp_path, slow_from):
    kept = np.r_[:slow_from, slow_from:2000:3]
    save(tmp_path / "acceleration.csv", flattened(ACC))
    save(tmp_path / "gyroscope.csv", flattened(np.radians(GYRO), kept))
    samples, recording = read(tmp_path, gyro_unit="rad/s")
    measured = np.flatnonzero(np.isfinite(samples.gyro_dps[:, 0]))
    assert set(kept) <= set(measured)
    assert set(measured[measured > slow_from + 200]) <= set(kept)
    assert any("only about 34 Hz" in warning for warning in recording.warnings)


def test_inspect_names_the_true_rate_of_a_gyroscope_that_repeats_itself(file):
    held = np.hstack((TIME, ACC, np.repeat(GYRO[::20], 20, axis=0)))
    (warning,) = describe(read(save(file, text(held)), gyro_unit="deg/s")[1]).warnings
    assert "new reading at only 5" in warning
