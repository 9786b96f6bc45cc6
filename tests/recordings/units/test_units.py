import numpy as np
import pytest

from armswing.errors import InputError
from tests.recordings.files import PLAIN, G, assert_holds, read, save, text, wrist

RADIANS = np.array([1, 1, 1, 1, *[np.pi / 180] * 3])
METRES = np.array([1, G, G, G, 1, 1, 1])
UNSTATED = ["time_s", "ax", "ay", "az", "gx", "gy", "gz"]


def scripted(swing_deg):
    """A swing on the gyroscope alone."""
    rows = wrist(60, swing_deg=swing_deg / 2, swing_hz=0.9)
    rows[:, 1:4] = -1, 0, 0
    return rows


def as_rows(samples):
    return np.column_stack((samples.time_us / 1e6, samples.acc_g, samples.gyro_dps))


@pytest.mark.parametrize("scale", [METRES, RADIANS, METRES * RADIANS, [1, 1e3, 1e3, 1e3, 1, 1, 1]])
def test_unstated_units_are_found(file, scale):
    assert_holds(read(save(file, text(wrist() * scale, UNSTATED)))[0], wrist(), atol=1e-5)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("header", "rows", "message"),
    [
        (PLAIN, wrist() * METRES, "--acc-unit m/s2"),
        ([n.replace("_g", "_m_s2") for n in PLAIN], wrist(), "--acc-unit g"),
        (PLAIN, wrist(swing_deg=3) + np.eye(7)[1], "gravity removed"),
        (PLAIN, wrist() * RADIANS, "--gyro-unit rad/s"),
        ([n.replace("dps", "rad_s") for n in PLAIN], wrist(), "--gyro-unit deg/s"),
        (UNSTATED, scripted(20) * RADIANS, "--gyro-unit deg/s or --gyro-unit rad/s"),
        ([n.replace("_dps", " (rpm)") for n in PLAIN], wrist(), "are in rpm"),
    ],
)
def test_a_unit_in_doubt_names_the_flag(file, header, rows, message):
    with pytest.raises(InputError, match=message):
        read(save(file, text(rows, header)))


def test_radians_are_caught_after_hours_of_rest(file):
    rows = np.vstack((wrist(7200, swing_deg=0), wrist(start_s=7200))) * RADIANS
    with pytest.raises(InputError, match="radians"):
        read(save(file, rows))


@pytest.mark.usefixtures("any_chunks")
@pytest.mark.parametrize("swing_deg", [5, 20, 60])
def test_a_scripted_walk_is_read_and_in_radians_is_doubted(file, swing_deg):
    assert read(save(file, scripted(swing_deg)))[1].warnings == []
    assert "--gyro-unit rad/s" in read(save(file, scripted(swing_deg) * RADIANS))[1].warnings[0]


def test_gait_with_a_still_arm_is_read_with_a_warning(file):
    rows = wrist(60, swing_deg=0.3, swing_hz=0.9)
    rows[:, 1:3] += 0.25 * np.sin(2 * np.pi * rows[:, :1] * [1.8, 0.9])
    samples, recording = read(save(file, rows))
    assert_holds(samples, rows)
    assert "--gyro-unit" in recording.warnings[0]


def test_rest_raises_no_doubt(file):
    assert read(save(file, wrist(3600, swing_deg=0)))[1].warnings == []


def test_the_flag_wins_but_the_evidence_is_reported(file):
    samples, recording = read(save(file, wrist() * RADIANS), gyro_unit="deg/s")
    assert_holds(samples, wrist() * RADIANS)
    assert "radians" in recording.warnings[0]


@pytest.mark.usefixtures("any_chunks")
def test_a_unit_that_changes_within_the_file_is_reported(file):
    rows = np.vstack((wrist(250), wrist(60, start_s=250) * METRES))
    assert "unit changes" in read(save(file, rows))[1].warnings[0]


@pytest.mark.slow
def test_real_recordings_pass_in_degrees_and_are_refused_in_radians(data, file):
    for path in [*sorted((data / "labelled").glob("*.parquet")), data / "parkinson_watch"]:
        samples, recording = read(path)
        assert recording.warnings == []
        with pytest.raises(InputError, match="--gyro-unit rad/s"):
            read(save(file, as_rows(samples) * RADIANS))


def test_apples_sign_turns_the_accelerometer_only(file):
    rows = wrist() * [1, -1, -1, -1, 1, 1, 1]
    assert_holds(read(save(file, rows), acc_sign="apple")[0], wrist())
    parts = np.column_stack((rows[:, :1], rows[:, 1:4] / 2, rows[:, 1:4] / 2, rows[:, 4:]))
    names = [f"{name}.{axis}" for name in ("userAcceleration", "gravity") for axis in "xyz"]
    samples, recording = read(save(file, text(parts, ["time_s", *names, *PLAIN[4:]])))
    assert_holds(samples, wrist())
    assert "--acc-sign" in recording.warnings[0]
