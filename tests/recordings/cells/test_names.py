import pytest
from hypothesis import given
from hypothesis import strategies as st

from armswing.recordings import column_name


@pytest.mark.parametrize(
    ("text", "sensor", "axis", "unit", "side"),
    [
        ("accelerometer_x", "acc", "x", None, None),
        ("Acc X (m/s^2)", "acc", "x", "m/s2", None),
        ("ACCELERATION-Y [m/s²]", "acc", "y", "m/s2", None),
        ("accelerometerAccelerationZ(G)", "acc", "z", "g", None),
        ("X-axis acceleration (mG)", "acc", "x", "mg", None),
        ("ax", "acc", "x", None, None),
        ("gyr_x", "gyro", "x", None, None),
        ("GYROZ (°/s)", "gyro", "z", "deg/s", None),
        ("angular_velocity.y", "gyro", "y", None, None),
        ("left_wrist_gyro_x_rad_s", "gyro", "x", "rad/s", "left"),
        ("R_Gyro_Z_dps", "gyro", "z", "deg/s", "right"),
        ("userAcceleration.x", "linear", "x", None, None),
        ("Linear Acceleration z (m/s^2)", "linear", "z", "m/s2", None),
        ("gravityX", "gravity", "x", None, None),
        ("Time (µs)", "time", None, "us", None),
        ("timestamp_ns", "time", None, "ns", None),
        ("seconds_elapsed", "time", None, "s", None),
        ("rotation_vector_x", None, None, None, None),
        ("mag_x", None, None, None, None),
        ("max", None, None, None, None),
        ("time_zone", None, None, None, None),
        ("Dose (mg)", None, None, "mg", None),
    ],
)
def test_usual_names(text, sensor, axis, unit, side):
    name = column_name(text)
    assert (name.sensor, name.axis, name.unit, name.side) == (sensor, axis, unit, side)


def test_a_name_with_a_unit_matches_only_that_unit():
    assert column_name("Time (s)").is_called("time_s")
    assert column_name("Time (ms)").is_called("time")
    assert not column_name("Time (ms)").is_called("time_s")


@pytest.mark.slow
@given(st.text(max_size=40))
def test_any_text_is_a_name_that_matches_itself(text):
    assert column_name(text).is_called(text)
